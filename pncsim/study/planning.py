"""The least capacity, or the limit of any other key, at which a network meets its targets."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pncsim.air.memory import AirMemory
from pncsim.base.errors import InputError, RunError
from pncsim.results.statistics import mean_interval
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.sweep import Point, varied
from pncsim.strategies.contract import Strategy
from pncsim.study.checks import check
from pncsim.study.execution import Failed, Progress, Tables, execute
from pncsim.study.limits import check_size
from pncsim.study.network import run_network
from pncsim.study.targets import LIGHT_LOAD, Target, missed, until_missed

CAPACITY = "backhaul.capacity"
_CAPACITIES_BPS, _NR_CAPACITIES_BPS = (1e4, 1e11), (1e6, 1e12)
_RESOLUTION, _LEAST_REPLICATIONS = 0.02, 3
_FIRST_SHARE = 0.25  # of the scenario's own capacity
# A run that misses is stopped early, so the search comes from below: by as much as that run was
# overloaded, and at least by a step that grows. These move no answer beyond the resolution.
_FIRST_STEP, _BOLDER, _NEAR = 1.05, 1.7, 1.08


@dataclass
class _Search:
    """For one strategy and replication. It takes the targets to be met on one side of a value."""

    point: Point
    key: str
    span: tuple[float, float, float]  # lowest, the scenario's own, and highest
    targets: list[Target]
    strategy: int
    replication: int
    _memory: AirMemory | None = None

    @property
    def config(self) -> Any:
        return self.point.config

    def run(self, progress: Progress) -> Tables:
        # Any other key may change the radio.
        self._memory = AirMemory() if self.key.startswith(("backhaul.", "cpu.")) else None
        try:
            return self._searched()
        finally:
            self._memory = None

    def _searched(self) -> Tables:
        if self.key == CAPACITY and not self._is_unlimited and (ends := self._climbed()):
            return self._bisected(*ends)
        low, own, high = self.span
        rows = {low: self._measure(low)}
        rows[high] = rows[low] if self._is_unlimited else self._measure(high)
        misses = {value: missed(self.targets, row) for value, row in rows.items()}
        inside = (
            own,
            *(self._between(one, other) for one, other in ((low, high), (low, own), (own, high))),
        )
        for value in (each for each in inside if each is not None and low < each < high):
            if misses[low] and misses[high] and self._until_missed(value) is None:
                low, high = (low, value) if self.key == CAPACITY else (value, high)
                misses[value] = []
        if misses[low] and misses[high]:
            nearer = min(
                (high, low) if self.key == CAPACITY else (low, high), key=lambda v: len(misses[v])
            )
            where = varied(self.point, self.key, nearer).shown[self.key]
            return _found("none", why=f"at {where}, {' and '.join(misses[nearer])}")
        if not misses[low] and not misses[high]:
            same = rows[low].equals(rows[high])
            return _found(
                "any",
                why=f"{self.key} has no effect on it"
                if same
                else "the whole range meets the targets",
            )
        return self._bisected(*((high, low) if misses[low] else (low, high)))

    @property
    def _is_unlimited(self) -> bool:
        return self.key == CAPACITY and self.config.strategies[self.strategy].unlimited_backhaul

    def _climbed(self) -> tuple[float, float, float] | None:
        """A capacity that will do, a lower one that will not, and that one's overload."""
        low, own, high = self.span
        value, step, good = min(max(own * _FIRST_SHARE, low), high), 3.0, None
        while (overload := self._until_missed(value)) is None:
            if value == low:
                return None
            good, value, step = value, max(_short(value / step), low), step**2
        step = _FIRST_STEP
        while good is None and value < high:
            higher = min(_short(value * max(overload, step)), high)
            step **= 1 if overload > step else _BOLDER if overload >= LIGHT_LOAD else 2 * _BOLDER
            if (later := self._until_missed(higher)) is None:
                good = higher
            else:
                value, overload = higher, later
        return None if good is None else (good, value, overload)

    def _bisected(self, good: float, bad: float, overload: float = 1.0) -> Tables:
        """Where the overload points to the good end, the first tries are close to that."""
        step = _NEAR
        while (value := self._between(bad, good)) is not None:
            if self.key == CAPACITY and good > bad:
                value = max(value, _short(min(bad * overload, good / step)))
                step = min(step**2, good / bad)
            if (later := self._until_missed(value)) is None:
                good = value
            else:
                bad, overload = value, later
        return _found("least" if good > bad else "most", good)

    def _between(self, one: float, other: float) -> float | None:
        low, _, high = self.span
        scale = min(one, other) if low > 0 else (high - low) / 4
        middle = _middle(*sorted((one, other))) if low > 0 else (one + other) / 2
        middle = round(middle) if isinstance(low, int) else _short(middle)
        return None if middle in (one, other) or abs(one - other) <= _RESOLUTION * scale else middle

    def _case(self, value: float) -> tuple[NetworkConfig, Strategy, int]:
        config = varied(self.point, self.key, value).config
        assert isinstance(config, NetworkConfig)
        # The memory knows a strategy by its identity.
        strategies = (self.config if self._memory else config).strategies
        return config, strategies[self.strategy], self.replication

    def _measure(self, value: float) -> "pd.Series[Any]":
        return run_network(*self._case(value), is_brief=True)["runs"].iloc[0]

    def _until_missed(self, value: float) -> float | None:
        return until_missed(*self._case(value), self.targets, self._memory)


