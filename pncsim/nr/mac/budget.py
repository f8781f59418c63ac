"""The schedulers' reckoning of the uplink queues in a slot that is still to come.

Cells grant a slot at different times, the furthest first, so bookings are kept by slot.
"""

import math
from collections import defaultdict
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from pncsim.backhaul.capacity import Traced
from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, Clock, ticks
from pncsim.mac.budget import FORECAST_S
from pncsim.mac.loads import Load
from pncsim.nr.mac.pacing import CellStream, Hop, PacedLoad, lateness

_MARGIN_STEP, _MOST_MARGIN = 0.02, 0.2  # of a window
_MARGIN_TICKS = ticks(0.1)  # over which it is forgotten
_MEMORY = 16  # of a cell's grants, for the share of their bookings that they use


class Booked(NamedTuple):
    """One cell's part of a grant."""

    cell: int
    path: list[Link]
    bits: float
    most_bits: float


class _Account:
    def __init__(self) -> None:
        self.slot, self.queued = 0, 0.0  # at that slot's start
        self.booked: defaultdict[int, float] = defaultdict(float)  # by later slot
        self.streams: dict[int, dict[int, CellStream]] = {}  # of that, what is in parts; by cell
        self.excess: dict[int, float] = {}  # beyond that, what notes may come to at most
        self.left: tuple[Any, float] = None, 0.0  # by earlier slots, and when that was asked


