"""How long the CPU, the APs and the MTs wait for each other."""

from collections.abc import Iterable

from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import ticks
from pncsim.scenario.schema import NetworkConfig

_KEPT = 0.9  # of an AP's longest wait, with each quicker message


class Waits:
    """In ticks; None stands for `auto`, which gives up only on what can no longer arrive.

    It lasts the `usual` time, and longer while a message is still on its way. Any shorter wait
    would throw away late payloads, and so favour the strategies that queue least.
    """

    def __init__(self, config: NetworkConfig, backhaul: Backhaul) -> None:
        self._backhaul = backhaul
        self.hold, self.reports, self.payloads = (
            None if given == "auto" else ticks(given)
            for given in (config.aps.hold, config.cpu.report_wait, config.cpu.payload_wait)
        )
        self._lately = [0.0] * backhaul.cpu  # by AP
        self._shortest = [0] * backhaul.cpu
        self._longest = [0] * backhaul.cpu
        self.follow_routes()

    def note(self, ap: int, waited: int) -> None:
        """A message of this AP's has come after so long."""
        kept = _KEPT * self._lately[ap]
        self._lately[ap] = waited if waited > kept else kept

    def usual(self, aps: Iterable[int]) -> int:
        """Twice what these APs' messages have lately taken, as with TCP's timer.

        It is at least a round trip with one full packet, and at most one through full buffers.
        """
        return max(
            min(max(round(2 * self._lately[ap]), self._shortest[ap]), self._longest[ap])
            for ap in aps
        )

    def follow_routes(self) -> None:
        """An AP that is cut off keeps the waits of its last route."""
        for ap, paths in enumerate(zip(*self._backhaul.routes.values(), strict=True)):
            if any(paths):
                self._shortest[ap] = max(self._round_trip(each, is_full=False) for each in paths)
                self._longest[ap] = max(self._round_trip(each, is_full=True) for each in paths)

    def _round_trip(self, path: list[Link], is_full: bool) -> int:
        """Through the queues of the narrower direction."""
        packet_bits = self._backhaul.settings.packet_bits
        total = 0
        for up in path:
            down = self._backhaul.opposite[up]
            bits = min(up.buffer.bits, up.buffer.packets * packet_bits) if is_full else packet_bits
            queued = ticks(bits / min(up.known.rated_bps, down.known.rated_bps))
            total += 2 * up.delay + up.wait + down.wait + queued
        return total
