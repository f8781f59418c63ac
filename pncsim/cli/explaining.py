"""`explain`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pncsim.base.errors import InputError, printable
from pncsim.cli import options, reporting

if TYPE_CHECKING:
    from pncsim.report.table import TextTable


def explain(
    folder: Annotated[Path, typer.Argument(help="A network's results folder.")],
    mt: Annotated[str | None, typer.Option(metavar="NAME", help="The MT to explain.")] = None,
    link: Annotated[
        str | None, typer.Option(metavar="'A to B'", help="The link to explain.")
    ] = None,
    strategy: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Only this strategy's runs.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Only this value of a swept key. May be repeated."),
    ] = None,
    replication: Annotated[int | None, typer.Option(min=0, help="Only this one, from 0.")] = None,
    packet: Annotated[
        int | None, typer.Option(min=1, help="Which of the MT's packets to follow, from 1.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Replay a run, to say why an MT lost packets or what a link went through.

    It takes the run in which that fared worst. With neither, it lists those that did.
    """
    from pncsim.cli.progress import progress_bar
    from pncsim.report import explanation, suspects
    from pncsim.study.recording import LinkRecord, MtRecord
    from pncsim.study.replay import Replay, runs_among

    if mt is not None and link is not None:
        raise InputError("give --mt or --link, not both")
    if packet and mt is None:
        raise InputError("--packet counts one MT's packets, so it needs --mt")
    (results,) = reporting.opened([folder]).values()
    runs = runs_among(results, strategy, dict(map(_swept, at or ())), replication)
    if mt is not None:
        row = suspects.find_mt(results, runs, mt)
    elif link is not None:
        row = suspects.find_link(results, runs, link)
    else:
        _print([*suspects.suspects(results, runs), "Add --mt or --link to explain one of these."])
        return
    replay = Replay.of(folder, results, {key: row[key] for key in runs}, plugins or ())
    parts: list[str | TextTable] = []
    with progress_bar("Replaying the run from its seed") as progress:
        if mt is not None:
            tables = replay.run((record := MtRecord(row["mt"])).watch, progress)
            parts += explanation.of_mt(record, tables, packet)
        else:  # only the first pass shows whose packet is worth following
            seen = LinkRecord((row["source"], row["target"]))
            tables = replay.run(seen.watch, lambda share: progress(share / 2))
            parts += explanation.of_link(seen, tables)
            for victim, _ in (seen.drops or seen.waits).most_common(1):
                replay.run((record := MtRecord(victim)).watch, lambda s: progress((1 + s) / 2))
                parts += explanation.one_packet(record, None, seen.ends)
    run = suspects.options_of(results, row)
    print(printable(f"Run: {run}" + f" (its worst of {len(runs)})" * (len(runs) > 1)), end="\n\n")
    _print(parts)
    if not replay.is_faithful(tables):
        print(
            f"warning: this replay differs from the run in {folder}, so pncsim, a library or a"
            " plug-in has changed since; all of the above is about the replay",
            file=sys.stderr,
        )


def _swept(setting: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"--at {setting}: write KEY=VALUE, like 'backhaul.capacity=4 Mb/s'")
    return key, value


def _print(parts: Iterable["str | TextTable"]) -> None:
    from pncsim.cli.display import print_table

    for part in parts:
        if isinstance(part, str):
            reporting.say(part)
        else:
            print_table(*part, sections=False)
            print()
