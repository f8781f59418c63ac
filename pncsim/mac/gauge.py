"""What each link can carry, judged from the packets that reach the CPU and from nothing else.

Each packet says when it left its AP, and how much that AP had sent before. A link is taken to be
busy while any packet that crosses it is on its way, so bits over busy time is what it has managed.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from statistics import median_low

from pncsim.backhaul.link import Link
from pncsim.backhaul.queues import Datagram
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND

_LEAST = 1e-5  # bits a tick
_LEAST_PERIOD_SLOTS = 2
_DRAIN_PERIODS = 4  # over which a queue is to be brought back to its target
_KEPT = 0.75  # of what a link has managed, from period to period
_DRAIN_DELAYS = 3
_GROWTH = 0.05  # in a period, with no queue
_HEADROOM = 2.0  # the most that a rate grows over what the link has managed
_MEMORY = 8  # payloads
_LOSSY = 0.02
_LEAST_TARGET = 0.1  # of the usual one
_RECOVERY = 1.02  # of a target, in each period with no loss


@dataclass(slots=True)
class _Seen:
    """Of one link, in this period."""

    bits: float = 0.0
    lost_bits: float = 0.0
    busy: float = 0.0
    delays: list[float] = field(default_factory=list)  # the mean queueing of each AP behind it


@dataclass(slots=True)
class _LinkState:
    target: float
    wait: int  # for its medium. A packet that another overtakes may have to wait that long again
    bits: float = 0.0  # of the latest periods, fading
    busy: float = 0.0
    busy_until: int = 0
    payloads_until: int = 0
    urgent_ticks: int = 0  # counted since then

    def note_busy(self, start: int, end: int, is_urgent: bool) -> int:
        """A packet was on its way for this time. It returns the ticks of that not yet counted.

        A payload that urgent packets have overtaken has kept the link busy between them too.
        """
        ticks = max(end - max(start, self.busy_until), 0)
        self.busy_until = max(end, self.busy_until)
        if is_urgent:
            self.urgent_ticks += ticks
            return ticks
        ticks = max(ticks, end - max(start, self.payloads_until) - self.urgent_ticks)
        self.payloads_until = max(end, self.payloads_until)
        self.urgent_ticks = 0
        return ticks


@dataclass(slots=True)
class _Source:
    """Of one AP; or where messages stop at each node, of one hop."""

    path: list[Link]
    least: float = math.inf  # ticks beyond the path's own delay, for any packet
    least_a_bit: float = math.inf
    sent_bits: int = 0  # as the latest packet says
    received_bits: int = 0
    missing_bits: int = 0  # at the last period's end
    delays: float = 0.0  # summed over this period's payloads
    payloads: int = 0
    usual: float = 0.0  # of the ticks that its payloads have lately taken, as for TCP's timer
    deviation: float = 0.0

    def note(self, taken: int, bits: int) -> None:
        self.least = min(self.least, taken)
        self.least_a_bit = min(self.least_a_bit, taken / bits)
        self.delays += taken - max(self.least, self.least_a_bit * bits)
        self.payloads += 1
        self.deviation += (abs(taken - self.usual) - self.deviation) / _MEMORY
        self.usual += (taken - self.usual) / _MEMORY


class Gauge:
    """`rates` are in bits a tick. A rating is only their first guess.

    They are steered to keep the queueing delay at its target.
    """

    def __init__(self, backhaul: Backhaul, slot_ticks: int, period: int, target: float) -> None:
        self.rates = [
            max(link.known.rated_bps / TICKS_PER_SECOND, _LEAST) for link in backhaul.links.values()
        ]
        self._backhaul = backhaul
        self._numbers = {link: i for i, link in enumerate(backhaul.links.values())}
        self._period = max(period, _LEAST_PERIOD_SLOTS * slot_ticks)
        self._usual_target = target
        self._states = [_LinkState(target, link.wait) for link in backhaul.links.values()]
        self._seen = defaultdict[int, _Seen](_Seen)
        self._due = self._period
        self._sources: dict[tuple[int, int], _Source] = {}  # by its packets' end and start
        self._has_hops = False
        backhaul.stamp_packets(self._arrive)

    def follow_routes(self) -> None:
        """A new path has a new least delay."""
        for (end, start), source in self._sources.items():
            if (path := self._path(end, start)) != source.path:
                source.path = path
                source.least = source.least_a_bit = math.inf

    def rate_bps(self, link: Link) -> float:
        return self.rates[self._numbers[link]] * TICKS_PER_SECOND

    def queued(self, site: int) -> float:
        """The ticks for which its payloads can expect to be queued and sent, with a margin."""
        cpu = self._backhaul.master[site]
        if source := self._sources.get((cpu, site)):
            return source.usual + 2 * source.deviation
        if not self._has_hops:
            return 0.0
        hops = pairwise([*self._backhaul.nodes_on_the_way(site, cpu), cpu])
        sources = filter(None, (self._sources.get((end, start)) for start, end in hops))
        return sum(each.usual + 2 * each.deviation for each in sources)

    def update(self, now: int) -> bool:
        """Whether a period is over, and so the rates may have changed."""
        if now < self._due:
            return False
        self._due = now + self._period
        nearer = {}  # the next link toward the CPU
        for source in self._sources.values():
            missing_bits = source.sent_bits - source.received_bits
            path = [self._numbers[link] for link in source.path]
            for link, onward in zip_longest(path, path[1:]):
                if seen := self._seen.get(link):
                    nearer[link] = onward
                    seen.lost_bits += missing_bits - source.missing_bits
                    if source.payloads:
                        seen.delays.append(source.delays / source.payloads)
            source.missing_bits = missing_bits
            if not source.payloads:  # or one that is held back for its delay would stay so
                source.usual *= _KEPT
                source.deviation *= _KEPT
            source.delays = source.payloads = 0
        delays = {link: median_low(seen.delays) for link, seen in self._seen.items() if seen.delays}
        for link in delays.keys() & nearer.keys():
            own = delays[link] - delays.get(nearer[link], 0.0)
            self._steer(link, self._seen[link], delays[link], own)
        self._seen.clear()
        return True

    def _steer(self, link: int, seen: _Seen, delay: float, own: float) -> None:
        """`delay` is from this link to the CPU, and `own` the part that the next does not share.

        Losses that come before the target is reached mean a small buffer, so they lower that.
        """
        state = self._states[link]
        state.bits = _KEPT * state.bits + seen.bits
        state.busy = _KEPT * state.busy + seen.busy
        managed = state.bits / max(state.busy, 1)
        if seen.lost_bits > _LOSSY * seen.bits:
            state.target = max(min(state.target, delay / 2), _LEAST_TARGET * self._usual_target)
        else:
            state.target = min(state.target * _RECOVERY, self._usual_target)
        rate = self.rates[link]
        if own > max(state.target + state.wait, delay / 2):
            # A cut takes at least the queue's own delay to show, so a long one drains more gently.
            draining = _DRAIN_PERIODS * self._period + _DRAIN_DELAYS * own
            rate = managed * delay / own * (1 - (own - state.target) / draining)
        else:
            growth = 1 + _GROWTH * max(1 - own / (state.target + state.wait), 0)
            rate = max(rate, min(max(rate, managed) * growth, _HEADROOM * managed))
        self.rates[link] = max(rate, _LEAST)

    def _arrive(self, cpu: int, packet: Datagram, now: int) -> None:
        for reading in packet.readings:
            self._has_hops = True
            self._take(*reading)
        self._take(cpu, packet, now)

    def _take(self, end: int, packet: Datagram, now: int) -> None:
        key = end, packet.flow
        if key not in self._sources:
            self._sources[key] = _Source(self._path(*key))
        source = self._sources[key]
        sent_at, sent_bits = packet.stamp
        taken = max(now - sent_at - sum(link.delay for link in source.path), 0)
        if not packet.urgent:  # which would overtake, and so hide a queue and feign a loss
            waits = sum(link.wait for link in source.path)
            source.note(max(taken - waits, 0), packet.bits)  # as even an idle medium takes those
            source.sent_bits = max(source.sent_bits, sent_bits)
            source.received_bits += packet.bits
        for link in map(self._numbers.__getitem__, source.path):
            seen = self._seen[link]
            seen.bits += packet.bits
            seen.busy += self._states[link].note_busy(now - taken, now, packet.urgent)

    def _path(self, end: int, start: int) -> list[Link]:
        backhaul = self._backhaul
        return backhaul.route(start, end) if end in backhaul.cpus else [backhaul.links[start, end]]
