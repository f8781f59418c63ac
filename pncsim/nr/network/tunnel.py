"""From a site that has the MAC to the CPU: each IP packet, once it is whole, in a GTP-U tunnel."""

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock
from pncsim.metrics.ledger import Ledger, Timing
from pncsim.metrics.packets import Block, Packet, Verdict
from pncsim.nr.network.messages import Data
from pncsim.nr.standard.headers import IP_BITS, TUNNEL_BITS, ip_packet_bits


class Tunnel:
    def __init__(self, clock: Clock, backhaul: Backhaul, ledger: Ledger) -> None:
        self._clock = clock
        self._backhaul = backhaul
        self._ledger = ledger
        self._on_their_way: dict[Block, Timing] = {}  # with that of the block that made each whole

    def send(self, site: int, block: Block, verdict: Verdict, timing: Timing) -> int:
        """The site has accepted this block. It returns the bits that that puts on the backhaul."""
        parts = []
        for packet, bits in block.pieces:
            for size in _made_whole(packet, bits):
                parts.append(Block(block.mt, block.serial, [(packet, size)]))
        self._ledger.pass_on(block, verdict, timing, parts)
        sent = 0
        for part in parts:
            packet, bits = part.pieces[0]
            frames = self._frames(bits)
            self._on_their_way[part] = timing
            message = Data(0, bits, packet.deadline, part)
            self._backhaul.stream(site, self._backhaul.master[site], message, frames)
            sent += sum(frames)
        return sent

    def arrive(self, message: Data) -> None:
        self._ledger.end_part(message.part, "decoded", self._timing(message.part))

    def lose(self, message: Data) -> None:
        """Its site has long since acknowledged it, so nobody sends it again."""
        self._ledger.end_part(message.part, "backhaul", self._timing(message.part))
        self._ledger.drop(message.part.pieces[0][0], "backhaul", self._clock.now)

    def stop(self) -> None:
        for part in list(self._on_their_way):
            self._ledger.end_part(part, None, self._timing(part))

    def _frames(self, bits: int) -> list[int]:
        """One, or else fragments that each have an IP header."""
        return self._backhaul.frames(bits + TUNNEL_BITS - IP_BITS, IP_BITS)

    def _timing(self, part: Block) -> Timing:
        at_site = self._on_their_way.pop(part)
        now = self._clock.now
        queued = at_site.queued + now - at_site.judged
        return Timing(at_site.began, at_site.ended, at_site.instructed, now, queued)


def _made_whole(packet: Packet, bits: int) -> list[int]:
    """So many more of its bits are at the site. It returns the IP packets that they complete."""
    size = ip_packet_bits(packet.bits)
    before = packet.site_bits
    packet.site_bits += bits
    if size == packet.bits == bits + before:  # as most are
        return [size]
    sizes = [size] * (packet.site_bits // size - before // size)
    if packet.site_bits == packet.bits and packet.bits % size:
        sizes.append(packet.bits % size)
    return sizes