class SlotBudget:
    slot = 0  # that is being granted

    def __init__(self, clock: Clock, backhaul: Backhaul, sectors: int, slot_ticks: int) -> None:
        self._clock, self._backhaul, self._sectors = clock, backhaul, sectors
        self._slot_ticks, self._accounts = slot_ticks, defaultdict[Link, _Account](_Account)
        self._margins: dict[int, tuple[float, int]] = {}  # by cell, with when each was set
        # By cell, running means of what it has sent and of the most that it could have.
        self._usage: dict[int, tuple[float, float]] = {}

    def room(self, ap: int, within: float) -> float:
        most = self._backhaul.settings.buffer_bits or math.inf
        return min(
            min(most, within * self._rate(i)) - self._queue(i, self.slot) for i in self._path(ap)
        )

    def backlog(self, aps: list[int]) -> float:
        return max(self._queue(i, self.slot) / self._rate(i) for ap in aps for i in self._path(ap))

    def fits(self, aps: list[int], load: Load, within: float, fill: float) -> bool:
        """It must also leave on time the streams already granted whose links it shares."""
        assert isinstance(load, PacedLoad)
        settings, slot = self._backhaul.settings, self._slot_of(load)
        most = settings.buffer_bits or (settings.buffer_packets or 1) * settings.packet_bits
        held: dict[Link, float] = {}
        streams: dict[Link, dict[int, CellStream]] = {}
        for each in self._booking(aps, load):
            for link in each.path:
                if link not in held:
                    held[link] = self._queue(link, slot)
                    streams[link] = self._streams(link, slot)
                held[link] += math.ceil(each.most_bits)
                if load.parts > 1:
                    _add_stream(streams[link], each, load)
        for link, bits in held.items():
            sent_meanwhile = load.spread * self._rate(link)
            if bits > within * self._rate(link) + sent_meanwhile:
                return False
            burst = self._burst_bits(link, load, bits, streams[link])
            if max(bits - sent_meanwhile, burst) > most * fill:
                return False
        affected = {cell: each for on_link in streams.values() for cell, each in on_link.items()}
        for cell, stream in affected.items():
            hops = [
                Hop(link.delay, self._rate(link), held[link], streams[link].values())
                if link in held
                else self._hop(link, slot)
                for link in self._path(cell)
            ]
            if lateness(stream, hops, settings) + self._margin(cell) > stream.load.window:
                return False
        return True

    def _burst_bits(
        self, link: Link, load: PacedLoad, held_bits: float, streams: dict[int, CellStream]
    ) -> float:
        """The most that comes at once: the streams' first parts, or their last with the notes."""
        account, next_slot = self._accounts[link], self.slot + 1
        if load.parts == 1:
            at_end, streams = held_bits, self._streams(link, self.slot)
        else:
            left = max(held_bits - self._slot_ticks * self._rate(link), 0)
            at_end = left + account.booked.get(next_slot, 0)
        first = last = 0.0
        for cell, each in streams.items():
            last += (part := each.bits / each.load.parts)
            is_at_site = self._path(cell)[0] is link  # further on, earlier links have spread them
            first += part * each.load.at_once if is_at_site else part
        return max(first, last + at_end + account.excess.get(next_slot, 0))

    def note_late(self, cell: int, window: int) -> None:
        """A stream that was reckoned to be on time was not, so later ones are given a margin."""
        margin = min(self._margin(cell) + _MARGIN_STEP * window, _MOST_MARGIN * window)
        self._margins[cell] = margin, self._clock.now

    def _margin(self, cell: int) -> float:
        margin, since = self._margins.get(cell, (0, 0))
        return margin and margin * math.exp((since - self._clock.now) / _MARGIN_TICKS)

    def _streams(self, link: Link, slot: int) -> dict[int, CellStream]:
        """By cell, those booked on it. A failure may since have cut a cell off, or rerouted it."""
        booked = self._accounts[link].streams.get(slot, {})
        return {cell: each for cell, each in booked.items() if link in self._path(cell)}

    def _hop(self, link: Link, slot: int) -> Hop:
        streams = self._streams(link, slot).values()
        return Hop(link.delay, self._rate(link), self._queue(link, slot), streams)

    def is_prompt(self, aps: list[int], load: Load, slack: float) -> bool:
        """Whether earlier slots' queues take at most half of the time that data has to spare."""
        assert isinstance(load, PacedLoad)
        slot = self._slot_of(load)
        for ap in aps if slack < math.inf else ():
            path = self._path(ap)
            wait = sum(
                (self._queue(i, slot) - self._accounts[i].booked[slot]) / self._rate(i)
                for i in path
            )
            if wait > 1 and 2 * wait > slack - self.delay(ap):
                return False
        return True

    def delay(self, cell: int) -> int:
        return sum(link.delay for link in self._path(cell))

    def arrival(self, cell: int, load: Load) -> float:
        """The tick at which the CPU would have all of this load from the cell."""
        assert isinstance(load, PacedLoad)
        end = (self.slot + 1) * self._slot_ticks
        if load.parts > 1:
            return end + load.window
        path, slot = self._path(cell), self._slot_of(load)
        queued = sum((self._queue(i, slot) + load.by_ap[0]) / self._rate(i) for i in path)
        return end + queued + self.delay(cell)

    def book(self, aps: list[int], load: Load) -> list[Booked]:
        assert isinstance(load, PacedLoad)
        booking = self._booking(aps, load)
        for each in booking:
            for link in each.path:
                account, slot = self._accounts[link], self._slot_of(load)
                account.left = None, 0
                account.booked[slot] += each.bits
                account.excess[slot] = account.excess.get(slot, 0) + each.most_bits - each.bits
                if load.parts > 1:
                    _add_stream(account.streams.setdefault(slot, {}), each, load)
        return booking

    def settle(
        self, slot: int, booking: list[Booked], arrived: Mapping[int, int], awaited: Container[int]
    ) -> None:
        """Correct it to what has arrived. A cell whose message is still awaited keeps its bits."""
        for cell, path, bits, most_bits in booking:
            sent = max(arrived[cell], bits) if cell in awaited else arrived[cell]
            used, most = self._usage.get(cell, (most_bits, most_bits))
            self._usage[cell] = used + (sent - used) / _MEMORY, most + (most_bits - most) / _MEMORY
            for account in (self._accounts[link] for link in path):
                account.left = None, 0
                if slot + 1 in account.booked:
                    account.booked[slot + 1] += sent - bits
                else:
                    account.queued = max(account.queued + sent - bits, 0)

    def add_unbooked(self, cell: int, bits: int) -> None:
        """These have come from the cell, and so have held up what is behind them."""
        for link in self._path(cell):
            account = self._accounts[link]
            account.left = None, 0
            account.booked[self._clock.now // self._slot_ticks] += bits

    def _slot_of(self, load: PacedLoad) -> int:
        return self.slot + (load.parts == 1)

    def _booking(self, cells: list[int], load: PacedLoad) -> list[Booked]:
        booking = []
        for cell, bits in zip(cells, load.by_ap, strict=True):
            path, most_bits = self._path(cell), float(bits)
            stream = self._accounts[path[0]].streams.get(self.slot, {}).get(cell)
            if stream and load.carrier_bits < math.inf:
                left = max(load.carrier_bits, stream.load.carrier_bits) - stream.bits
                most_bits = min(most_bits, max(left, 0))
            # A block may fail, or come from another cell, so notes are booked at their usual size.
            used, most = self._usage.get(cell, (1, 1)) if load.parts == 1 else (1, 1)
            booking.append(Booked(cell, path, most_bits * used / most, most_bits))
        return booking

    def _path(self, cell: int) -> list[Link]:
        site = cell // self._sectors
        return self._backhaul.routes[self._backhaul.master[site]][site]

    def _queue(self, link: Link, slot: int) -> float:
        """What earlier slots will have left, and what this one has booked."""
        account, rate = self._accounts[link], self._rate(link)
        if account.left[0] != (asked := (slot, self._clock.now, rate)):
            account.left = asked, self._left(account, slot, rate * self._slot_ticks)
        return account.left[1] + account.booked[slot]

    def _left(self, account: _Account, slot: int, drained: float) -> float:
        at, queued, now = account.slot, account.queued, self._clock.now // self._slot_ticks
        for earlier in sorted(each for each in account.booked if each < slot):
            queued = max(queued - drained * (earlier - at), 0) + account.booked[earlier]
            at = earlier
            if earlier < now:
                account.slot, account.queued = at, queued
                del account.booked[earlier]
                account.streams.pop(earlier, None)
                account.excess.pop(earlier, None)
        return max(queued - drained * (slot - at), 0)

    def _rate(self, link: Link) -> float:
        """In bits a tick. News of a traced link takes the detection delay to come."""
        if not isinstance(link.known, Traced):
            return link.known.rated_bps / TICKS_PER_SECOND
        span = ticks(FORECAST_S)
        end = max(self._clock.now - ticks(self._backhaul.settings.detection), span)
        return max(link.known.bits_between(end - span, end) / span, 1e-12)


def _add_stream(streams: dict[int, CellStream], booked: Booked, load: PacedLoad) -> None:
    distance = sum(link.delay for link in booked.path), len(booked.path)
    before = streams.get(booked.cell, CellStream(load, 0, distance))
    dearest = max(before.load, load, key=lambda each: each.carrier_bits)
    streams[booked.cell] = CellStream(dearest, before.bits + booked.bits, distance)
