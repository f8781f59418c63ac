"""Each link's load and queue through a run, for the map that plays it."""

import math

import numpy as np
import pandas as pd

from pncsim.base.arrays import Reals
from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.network.common import Network
from pncsim.results.network_tables import medium_loads, with_link_names

_FRAMES = 50
_FEWEST_FRAMES = 5
_MOST_ROWS = 20_000
_TOTALS = ["carried", "capacity", "packets_dropped"]
_COLUMNS = ["time_s", "source", "target", *_TOTALS, "queue_bytes", "peak_utilisation", "load"]


class LinkSeries:
    """Of the first replication, unless its links are too many to draw.

    The run pauses at the `stops`, and as many of those as a page can hold become its frames.
    """

    def __init__(self, world: Network, stops: list[int]) -> None:
        self._world = world
        self._rows = list[tuple[float, ...]]()
        frames = min(_FRAMES, _MOST_ROWS // max(len(world.backhaul.links), 1))
        is_wanted = stops and world.streams.replication == 0 and frames >= _FEWEST_FRAMES
        self.due = set(stops[:: -math.ceil(len(stops) / frames)] if is_wanted else ())
        self._peaks = np.zeros(len(world.backhaul.links))  # of utilisation, since the last frame
        self._sending_ticks = np.zeros(len(self._peaks))  # until that
        self._last_tick = 0

    def read(self, tick: int, peaks: Reals) -> None:
        """`peaks` are those since it last read."""
        self._peaks = np.maximum(self._peaks, peaks[:, 1])
        if tick not in self.due:
            return
        loads = self._medium_loads(tick)
        for i, (ends, link) in enumerate(self._world.backhaul.links.items()):
            totals = link.carried_bits, link.capacity_bits, link.dropped_packets
            state = link.held_bits / 8, self._peaks[i], loads[i]
            self._rows.append((tick / TICKS_PER_SECOND, *ends, *totals, *state))
        self._peaks = np.zeros(len(peaks))

    def _medium_loads(self, tick: int) -> Reals:
        backhaul = self._world.backhaul
        before = self._sending_ticks
        if backhaul.sharing.pools:
            self._sending_ticks = np.array([link.sending_ticks for link in backhaul.links.values()])
        airtime = (self._sending_ticks - before) / (tick - self._last_tick)
        self._last_tick = tick
        return medium_loads(self._world, airtime)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Totals become figures of the interval that ends at each time."""
        if not self._rows:
            return {}
        rows = pd.DataFrame(self._rows, columns=_COLUMNS)
        totals = rows[["time_s", *_TOTALS]]
        gained = totals - totals.groupby([rows["source"], rows["target"]]).shift(fill_value=0)
        series = rows[["time_s", "source", "target"]].assign(
            carried_bps=gained["carried"] / gained["time_s"],
            utilisation=(gained["carried"] / gained["capacity"]).fillna(0.0),
            queue_bytes=rows["queue_bytes"],
            packets_dropped=gained["packets_dropped"],
            peak_utilisation=rows["peak_utilisation"],
            medium_load=rows["load"],
        )
        return {"link_series": with_link_names(self._world, series)}
