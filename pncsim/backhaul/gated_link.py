"""A link that sends only while its medium lets it. It also has classes, loss and jitter."""

from bisect import insort
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import simpy

from pncsim.backhaul.capacity import Capacity
from pncsim.backhaul.link import Link, LinkBuffer, Sink, Tally
from pncsim.backhaul.queues import CONTROL, Broadcast, ClassQueues, Datagram
from pncsim.base.clock import Alarm, Clock, Process

FOR_EVER = 2**63

# Pre-emption as in IEEE 802.3br. Sizes are on the wire, with preambles and gaps.
_LEAST_FIRST_BITS = 8 * 68  # of a frame, before it can be cut
_LEAST_REST_BITS = 8 * 76
_CUT_BITS = 8 * 24  # a further check sum, gap and preamble
_ROUNDING_BITS = 1e-6


class Traits(NamedTuple):
    preempts: bool = False
    loss: float = 0.0  # the chance for each packet
    jitter: int = 0  # the most ticks that are added to the delay
    random: np.random.Generator | None = None  # for those two


@dataclass(slots=True)
class _Sending:
    """A datagram that has begun to leave. Its bits are counted on the line, with the framing."""

    datagram: Datagram
    rank: int
    began: int
    is_spoilt: bool
    fragment_bits: float
    left_bits: float  # of that fragment
    later_bits: float = 0.0  # beyond the point at which it is to be cut
    counted_bits: float = 0.0  # of the datagram's own, as carried


