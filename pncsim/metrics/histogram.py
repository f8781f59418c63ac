"""Latencies, in memory that does not grow with time."""

import math
from collections import defaultdict

from pncsim.base.clock import TICKS_PER_SECOND

_BINS_PER_E = 100  # so each is 1% wide


class Histogram:
    """Latencies in logarithmic bins, each standing at the mean of what fell in it."""

    def __init__(self) -> None:
        self._bins: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])  # count and sum

    @classmethod
    def of(cls, parts: "list[Histogram]") -> "Histogram":
        whole = cls()
        for part in parts:
            for index, (count, total) in part._bins.items():
                whole._bins[index][0] += count
                whole._bins[index][1] += total
        return whole

    def add(self, latency: int) -> None:
        counts = self._bins[int(math.log1p(latency) * _BINS_PER_E)]
        counts[0] += 1
        counts[1] += latency

    def bins(self) -> list[tuple[float, int]]:
        """Seconds and count, in rising order."""
        ordered = sorted(self._bins.items())
        return [(total / count / TICKS_PER_SECOND, count) for _, (count, total) in ordered]

    def surely_over(self, seconds: float) -> int:
        """How many stand above this, whatever else may yet fall in their bins."""
        last = math.log1p(max(seconds, 0) * TICKS_PER_SECOND) * _BINS_PER_E
        return sum(count for index, (count, _) in self._bins.items() if index > last)

    def quantile(self, share: float, pending: int = 0, youngest_s: float = math.inf) -> float:
        """NaN if it could be that of a `pending` packet, of which only the age is known."""
        left = share * (pending + sum(count for count, _ in self._bins.values()))
        for seconds, count in self.bins():
            left -= count
            if left <= 0:
                return seconds if seconds <= youngest_s else math.nan
        return math.nan
