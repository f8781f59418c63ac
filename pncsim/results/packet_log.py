"""The table of packets that `packet_table` asks for."""

import math

import pandas as pd

from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.metrics.packets import Packet
from pncsim.network.common import Network

_COLUMNS = {"mt": int, "born_s": float, "size_bytes": float, "outcome": str, "latency_s": float}


class PacketLog:
    """Of those born in the measured time. Anything that already watches the ledger goes on."""

    def __init__(self, world: Network) -> None:
        self._world = world
        self._rows = list[tuple[int, float, float, str, float]]()
        self._other_watcher = world.ledger.watcher
        world.ledger.watcher = self._end

    def table(self) -> pd.DataFrame:
        """Once the run is over."""
        pending = [
            self._row(packet)
            for buffer in self._world.buffers
            for packet in buffer.unsettled()
            if packet.born in self._world.ledger.measured
        ]
        table = pd.DataFrame(self._rows + pending, columns=list(_COLUMNS)).astype(_COLUMNS)
        return table.sort_values(["born_s", "mt"], kind="stable", ignore_index=True)

    def _end(self, packet: Packet) -> None:
        if packet.born in self._world.ledger.measured:
            self._rows.append(self._row(packet))
        if self._other_watcher:
            self._other_watcher(packet)

    def _row(self, packet: Packet) -> tuple[int, float, float, str, float]:
        age_s = (self._world.clock.now - packet.born) / TICKS_PER_SECOND
        latency_s = age_s if packet.outcome == "delivered" else math.nan
        born_s = packet.born / TICKS_PER_SECOND
        return packet.mt, born_s, packet.bits / 8, packet.outcome or "pending", latency_s
