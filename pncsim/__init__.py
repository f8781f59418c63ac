"""A bit-true uplink joined to a queued backhaul.

    summary = pncsim.run(pncsim.load("demo")).summary

The names in `__all__` are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pncsim.base.errors import InputError, RunError

if TYPE_CHECKING:
    from pncsim.report.explaining import explain, why
    from pncsim.report.page import charts
    from pncsim.results.results import Results
    from pncsim.scenario.loading import Scenario
    from pncsim.simulation.uplink import Uplink
    from pncsim.study.availability import availability
    from pncsim.study.planning.plan import plan
    from pncsim.study.runner import load, run

__all__ = [
    "InputError",
    "Results",
    "RunError",
    "Scenario",
    "Uplink",
    "availability",
    "charts",
    "explain",
    "load",
    "plan",
    "run",
    "why",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Results": "results.results",
    "Scenario": "scenario.loading",
    "Uplink": "simulation.uplink",
    "availability": "study.availability",
    "charts": "report.page",
    "explain": "report.explaining",
    "why": "report.explaining",
    "plan": "study.planning.plan",
    "load": "study.runner",
    "run": "study.runner",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("pncsim")
    if name not in _HOMES:
        raise AttributeError(f"module 'pncsim' has no attribute {name!r}")
    return getattr(import_module(f"pncsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
