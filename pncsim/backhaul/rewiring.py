"""What an experiment changes about the links, where no key of a scenario could say it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pncsim.backhaul.capacity import Capacity, Steady

_AMPLE_BPS = 1e13  # a packet takes about a nanosecond

Ends = tuple[int, int]


@dataclass(frozen=True)
class Rewiring:
    """Links go by their nodes. Only `sizes_bps` can change a route."""

    sizes_bps: Mapping[Ends, float] = field(default_factory=dict)  # both directions of each
    widened: frozenset[Ends] = frozenset()  # single directions
    has_delays: bool = True

    def capacity(self, ends: Ends, capacity: Capacity) -> Capacity:
        """A widened link also stops following any trace."""
        return Steady(max(_AMPLE_BPS, capacity.rated_bps)) if ends in self.widened else capacity


AS_GIVEN = Rewiring()
