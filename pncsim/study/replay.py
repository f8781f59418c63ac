"""One run of a finished study, found by its names and run again from its seed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pncsim.base.errors import InputError, suggest
from pncsim.network.common import Network
from pncsim.results.edits import edits
from pncsim.results.folder import scenario_path
from pncsim.results.results import Results
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.jobs import Job, plan_jobs
from pncsim.study.network import run_network
from pncsim.study.runner import load

_COUNTS = ["packets_offered", "packets_delivered", "packets_dropped"]


def runs_among(
    results: Results, strategy: str | None, at: Mapping[str, str], replication: int | None
) -> pd.DataFrame:
    """The keys of the runs that fit. `at` has swept values as the tables show them, or in SI."""
    if results.manifest["kind"] != "network":
        raise InputError("these are a link's results, which have no packets or links to explain")
    sweep = results.manifest["sweep"]
    runs = results.tables["runs"][["strategy", *sweep, "replication"]]
    if strategy is not None:
        runs = runs[runs["strategy"] == _one_of("--strategy", strategy, runs["strategy"])]
    for key, text in at.items():
        values = sweep[_one_of("--at", key, sweep)]
        fits = [shown for shown, value in values.items() if _is_written(text, shown, value)]
        runs = runs[runs[key] == values[fits[0] if fits else _one_of(f"--at {key}", text, values)]]
    if replication is not None:
        known = runs["replication"].astype(str)
        runs = runs[known == _one_of("--replication", str(replication), known)]
    if runs.empty:
        raise InputError("the study has no finished run with all of those settings")
    return runs


def _is_written(text: str, shown: str, value: float | str) -> bool:
    try:
        return float(text) == value
    except ValueError:
        return text.replace(" ", "") == shown.replace(" ", "")


def _one_of(option: str, given: str, known: Iterable[str]) -> str:
    if given not in (names := set(known)):
        raise InputError(f"{option}: the study has no {given!r}; {suggest(given, names)}")
    return given


@dataclass(frozen=True)
class Replay:
    job: Job
    replication: int
    stored: pd.DataFrame  # that run's MTs

    @classmethod
    def of(
        cls, folder: Path, results: Results, run: Mapping[Any, Any], plugins: Sequence[Path]
    ) -> "Replay":
        """A folder's own plug-in files are run only if they are among these."""
        if found := edits(folder, results.manifest, plugins):
            cure = "put the original back, or run the study again into a new folder"
            raise InputError("\n".join([*found, f"a replay would be of another run; {cure}"]))
        keys = ["strategy", *results.manifest["sweep"]]
        for job in plan_jobs(load(scenario_path(folder), plugins=plugins)):
            # A column that mixes words and numbers is stored as text.
            if all(run[key] in (own := job.lead.get(key), str(own)) for key in keys):
                stored = results.tables["mts"].merge(pd.DataFrame([run]))
                return cls(job, int(run["replication"]), stored)
        raise InputError(f"{scenario_path(folder)} does not have that run; run the study again")

    def run(self, watch: Callable[[Network], None], progress: Progress) -> Tables:
        config = self.job.config
        assert isinstance(config, NetworkConfig)
        strategy = config.strategies[self.job.contender]
        with threadpool_limits(1):
            return run_network(config, strategy, self.replication, progress, watch)

    def is_faithful(self, tables: Tables) -> bool:
        """Whether every MT fared as it did in the study."""
        return bool(np.array_equal(tables["mts"][_COUNTS], self.stored[_COUNTS]))
