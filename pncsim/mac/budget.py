"""The CPU's own reckoning of the uplink queues. It never looks at the real ones.

It knows the routes, the links' rated capacities and buffers, and what it has granted. A grant is
booked at the most that it can send, and corrected once the CPU knows its size. A link that follows
a trace reports what it could carry, and that takes the detection delay to arrive.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pncsim.backhaul.capacity import Traced
from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Reals
from pncsim.base.clock import ticks
from pncsim.mac.loads import Load

FORECAST_S = 0.02  # how long a traced link's recent capacity is remembered


@dataclass(eq=False)
class SlotBookings:
    """One slot's bookings, by link."""

    start: int
    bits: Reals
    drained: Reals | None = None  # what the links could carry, once that is known
    open: int = 0


class Booking(NamedTuple):
    slot: SlotBookings
    paths: list[list[int]]  # each AP's links
    load: Load


class Budget:
    def __init__(self, backhaul: Backhaul, slot_ticks: int) -> None:
        self._backhaul, self._slot_ticks = backhaul, slot_ticks
        self._links = list(backhaul.links.values())
        self._numbers = {link: i for i, link in enumerate(self._links)}
        self._capacities: list[object] = [None] * len(self._links)
        self._forecast = np.zeros(len(self._links))  # bits a slot
        self._settled = np.zeros(len(self._links))
        self._slots: deque[SlotBookings] = deque()
        self._queues: list[float] = []
        self._left_over: list[float] = []  # of those, what earlier slots have left
        # The slots that are in each queue, in order, with the sizes of their messages.
        self._senders = [deque[tuple[SlotBookings, list[float]]]() for _ in self._links]
        self._gone: dict[int, float] = {}  # by link, the bits of the first of those that have left
        self._rates: list[float] = []  # bits a tick
        self.follow_routes()

    def follow_routes(self) -> None:
        self._routes = {
            cpu: [[self._numbers[link] for link in path] for path in paths]
            for cpu, paths in self._backhaul.routes.items()
        }
        self.turn_to_master_of(0)
        first = ticks(FORECAST_S)  # the CPU starts out knowing how the links stand
        for i, link in enumerate(self._links):
            if link.known is not self._capacities[i]:
                self._capacities[i] = link.known
                self._forecast[i] = link.known.bits_between(0, first) * self._slot_ticks / first
        self._traced = [i for i, each in enumerate(self._capacities) if isinstance(each, Traced)]

    def turn_to_master_of(self, ap: int) -> None:
        """From now on, paths are those to this AP's CPU."""
        cpu = self._backhaul.master[ap]
        self._paths, self._delays = self._routes[cpu], self._backhaul.delays_to[cpu]

    @property
    def is_at_rest(self) -> bool:
        """Whether its books would stay as they are through a slot with no grants."""
        is_booked = any(slot.open or slot.bits.any() for slot in self._slots)
        return not (is_booked or self._traced or self._settled.any())

    @property
    def slot_start(self) -> int:
        """Of the slot that is being granted."""
        return self._slots[-1].start

    @property
    def booked_bits(self) -> float:
        """In the slot that is being granted, over all the links."""
        return float(self._slots[-1].bits.sum())

    def open_slot(self, now: int) -> None:
        """Work the queues out again from the oldest slot that may still be corrected."""
        lag = ticks(self._backhaul.settings.detection) + self._slot_ticks if self._traced else 0
        for slot in self._slots:
            if slot.drained is None and slot.start + lag <= now:
                slot.drained = self._reported(slot.start)
        while self._slots and not self._slots[0].open and self._slots[0].drained is not None:
            self._settled = self._after(self._settled, self._slots.popleft())
        queues = self._settled
        for slot in self._slots:
            queues = self._after(queues, slot)
        self._queues, self._left_over = queues.tolist(), queues.tolist()
        self._rates = np.maximum(self._forecast / self._slot_ticks, 1e-12).tolist()
        self._gone.clear()
        self._slots.append(SlotBookings(now, np.zeros(len(self._links))))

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
        booked = self._slots[-1].bits
        in_slot = max(
            booked[self._paths[ap][0]] + bits for ap, bits in zip(aps, load.by_ap, strict=True)
        )
        most = settings.buffer_bits or (settings.buffer_packets or 1) * min(
            in_slot, settings.packet_bits
        )
        for i, bits in _by_link([self._paths[ap] for ap in aps], load).items():
            queue = self._queues[i]
            held = queue + self._being_sent(i)
            would_idle = queue < self._rates[i] * self._slot_ticks
            if queue + bits > within * self._rates[i] or held + bits > most:
                return False
            if queue + bits > most * fill and not would_idle:
                return False
        return True

    def is_busy(self, aps: list[int]) -> bool:
        """Whether earlier slots have left anything on their paths."""
        return any(self._left_over[i] for ap in aps for i in self._paths[ap])

    def is_prompt(self, aps: list[int], load: Load, slack: float) -> bool:
        """Whether the queues take at most half of the ticks that data could spare without them.

        A longer queue would carry no more, and leave no time to wait for a grant or to try again.
        """
        for ap, bits in zip(aps, load.by_ap, strict=True) if slack < math.inf else ():
            path = self._paths[ap]
            spare = slack - self._delays[ap] - sum(bits / self._rates[i] for i in path)
            wait = sum(self._queues[i] / self._rates[i] for i in path)
            if 2 * wait > spare and self.is_busy([ap]):
                return False
        return True

    def transit(self, aps: list[int], load: Load, round_trips: int) -> tuple[float, float, float]:
        """The ticks that a load spends in flight, queued or being sent, and at its slowest hop."""
        added = _by_link([self._paths[ap] for ap in aps], load)
        slowest = max(
            sum((self._queues[i] + added[i]) / self._rates[i] for i in self._paths[ap])
            for ap in aps
        )
        flight = max(self._delays[ap] for ap in aps) * (1 + 2 * round_trips)
        return flight, slowest, max(bits / self._rates[i] for i, bits in added.items())

    def book(self, aps: list[int], load: Load) -> Booking:
        slot, paths = self._slots[-1], [self._paths[ap] for ap in aps]
        booked = _by_link(paths, load)
        slot.open += 1
        for i, bits in booked.items():
            self._being_sent(i)  # so that it forgets what has left, even if nobody asks
            if not self._senders[i] or self._senders[i][-1][0] is not slot:
                self._senders[i].append((slot, []))
            self._senders[i][-1][1].append(bits)
            slot.bits[i] += bits
            self._queues[i] += bits
        return Booking(slot, paths, load)

    def settle(self, booking: Booking, sent: Load) -> None:
        slot, paths, load = booking
        slot.open -= 1
        booked = _by_link(paths, load)
        for i, bits in _by_link(paths, sent).items():
            slot.bits[i] += bits - booked[i]

    def _being_sent(self, link: int) -> float:
        """What has left of the first packet, which keeps all of its room until its last bit has."""
        if link not in self._gone:
            senders = self._senders[link]
            gone = sum(slot.bits[link] for slot, _ in senders) - self._queues[link]
            while senders and gone >= senders[0][0].bits[link] - 1e-6:
                gone -= senders.popleft()[0].bits[link]
            for bits in self._packets(senders[0][1]) if senders else ():
                if gone < bits:
                    break
                gone -= bits
            self._gone[link] = max(float(gone), 0.0)
        return self._gone[link]

    def _packets(self, messages: list[float]) -> list[float]:
        most, packets = self._backhaul.settings.packet_bits, [0.0]
        for left in messages:
            while left > 0:
                piece = min(left, most)
                packets.append(piece + (packets.pop() if packets[-1] + piece <= most else 0))
                left -= piece
        return packets

    def _after(self, queues: Reals, slot: SlotBookings) -> Reals:
        drained = self._forecast if slot.drained is None else slot.drained
        return np.asarray(np.maximum(queues + slot.bits - drained, 0.0))

    def _reported(self, start: int) -> Reals:
        drained: Reals = self._forecast.copy()
        weight = min(1.0, self._slot_ticks / ticks(FORECAST_S))
        for i in self._traced:
            drained[i] = self._links[i].known.bits_between(start, start + self._slot_ticks)
        self._forecast += weight * (drained - self._forecast)
        return drained


def _by_link(paths: list[list[int]], load: Load) -> dict[int, float]:
    added: dict[int, float] = {}
    for path, bits in zip(paths, load.by_ap, strict=True):
        for i in path:
            added[i] = min(added.get(i, 0.0) + bits, load.total)
    return added
