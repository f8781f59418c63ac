"""How long the CPU, the APs and the MTs wait for each other."""

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import ticks
from pncsim.scenario.schema import NetworkConfig


class Waits:
    """In ticks; None stands for `auto`, which gives up only on what can no longer arrive.

    It lasts the `usual` time, a round trip through full buffers on the slowest path, and longer
    while a message is still on its way. Any shorter wait would throw away late payloads, and so
    favour the strategies that queue least.
    """

    def __init__(self, config: NetworkConfig, backhaul: Backhaul) -> None:
        self._backhaul = backhaul
        self.hold, self.reports, self.payloads = (
            None if given == "auto" else ticks(given)
            for given in (config.aps.hold, config.cpu.report_wait, config.cpu.payload_wait)
        )
        self.follow_routes()

    def follow_routes(self) -> None:
        settings = self._backhaul.settings
        full_bits = settings.buffer_bits or (settings.buffer_packets or 1) * settings.packet_bits
        self.usual = max(
            sum(2 * link.delay + ticks(full_bits / link.known.rated_bps) for link in path)
            for paths in self._backhaul.routes.values()
            for path in paths
        )
