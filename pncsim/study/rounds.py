"""Tasks that must all succeed, run in one round or in several that follow from each other."""

from collections.abc import Sequence

from pncsim.base.errors import RunError
from pncsim.study.execution import Failed, Progress, Tables, Team, Work


class Stages:
    """`expected` is about how many tasks there will be in all."""

    def __init__(
        self, workers: int | None, scheduler: str | None, progress: Progress | None, expected: int
    ) -> None:
        self._workers = workers
        self._scheduler = scheduler
        self._progress = progress
        self._expected = expected
        self._done = 0

    def run(self, tasks: Sequence[Work]) -> list[Tables]:
        """Their tables, in order. Raises RunError if any fails."""
        found = {}
        self._tell(0)
        with Team(self._workers, self._scheduler) as team:
            for index, outcome in team.execute(tasks, self._tell):
                if isinstance(outcome, Failed):
                    raise RunError(f"a run failed: {outcome.reason}", None, outcome.details)
                found[index] = outcome
                self._done += 1
                self._tell(0)
        return [found[index] for index in range(len(tasks))]

    def _tell(self, share_of_one: float) -> None:
        if self._progress:
            self._progress(min((self._done + share_of_one) / self._expected, 1.0))
