"""Time stamps and sequence numbers on the APs' packets, for a CPU that steers by what arrives."""

from collections import Counter, defaultdict
from collections.abc import Callable

from pncsim.backhaul.queues import Datagram

Reader = Callable[[int, Datagram, int], None]  # given a node, a packet that ended there, and when


class Stamper:
    """A stamp has the tick at which a packet left, and the payloads' bits so far, with its own.

    Where messages stop at each node, a packet goes one hop. The node that it reaches passes its
    stamp on with the next packet of its own, so that the CPU learns of every link.
    """

    def __init__(self) -> None:
        self._sent_bits = Counter[tuple[int, int]]()  # by a packet's ends
        self._to_pass_on = defaultdict[int, list[tuple[int, Datagram, int]]](list)  # by node

    def stamp(self, packet: Datagram, end: int, now: int) -> None:
        ends = packet.flow, end
        if not packet.urgent:
            self._sent_bits[ends] += packet.bits
        packet.stamp = now, self._sent_bits[ends]
        packet.readings = self._to_pass_on.pop(packet.flow, ())

    def read_on_the_way(self, node: int, packet: Datagram, now: int) -> None:
        self._to_pass_on[node] += [*packet.readings, (node, packet, now)]
        packet.readings = ()
