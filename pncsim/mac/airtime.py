"""Shared media in the CPU's books. Each pool of airtime is one more queue, counted in ticks."""

from collections import defaultdict

from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul

_MEMORY_SLOTS = 40


class Airtime:
    """Links are numbered as in the books, and the pools follow them."""

    def __init__(self, backhaul: Backhaul, numbers: dict[Link, int]) -> None:
        self._backhaul = backhaul
        self._numbers = numbers
        self._pools = [
            [len(numbers) + each for each in backhaul.sharing.pools_of.get(link, ())]
            for link in numbers
        ]
        self._framings = [link.framing for link in numbers]
        self._lately = [0.0] * (len(numbers) + len(backhaul.sharing.pools))  # booked, and fading
        self._sent_down = defaultdict[int, float](float)  # by link, and not yet in the books
        backhaul.on_down = self._note_down

    def shares(self) -> list[float]:
        """Of the time, for each pool."""
        return [pool.share for pool in self._backhaul.sharing.pools]

    def pools_of(self, link: int) -> list[int]:
        return self._pools[link]

    def pools_on(self, path: list[Link]) -> list[int]:
        """That an AP's messages use, either way."""
        links = [self._numbers[each] for up in path for each in (up, self._backhaul.opposite[up])]
        return list(dict.fromkeys(pool for link in links for pool in self._pools[link]))

    def ticks_for(self, bits_by_link: dict[int, float], rates: list[float]) -> dict[int, float]:
        """By pool. `rates` are in bits a tick."""
        found: dict[int, float] = {}
        for link, bits in bits_by_link.items():
            if pools := self._pools[link]:
                ticks = bits / self._framings[link].code_rate / rates[link]
                for pool in pools:
                    found[pool] = found.get(pool, 0.0) + ticks
        return found

    def note(self, booked: dict[int, float]) -> None:
        for number, amount in booked.items():
            self._lately[number] += amount

    def forget(self, slots: int) -> None:
        kept = (1 - 1 / _MEMORY_SLOTS) ** slots
        self._lately = [each * kept for each in self._lately]

    def bits_a_slot(self, link: int) -> float:
        """That it has lately been booked for."""
        return max(self._lately[link], 0.0) / _MEMORY_SLOTS

    def bits_behind(self, link: int, pool: int, ticks: float) -> float:
        """What the link holds of a pool's queue, if that is made up like the latest bookings."""
        return ticks * max(self._lately[link], 0.0) / max(self._lately[pool], 1.0)

    def take_sent_down(self) -> dict[int, float]:
        sent = self._sent_down
        self._sent_down = defaultdict(float)
        return sent

    def _note_down(self, link: Link, bits: int) -> None:
        number = self._numbers[link]
        self._sent_down[number] += bits + self._framings[number].header_bits
