"""`report` and `export`, and the results as the terminal shows them."""

import re
import sys
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Annotated

import typer

import pncsim
from pncsim.base.errors import InputError, printable
from pncsim.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from pncsim.results.results import Results

_MOST_ROWS = 60
_POINTS = {"mm": 72 / 25.4, "cm": 72 / 2.54, "in": 72.0, "pt": 1.0}
_NARROWEST_MM = 50
_WIDEST_MM = 500


class FigureKind(StrEnum):
    pdf = "pdf"
    svg = "svg"
    png = "png"


def report(
    folders: Annotated[list[Path], typer.Argument(help="A results folder, or several to compare.")],
    figures: Annotated[
        FigureKind | None, typer.Option(help="Also write each chart under figures/.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The page that compares them.", show_default="comparison.html"
        ),
    ] = None,
) -> None:
    """Show the answer of a results folder and draw its report again, or compare several."""
    from pncsim.report.page import write_report

    if folders[1:]:
        if figures:
            raise InputError("--figures takes one folder; `pncsim export` draws a chart of several")
        _compare(folders, output or Path("comparison.html"))
        return
    if output:
        raise InputError("--output is for comparing several folders; one's report goes into it")
    (results,) = opened(folders).values()
    show(results)
    print(f"Report:  {write_report(results, folders[0], figures).resolve()}")
    if figures:
        print(f"Figures: {(folders[0] / 'figures').resolve()}")


def export(
    folders: Annotated[list[Path], typer.Argument(help="A results folder, or several to compare.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", help="A .pdf, .svg or .png; or .tex for the table."),
    ],
    chart: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which chart.", show_default="the answer's")
    ] = None,
    width: Annotated[str, typer.Option(metavar="LENGTH", help="In mm, cm, in or pt.")] = "88mm",
    colour: Annotated[bool, typer.Option("--colour", help="Keep the colours.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")] = False,
    strategy: options.OneStrategy = None,
    at: options.At = None,
) -> None:
    """Write one chart for a paper, with its data as CSV; or the summary as a LaTeX table."""
    from pncsim.report import page
    from pncsim.report.latex import latex_table
    from pncsim.report.printing.layout import for_print
    from pncsim.report.printing.specs import data_of
    from pncsim.report.several import joined
    from pncsim.results.folder import write_folder
    from pncsim.results.narrowing import narrowed
    from pncsim.results.results import is_a_result
    from pncsim.results.table_files import as_csv

    kind = output.suffix.lower()[1:]
    width_pt = _points(width)
    if kind not in (*FigureKind, "tex"):
        raise InputError(f"--output {output}: the name must end in .pdf, .svg, .png or .tex")
    if kind == "tex" and (chart or folders[1:]):
        raise InputError(f"--output {output}: a table is the summary of one folder, and no chart")
    options.require_file_name(output)
    targets = [output] if kind == "tex" else [output, output.with_suffix(".csv")]
    for path in targets:
        if is_a_result(path):
            raise InputError(f"{path} belongs to a results folder; choose another name")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists; choose another name, or pass --overwrite")
    studies = opened(folders)
    for each in studies.values():
        _warn(each)
        _warn_of_a_race(each)
    results = joined(studies) if folders[1:] else next(iter(studies.values()))
    results = narrowed(results, strategy, options.swept_values(at))
    if kind == "tex":
        contents = [latex_table(results).encode()]
    else:
        spec = page.chart(results, chart, is_joined=len(folders) > 1)
        spec, _, notice = for_print(spec, width_pt, colour)
        contents = [page.printed(spec, kind), as_csv(data_of(spec))]
        if notice:
            print(f"notice: {notice}", file=sys.stderr)
    write_folder(output.parent, {p.name: c for p, c in zip(targets, contents, strict=True)}, [])
    print(f"Wrote {' and '.join(map(str, targets))}")


def _points(width: str) -> float:
    match = re.fullmatch(r"\s*(\d+\.?\d*)\s*(mm|cm|in|pt)\s*", width)
    points = float(match[1]) * _POINTS[match[2]] if match else 0
    if not _NARROWEST_MM <= round(points / _POINTS["mm"], 6) <= _WIDEST_MM:
        span = f"{_NARROWEST_MM} to {_WIDEST_MM} mm"
        raise InputError(f"--width {width}: give a length of {span}, like 88mm or 3.5in")
    return points


def opened(folders: list[Path]) -> dict[str, "Results"]:
    """By as much of their paths as tells them apart."""
    from pncsim.results.folder import how_to_resume

    paths = [each.resolve() for each in folders]
    if len(set(paths)) < len(paths):
        raise InputError("a folder is named twice")
    studies = {}
    for folder, name in zip(folders, short_names(paths), strict=True):
        studies[name] = pncsim.Results.open(folder)
        if advice := how_to_resume(folder):
            print(f"warning: beside these results, {printable(advice)}", file=sys.stderr)
    return studies


def short_names(paths: Sequence[PurePath]) -> list[str]:
    """Each from the deepest folder that holds them all, or whole if they are on several drives."""
    for folder in paths[0].parents:
        if all(folder in each.parents for each in paths):
            return [each.relative_to(folder).as_posix() for each in paths]
    return [each.as_posix() for each in paths]


def _compare(folders: list[Path], output: Path) -> None:
    from pncsim.cli.display import print_table
    from pncsim.report.page import OPENING, write_comparison
    from pncsim.report.several import differing_settings, joined

    options.require_file_name(output, OPENING)
    whole = joined(studies := opened(folders))
    for name, each in studies.items():
        print(f"{printable(name)}:")
        _tables(each)
        _warn(each)
    if (differing := differing_settings(studies)).rows:
        print("The folders differ in more than their strategies:")
        print_table(*differing)
        print()
    _advise(whole)
    write_comparison(studies, output)
    print(f"Report:  {output.resolve()}")


def show(results: "Results") -> None:
    """The tables, and last, where the eye lands, the answer."""
    _tables(results)
    if "why" in results.tables:
        show_experiments(results, results.tables["why"])
    _advise(results)
    _warn(results)


def show_experiments(results: "Results", why: "pd.DataFrame") -> None:
    from pncsim.cli.display import print_table, say
    from pncsim.report.experiments import findings, gains_table

    print_table(*gains_table(results, why))
    print()
    for each in findings(results, why):
        say(each)


def _tables(results: "Results") -> None:
    from pncsim.cli.display import print_table, say
    from pncsim.report.table import comparisons, footnotes

    for table in comparisons(results):
        print_table(*table)
        print()
    for note in footnotes(results):
        say(f"{note}.")


def _advise(results: "Results") -> None:
    from pncsim.cli.display import print_table, say
    from pncsim.report.answer import answer

    headline, tables, remarks = answer(results)
    say(headline)
    for table in tables:
        print_table(*table._replace(rows=table.rows[:_MOST_ROWS]))
        if rest := len(table.rows[_MOST_ROWS:]):
            print(f"({rest} more rows; see the report and the CSV files)")
        print()
    for each in remarks:
        say(each)


def _warn_of_a_race(results: "Results") -> None:
    """A chart by itself does not say how many runs each contender had."""
    if "raced" in results.manifest and results.summary["replications"].nunique() > 1:
        print(
            "warning: contenders that dropped out of the race met fewer deployments, and only the"
            " chart of the objective allows for that",
            file=sys.stderr,
        )


def _warn(results: "Results") -> None:
    for warning in results.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
