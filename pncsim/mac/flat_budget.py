"""What fits the backhaul on flat fading, where a slot's messages come all at once."""

import math
from collections import deque

from pncsim.backhaul.transport import Backhaul
from pncsim.mac.budget import Booking, Budget, SlotBook, by_link
from pncsim.mac.gauge import Gauge
from pncsim.mac.loads import Load


class FlatBudget(Budget):
    """Its buffers may hold only a few messages, so it follows the packet that is being sent."""

    def __init__(self, backhaul: Backhaul, slot_ticks: int, gauge: Gauge | None = None) -> None:
        super().__init__(backhaul, slot_ticks, gauge)
        # The slots that are in each queue, in order, with the sizes of their messages.
        self._senders = [deque[tuple[SlotBook, list[float]]]() for _ in self._links]
        self._gone: dict[int, float] = {}  # by link, the bits of the first of those that have left

    def turn_to(self, slot: int, now: int) -> None:
        super().turn_to(slot, now)
        self._gone.clear()

    def fits(self, aps: list[int], load: Load, within: float, fill: float) -> bool:
        """A lone load may take the whole of a buffer."""
        settings = self._backhaul.settings
        paths = list(map(self.path, aps))
        # An AP's messages of one slot share packets, which is what a count of packets goes by.
        booked = self._book(self.slot).bits
        in_slot = max(
            booked.get(path[0], 0) + bits for path, bits in zip(paths, load.by_ap, strict=True)
        )
        packet_bits = min(in_slot, settings.packet_bits)
        added = by_link(paths, load)
        if self._air and self._air_wait(aps, self.slot, self._air_for(added)) > within:
            return False
        for i, bits in added.items():
            buffer = self._links[i].buffer
            most = buffer.bits if buffer.bits < math.inf else buffer.packets * packet_bits
            queue = self.queue(i, self.slot)
            held = queue + self._being_sent(i)
            would_idle = queue < self._rates[i] * self._slot_ticks
            if queue + bits > within * self._rates[i] or held + bits > most:
                return False
            if queue + bits > most * fill and not would_idle:
                return False
            standing = self._air and self._held_for_air(i, self.slot)
            if standing and standing + queue + bits > max(most * fill, 2 * bits):
                return False
        return True

    def book(self, aps: list[int], load: Load) -> Booking:
        book = self._book(self.slot)
        for i, bits in by_link(list(map(self.path, aps)), load).items():
            self._being_sent(i)  # so that it forgets what has left, even if nobody asks
            if not self._senders[i] or self._senders[i][-1][0] is not book:
                self._senders[i].append((book, []))
            self._senders[i][-1][1].append(bits)
        return super().book(aps, load)

    def _being_sent(self, link: int) -> float:
        """What has left of the first packet, which keeps all of its room until its last bit has."""
        if link not in self._gone:
            senders = self._senders[link]
            gone = sum(book.bits[link] for book, _ in senders) - self.queue(link, self.slot)
            while senders and gone >= senders[0][0].bits[link] - 1e-6:
                gone -= senders.popleft()[0].bits[link]
            for bits in self._packets(senders[0][1]) if senders else ():
                if gone < bits:
                    break
                gone -= bits
            self._gone[link] = max(float(gone), 0.0)
        return self._gone[link]

    def _packets(self, messages: list[float]) -> list[float]:
        most = self._backhaul.settings.packet_bits
        packets = [0.0]
        for left in messages:
            while left > 0:
                piece = min(left, most)
                packets.append(piece + (packets.pop() if packets[-1] + piece <= most else 0))
                left -= piece
        return packets
