"""Time stamps and sequence numbers on the APs' packets, for a CPU that steers by what arrives."""

from collections import Counter
from collections.abc import Callable

from pncsim.backhaul.queues import Datagram

Reader = Callable[[int, Datagram, int], None]  # given a CPU, a packet that has come, and the tick


class Stamper:
    """A stamp has the tick at which a packet left, and the payloads' bits so far, with its own."""

    def __init__(self) -> None:
        self._sent_bits = Counter[tuple[int, int]]()  # by AP and CPU

    def stamp(self, packet: Datagram, now: int) -> None:
        ends = packet.flow, packet.destination
        if not packet.urgent:
            self._sent_bits[ends] += packet.bits
        packet.stamp = now, self._sent_bits[ends]
