"""How long the CPU, the APs and the MTs wait for each other."""

import math

from pncsim.network.backhaul import Backhaul
from pncsim.network.capacity import Steady, Traced
from pncsim.network.clock import Clock, ticks
from pncsim.scenario.schema import NetworkConfig


class Waits:
    """In ticks. `auto` gives up only on what can no longer arrive.

    That is after a round trip through full buffers on the slowest path. Any shorter wait would
    throw away late payloads, and so favour the strategies that queue least.
    """

    def __init__(self, clock: Clock, config: NetworkConfig, backhaul: Backhaul) -> None:
        self._clock, self._cpu, self._backhaul = clock, config.cpu, backhaul
        self.hold = math.inf if config.aps.hold == "auto" else ticks(config.aps.hold)
        settings = backhaul.settings
        self._full_bits = (
            settings.buffer_bits or (settings.buffer_packets or 1) * settings.packet_bits
        )
        self.follow_routes()

    def follow_routes(self) -> None:
        paths = self._backhaul.paths
        self._traced = [p for p in paths if any(isinstance(link.capacity, Traced) for link in p)]
        self._slowest = max(
            sum(
                2 * link.delay + ticks(self._full_bits / link.capacity.mean_bps)
                for link in path
                if isinstance(link.capacity, Steady)
            )
            for path in paths
        )

    @property
    def acknowledgements(self) -> int:
        """Where a link follows a trace, until it has reported room for that much."""
        now, settings, slowest = self._clock.now, self._backhaul.settings, self._slowest
        for path in self._traced:
            hops = [(link, settings.packet_bits) for link in reversed(path)]
            tick = now
            for link, bits in hops + [(link, self._full_bits) for link in path]:
                tick = link.capacity.finish(tick, bits) + link.delay
            slowest = max(slowest, tick - now + ticks(settings.detection))
        # Control that overtakes a payload holds it up, and a tie with the timer must not be lost.
        return slowest + slowest // 4 + ticks(1e-6)

    @property
    def reports(self) -> int:
        given = self._cpu.report_wait
        return self.acknowledgements if given == "auto" else ticks(given)

    @property
    def payloads(self) -> int:
        given = self._cpu.payload_wait
        return self.acknowledgements if given == "auto" else ticks(given)
