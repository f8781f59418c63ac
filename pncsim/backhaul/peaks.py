"""A link's busiest slot. A mean hides it: under TDD, a slot in five carries the whole uplink."""

from pncsim.backhaul.capacity import Capacity
from pncsim.base.clock import TICKS_PER_SECOND


class PeakMeter:
    """What comes at the tick at which a slot ends belongs to that slot."""

    __slots__ = ("_most_bits", "_most_used", "_slot_ticks", "bits", "slot_end")

    def __init__(self, slot_ticks: int) -> None:
        self.bits = 0  # of the latest slot that brought any
        self.slot_end = -1
        self._slot_ticks = slot_ticks
        self._most_bits = 0
        self._most_used = 0.0

    def move_to(self, now: int, capacity: Capacity) -> None:
        """Close the latest slot, which `now` is past."""
        bits = self.bits
        if bits > self._most_bits or (bits and not capacity.is_steady):
            room = capacity.bits_between(self.slot_end - self._slot_ticks, self.slot_end)
            used = bits / room if bits < room else 1.0
            if bits > self._most_bits:
                self._most_bits = bits
            if used > self._most_used:
                self._most_used = used
        self.bits = 0
        self.slot_end = now + -now % self._slot_ticks

    def take(self, now: int, capacity: Capacity) -> tuple[float, float]:
        """The peak rate and utilisation of the slots that have ended since it was last taken.

        The rate is what was offered, so it can pass the capacity. The utilisation stops at 1.
        """
        if now > self.slot_end:
            self.move_to(now, capacity)
        peak = self._most_bits * TICKS_PER_SECOND / self._slot_ticks, self._most_used
        self._most_bits = 0
        self._most_used = 0.0
        return peak
