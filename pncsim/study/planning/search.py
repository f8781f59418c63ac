"""The value at which one replication of one strategy just meets the targets."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from pncsim.network.air.memory import AirMemory
from pncsim.study.execution import Progress, Tables
from pncsim.study.planning.attempts import LIGHT_LOAD, Case, attempt
from pncsim.study.planning.targets import Target, missed

_RESOLUTION = 0.02
_FIRST_SHARE = 0.25  # of the scenario's own capacity
# A run that misses is stopped early, so the search comes from below: by as much as that run was
# overloaded, and at least by a step that grows. These move no answer beyond the resolution.
_FIRST_STEP = 1.05
_BOLDER = 1.7
_NEAR = 1.08


class Knob(Protocol):
    """What a search turns."""

    @property
    def config(self) -> Any: ...

    @property
    def span(self) -> tuple[float, float, float]:
        """The lowest value, the scenario's own, and the highest."""

    @property
    def is_capacity(self) -> bool:
        """Whether more of it is known to help, in proportion to the links' overload."""

    @property
    def leaves_the_air(self) -> bool:
        """Whether runs at two values can share what they work out of the radio."""

    @property
    def is_idle(self) -> bool:
        """Whether it is known to change nothing."""

    def case(self, value: float, replication: int) -> Case: ...

    def shown(self, value: float) -> str: ...


@dataclass
class Search:
    """It takes the targets to be met on one side of a value.

    Its table has the `verdict`, the `value`, `why` there is none, whether the knob `is_idle`, and
    the `counts` of packets or blocks by which each target was met.
    """

    knob: Knob
    targets: list[Target]
    replication: int
    _memory: AirMemory | None = None
    _counts: dict[float, list[int]] = field(default_factory=dict)  # by each value that will do

    @property
    def config(self) -> Any:
        return self.knob.config

    def run(self, progress: Progress) -> Tables:
        self._memory = AirMemory() if self.knob.leaves_the_air else None
        try:
            if self.knob.is_capacity and not self.knob.is_idle and (ends := self._climbed()):
                return self._bisected(*ends)
            return self._from_both_ends()
        finally:
            self._memory = None

    def _from_both_ends(self) -> Tables:
        knob = self.knob
        (low, own, high) = self.knob.span
        runs = {low: self._measure(low)}
        runs[high] = runs[low] if knob.is_idle else self._measure(high)
        is_idle = runs[low]["runs"].equals(runs[high]["runs"])
        misses = {value: missed(self.targets, tables) for value, tables in runs.items()}
        spans = (low, high), (low, own), (own, high)
        inside = [] if knob.is_idle else [own, *(self._between(*ends) for ends in spans)]
        for value in (each for each in inside if each is not None and low < each < high):
            if misses[low] and misses[high] and self._until_missed(value) is None:
                low, high = (low, value) if knob.is_capacity else (value, high)
                misses[value] = []
        if misses[low] and misses[high]:
            loss = {value: runs[value]["runs"]["loss"].fillna(1).iloc[0] for value in (low, high)}
            nearer = min(loss, key=lambda value: (loss[value], len(misses[value])))
            nearer = high if knob.is_capacity else nearer
            why = f"at {knob.shown(nearer)}, {' and '.join(misses[nearer])}"
            return self._found("none", why=why, is_idle=is_idle)
        if not misses[low] and not misses[high]:
            return self._found("any", is_idle=is_idle)
        return self._bisected(*((high, low) if misses[low] else (low, high)))

    def _climbed(self) -> tuple[float, float, float] | None:
        """A capacity that will do, a lower one that will not, and that one's overload."""
        low, own, high = self.knob.span
        value = min(max(own * _FIRST_SHARE, low), high)
        step = 3.0
        good = None
        while (overload := self._until_missed(value)) is None:
            if value == low:
                return None
            good = value
            value = max(_short(value / step), low)
            step = step**2
        step = _FIRST_STEP
        while good is None and value < high:
            higher = min(_short(value * max(overload, step)), high)
            step **= 1 if overload > step else _BOLDER if overload >= LIGHT_LOAD else 2 * _BOLDER
            if (later := self._until_missed(higher)) is None:
                good = higher
            else:
                value = higher
                overload = later
        return None if good is None else (good, value, overload)

    def _bisected(self, good: float, bad: float, overload: float = 1.0) -> Tables:
        """Where the overload points to the good end, the first tries are close to that."""
        step = _NEAR
        while (value := self._between(bad, good)) is not None:
            if self.knob.is_capacity and good > bad:
                value = max(value, _short(min(bad * overload, good / step)))
                step = min(step**2, good / bad)
            if (later := self._until_missed(value)) is None:
                good = value
            else:
                bad = value
                overload = later
        return self._found("least" if good > bad else "most", good)

    def _between(self, one: float, other: float) -> float | None:
        low, _, high = self.knob.span
        scale = min(one, other) if low > 0 else (high - low) / 4
        middle = _middle(*sorted((one, other))) if low > 0 else (one + other) / 2
        middle = round(middle) if isinstance(low, int) else _short(middle)
        return None if middle in (one, other) or abs(one - other) <= _RESOLUTION * scale else middle

    def _measure(self, value: float) -> Tables:
        tables = self.knob.case(value, self.replication).run()
        if not any(each.miss(tables) for each in self.targets):  # though its queues may be growing
            self._counts[value] = [each.count(tables) for each in self.targets]
        return tables

    def _until_missed(self, value: float) -> float | None:
        """None if the targets are met, and else the overload."""
        outcome = attempt(self.knob.case(value, self.replication), self.targets, self._memory)
        if not isinstance(outcome, dict):
            return outcome
        self._counts[value] = [each.count(outcome) for each in self.targets]
        return None

    def _found(
        self, verdict: str, value: float = math.nan, why: str = "", is_idle: bool = False
    ) -> Tables:
        counts = self._counts.get(value) or max(self._counts.values(), default=None)
        row = {"verdict": verdict, "value": value, "why": why, "is_idle": is_idle, "counts": counts}
        return {"found": pd.DataFrame([row])}


def _middle(low: float, high: float) -> float:
    """On a logarithmic scale, with whole steps of the resolution on either side.

    Five steps then take two or three more runs, where halves would always take three.
    """
    steps = max(math.ceil(math.log(high / low) / math.log1p(_RESOLUTION)), 2)
    return float(low * (high / low) ** (steps // 2 / steps))


def _short(value: float) -> float:
    return float(f"{value:.4g}")
