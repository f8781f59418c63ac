"""`explain`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import pncsim
from pncsim.base.errors import InputError
from pncsim.cli import options, reporting

LIFTING = "Running again with one constraint lifted at a time"


def explain(
    folder: Annotated[Path, typer.Argument(help="A network's results folder.")],
    why: options.Why = False,
    mt: Annotated[str | None, typer.Option(metavar="NAME", help="The MT to explain.")] = None,
    link: Annotated[
        str | None, typer.Option(metavar="'A to B'", help="The link to explain.")
    ] = None,
    strategy: options.OneStrategy = None,
    at: options.At = None,
    replication: Annotated[int | None, typer.Option(min=0, help="Only this one, from 0.")] = None,
    packet: Annotated[
        int | None, typer.Option(min=1, help="Which of the MT's packets to follow, from 1.")
    ] = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Say what limits each strategy, why an MT lost packets, or what a link went through.

    For an MT or a link it replays the run in which that fared worst. With no option, it lists those
    that did.
    """
    from pncsim.cli.progress import progress_once_begun
    from pncsim.report.experiments import as_records

    is_of_one = mt is not None or link is not None
    if why and (is_of_one or packet):
        raise InputError("--why is about whole runs, so it takes no --mt, --link or --packet")
    if not why and (as_json or workers or scheduler):
        raise InputError("--json, --workers and --scheduler go with --why")
    (results,) = reporting.opened([folder]).values()
    among: dict[str, Any] = {"strategy": strategy, "at": options.swept_values(at)}
    among |= {"replication": replication, "plugins": plugins or ()}
    if not why:
        with progress_once_begun("Replaying the run from its seed") as tell:
            text = pncsim.explain(folder, mt=mt, link=link, packet=packet, progress=tell, **among)
        print(text, end="\n\n")
        return
    with progress_once_begun(LIFTING) as tell:
        found = pncsim.why(folder, workers=workers, scheduler=scheduler, progress=tell, **among)
    if as_json:
        print(json.dumps(as_records(found, list(results.manifest["sweep"]))))
    else:
        reporting.show_experiments(results, found)
