"""The least capacity, or the limit of any other key, at which a network meets its targets."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pncsim.base import units
from pncsim.base.errors import InputError, RunError, suggest
from pncsim.results.statistics import mean_interval
from pncsim.results.summaries import GROWING
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import FIGURES, NetworkConfig
from pncsim.scenario.sweep import Point, varied
from pncsim.study.checks import check
from pncsim.study.execution import Failed, Progress, Tables, execute
from pncsim.study.limits import check_size
from pncsim.study.network import run_network

CAPACITY = "backhaul.capacity"
_CAPACITIES_BPS, _NR_CAPACITIES_BPS = (1e4, 1e11), (1e6, 1e12)
_RESOLUTION = 0.02
_TESTS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


@dataclass(frozen=True)
class Target:
    figure: str
    test: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Target":
        """
        >>> Target.parse("latency_p99_s <= 10 ms").limit, Target.parse("loss<1%").limit
        (0.01, 0.01)
        """
        if not (match := re.fullmatch(r"\s*(\w+)\s*(<=|>=|<|>)(.+)", text)):
            raise InputError(f"--target {text!r}: write it like 'loss<=0.01'")
        figure, test, limit = match.groups()
        if figure not in FIGURES:
            raise InputError(f"--target: {figure!r} is not a figure; {suggest(figure, FIGURES)}")
        dimension = {"s": units.TIME, "bps": units.RATE}.get(figure.split("_")[-1], units.SHARE)
        try:
            return cls(figure, test, dimension.parse(limit.strip()))
        except ValueError as error:
            raise InputError(f"--target {figure}: {error}") from None


@dataclass(frozen=True)
class _Search:
    """For one strategy and replication. It takes the targets to be met on one side of a value."""

    point: Point
    key: str
    span: tuple[float, float, float]  # lowest, the scenario's own, and highest
    targets: list[Target]
    strategy: int
    replication: int

    @property
    def config(self) -> Any:
        return self.point.config

    def run(self, progress: Progress) -> Tables:
        low, own, high = self.span
        rows = {value: self._measure(value) for value in (low, high)}
        missed = {value: self._missed(row) for value, row in rows.items()}
        inside = (
            own,
            *(self._between(one, other) for one, other in ((low, high), (low, own), (own, high))),
        )
        for value in (each for each in inside if each is not None and low < each < high):
            if missed[low] and missed[high] and not self._missed(self._measure(value)):
                low, high = (low, value) if self.key == CAPACITY else (value, high)
                missed[value] = []
        if missed[low] and missed[high]:
            nearer = min(
                (high, low) if self.key == CAPACITY else (low, high), key=lambda v: len(missed[v])
            )
            where = varied(self.point, self.key, nearer).shown[self.key]
            return _found("none", why=f"at {where}, {' and '.join(missed[nearer])}")
        if not missed[low] and not missed[high]:
            same = rows[low].equals(rows[high])
            return _found(
                "any",
                why=f"{self.key} has no effect on it"
                if same
                else "the whole range meets the targets",
            )
        good, bad = (high, low) if missed[low] else (low, high)
        while (middle := self._between(good, bad)) is not None:
            good, bad = (good, middle) if self._missed(self._measure(middle)) else (middle, bad)
        return _found("least" if good > bad else "most", good)

    def _between(self, one: float, other: float) -> float | None:
        low, _, high = self.span
        middle = math.sqrt(one * other) if low > 0 else (one + other) / 2
        middle = round(middle) if isinstance(low, int) else float(f"{middle:.4g}")
        scale = min(one, other) if low > 0 else (high - low) / 4
        return None if middle in (one, other) or abs(one - other) <= _RESOLUTION * scale else middle

    def _measure(self, value: float) -> "pd.Series[Any]":
        config = varied(self.point, self.key, value).config
        assert isinstance(config, NetworkConfig)
        runs = run_network(config, config.strategies[self.strategy], self.replication)["runs"]
        return runs.iloc[0]

    def _missed(self, row: "pd.Series[Any]") -> list[str]:
        """Loss and latency say nothing of packets that are stuck, and are met if there are none."""
        of_packets = [each for each in self.targets if each.figure.startswith(("loss", "latency"))]
        tested = [each for each in self.targets if row["packets_offered"] or each not in of_packets]
        failing = (each for each in tested if not _TESTS[each.test](row[each.figure], each.limit))
        missed = [f"{each.figure} is {row[each.figure]:.3g}" for each in failing]
        return missed + ["the queues have not settled"] * bool(
            of_packets and (row["packets_pending"] or row["queue_growth"] > GROWING)
        )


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
    points = {tuple(v for k, v in p.values.items() if k != vary): p for p in scenario.points}
    searches: list[_Search] = []
    leads = []
    for point in points.values():
        config, span = point.config, _span(point, vary, between)
        assert isinstance(config, NetworkConfig)
        for strategy, label in enumerate(config.labels):
            first = len(searches)
            searches += [
                _Search(point, vary, span, wanted, strategy, r)
                for r in range(max(3, config.replications))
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
