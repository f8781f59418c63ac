"""The CPU's own reckoning of the uplink queues. It never looks at the real ones.

It knows the routes, the links' rated capacities and buffers, and what it has granted. A grant is
booked at the most that it can send, and corrected once the CPU knows its size. A link that follows
a trace reports what it could carry, and that takes the detection delay to arrive.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Reals
from pncsim.network.backhaul import Backhaul
from pncsim.network.capacity import Traced
from pncsim.network.clock import ticks
from pncsim.network.loads import Load

_FORECAST_S = 0.02  # how long a traced link's recent capacity is remembered


@dataclass(eq=False)
class Page:
    """One slot's bookings, by link."""

    start: int
    bits: Reals
    drained: Reals | None = None  # what the links could carry, once that is known
    open: int = 0


Booking = tuple[Page, list[list[int]], dict[int, float]]  # with each seat's links


class Budget:
    def __init__(self, backhaul: Backhaul, slot_ticks: int) -> None:
        self._backhaul, self._slot_ticks = backhaul, slot_ticks
        self._links = list(backhaul.links.values())
        self._numbers = {link: i for i, link in enumerate(self._links)}
        self._traced = [
            i for i, link in enumerate(self._links) if isinstance(link.capacity, Traced)
        ]
        first = ticks(_FORECAST_S)  # the CPU starts out knowing how the links stand
        self._forecast = np.array(
            [link.capacity.bits_between(0, first) * slot_ticks / first for link in self._links]
        )
        self._settled = np.zeros(len(self._links))
        self._pages: deque[Page] = deque()
        self._queues: list[float] = []
        self._rates: list[float] = []  # bits a tick
        self.follow_routes()

    def follow_routes(self) -> None:
        self._paths = [[self._numbers[link] for link in path] for path in self._backhaul.paths]
        self._delays = [sum(link.delay for link in path) for path in self._backhaul.paths]

    def open_slot(self, now: int) -> None:
        """Work the queues out again from the oldest slot that may still be corrected."""
        lag = ticks(self._backhaul.settings.detection) + self._slot_ticks if self._traced else 0
        for page in self._pages:
            if page.drained is None and page.start + lag <= now:
                page.drained = self._reported(page.start)
        while self._pages and not self._pages[0].open and self._pages[0].drained is not None:
            self._settled = self._after(self._settled, self._pages.popleft())
        queues = self._settled
        for page in self._pages:
            queues = self._after(queues, page)
        self._queues = queues.tolist()
        self._rates = np.maximum(self._forecast / self._slot_ticks, 1e-12).tolist()
        self._pages.append(Page(now, np.zeros(len(self._links))))

    def room(self, ap: int, within: float) -> float:
        """The bits that the AP could add and see cleared at every hop within so many ticks."""
        most = self._backhaul.settings.buffer_bits or math.inf
        return min(min(most, within * self._rates[i]) - self._queues[i] for i in self._paths[ap])

    def backlog(self, aps: list[int]) -> float:
        """The ticks that the longest queue on their paths takes to clear."""
        return max(self._queues[i] / self._rates[i] for ap in aps for i in self._paths[ap])

    def fits(self, aps: list[int], load: Load, within: float, fill: float) -> bool:
        """`fill` is the share of a buffer that may be booked. A lone load may take it all."""
        settings = self._backhaul.settings
        # An AP's messages of one slot share packets, which is what a count of packets goes by.
        booked = self._pages[-1].bits
        in_slot = max(
            booked[self._paths[ap][0]] + bits for ap, bits in zip(aps, load.by_seat, strict=True)
        )
        most = settings.buffer_bits or (settings.buffer_packets or 1) * min(
            in_slot, settings.packet_bits
        )
        return all(
            self._queues[i] + bits
            <= min(within * self._rates[i], most * fill if self._queues[i] else most)
            for i, bits in _by_link([self._paths[ap] for ap in aps], load).items()
        )

    def transit(self, aps: list[int], load: Load, exchanges: int) -> tuple[float, float]:
        """The ticks from the slot's end until it is all at the CPU, and of its slowest hop."""
        added = _by_link([self._paths[ap] for ap in aps], load)
        slowest = max(
            sum((self._queues[i] + added[i]) / self._rates[i] for i in self._paths[ap])
            for ap in aps
        )
        flight = max(self._delays[ap] for ap in aps) * (1 + 2 * exchanges)
        return slowest + flight, max(bits / self._rates[i] for i, bits in added.items())

    def book(self, aps: list[int], load: Load) -> Booking:
        page, paths = self._pages[-1], [self._paths[ap] for ap in aps]
        booked = _by_link(paths, load)
        page.open += 1
        for i, bits in booked.items():
            page.bits[i] += bits
            self._queues[i] += bits
        return page, paths, booked

    def settle(self, booking: Booking, sent: Load) -> None:
        page, paths, booked = booking
        page.open -= 1
        for i, bits in _by_link(paths, sent).items():
            page.bits[i] += bits - booked[i]

    def _after(self, queues: Reals, page: Page) -> Reals:
        drained = self._forecast if page.drained is None else page.drained
        return np.asarray(np.maximum(queues + page.bits - drained, 0.0))

    def _reported(self, start: int) -> Reals:
        drained: Reals = self._forecast.copy()
        weight = min(1.0, self._slot_ticks / ticks(_FORECAST_S))
        for i in self._traced:
            drained[i] = self._links[i].capacity.bits_between(start, start + self._slot_ticks)
        self._forecast += weight * (drained - self._forecast)
        return drained


def _by_link(paths: list[list[int]], load: Load) -> dict[int, float]:
    added: dict[int, float] = {}
    for path, bits in zip(paths, load.by_seat, strict=True):
        for i in path:
            added[i] = min(added.get(i, 0.0) + bits, load.total)
    return added
