"""`run`, `check` and `report`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pncsim
from pncsim.base.errors import printable, some
from pncsim.cli import options

if TYPE_CHECKING:
    from pncsim.results.results import Results
    from pncsim.scenario.loading import Scenario


class FigureKind(StrEnum):
    pdf = "pdf"
    svg = "svg"
    png = "png"


def run(
    scenario: options.Source,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The results folder.", show_default="results/NAME"),
    ] = None,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that holds something else.")
    ] = False,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the first run's events, for Perfetto."),
    ] = None,
) -> None:
    """Run a scenario, print the comparison and write the results folder. It resumes if stopped."""
    from pncsim.cli.display import progress_bar
    from pncsim.results import folder, provenance
    from pncsim.study.checks import describe

    loaded = options.load(scenario, settings, plugins)
    if trace and loaded.kind != "network":
        raise pncsim.InputError("--trace: a link scenario has no events")
    hashes = provenance.manifest(loaded, provenance.sources(loaded))["sha256"]
    target = output or folder.next_free(Path("results"), loaded.name, hashes)
    if trace and (trace.suffix != ".json" or trace.name == folder.MANIFEST):
        raise pncsim.InputError(f"--trace {trace}: give a name of its own that ends in .json")
    if trace and (trace.parent != target or target.exists()):
        options.require_file_name(trace, b'{"traceEvents"')
    folder.require_writable(target, hashes, overwrite)
    try:
        with progress_bar(_headline(describe(loaded), loaded.is_fast)) as progress:
            results = pncsim.run(
                loaded,
                output=target,
                overwrite=overwrite,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except (KeyboardInterrupt, OSError, pncsim.RunError) as error:
        if isinstance(error, pncsim.RunError) and error.results:
            _present(error.results, target, no_report)
        print(f"Finished runs are kept in {target}, and the same command resumes.", file=sys.stderr)
        raise
    _present(results, target, no_report)
    if trace:
        _trace(loaded, trace)


def check(
    scenario: options.Source,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    as_json: options.AsJson = False,
) -> None:
    """Validate a scenario and describe it, without running it."""
    from pncsim.study.checks import describe

    facts = describe(loaded := options.load(scenario, settings, plugins))
    if as_json:
        print(json.dumps(facts))
        return
    print(_headline(facts, loaded.is_fast))
    print(f"Strategies: {', '.join(facts['strategies'])}")
    print(_air(facts))
    if facts["kind"] == "network":
        east, north = facts["extent_m"]
        links = f"{facts['links']} backhaul link{'s' * (facts['links'] != 1)}"
        print(f"The APs span {east:.0f} m by {north:.0f} m, on {links}.")
    for file in facts.get("files", ()):
        print(f"\n{printable(_understood(file))}")
    print("\n" * ("files" in facts) + "The scenario is valid.")


def report(
    folder: Annotated[Path, typer.Argument(help="A results folder.")],
    figures: Annotated[
        FigureKind | None, typer.Option(help="Also write each chart under figures/.")
    ] = None,
) -> None:
    """Draw the report of a results folder again."""
    from pncsim.report.page import write_report

    results = pncsim.Results.open(folder)
    _warn(results)
    print(f"Report:  {write_report(results, folder, figures).resolve()}")
    if figures:
        print(f"Figures: {(folder / 'figures').resolve()}")


def _warn(results: "Results") -> None:
    for warning in results.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def _present(results: "Results", folder: Path, no_report: bool) -> None:
    from pncsim.cli.display import print_table
    from pncsim.report.table import comparisons, footnotes

    for table in comparisons(results):
        print_table(*table, sections=bool(results.manifest["sweep"]))
        print()
    for note in footnotes(results):
        print(f"{note}.\n")
    _warn(results)
    print(f"Results: {folder}")
    if not no_report:
        from pncsim.report.page import write_report

        print(f"Report:  {write_report(results, folder).resolve()}")


def _trace(scenario: "Scenario", path: Path) -> None:
    from pncsim.scenario.schema import NetworkConfig
    from pncsim.study.tracing import write_trace

    config = scenario.points[0].config
    assert isinstance(config, NetworkConfig)
    seconds = write_trace(config, path)
    print(f"Trace:   {path.resolve()} ({config.labels[0]}, the first {seconds:.3g} s)")


def _air(facts: dict[str, Any]) -> str:
    from pncsim.base.units import FREQUENCY, RATE

    width, peak = FREQUENCY.show(facts["bandwidth_hz"], 3), RATE.show(facts["peak_bps"], 3)
    if "prbs" not in facts:
        assumed = " in slots of 0.5 ms" * (facts["kind"] == "link")
        return f"The bandwidth{assumed} is {width}, and one MT's peak rate {peak}."
    bits = facts.get("transport_block_bits")
    blocks = f", in blocks of {bits} bits" if bits else ""
    return (
        f"The bandwidth is {width} ({facts['prbs']} PRBs), and one MT's peak rate {peak}{blocks}."
    )


def _understood(file: dict[str, Any]) -> str:
    rows = [
        (
            each["meaning"],
            each["column"],
            each["unit"] + ", assumed" * each["unit_is_assumed"],
            each["range"],
        )
        for each in file["columns"]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{file['key']}: {file['file']} ({file['format']}): {file['summary']}"]
    lines += ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows]
    return "\n".join(lines + [f"  ignored: {some(file['ignored'], 12)}"] * bool(file["ignored"]))


def _headline(facts: dict[str, Any], is_fast: bool) -> str:
    counts = ((facts["aps"], "AP"), (facts["mts"], "MT"), (facts["runs"], "run"))
    listed = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
    return f"{facts['name']}: a {facts['kind']} scenario; {listed}{'; fast fidelity' * is_fast}"
