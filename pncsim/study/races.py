"""A network study's contenders, in a race for each set of circumstances."""

from collections.abc import Mapping, Sequence
from itertools import count, takewhile

import pandas as pd

from pncsim.results.leads import Entrant
from pncsim.results.measuring import measured
from pncsim.results.summaries import with_trials
from pncsim.scenario.choices import is_a_choice
from pncsim.scenario.figures import Measure
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Tables
from pncsim.study.jobs import Job

Done = Mapping[tuple[int, int, int], Tables]  # by the job's key


class Race:
    """`firsts` has each contender's job for the first replication."""

    def __init__(self, firsts: list[Job]) -> None:
        config = firsts[0].config
        assert isinstance(config, NetworkConfig)
        self.precision = config.precision
        self._objective = Measure.parse(config.objective)
        # One that ignores the links' capacity is a yardstick, unless there is nothing else.
        limited = [
            job for job in firsts if not job.config.strategies[job.contender].unlimited_backhaul
        ]
        self.firsts = limited or firsts
        rivals = {job.key for job in self.firsts}
        self.yardsticks = [job for job in firsts if job.key not in rivals]

    @property
    def title(self) -> str:
        shown = self.firsts[0].shown
        return ", ".join(f"{key} {shown[key]}" for key in shown if not is_a_choice(key))

    def entrants(self, done: Done, most: int | None = None) -> dict[Entrant, Job]:
        """Each with its first job, and the replications that it has without a gap, up to `most`."""
        found = {}
        for first in self.firsts:
            tables = finished_of(first, done)[:most]
            choices = ", ".join(text for key, text in first.shown.items() if is_a_choice(key))
            found[Entrant(first.label, choices, self._runs(tables), self._objective)] = first
        return found

    def _runs(self, finished: list[Tables]) -> pd.DataFrame:
        tables = {name: pd.concat([each[name] for each in finished]) for name in ("runs", "mts")}
        runs = with_trials(tables, [], self._objective.population)
        figures = [measured(each, self._objective) for each in finished]
        return runs.assign(**{self._objective.name: figures})


def finished_of(first: Job, done: Done) -> list[Tables]:
    keys = ((first.point, first.contender, case) for case in count())
    return [done[key] for key in takewhile(done.__contains__, keys)]


def races_of(jobs: Sequence[Job]) -> list[Race]:
    """None, if these are a link's."""
    by_circumstances: dict[tuple[float | str, ...], list[Job]] = {}
    for job in jobs:
        if isinstance(job.config, NetworkConfig) and job.scheme[0] == "strategies" and not job.case:
            given = tuple(value for key, value in job.swept.items() if not is_a_choice(key))
            by_circumstances.setdefault(given, []).append(job)
    return [Race(firsts) for firsts in by_circumstances.values()]
