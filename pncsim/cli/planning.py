"""`plan`."""

import math
from typing import Annotated, Any

import typer

import pncsim
from pncsim.cli import options


def plan(
    scenario: options.Source,
    targets: Annotated[
        list[str],
        typer.Option("--target", metavar="TEST", help="Such as 'loss<=0.01'. May be repeated."),
    ],
    vary: Annotated[
        str, typer.Option(metavar="KEY", help="The key to search.")
    ] = "backhaul.capacity",
    between: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help="Where to search.")
    ] = None,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the least backhaul capacity, or the limit of another key, that meets the targets."""
    from pncsim.cli.display import print_table
    from pncsim.cli.progress import progress_bar
    from pncsim.scenario.document import parse_value
    from pncsim.scenario.sweep import varied
    from pncsim.study.planning import count_searches
    from pncsim.study.worker import forked_ahead

    loaded = options.load(scenario, settings, plugins)
    ends = between and (
        parse_value(between[0], "--between"),
        parse_value(between[1], "--between"),
    )
    configs = [point.config for point in loaded.points]
    with (
        forked_ahead(configs, 0 if scheduler else count_searches(loaded, vary), workers),
        progress_bar(f"{loaded.name}: searching {vary}") as progress,
    ):
        found = pncsim.plan(
            loaded,
            targets,
            vary=vary,
            between=ends,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        print(found.to_json(orient="records"))
        return
    keys = [key for key in loaded.points[0].values if key != vary]
    shown = {(key, p.values[key]): p.shown[key] for p in loaded.points for key in keys}
    write = varied(loaded.points[0], vary, ends and ends[0]).writer(vary)

    def cells(row: Any) -> list[str]:
        lead = [*(shown[key, row[key]] for key in keys), row["strategy"]]
        if row["verdict"] in ("any", "none"):
            return [*lead, row["verdict"], "", row["why"]]
        span = "" if math.isnan(row["low"]) else f"{write(row['low'])} to {write(row['high'])}"
        return [*lead, f"at {row['verdict']} {write(row['value'])}", span, row["why"]]

    headings = [*keys, "strategy", vary, "95% interval", ""]
    print_table(headings, list(map(cells, found.to_dict("records"))), len(headings), sections=False)
