"""How many bits a link can have carried by each moment. Times are in ticks."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.inputs.table_keys import Source
from pncsim.inputs.trace_files import read_capacity

_SECOND = float(TICKS_PER_SECOND)


@dataclass(frozen=True)
class Steady:
    rated_bps: float

    is_steady = True

    def bits_between(self, start: int, end: int) -> float:
        return self.rated_bps * (end - start) / TICKS_PER_SECOND if end > start else 0.0

    def finish(self, start: int, bits: float) -> int:
        return start + math.ceil(bits * _SECOND / self.rated_bps)


class Traced:
    """A repeating trace, joined `offset` ticks in."""

    is_steady = False

    def __init__(self, source: Source, rated_bps: float, offset: int = 0) -> None:
        self._times, self._totals = _running_totals(source)
        self._period = int(self._times[-1])
        self._offset = offset
        self.rated_bps = rated_bps

    def bits_between(self, start: int, end: int) -> float:
        return self._total(end) - self._total(start)

    def finish(self, start: int, bits: float) -> int:
        # Just short, so that a packet that ends with a burst does not wait for the next one.
        laps, wanted = divmod(self._total(start) + bits - 1e-6, self._totals[-1])
        tick = _interpolated(
            self._totals, self._times, max(bisect_left(self._totals, wanted), 1), wanted
        )
        return max(start + 1, int(laps) * self._period + math.ceil(tick) - self._offset)

    def _total(self, tick: int) -> float:
        laps, within = divmod(tick + self._offset, self._period)
        after = bisect_right(self._times, within)
        return laps * self._totals[-1] + _interpolated(self._times, self._totals, after, within)


Capacity = Steady | Traced


def _interpolated(xs: list[float], ys: list[float], after: int, x: float) -> float:
    share = (x - xs[after - 1]) / (xs[after] - xs[after - 1] or 1)
    return ys[after - 1] + share * (ys[after] - ys[after - 1])


@lru_cache(maxsize=8)
def _running_totals(source: Source) -> tuple[list[float], list[float]]:
    trace = read_capacity(source)
    times = np.rint(np.append(0, trace.gaps_s.cumsum()) * TICKS_PER_SECOND)
    return times.tolist(), np.append(0, (trace.gaps_s * trace.values).cumsum()).tolist()
