"""The Eb/N0 at which a link's outage crosses a target."""

import math
from dataclasses import dataclass, replace

from pncsim.study.link.run import LinkPoint

_HIGHEST_DB = 70.0
_NEVER = 2**62


@dataclass(frozen=True)
class Crossing:
    """Infinite if the target is never reached. `totals` are of the two points either side."""

    ebn0_db: float
    margin_db: float  # half the 95% interval
    totals: dict[str, int]


def find_crossing(link: LinkPoint, target: float, slots: int, per_mt: bool = False) -> Crossing:
    """Close in on short runs, then interpolate log outage between two runs 2 dB apart.

    Both see the same slots, so the interval takes their errors to be fully correlated.
    """

    def measure(ebn0_db: float, errors: int, most: int) -> tuple[float, dict[str, int]]:
        totals = replace(link, ebn0_db=ebn0_db).run(errors, most)
        failed = totals["mt_errors"] / link.shape.mts if per_mt else totals["errors"]
        return math.log(max(failed, 0.5) / totals["slots"] / target), totals

    centre = link.ebn0_db
    for _ in range(20):
        step = 2.4 * measure(centre, 40, math.ceil(60 / target))[0]  # a diversity a little below 2
        centre += step
        if abs(step) < 1 or centre > _HIGHEST_DB:
            break
    for _ in range(20):
        if centre > _HIGHEST_DB:
            break
        (above, one), (below, other) = (measure(centre + side, _NEVER, slots) for side in (-1, 1))
        slope = max((above - below) / 2, 0.05)
        shift = (above + below) / 2 / slope
        centre += max(-4.0, min(shift, 4.0))
        if abs(shift) <= 1.25:
            margin = 1.96 * math.sqrt((1 - target) / (target * slots)) / slope
            return Crossing(centre, margin, {name: one[name] + other[name] for name in one})
    return Crossing(math.inf, math.nan, {})
