"""What an experiment changes about the links, where no key of a scenario could say it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pncsim.backhaul.capacity import Capacity, Steady
from pncsim.backhaul.link import Ends as Ends

_AMPLE_BPS = 1e13  # a packet takes about a nanosecond


@dataclass(frozen=True)
class Rewiring:
    """Links go by their nodes. Only `sizes_bps` can change a route."""

    sizes_bps: Mapping[Ends, float] = field(default_factory=dict)  # in the place of `capacity`
    widened: frozenset[Ends] = frozenset()  # single directions
    has_delays: bool = True  # and jitter
    has_own_buffers: bool = True
    has_loss: bool = True
    is_shared: bool = True  # if not, each link of a shared medium has it all to itself

    def capacity(self, ends: Ends, capacity: Capacity) -> Capacity:
        """A widened link also stops following any trace."""
        return Steady(max(_AMPLE_BPS, capacity.rated_bps)) if ends in self.widened else capacity


AS_GIVEN = Rewiring()
