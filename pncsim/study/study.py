"""A whole study: its jobs, more of them until it is precise enough, and what became of each."""

import math
from dataclasses import replace

import pandas as pd

from pncsim.base.errors import some
from pncsim.results.statistics import ENOUGH, ENOUGH_FOR_A_TAIL
from pncsim.results.summaries import figure_interval, hides_its_tail, is_a_tail, with_placements
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig, Precision
from pncsim.study.checking.granting import why_nothing_was_sent
from pncsim.study.execution import Failed, Progress, Tables, execute
from pncsim.study.jobs import Job, plan_jobs
from pncsim.study.journal import Journal


class Study:
    def __init__(self, scenario: Scenario, journal: Journal | None) -> None:
        self.failed: dict[str, Failed] = {}  # by the job's title
        self.imprecise: list[str] = []
        self.reused = 0
        self._journal = journal
        self._jobs = plan_jobs(scenario)
        self._done: dict[tuple[int, int, int], Tables] = {}

    @property
    def finished(self) -> list[Tables]:
        """In an order that does not depend on when each ended."""
        return [self._done[key] for key in sorted(self._done)]

    @property
    def done(self) -> list[Job]:
        return [job for job in self._jobs if job.key in self._done]

    def idle_runs(self) -> list[str]:
        """Warnings of the runs in which a policy granted nothing."""
        titles: dict[str, list[str]] = {}  # by what is to be said of them
        for job in self.done:
            runs = self._done[job.key].get("runs")
            if runs is None or runs["blocks_sent"].any():
                continue
            assert isinstance(job.config, NetworkConfig)
            if why := why_nothing_was_sent(job.config, runs["packets_offered"].sum()):
                titles.setdefault(why, []).append(f"({job.title})")
        return [f"{why}: {some(each, 4)}" for why, each in titles.items()]

    def run(self, workers: int | None, scheduler: str | None, progress: Progress) -> None:
        def within(share: float) -> None:
            progress((len(self._done) + len(self.failed) + share) / len(self._jobs))

        jobs = list(self._jobs)
        while jobs:
            for job in jobs if self._journal else ():
                if self._journal and (kept := self._journal.recall(job)):
                    self._done[job.key] = kept
                    self.reused += 1
            jobs = [job for job in jobs if job.key not in self._done]
            within(0)
            for index, outcome in execute(jobs, workers, scheduler, within) if jobs else ():
                self._record(jobs[index], outcome)
                within(0)
            jobs = self._further_jobs()
            self._jobs += jobs

    def _record(self, job: Job, outcome: Tables | Failed) -> None:
        if isinstance(outcome, Failed):
            self.failed[job.title] = outcome
            return
        if self._journal:
            self._journal.keep(job, outcome)
        self._done[job.key] = outcome

    def _further_jobs(self) -> list[Job]:
        """All of a point's strategies get the same replications, so that they stay paired."""
        by_point: dict[int, list[Job]] = {}
        for job in self._jobs:
            by_point.setdefault(job.point, []).append(job)
        further = []
        self.imprecise = []
        for jobs in by_point.values():
            config = jobs[0].config
            whole = all(job.key in self._done for job in jobs)
            if not (isinstance(config, NetworkConfig) and config.precision and whole):
                continue
            of_strategies = [self._done[job.key] for job in jobs if job.scheme[0] != "rates"]
            runs, mts = (
                pd.concat([tables[name] for tables in of_strategies], ignore_index=True)
                for name in ("runs", "mts")
            )
            runs = with_placements(runs, mts, ["strategy"])
            have = jobs[-1].case + 1
            wanted = replications_wanted(runs, have, config.precision)
            if wanted > have >= config.precision.most:
                self.imprecise.append(jobs[0].setting or "the scenario")
            cases = range(have, min(wanted, config.precision.most))
            further += [replace(job, case=case) for case in cases for job in jobs if not job.case]
        return further


def replications_wanted(runs: pd.DataFrame, have: int, precision: Precision) -> int:
    """Intervals narrow as the root of the count. Few replications say little, so at most double.

    A few that happen to agree would stop a study just when its interval is too narrow.
    """
    if have < ENOUGH:
        return ENOUGH
    for tail in filter(is_a_tail, precision.of):
        if any(hides_its_tail(own, tail) for _, own in runs.groupby("strategy")):
            return ENOUGH_FOR_A_TAIL
    excess = 0.0
    for _, own in runs.groupby("strategy"):
        for figure in precision.of:
            mean, _, high = figure_interval(own, figure)
            excess = max(excess, (high - mean) / mean / precision.within if mean > 0 else 0.0)
    return have if excess <= 1 else min(2 * have, math.ceil(have * excess**2))
