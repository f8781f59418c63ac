"""What fits the backhaul on NR, where a load may leave symbol by symbol, and has to be on time."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, ticks
from pncsim.mac.budget import Booking, Budget
from pncsim.mac.gauge import Gauge
from pncsim.mac.loads import Load
from pncsim.nr.mac.pacing import CellStream, Hop, PacedLoad, lateness

_MARGIN_STEP = 0.02  # of a window
_MOST_MARGIN = 0.2
_MARGIN_TICKS = ticks(0.1)  # over which it is forgotten
_MEMORY = 16  # of a cell's grants, for the share of their bookings that they use


class _CellLoad(NamedTuple):
    """One cell's part of a grant."""

    cell: int
    path: list[int]
    bits: float
    most_bits: float


class CellBooking(NamedTuple):
    booking: Booking
    parts: list[_CellLoad]


@dataclass
class _Pacing:
    """How one slot's bookings on one link are spread."""

    streams: dict[int, CellStream] = field(default_factory=dict)  # those in parts, by cell
    excess: float = 0  # beyond their bookings, what the others may come to at most


class NrBudget(Budget):
    """Its APs are cells."""

    def __init__(
        self,
        clock: Clock,
        backhaul: Backhaul,
        sectors: int,
        slot_ticks: int,
        gauge: Gauge | None = None,
    ) -> None:
        super().__init__(backhaul, slot_ticks, gauge)
        self._clock = clock
        self._sectors = sectors
        self._pacing = defaultdict[int, defaultdict[int, _Pacing]](lambda: defaultdict(_Pacing))
        self._margins: dict[int, tuple[float, int]] = {}  # by cell, with when each was set
        # By cell, running means of what it has sent and of the most that it could have.
        self._usage: dict[int, tuple[float, float]] = {}

    def site(self, ap: int) -> int:
        return ap // self._sectors

    def path(self, ap: int) -> list[int]:
        site = self.site(ap)
        return self._routes[self._backhaul.master[site]][site]

    def pools(self, ap: int) -> list[int]:
        site = self.site(ap)
        return self._pools_to[self._backhaul.master[site]][site]

    def delay(self, ap: int) -> int:
        site = self.site(ap)
        return self._delays_to[self._backhaul.master[site]][site]

    def slot_of(self, load: Load) -> int:
        assert isinstance(load, PacedLoad)
        return self.slot + (load.parts == 1)

    def fits(self, aps: list[int], load: Load, within: float, fill: float) -> bool:
        """It must also leave on time the streams already granted whose links it shares."""
        assert isinstance(load, PacedLoad)
        settings = self._backhaul.settings
        slot = self.slot_of(load)
        held: dict[int, float] = {}
        streams: dict[int, dict[int, CellStream]] = {}
        for part in self._parts(aps, load):
            for link in part.path:
                if link not in held:
                    held[link] = self.queue(link, slot)
                    streams[link] = self._streams(link, slot)
                held[link] += math.ceil(part.most_bits)
                if load.parts > 1:
                    self._add_stream(streams[link], part, load)
        if self._air and not self._has_the_air(aps, load, within):
            return False
        for link, bits in held.items():
            buffer = self._links[link].buffer
            most = min(buffer.bits, buffer.packets * settings.packet_bits)
            sent_meanwhile = load.spread * self._rates[link]
            if bits > within * self._rates[link] + sent_meanwhile:
                return False
            burst = self._burst_bits(link, load, bits, streams[link])
            standing = self._held_for_air(link, slot)
            if standing + max(bits - sent_meanwhile, burst) > most * fill:
                return False
        affected = {cell: each for on_link in streams.values() for cell, each in on_link.items()}
        for cell, stream in affected.items():
            hops = [
                self._hop(link, held[link], streams[link])
                if link in held
                else self._hop(link, self.queue(link, slot), self._streams(link, slot))
                for link in self.path(cell)
            ]
            if lateness(stream, hops, settings) + self._margin(cell) > stream.load.window:
                return False
        return True

    def _has_the_air(self, cells: list[int], load: PacedLoad, within: float) -> bool:
        """Whether its pools clear so soon, and within the window if it is a stream."""
        added = defaultdict[int, float](float)
        for part in self._parts(cells, load):
            for link in part.path:
                added[link] += part.most_bits
        wait = self._air_wait(cells, self.slot_of(load), self._air_for(added))
        on_the_way = max(self.delay(cell) + self._margin(cell) for cell in cells)
        return wait <= within + load.spread and wait - load.allowed + on_the_way <= load.window

    def _burst_bits(
        self, link: int, load: PacedLoad, held_bits: float, streams: dict[int, CellStream]
    ) -> float:
        """The most that comes at once: the streams' first parts, or their last with the reports."""
        next_slot = self.slot + 1
        if load.parts == 1:
            at_end = held_bits
            streams = self._streams(link, self.slot)
        else:
            left = max(held_bits - self._slot_ticks * self._rates[link], 0)
            at_end = left + self._book(next_slot).bits.get(link, 0.0)
        first = last = 0.0
        for cell, each in streams.items():
            part = each.bits / each.load.parts
            last += part
            is_at_site = self.path(cell)[0] == link  # further on, earlier links have spread them
            first += part * each.load.at_once if is_at_site else part
        return max(first, last + at_end + self._pacing[next_slot][link].excess)

    def note_late(self, cell: int, window: int) -> None:
        """A stream that was reckoned to be on time was not, so later ones are given a margin."""
        margin = min(self._margin(cell) + _MARGIN_STEP * window, _MOST_MARGIN * window)
        self._margins[cell] = margin, self._clock.now

    def _margin(self, cell: int) -> float:
        margin, since = self._margins.get(cell, (0, 0))
        return margin and margin * math.exp((since - self._clock.now) / _MARGIN_TICKS)

    def _streams(self, link: int, slot: int) -> dict[int, CellStream]:
        """By cell, those booked on it. A failure may since have cut a cell off, or rerouted it."""
        booked = self._pacing[slot][link].streams
        return {cell: each for cell, each in booked.items() if link in self.path(cell)}

    def _hop(self, link: int, held_bits: float, streams: dict[int, CellStream]) -> Hop:
        delay = self._links[link].delay + self._links[link].wait
        return Hop(delay, self._rates[link], held_bits, streams.values())

    def arrival(self, cell: int, load: Load) -> float:
        """The tick at which the CPU would have all of this load from the cell."""
        assert isinstance(load, PacedLoad)
        end = (self.slot + 1) * self._slot_ticks
        if load.parts > 1:
            return end + load.window
        flight, queued, _ = self.transit([cell], PacedLoad(load.by_ap[:1], load.total), 0)
        return end + queued + flight

    def book_cells(self, cells: list[int], load: Load) -> CellBooking:
        assert isinstance(load, PacedLoad)
        parts = self._parts(cells, load)
        booked = PacedLoad([part.bits for part in parts], math.inf)
        booked.parts = load.parts
        booking = self.book(cells, booked)
        for part in parts:
            for link in part.path:
                pacing = self._pacing[booking.slot][link]
                pacing.excess += part.most_bits - part.bits
                if load.parts > 1:
                    self._add_stream(pacing.streams, part, load)
        if load.parts > 1:  # a stream's size is certain
            self.settle(booking, booked)
        return CellBooking(booking, parts)

    def settle_cells(
        self, booked: CellBooking, arrived: Mapping[int, int], awaited: Container[int]
    ) -> None:
        """Correct it to what has arrived. A cell whose message is still awaited keeps its bits."""
        sizes = []
        for cell, _, bits, most_bits in booked.parts:
            sent = max(arrived[cell], bits) if cell in awaited else arrived[cell]
            used, most = self._usage.get(cell, (most_bits, most_bits))
            self._usage[cell] = used + (sent - used) / _MEMORY, most + (most_bits - most) / _MEMORY
            sizes.append(sent)
        self.settle(booked.booking, Load(sizes, sum(sizes)))

    def add_unbooked(self, cell: int, bits: int) -> None:
        """These have come from the cell, and so have held up what is behind them."""
        self.turn_to(self.slot, self._clock.now)
        self._enter(self._present, dict.fromkeys(self.path(cell), bits))

    def _close_past(self, now: int) -> None:
        super()._close_past(now)
        for slot in [each for each in self._pacing if each < self._present]:
            del self._pacing[slot]

    def _parts(self, cells: list[int], load: PacedLoad) -> list[_CellLoad]:
        parts = []
        for cell, bits in zip(cells, load.by_ap, strict=True):
            path = self.path(cell)
            most_bits = float(bits)
            stream = self._pacing[self.slot][path[0]].streams.get(cell)
            if stream and load.carrier_bits < math.inf:
                left = max(load.carrier_bits, stream.load.carrier_bits) - stream.bits
                most_bits = min(most_bits, max(left, 0))
            # A block may fail, or come from another cell, so a report takes its usual size.
            used, most = self._usage.get(cell, (1, 1)) if load.parts == 1 else (1, 1)
            parts.append(_CellLoad(cell, path, most_bits * used / most, most_bits))
        return parts

    def _add_stream(self, streams: dict[int, CellStream], part: _CellLoad, load: PacedLoad) -> None:
        distance = self.delay(part.cell), len(part.path)
        before = streams.get(part.cell, CellStream(load, 0, distance))
        dearest = max(before.load, load, key=lambda each: each.carrier_bits)
        streams[part.cell] = CellStream(dearest, before.bits + part.bits, distance)