class GatedLink(Link):
    """It sends in the windows that it is allowed, and a packet may span several."""

    def __init__(
        self,
        clock: Clock,
        capacity: Capacity,
        delay: int,
        buffer: LinkBuffer,
        out: Sink,
        traits: Traits,
    ) -> None:
        super().__init__(clock, capacity, delay, buffer, out)
        self.traits = traits
        self.on_backlog: Callable[[], None] = lambda: None  # told when it stops being empty
        self._windows = list[tuple[int, int]]()  # in order, each from a tick until a tick
        self._waiting = ClassQueues(buffer.queue)
        self._sending: _Sending | None = None
        self._interrupted = list[_Sending]()  # the highest class last
        self._held_bits = self._held = 0  # of all those
        self._counted_to = 0  # the tick up to which its sending is in the totals
        self._wire = deque[Datagram]()  # what has left and has yet to arrive
        self._alarm = Alarm(clock)
        self._due: int | None = FOR_EVER  # for which that is set, once the process has begun
        self._process = clock.env.process(self._transmit())

    def _transmit(self) -> Process:
        now = self._clock.now
        while True:
            self._alarm = Alarm(self._clock)
            self._due = None
            self._plan(now)
            try:
                yield self._alarm
            except simpy.Interrupt:  # what it waited for will come at another time, or never
                now = self._clock.now
                continue
            assert self._due is not None
            now = self._due
            self._due = FOR_EVER
            if self._sending:
                self._advance(now)
                self._finish(self._sending, now)

    def allow(self, start: int, end: int, now: int) -> None:
        """It may send between these ticks."""
        self._advance(now)
        if end > now:
            insort(self._windows, (start, end))
            if self._due is None:
                self._plan(now)
            elif start < self._due:
                self._plan_again()

    def put(self, datagram: Datagram, now: int) -> None:
        datagram.queued_at = now
        if meter := self.meter:
            if now > meter.slot_end:
                meter.move_to(now, self.capacity)
            meter.bits += datagram.bits
        self._past.offered_bits += datagram.bits
        self._past.offered_packets += 1
        rank = CONTROL if datagram.urgent and self.buffer.priority else datagram.rank
        self._hold(datagram, rank)
        if (
            self.traits.preempts
            and self._sending
            and any(self._waiting.counts[: self._sending.rank])
        ):
            self._cut(self._sending, now)
        if self._due is None:
            self._plan(now)

    def set_up(self, is_up: bool) -> None:
        self.is_up = is_up
        if is_up or not self._held:
            return
        self._advance(self._clock.now)
        begun = [*self._interrupted, *filter(None, [self._sending])]
        self._sending = None
        self._interrupted = []
        for each in begun:
            self._past.dropped_bits -= each.counted_bits  # that part took up the link all the same
            self._give_up(each.datagram)
        while self._held:
            self._give_up(self._waiting.evict())
        self._plan_again()

    def set_capacity(self, capacity: Capacity) -> None:
        self._advance(now := self._clock.now)
        self._past.capacity_bits += self.capacity.bits_between(self._since, now)
        self.capacity = capacity
        self._since = now
        self._plan_again()

    def watch_queue(self, tell: Callable[[int], None]) -> None:
        self._on_queue = tell

    @property
    def held_bits(self) -> int:
        return self._held_bits

    @property
    def carried_bits(self) -> float:
        self._advance(self._clock.now)
        return self._past.carried_bits

    @property
    def sending_ticks(self) -> int:
        self._advance(self._clock.now)
        return self._past.sending_ticks

    def tally(self) -> Tally:
        self._advance(self._clock.now)
        return replace(self._past, capacity_bits=self.capacity_bits)

    def needed_ticks(self, now: int, control_only: bool = False) -> int:
        """To send all that it holds; or its control, and whatever that has to wait for."""
        waiting = self._waiting
        if control_only:
            packets = waiting.counts[CONTROL]
            if not packets:
                return 0
            bits = self.framing.line_bits(waiting.bits[CONTROL], packets)
        else:
            packets = self._held
            bits = self.framing.line_bits(sum(waiting.bits), sum(waiting.counts))
            for each in self._interrupted:
                bits += each.left_bits
        if sending := self._sending:
            self._advance(now)
            bits += sending.left_bits + (0 if control_only else sending.later_bits)
        return self.capacity.finish(now, bits) - now + packets + 1  # each may round up

    def _hold(self, datagram: Datagram, rank: int) -> None:
        """Queue it, if giving up lower classes would make room. Then give up what that takes."""
        buffer = self.buffer
        over_bits = self._held_bits + datagram.bits - buffer.bits
        over_packets = self._held + 1 - buffer.packets
        is_full = over_bits > 0 or over_packets > 0
        if not self.is_up or (
            is_full and not self._waiting.could_free(rank, over_bits, over_packets)
        ):
            self._drop(datagram)
            return
        self._waiting.push(rank, datagram)
        self._held_bits += datagram.bits
        self._held += 1
        while is_full and (self._held_bits > buffer.bits or self._held > buffer.packets):
            self._give_up(self._waiting.evict())
        if self._held == 1:
            self.on_backlog()
        if self._on_queue and not is_full:
            self._on_queue(self._held_bits)

    def _give_up(self, datagram: Datagram) -> None:
        self._release(datagram)
        self._drop(datagram)

    def _release(self, datagram: Datagram) -> None:
        self._held_bits -= datagram.bits
        self._held -= 1
        if self._on_queue:
            self._on_queue(self._held_bits)

    def _plan(self, now: int) -> None:
        """Set the alarm for when a packet can begin, or will end, if its windows tell that."""
        if not self._held:
            return
        self._advance(now)
        if self._sending:
            self._due = self._end_of(self._sending.left_bits, now)
        elif self._windows and self._windows[0][0] > now:
            self._due = self._windows[0][0]
        elif self._windows:
            self._sending = self._next(now)
            self._due = self._end_of(self._sending.left_bits, now)
        if self._due is not None:
            self._alarm.set(self._due)

    def _plan_again(self) -> None:
        if self._due is None:
            self._plan(self._clock.now)
        elif self._due < FOR_EVER:
            self._due = FOR_EVER
            self._process.interrupt()

    def _end_of(self, bits: float, now: int) -> int | None:
        if bits <= _ROUNDING_BITS:
            return now
        for opens, closes in self._windows:
            start = opens if opens > now else now
            end = self.capacity.finish(start, bits - _ROUNDING_BITS)
            if end <= closes:
                return end
            bits -= self.capacity.bits_between(start, closes)
        return None

    def _next(self, now: int) -> _Sending:
        rank = 0
        for count in self._waiting.counts:
            if count:
                break
            rank += 1
        if self._interrupted and self._interrupted[-1].rank <= rank:
            return self._interrupted.pop()
        datagram = self._waiting.pop(rank)
        bits = self.framing.line_bits(datagram.bits)
        is_spoilt = type(datagram) is not Broadcast and self._spoils()
        return _Sending(datagram, rank, now, is_spoilt, bits, bits)

    def _spoils(self) -> bool:
        traits = self.traits
        return bool(traits.loss and traits.random and traits.random.random() < traits.loss)

    def _advance(self, now: int) -> None:
        """Count what it has sent until now, and forget the windows that are over."""
        since = self._counted_to
        if since == now:
            return
        self._counted_to = now
        windows = self._windows
        while windows and windows[0][0] < now:
            opens, closes = windows[0]
            if self._sending:
                self._count(self._sending, max(opens, since), min(closes, now))
            if closes > now:
                break
            del windows[0]

    def _count(self, sending: _Sending, start: int, end: int) -> None:
        bits = self.capacity.bits_between(start, end)
        sending.left_bits -= bits
        self._past.sending_ticks += end - start
        if not sending.is_spoilt:
            uncounted = sending.datagram.bits - sending.counted_bits
            carried = min(bits * self.framing.code_rate, uncounted)
            sending.counted_bits += carried
            self._past.carried_bits += carried

    def _cut(self, sending: _Sending, now: int) -> None:
        """As soon as both of its parts would be long enough."""
        self._advance(now)
        first_bits = max(_LEAST_FIRST_BITS - (sending.fragment_bits - sending.left_bits), 0)
        if not sending.later_bits and sending.left_bits - first_bits >= _LEAST_REST_BITS:
            sending.later_bits = sending.left_bits - first_bits
            sending.left_bits = first_bits + _CUT_BITS
            self._plan_again()

    def _finish(self, sending: _Sending, now: int) -> None:
        self._sending = None
        datagram = sending.datagram
        if sending.later_bits:
            sending.fragment_bits = sending.left_bits = sending.later_bits
            sending.later_bits = 0.0
            self._interrupted.append(sending)
            return
        if sending.is_spoilt:
            self._give_up(datagram)
            return
        self._release(datagram)
        self._past.carried_bits += datagram.bits - sending.counted_bits
        self._past.carried_packets += 1
        self._past.sojourn_ticks += now - datagram.queued_at
        if isinstance(datagram, Broadcast):
            for link, copy in datagram.copies:
                copy.queued_at = datagram.queued_at
                link.overhear(copy, sending.began, now)
        else:
            self._launch(datagram, sending.began, now)

    def overhear(self, copy: Datagram, began: int, now: int) -> None:
        """Its far end gets a part of a broadcast, which only the link that sent it counts."""
        if self.is_up and not self._spoils():
            self._launch(copy, began, now)
            return
        self.lost(copy)
        if self.watcher:
            self.watcher(copy, None, now)

    def _launch(self, datagram: Datagram, began: int, now: int) -> None:
        """Jitter never lets one overtake another."""
        arrival = now + self.delay
        if self.traits.jitter and self.traits.random:
            arrival += round(self.traits.random.random() * self.traits.jitter)
            arrival = max(arrival, self._wire[-1].arrives_at) if self._wire else arrival
        datagram.arrives_at = arrival
        if self.watcher:
            self.watcher(datagram, began, now)
        self._wire.append(datagram)
        self._clock.at(arrival).callbacks.append(self._arrive)

    def _arrive(self, _: object) -> None:
        datagram = self._wire.popleft()
        self.out.put(datagram, datagram.arrives_at)
