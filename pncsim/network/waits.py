"""How long the CPU, the APs and the MTs wait for each other."""

import math

from pncsim.network.backhaul import Backhaul
from pncsim.network.clock import ticks
from pncsim.scenario.schema import NetworkConfig


class Waits:
    """In ticks. `auto` gives up only on what can no longer arrive.

    That is after a round trip through full buffers on the slowest path. Any shorter wait would
    throw away late payloads, and so favour the strategies that queue least.
    """

    def __init__(self, config: NetworkConfig, backhaul: Backhaul) -> None:
        self._cpu, self._backhaul = config.cpu, backhaul
        self.hold = math.inf if config.aps.hold == "auto" else ticks(config.aps.hold)
        self.acknowledgements = 1
        self.follow_routes()

    def follow_routes(self) -> None:
        settings = self._backhaul.settings
        full_bits = settings.buffer_bits or (settings.buffer_packets or 1) * settings.packet_bits
        slowest = max(
            sum(2 * link.delay + ticks(full_bits / link.capacity.mean_bps) for link in path)
            for path in self._backhaul.paths
        )
        # Control that overtakes a payload holds it up, and a tie with the timer must not be lost.
        self.acknowledgements = slowest + slowest // 4 + ticks(1e-6)

    @property
    def reports(self) -> int:
        given = self._cpu.report_wait
        return self.acknowledgements if given == "auto" else ticks(given)

    @property
    def payloads(self) -> int:
        given = self._cpu.payload_wait
        return self.acknowledgements if given == "auto" else ticks(given)
