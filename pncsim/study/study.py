"""A whole study: its jobs, more of them until it is precise enough, and what became of each."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import pandas as pd

from pncsim.base.errors import some
from pncsim.mac.pairing.user_centric import is_to_be_settled
from pncsim.results.summaries import SETTLED_LOAD, with_placements
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.checking.granting import why_nothing_was_sent
from pncsim.study.execution import Failed, Progress, Tables, Team
from pncsim.study.jobs import Job, plan_jobs
from pncsim.study.journal import Journal
from pncsim.study.news import News
from pncsim.study.precision import next_step, replications_wanted, wanted_in_a_race
from pncsim.study.races import finished_of, races_of
from pncsim.study.settling import Settling


class Study:
    def __init__(self, scenario: Scenario, journal: Journal | None) -> None:
        self.failed: dict[str, Failed] = {}  # by the job's title
        self.imprecise: list[str] = []
        self.reused = 0
        self._journal = journal
        self._jobs = plan_jobs(scenario)
        self._done: dict[tuple[int, int, int], Tables] = {}
        self._races = races_of(self._jobs)
        # Jobs that later rounds will likely add. At first, that is a guess of as many again.
        self._foreseen = len(self._jobs) * scenario.is_raced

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
            ended = len(self._done) + len(self.failed) + share
            progress(ended / (len(self._jobs) + self._foreseen))

        news = News(self._races)
        jobs = list(self._jobs)
        with Team(workers, scheduler) as team:
            while jobs:
                self._recall(jobs)
                jobs = [job for job in jobs if job.key not in self._done]
                if self._races:  # so that the part that is done is a sample of the whole
                    jobs.sort(key=attrgetter("case"))
                within(0)
                jobs = self._with_loads(jobs, team)
                for index, outcome in team.execute(jobs, within) if jobs else ():
                    self._record(jobs[index], outcome)
                    news.tell_if_due(self._done, jobs)
                    within(0)
                jobs = self._further_jobs()
                self._jobs += jobs
        within(0)

    def _recall(self, jobs: list[Job]) -> None:
        for job in jobs if self._journal else ():
            if self._journal and (kept := self._journal.recall(job)):
                self._done[job.key] = kept
                self.reused += 1

    def _with_loads(self, jobs: list[Job], team: Team) -> list[Job]:
        """Each strategy's is settled once at each point. If that fails, so will its runs."""
        loads = {
            key[:2]: float(tables["runs"][SETTLED_LOAD].item())
            for key, tables in self._done.items()
            if SETTLED_LOAD in tables.get("runs", ())
        }
        searches = {
            job.key[:2]: Settling(job.config, job.contender)
            for job in jobs
            if isinstance(job.config, NetworkConfig) and is_to_be_settled(job.config.pairing)
            if job.scheme[0] == "strategies" and job.key[:2] not in loads
        }
        if searches:
            for index, outcome in team.execute(list(searches.values()), lambda share: None):
                if not isinstance(outcome, Failed):
                    loads[list(searches)[index]] = float(outcome["runs"][SETTLED_LOAD].item())
        return [replace(job, load=loads.get(job.key[:2])) for job in jobs]

    def _record(self, job: Job, outcome: Tables | Failed) -> None:
        if isinstance(outcome, Failed):
            self.failed[job.title] = outcome
            return
        if self._journal:
            self._journal.keep(job, outcome)
        self._done[job.key] = outcome

    def _further_jobs(self) -> list[Job]:
        self.imprecise = []
        self._foreseen = 0
        return [*self._for_figures(), *self._for_leads()]

    def _for_figures(self) -> Iterator[Job]:
        """All of a point's strategies get the same replications, so that they stay paired."""
        by_point: dict[int, list[Job]] = {}
        for job in self._jobs:
            by_point.setdefault(job.point, []).append(job)
        for jobs in by_point.values():
            config = jobs[0].config
            whole = all(job.key in self._done for job in jobs)
            if not (isinstance(config, NetworkConfig) and config.precision and whole):
                continue
            if config.precision.is_of_the_lead:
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
            for case in range(have, min(wanted, config.precision.most)):
                yield from (replace(job, case=case) for job in jobs if not job.case)

    def _for_leads(self) -> Iterator[Job]:
        """Only the contenders that are still in doubt get more. A failed run ends its race."""
        failed = {job.key[:2] for job in self._jobs if job.key not in self._done}
        for race in self._races:
            precision = race.precision
            if not (precision and precision.is_of_the_lead):
                continue
            if any(first.key[:2] in failed for first in (*race.firsts, *race.yardsticks)):
                continue
            firsts = race.entrants(self._done)
            is_cut_short = False
            longest = 0
            for entrant, wanted in wanted_in_a_race(list(firsts), precision).items():
                have = entrant.replications
                is_cut_short |= wanted > have >= precision.most
                allowed = max(have, min(wanted, precision.most))
                cases = range(have, next_step(have, allowed))
                longest = max(longest, cases.stop)
                self._foreseen += allowed - cases.stop
                yield from (replace(firsts[entrant], case=case) for case in cases)
            for first in race.yardsticks:  # they meet all the leader's deployments
                cases = range(len(finished_of(first, self._done)), longest)
                yield from (replace(first, case=case) for case in cases)
            if is_cut_short:
                self.imprecise.append(race.title or "the scenario")
