"""Each link's load and queue through a run, for the map that plays it."""

import math

import pandas as pd

from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.network.common import Network
from pncsim.results.network_tables import with_link_names

_FRAMES, _FEWEST_FRAMES, _MOST_ROWS = 50, 5, 20_000
_COLUMNS = ["time_s", "source", "target", "carried", "capacity", "packets_dropped", "queue_bytes"]


class LinkSeries:
    """Of the first replication, unless its links are too many to draw.

    The run pauses at the `stops`, and as many of those as a page can hold become its frames.
    """

    def __init__(self, world: Network, stops: list[int]) -> None:
        self._world, self._rows = world, list[tuple[float, ...]]()
        frames = min(_FRAMES, _MOST_ROWS // max(len(world.backhaul.links), 1))
        is_wanted = stops and world.streams.replication == 0 and frames >= _FEWEST_FRAMES
        self._due = set(stops[:: -math.ceil(len(stops) / frames)] if is_wanted else ())

    def read(self, tick: int) -> None:
        for ends, link in self._world.backhaul.links.items() if tick in self._due else ():
            so_far = link.tally()
            totals = so_far.carried_bits, so_far.capacity_bits, so_far.dropped_packets
            self._rows.append((tick / TICKS_PER_SECOND, *ends, *totals, link.held_bits / 8))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Totals become figures of the interval that ends at each time."""
        if not self._rows:
            return {}
        rows = pd.DataFrame(self._rows, columns=_COLUMNS)
        totals = rows[["time_s", "carried", "capacity", "packets_dropped"]]
        gained = totals - totals.groupby([rows["source"], rows["target"]]).shift(fill_value=0)
        series = rows[["time_s", "source", "target"]].assign(
            carried_bps=gained["carried"] / gained["time_s"],
            utilisation=(gained["carried"] / gained["capacity"]).fillna(0.0),
            queue_bytes=rows["queue_bytes"],
            packets_dropped=gained["packets_dropped"],
        )
        return {"link_series": with_link_names(self._world, series)}
