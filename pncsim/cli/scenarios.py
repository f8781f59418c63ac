"""`run`, `check` and `report`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pncsim

if TYPE_CHECKING:
    from pncsim.scenario.loading import Scenario

Source = Annotated[str, typer.Argument(help="A YAML file, or a bundled scenario's name.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=YAML", help="Change a dotted key. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


class FigureKind(StrEnum):
    pdf = "pdf"
    svg = "svg"
    png = "png"


def run(
    scenario: Source,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The results folder.", show_default="results/NAME"),
    ] = None,
    settings: Settings = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes to use.", show_default="all cores")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that holds something else.")
    ] = False,
) -> None:
    """Run a scenario, print the comparison and write the results folder."""
    from pncsim.cli.display import print_table, progress_bar
    from pncsim.report.table import cautions, comparisons
    from pncsim.study import folder, provenance
    from pncsim.study.checks import describe
    from pncsim.study.execution import usable_cores

    loaded = _load(scenario, settings)
    hashes = provenance.manifest(loaded, provenance.sources(loaded))["sha256"]
    folder.require_writable(
        output or folder.next_free(Path("results"), loaded.name, hashes), hashes, overwrite
    )
    with progress_bar(_headline(describe(loaded))) as progress:
        results = pncsim.run(loaded, workers=workers or usable_cores(), progress=progress)
    for table in comparisons(results):
        print_table(*table, sections=bool(results.manifest["sweep"]))
        print()
    for caution in cautions(results):
        print(f"warning: {caution}", file=sys.stderr)
    target = output or folder.next_free(Path("results"), loaded.name, hashes)
    results.save(target, overwrite=overwrite)
    print(f"Results: {target}")
    if not no_report:
        from pncsim.report.page import write_report

        print(f"Report:  {write_report(results, target).resolve()}")


def check(scenario: Source, settings: Settings = None, as_json: AsJson = False) -> None:
    """Validate a scenario and describe it, without running it."""
    from pncsim.study.checks import describe

    facts = describe(_load(scenario, settings))
    if as_json:
        print(json.dumps(facts))
        return
    print(_headline(facts))
    print(f"Strategies: {', '.join(facts['strategies'])}")
    if facts["kind"] == "network":
        east, north = facts["extent_m"]
        print(f"The APs span {east:.0f} m by {north:.0f} m, on {facts['links']} backhaul links.")
    print("The scenario is valid.")


def report(
    folder: Annotated[Path, typer.Argument(help="A results folder.")],
    figures: Annotated[
        FigureKind | None, typer.Option(help="Also write each chart under figures/.")
    ] = None,
) -> None:
    """Draw the report of a results folder again."""
    from pncsim.report.page import write_report

    print(f"Report:  {write_report(pncsim.Results.open(folder), folder, figures).resolve()}")
    if figures:
        print(f"Figures: {(folder / 'figures').resolve()}")


def _load(source: str, settings: list[str] | None) -> "Scenario":
    from pncsim.scenario.document import parse_yaml

    overrides: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise pncsim.InputError(f"--set {setting}: write KEY=VALUE, like radio.pilots=4")
        overrides.pop(key, None)  # so that the settings apply in the order given
        overrides[key] = parse_yaml(value, f"--set {key}").data
    loaded = pncsim.load(source, overrides)
    for notice in loaded.notices:
        print(f"notice: {notice}", file=sys.stderr)
    return loaded


def _headline(facts: dict[str, Any]) -> str:
    counts = ((facts["aps"], "AP"), (facts["mts"], "MT"), (facts["runs"], "run"))
    listed = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
    return f"{facts['name']}: a {facts['kind']} scenario; {listed}"
