"""The runs of a finished study, found by their names, to be run again from their seeds."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pncsim.base.errors import InputError
from pncsim.network.common import Network
from pncsim.results.edits import edits
from pncsim.results.folder import SCENARIO, scenario_path, write_folder
from pncsim.results.narrowing import narrowed, one_of
from pncsim.results.results import Results
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.jobs import Job, plan_jobs
from pncsim.study.network import run_network
from pncsim.study.runner import load

_COUNTS = ["packets_offered", "packets_delivered", "packets_dropped"]
_CURE = "put the original back, or run the study again into a new folder"

Plugins = Iterable[str | PathLike[str]]


def runs_among(
    results: Results, strategy: str | None, at: Mapping[str, Any], replication: int | None
) -> pd.DataFrame:
    """The keys of the runs that fit."""
    if results.manifest["kind"] != "network":
        raise InputError("these are a link's results, which have no packets or links to explain")
    keys = ["strategy", *results.manifest["sweep"], "replication"]
    runs = narrowed(results, strategy, at).tables["runs"][keys]
    if replication is None:
        return runs
    known = runs["replication"].astype(str)
    return runs[known == one_of("--replication", str(replication), known)]


def scenario_of(results: Results, folder: Path | None, plugins: Plugins) -> Scenario:
    """As it was run. The study's own plug-in files are run only if they are among these."""
    files = [Path(each) for each in plugins]
    if folder:
        if found := edits(folder, results.manifest, files):
            raise InputError("\n".join([*found, f"a replay would be of another run; {_CURE}"]))
        return load(scenario_path(folder), plugins=files)
    if results.manifest["sha256"].keys() - results._sources.keys():
        raise InputError(f"the scenario or an input has been edited since the run; {_CURE}")
    with tempfile.TemporaryDirectory() as aside:
        write_folder(Path(aside), results._sources, [])
        return load(Path(aside, SCENARIO), plugins=files)


def jobs_of(scenario: Scenario, runs: pd.DataFrame) -> list[Job]:
    """One for each row of keys."""
    keys = [key for key in runs.columns if key != "replication"]
    # A column that mixes words and numbers is stored as text.
    is_text = {key: not pd.api.types.is_numeric_dtype(runs[key]) for key in keys}
    planned = {
        tuple(str(job.lead.get(k)) if is_text[k] else job.lead.get(k) for k in keys): job
        for job in plan_jobs(scenario)
    }
    try:
        return [
            replace(planned[tuple(run[key] for key in keys)], case=int(run["replication"]))
            for run in runs.to_dict("records")
        ]
    except KeyError:
        raise InputError("the study's scenario does not have that run; run it again") from None


@dataclass(frozen=True)
class Replay:
    job: Job
    stored: pd.DataFrame  # that run's MTs

    @classmethod
    def of(cls, scenario: Scenario, results: Results, run: Mapping[Any, Any]) -> "Replay":
        keys = pd.DataFrame([run])
        return cls(jobs_of(scenario, keys)[0], results.tables["mts"].merge(keys))

    def run(self, watch: Callable[[Network], None], progress: Progress) -> Tables:
        config = self.job.config
        assert isinstance(config, NetworkConfig)
        strategy = config.strategies[self.job.contender]
        with threadpool_limits(1):
            return run_network(config, strategy, self.job.case, progress, watch)

    def is_faithful(self, tables: Tables) -> bool:
        """Whether every MT fared as it did in the study."""
        return bool(np.array_equal(tables["mts"][_COUNTS], self.stored[_COUNTS]))