def _middle(low: float, high: float) -> float:
    """On a logarithmic scale, with whole steps of the resolution on either side.

    Five steps then take two or three more runs, where halves would always take three.
    """
    steps = max(math.ceil(math.log(high / low) / math.log1p(_RESOLUTION)), 2)
    return float(low * (high / low) ** (steps // 2 / steps))


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _found(verdict: str, value: float = math.nan, why: str = "") -> Tables:
    return {"found": pd.DataFrame([{"verdict": verdict, "value": value, "why": why}])}


def plan(
    scenario: Scenario,
    targets: Iterable[str],
    *,
    vary: str = CAPACITY,
    between: tuple[Any, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """For each strategy at each sweep point, the value of `vary` at which the targets are just met.

    Each of three or more replications is searched by bisection. `verdict` is `least` or `most`,
    with the mean `value` and its 95% interval; `any` if the whole range will do; or `none`.
    """
    wanted = [Target.parse(text) for text in ([targets] if isinstance(targets, str) else targets)]
    if scenario.kind != "network" or not wanted:
        raise InputError("planning needs a network scenario, and a target such as 'loss<=0.01'")
    searches: list[_Search] = []
    leads = []
    for point in _points(scenario, vary):
        config, span = point.config, _span(point, vary, between)
        assert isinstance(config, NetworkConfig)
        for strategy, label in enumerate(config.labels):
            first = len(searches)
            searches += [
                _Search(point, vary, span, wanted, strategy, r)
                for r in range(max(_LEAST_REPLICATIONS, config.replications))
            ]
            lead = {"strategy": label} | {k: v for k, v in point.values.items() if k != vary}
            leads.append((lead, range(first, len(searches))))
    found: dict[int, pd.DataFrame] = {}
    for index, outcome in execute(searches, workers, scheduler, lambda _: None):
        if isinstance(outcome, Failed):
            raise RunError(f"a run failed: {outcome.reason}", None, outcome.details)
        found[index] = outcome["found"]
        if progress:
            progress(len(found) / len(searches))
    return pd.DataFrame(
        lead | _joined(pd.concat(found[i] for i in own), searches[own[0]].span)
        for lead, own in leads
    )


def count_searches(scenario: Scenario, vary: str) -> int:
    return sum(
        len(config.labels) * max(_LEAST_REPLICATIONS, config.replications)
        for point in _points(scenario, vary)
        if isinstance(config := point.config, NetworkConfig)
    )


def _points(scenario: Scenario, vary: str) -> list[Point]:
    """But for any sweep of the key that is searched."""
    by_rest = {tuple(v for k, v in p.values.items() if k != vary): p for p in scenario.points}
    return list(by_rest.values())


def _span(point: Point, key: str, between: tuple[Any, Any] | None) -> tuple[float, float, float]:
    ends = [varied(point, key, each) for each in between or ()]
    own = varied(point, key, None).values[key]
    own = ends[0].values[key] if ends and isinstance(own, str) else own
    if isinstance(own, str) or any(isinstance(end.values[key], str) for end in ends):
        raise InputError(f"--vary: {key} is {own!r} here; give numbers to search with --between")
    if not ends:
        if own <= 0:
            raise InputError(f"--vary: {key} is {own}, so say where to search with --between")
        wide = (max(1, own // 10), own * 10) if isinstance(own, int) else (own / 10, own * 10)
        capacities = _NR_CAPACITIES_BPS if point.config.radio.nr else _CAPACITIES_BPS
        ends = [varied(point, key, each) for each in (capacities if key == CAPACITY else wide)]
    for end in ends:
        check_size([end])
        check(end)
    numbers: list[Any] = [end.values[key] for end in ends]
    low, high = sorted(numbers)
    return low, own, high


def _joined(found: pd.DataFrame, span: tuple[float, float, float]) -> dict[str, Any]:
    verdicts, row = set(found["verdict"]), dict.fromkeys(("value", "low", "high"), math.nan)
    if "none" in verdicts:
        failing = found[found["verdict"] == "none"]
        why = f"{failing['why'].iloc[0]} (in {len(failing)} of {len(found)} replications)"
        return {"verdict": "none", **row, "why": why}
    if verdicts == {"any"}:
        return {"verdict": "any", **row, "why": found["why"].iloc[0]}
    if {"least", "most"} <= verdicts:
        return {
            "verdict": "none",
            **row,
            "why": "the replications disagree on which side is better",
        }
    verdict = "least" if "least" in verdicts else "most"
    values = found["value"].fillna(span[0] if verdict == "least" else span[2]).to_numpy(float)
    # On a logarithmic scale where there is one, so that the interval stays above zero.
    ends = np.exp(mean_interval(np.log(values))) if span[0] > 0 else mean_interval(values)
    why = "some replications met the targets over the whole range" if "any" in verdicts else ""
    why = why or "the replications agree, and are too few for an interval" * math.isnan(ends[1])
    return {"verdict": verdict, **dict(zip(row, map(float, ends), strict=True)), "why": why}
