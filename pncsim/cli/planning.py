"""`plan` and `availability`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pncsim
from pncsim.base.errors import InputError
from pncsim.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from pncsim.report.text_table import TextTable

_Targets = Annotated[
    list[str],
    typer.Option("--target", metavar="TEST", help="Such as 'loss<=0.01'. May be repeated."),
]
_Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Also write the rows, to a .csv or .xlsx.")
]
_Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace that file.")]


def plan(
    scenario: options.Source,
    targets: _Targets,
    vary: Annotated[
        str, typer.Option(metavar="KEY", help="The key to search.")
    ] = "backhaul.capacity",
    between: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help="Where to search.")
    ] = None,
    share: Annotated[
        str | None,
        typer.Option(metavar="PERCENT", help="Of deployments, that the answer must serve."),
    ] = None,
    each_link: Annotated[
        bool, typer.Option("--each-link", help="Give every link a capacity of its own.")
    ] = False,
    output: _Output = None,
    overwrite: _Overwrite = False,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the least backhaul capacity, or the limit of another key, that meets the targets."""
    from pncsim.cli.progress import progress_bar
    from pncsim.report import plans
    from pncsim.scenario.document import parse_value
    from pncsim.study.planning.plan import count_searches
    from pncsim.study.worker import forked_ahead

    loaded = options.load(scenario, settings, plugins)
    if output:
        _require_output(output, overwrite, loaded)
    ends = between and (
        parse_value(between[0], "--between"),
        parse_value(between[1], "--between"),
    )
    configs = [point.config for point in loaded.points]
    with (
        forked_ahead(configs, 0 if scheduler else count_searches(loaded, vary), workers),
        progress_bar(f"{loaded.name}: searching {'each link' if each_link else vary}") as progress,
    ):
        found = pncsim.plan(
            loaded,
            targets,
            vary=vary,
            between=ends,
            share=share,
            each_link=each_link,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if each_link:
        _show(found, partial(plans.of_links, loaded, found), as_json, output)
    else:
        _show(
            found, partial(plans.of_a_key, loaded, found, vary, ends and ends[0]), as_json, output
        )


def availability(
    scenario: options.Source,
    targets: _Targets,
    each_state: Annotated[
        bool, typer.Option("--each-state", help="List every state of the links that was run.")
    ] = False,
    output: _Output = None,
    overwrite: _Overwrite = False,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the minutes in a year for which rain makes a network miss the targets."""
    from pncsim.cli.progress import progress_bar
    from pncsim.report import outages

    loaded = options.load(scenario, settings, plugins)
    if output:
        _require_output(output, overwrite, loaded)
    with progress_bar(f"{loaded.name}: each state of the links") as progress:
        found = pncsim.availability(
            loaded,
            targets,
            each_state=each_state,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    describe = outages.of_states if each_state else outages.of_strategies
    _show(found, partial(describe, loaded, found), as_json, output)


def _show(
    found: "pd.DataFrame",
    describe: Callable[[], tuple["TextTable", list[str]]],
    as_json: bool,
    output: Path | None,
) -> None:
    from pncsim.cli.display import print_table, say

    if as_json:
        print(found.to_json(orient="records"))
    else:
        table, remarks = describe()
        print_table(*table)
        print()
        for each in remarks:
            say(each)
    if output:
        _write(found, output)
        if not as_json:
            print(f"Wrote {output}")


def _require_output(path: Path, overwrite: bool, scenario: "pncsim.Scenario") -> None:
    from pncsim.results.provenance import input_paths
    from pncsim.results.results import is_a_result

    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--output {path}: the name must end in .csv or .xlsx")
    options.require_file_name(path)
    if is_a_result(path) or path.resolve() in {each.resolve() for each in input_paths(scenario)}:
        raise InputError(f"{path} is an input, or belongs to a results folder; choose another name")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists; choose another name, or pass --overwrite")


def _write(rows: "pd.DataFrame", path: Path) -> None:
    from pncsim.results.folder import write_file
    from pncsim.results.table_files import as_csv, as_workbook

    write_file(path, (as_csv if path.suffix.lower() == ".csv" else as_workbook)(rows))
