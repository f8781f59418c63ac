"""The CPU's own reckoning of the uplink queues. It never looks at the real ones.

It knows the routes, the links' rated capacities and buffers, and what it has granted. A grant is
booked at the most that it can send, and corrected once the CPU knows its size. A link that follows
a trace reports what it could carry, and that takes the detection delay to arrive.

A shared medium's airtime is booked too, in both directions. With a `Gauge`, what that has found
stands in for all the rated capacities.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pncsim.backhaul.capacity import Traced
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, ticks
from pncsim.mac.airtime import Airtime
from pncsim.mac.gauge import Gauge
from pncsim.mac.loads import Load

_LEAST_LEFT = 0.01  # of a link, however much other traffic it is known to have
_FORECAST_S = 0.02  # how long a traced link's recent capacity is remembered


@dataclass(eq=False)
class SlotBook:
    """What is booked to enter each link in one slot."""

    bits: dict[int, float] = field(default_factory=dict)  # by link; and ticks, by pool
    open: int = 0  # the bookings that may yet be corrected
    drained: list[float] | None = None  # what the links could carry, once that is known


class Booking(NamedTuple):
    slot: int
    paths: list[list[int]]  # each AP's links
    load: Load


class Budget(ABC):
    """The books, for both MACs. Those differ only in what `fits`, as NR's loads may be streams.

    Times are in ticks, and links are numbered. Questions are about the `slot` that is being
    granted. On NR the cells grant a slot at different times, so that may be any that is to come.
    """

    def __init__(self, backhaul: Backhaul, slot_ticks: int, gauge: Gauge | None = None) -> None:
        self.slot = 0
        self.gauge = gauge
        self._backhaul = backhaul
        self._slot_ticks = slot_ticks
        self._links = list(backhaul.links.values())
        self._numbers = {link: i for i, link in enumerate(self._links)}
        has_pools = backhaul.sharing.pools and not gauge
        self._air = Airtime(backhaul, self._numbers) if has_pools else None
        self._capacities: list[object] = [None] * len(self._links)
        self._whole = [0.0] * len(self._links)  # what each link can carry in a slot
        self._forecast: list[float] = []  # what is left of that, and of each pool's ticks
        self._rates: list[float] = []  # the same in bits a tick
        self._books: list[SlotBook] = []  # of every slot from the first that may still change
        self._first = 0
        pools = len(backhaul.sharing.pools) if self._air else 0
        self._settled = np.zeros(len(self._links) + pools)  # the queues at that one's start
        self._worked_out = defaultdict[int, dict[int, float]](dict)  # what is left over, by link
        self._awaiting_air: dict[tuple[int, int], float] = {}  # by link and slot, as first asked
        self._present = -1  # the slot that it is now
        self.follow_routes()

    def follow_routes(self) -> None:
        self._routes = {
            cpu: [[self._numbers[link] for link in path] for path in paths]
            for cpu, paths in self._backhaul.routes.items()
        }
        routes = self._backhaul.routes
        self._delays_to = {
            cpu: [sum(link.delay + link.wait for link in path) for path in paths]
            for cpu, paths in routes.items()
        }
        self._pools_to = {
            cpu: [self._air.pools_on(path) if self._air else [] for path in paths]
            for cpu, paths in routes.items()
        }
        self.turn_to_master_of(0)
        first = ticks(_FORECAST_S)  # the CPU starts out knowing how the links stand
        for i, link in enumerate(self._links):
            if link.known is not self._capacities[i]:
                self._capacities[i] = link.known
                self._whole[i] = link.known.bits_between(0, first) * self._slot_ticks / first
        self._traced = [i for i, each in enumerate(self._capacities) if isinstance(each, Traced)]
        if self.gauge:
            self._traced = []
            self.gauge.follow_routes()
        self._taken = defaultdict[int, float](float)  # of each link in a slot, by other traffic
        for source, target, rate_bps in self._backhaul.known_loads:
            for link in self._backhaul.route(source, target):
                self._taken[self._numbers[link]] += rate_bps * self._slot_ticks / TICKS_PER_SECOND
        self._follow_forecast()

    def turn_to_master_of(self, ap: int) -> None:
        """From now on, paths are those to this AP's CPU."""
        cpu = self._backhaul.master[ap]
        self._paths = self._routes[cpu]
        self._delays = self._delays_to[cpu]
        self._pools = self._pools_to[cpu]

    def turn_to(self, slot: int, now: int) -> None:
        """From now on, questions are about this slot."""
        self.slot = slot
        if now // self._slot_ticks != self._present:
            self._close_past(now)
        if self._air and (sent_down := self._air.take_sent_down()):
            self._add(self._present, self._air.ticks_for(sent_down, self._line_rates))

    def site(self, ap: int) -> int:
        return ap

    def path(self, ap: int) -> list[int]:
        return self._paths[ap]

    def pools(self, ap: int) -> list[int]:
        """Of airtime, that its messages use in either direction."""
        return self._pools[ap]

    def delay(self, ap: int) -> int:
        """With the waits for idle media."""
        return self._delays[ap]

    def slot_of(self, load: Load) -> int:
        """In which it is booked."""
        return self.slot

    @property
    def is_at_rest(self) -> bool:
        """Whether its books would stay as they are through a slot with no grants."""
        is_booked = any(book.open or any(book.bits.values()) for book in self._books)
        return not (is_booked or self._traced or self._settled.any())

    @property
    def booked_bits(self) -> float:
        """Over all the links."""
        return sum(bits for i, bits in self._book(self.slot).bits.items() if i < len(self._links))

    def queue(self, link: int, slot: int) -> float:
        """What earlier slots will have left, and what this one has booked."""
        left = self._worked_out[link].get(slot)
        if left is None:
            left = self._left_over(link, slot)
        return left + self._books[slot - self._first].bits.get(link, 0.0)

    def room(self, ap: int, within: float) -> float:
        """The bits that the AP could add and see cleared at every hop within so many ticks."""
        path = self.path(ap)
        room = min(
            min(self._links[i].buffer.bits, within * self._rates[i]) - self.queue(i, self.slot)
            for i in path
        )
        for pool, a_bit in self._air_for(dict.fromkeys(path, 1.0)).items():
            room = min(room, (within * self._rates[pool] - self.queue(pool, self.slot)) / a_bit)
        return room

    def backlog(self, aps: list[int]) -> float:
        """The ticks that the longest queue on their paths takes to clear."""
        return max(self.queue(i, self.slot) / self._rates[i] for ap in aps for i in self._used(ap))

    def left_slots(self, ap: int) -> float:
        """That it takes to clear the longest queue that earlier slots have left on its path."""
        ticks = max(self._left_over(i, self.slot) / self._rates[i] for i in self._used(ap))
        return ticks / self._slot_ticks

    def bottleneck(self, ap: int) -> int:
        """The link or the pool on its path whose queue takes longest to clear."""
        return max(self._used(ap), key=lambda i: self._ahead(i) / self._rates[i])

    def is_booked(self, ap: int) -> bool:
        """Whether anything is ahead of what it would send."""
        return any(map(self._ahead, self._used(ap)))

    def lasting(self, ap: int, slots: int) -> list[int]:
        """The links and the pools on its path that will not run dry within so many slots."""
        return [i for i in self._used(ap) if self._ahead(i) >= slots * self._forecast[i]]

    @abstractmethod
    def fits(self, aps: list[int], load: Load, within: float, fill: float) -> bool:
        """Whether it clears so soon, and takes at most the share `fill` of any buffer."""

    def is_busy(self, aps: list[int], slot: int | None = None) -> bool:
        """Whether earlier slots have left anything on their paths, or a queue is seen there."""
        slot = self.slot if slot is None else slot
        if self.gauge and any(self.gauge.queued(self.site(ap)) > self._slot_ticks for ap in aps):
            return True
        return any(self._left_over(i, slot) for ap in aps for i in self._used(ap))

    def is_prompt(self, aps: list[int], load: Load, slack: float) -> bool:
        """Whether the queues take at most half of the ticks that data could spare without them.

        A longer queue would carry no more, and leave no time to wait for a grant or to try again.
        """
        slot = self.slot_of(load)
        for ap, bits in zip(aps, load.by_ap, strict=True) if slack < math.inf else ():
            path = self.path(ap)
            spare = slack - self.delay(ap) - sum(bits / self._rates[i] for i in path)
            wait = sum(self.queue(i, slot) / self._rates[i] for i in path)
            if self._air:
                wait = max(wait, self._air_wait([ap], slot, {}))
            if 2 * wait > spare and self.is_busy([ap], slot):
                return False
        return True

    def transit(self, aps: list[int], load: Load, round_trips: int) -> tuple[float, float, float]:
        """The ticks that a load spends in flight, queued or being sent, and at its slowest hop."""
        slot = self.slot_of(load)
        added = by_link(list(map(self.path, aps)), load)
        slowest = max(
            sum((self.queue(i, slot) + added[i]) / self._rates[i] for i in self.path(ap))
            for ap in aps
        )
        flight = max(map(self.delay, aps)) * (1 + 2 * round_trips)
        if self.gauge:
            slowest += max(self.gauge.queued(self.site(ap)) for ap in aps)
        if self._air:
            added |= self._air_for(added)
            slowest = max(slowest, self._air_wait(aps, slot, added))
        return flight, slowest, max(bits / self._rates[i] for i, bits in added.items())

    def book(self, aps: list[int], load: Load) -> Booking:
        """Its slot stays open until it is settled."""
        booking = Booking(self.slot_of(load), list(map(self.path, aps)), load)
        self._enter(booking.slot, by_link(booking.paths, load))
        self._book(booking.slot).open += 1
        return booking

    def settle(self, booking: Booking, sent: Load) -> None:
        slot, paths, load = booking
        booked = by_link(paths, load)
        self._enter(slot, {i: bits - booked[i] for i, bits in by_link(paths, sent).items()})
        self._book(slot).open -= 1

    def rebook(self, booking: Booking, load: Load) -> Booking:
        """Its slot stays open."""
        self.settle(booking, load)
        self._book(booking.slot).open += 1
        return booking._replace(load=load)

    def settle_by_link(self, booking: Booking, link_bits: Sequence[float]) -> None:
        """For one AP's messages, which the nodes on the way have made longer or shorter."""
        slot, paths, load = booking
        sent = dict(zip(paths[0], link_bits, strict=False))  # its route may have changed since
        self._enter(slot, {i: sent.get(i, 0) - bits for i, bits in by_link(paths, load).items()})
        self._book(slot).open -= 1

    def _ahead(self, link: int) -> float:
        """Of what would be granted now. On NR a slot's reports are booked as the next one's."""
        return self.queue(link, self.slot) + self._book(self.slot + 1).bits.get(link, 0.0)

    def _used(self, ap: int) -> list[int]:
        return self.path(ap) + self.pools(ap) if self._air else self.path(ap)

    def _air_for(self, bits_by_link: dict[int, float]) -> dict[int, float]:
        return self._air.ticks_for(bits_by_link, self._line_rates) if self._air else {}

    def _air_wait(self, aps: list[int], slot: int, added: dict[int, float]) -> float:
        """The ticks until all their pools are clear, with so many more booked on each."""
        longest = 0.0
        for pool in {pool for ap in aps for pool in self.pools(ap)}:
            wait = (self.queue(pool, slot) + added.get(pool, 0.0)) / self._rates[pool]
            if wait > longest:
                longest = wait
        return longest

    def _held_for_air(self, link: int, slot: int) -> float:
        """The bits that a link holds while it awaits its turn, beyond its own queue."""
        if not self._air or not (pools := self._air.pools_of(link)):
            return 0.0
        if (link, slot) not in self._awaiting_air:
            self._awaiting_air[link, slot] = self._work_out_held(self._air, link, slot, pools)
        return self._awaiting_air[link, slot]

    def _work_out_held(self, air: Airtime, link: int, slot: int, pools: list[int]) -> float:
        behind = max(air.bits_behind(link, i, self._left_over(i, slot)) for i in pools)
        waited_slots = max(self._links[link].wait / self._slot_ticks - 1, 0)
        waiting = waited_slots * air.bits_a_slot(link)
        return max(behind - self._left_over(link, slot), 0.0) + waiting

    def _enter(self, slot: int, bits_by_link: dict[int, float]) -> None:
        self._add(slot, bits_by_link | self._air_for(bits_by_link) if self._air else bits_by_link)

    def _add(self, slot: int, amounts: dict[int, float]) -> None:
        if self._air:
            self._air.note(amounts)
        booked = self._book(slot).bits
        for link, bits in amounts.items():
            booked[link] = booked.get(link, 0.0) + bits
            known = self._worked_out[link]
            for later in [each for each in known if each > slot]:
                del known[later]

    def _book(self, slot: int) -> SlotBook:
        while len(self._books) <= slot - self._first:
            self._books.append(SlotBook())
        return self._books[slot - self._first]

    def _left_over(self, link: int, slot: int) -> float:
        """By earlier slots, at this one's start."""
        known = self._worked_out[link]
        if slot not in known:
            self._book(slot)
            queue = self._settled.item(link)
            for book in self._books[: slot - self._first]:
                queue = queue + book.bits.get(link, 0.0) - (book.drained or self._forecast)[link]
                if queue < 0:
                    queue = 0.0
            known[slot] = queue
        return known[slot]

    def _close_past(self, now: int) -> None:
        """Note what the links could carry in past slots, and drop the books that cannot change."""
        if self._air:
            self._awaiting_air.clear()
            self._air.forget(now // self._slot_ticks - self._present)
        self._present = now // self._slot_ticks
        self._worked_out.clear()
        if self.is_at_rest:
            self._books.clear()
            self._first = self._present
        lag = ticks(self._backhaul.settings.detection) + self._slot_ticks if self._traced else 0
        for slot in range(self._first, self._present):
            book = self._book(slot)
            if book.drained is None and slot * self._slot_ticks + lag <= now:
                book.drained = self._reported(slot * self._slot_ticks)
        while self._books and not (book := self._books[0]).open and book.drained is not None:
            del self._books[0]
            self._settled[list(book.bits)] += list(book.bits.values())
            self._settled = np.maximum(self._settled - book.drained, 0.0)
            self._first += 1
        if self._traced or (self.gauge and self.gauge.update(now)):
            self._follow_forecast()

    def _follow_forecast(self) -> None:
        self._line_rates = [max(bits / self._slot_ticks, 1e-12) for bits in self._whole]
        if self.gauge:
            self._forecast = [rate * self._slot_ticks for rate in self.gauge.rates]
        else:
            self._forecast = self._left_of(self._whole)
        self._rates = [max(bits / self._slot_ticks, 1e-12) for bits in self._forecast]
        self._worked_out.clear()

    def _reported(self, start: int) -> list[float]:
        """What the links could carry in a slot that is past. The forecast moves toward that."""
        if not self._traced:
            return self._forecast
        drained = self._whole.copy()
        weight = min(1.0, self._slot_ticks / ticks(_FORECAST_S))
        for i in self._traced:
            drained[i] = self._links[i].known.bits_between(start, start + self._slot_ticks)
            self._whole[i] += weight * (drained[i] - self._whole[i])
        return self._left_of(drained)

    def _left_of(self, link_bits: list[float]) -> list[float]:
        """Of those and of the pools' ticks in a slot, once known other traffic has had its part."""
        shares = self._air.shares() if self._air else []
        left = link_bits + [share * self._slot_ticks for share in shares]
        for i, taken in (self._taken | self._air_for(self._taken)).items():
            left[i] = max(left[i] - taken, _LEAST_LEFT * left[i])
        return left


def by_link(paths: list[list[int]], load: Load) -> dict[int, float]:
    added: dict[int, float] = {}
    for path, bits in zip(paths, load.by_ap, strict=True):
        for i in path:
            added[i] = min(added.get(i, 0.0) + bits, load.total)
    return added
