"""Asking a finished study why: of one MT or link by a replay, or of all by experiment."""

import logging
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pncsim.base.errors import InputError
from pncsim.report import explanation, suspects
from pncsim.report.text_table import TextTable, as_text, wrapped
from pncsim.results.results import Results
from pncsim.study import lifting
from pncsim.study.recording import LinkRecord, MtRecord
from pncsim.study.replay import Plugins, Replay, runs_among, scenario_of
from pncsim.study.why import experiments

Study = Results | str | PathLike[str]


def explain(
    results: Study,
    *,
    mt: str | int | None = None,
    link: str | tuple[str, str] | None = None,
    packet: int | None = None,
    strategy: str | None = None,
    at: Mapping[str, Any] | None = None,
    replication: int | None = None,
    plugins: Plugins = (),
    progress: Callable[[float], None] | None = None,
) -> str:
    """What `pncsim explain` prints, for a network's results or their folder.

    It replays the run in which that `mt` or `link` fared worst, of those that `strategy`, `at` and
    `replication` leave. With neither, it lists those that fared worst.
    """
    if mt is not None and link is not None:
        raise InputError("give --mt or --link, not both")
    if packet and mt is None:
        raise InputError("--packet counts one MT's packets, so it needs --mt")
    study, folder = _opened(results)
    runs = runs_among(study, strategy, at or {}, replication)
    tell = progress or (lambda _: None)
    if mt is not None:
        row = suspects.find_mt(study, runs, str(mt))
    elif link is not None:
        row = suspects.find_link(study, runs, link if isinstance(link, str) else " to ".join(link))
    else:
        hint = "Add --mt or --link to explain one of these, or --why for what limits each strategy."
        return _joined([*suspects.suspects(study, runs), hint])
    replay = Replay.of(scenario_of(study, folder, plugins), study, {key: row[key] for key in runs})
    parts: list[str | TextTable] = []
    if mt is not None:
        tables = replay.run((record := MtRecord(row["mt"])).watch, tell)
        parts += explanation.of_mt(record, tables, packet)
    else:  # only the first pass shows whose packet is worth following
        seen = LinkRecord((row["source"], row["target"]))
        tables = replay.run(seen.watch, lambda share: tell(share / 2))
        parts += explanation.of_link(seen, tables)
        for victim, _ in (seen.drops or seen.waits).most_common(1):
            replay.run((record := MtRecord(victim)).watch, lambda share: tell((1 + share) / 2))
            parts += explanation.one_packet(record, None, seen.ends)
    if not replay.is_faithful(tables):
        _warn_of_a_change(folder)
    among = f" (its worst of {len(runs)})" * (len(runs) > 1)
    return f"Run: {suspects.options_of(study, row)}{among}\n\n{_joined(parts)}"


def why(
    results: Study,
    *,
    strategy: str | None = None,
    at: Mapping[str, Any] | None = None,
    replication: int | None = None,
    plugins: Plugins = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Run a network's study again from its seeds, with one constraint lifted at a time.

    There is a row for each strategy, sweep point and constraint that is `lifted`, with its
    `gain_bps` and that gain's interval. `limited_by` is the cause that the gains show.
    """
    study, folder = _opened(results)
    runs = runs_among(study, strategy, at or {}, replication)
    found = experiments(scenario_of(study, folder, plugins), runs, workers, scheduler, progress)
    keys = ["strategy", *study.manifest["sweep"]]
    stored = study.tables["runs"].merge(runs).groupby(keys, sort=False)["goodput_bps"].mean()
    if not np.allclose(found["goodput_bps"][found["lifted"] == lifting.NOTHING], stored):
        _warn_of_a_change(folder)
    return found


def _opened(results: Study) -> tuple[Results, Path | None]:
    if isinstance(results, Results):
        return results, None
    if not isinstance(results, str | PathLike):
        raise InputError(f"give results or their folder, not a {type(results).__name__}")
    return Results.open(results), Path(results)


def _joined(parts: list[str | TextTable]) -> str:
    return "\n\n".join(wrapped(each) if isinstance(each, str) else as_text(each) for each in parts)


def _warn_of_a_change(folder: Path | None) -> None:
    logging.getLogger("pncsim").warning(
        "warning: this replay differs from the run in %s, so pncsim, a library or a plug-in has"
        " changed since; what is said is about the replay",
        folder or "these results",
    )
