"""The two calls of the Python API."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from pncsim.errors import InputError
from pncsim.scenario.loading import Scenario, read_scenario
from pncsim.study.checks import check

if TYPE_CHECKING:
    from pncsim.study.results import Results


def load(source: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario file, or a bundled scenario by name.

    `overrides` maps dotted keys to values, as `--set` does. Raises InputError.
    """
    scenario = read_scenario(source, overrides or {})
    for point in scenario.points:
        scenario.notices.extend(each for each in check(point) if each not in scenario.notices)
    return scenario


def run(
    scenario: Scenario, *, workers: int = 1, progress: Callable[[float], None] | None = None
) -> "Results":
    """Run every strategy at every sweep point. Nothing is written.

    The numbers do not depend on `workers`. With more than one, a script needs the usual
    `if __name__ == "__main__":` guard. `progress` is called with the share that is done.
    """
    # Here, so that checking a scenario does not wait for pandas.
    from pncsim.study.execution import execute
    from pncsim.study.jobs import plan_jobs
    from pncsim.study.results import collect

    if not isinstance(scenario, Scenario):
        raise InputError(f"run takes what pncsim.load returns, not {type(scenario).__name__}")
    if workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}")
    return collect(scenario, execute(plan_jobs(scenario), workers, progress or (lambda _: None)))
