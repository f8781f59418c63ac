"""A passive optical network: one line terminal (OLT), whose ends (ONUs) send in granted bursts."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from pncsim.backhaul.link import Framing
from pncsim.backhaul.media.contract import Pool, SharedMedium
from pncsim.backhaul.media.ports import Port, Ports, Span
from pncsim.base.clock import Process, ticks
from pncsim.base.errors import InputError
from pncsim.base.units import RATE, TIME, PositiveSeconds, Seconds

# XG-PON's figures, from ITU-T G.987.3.
_BURST_BITS = 8 * (8 + 20 + 4 + 4)  # a guard, a preamble, a delimiter and a report
_UPWARD = Framing(header_bits=8 * 8, code_rate=232 / 248)
_DOWNWARD = Framing(header_bits=8 * 8, code_rate=216 / 248)
_ROUNDING_NS = 10  # that each window may add
_MOST_OVERHEAD = 0.25  # of the time, beyond which the ends do not send in every frame

_Lengths = dict[Port, float]  # in nanoseconds


class Pon(SharedMedium):
    """A passive optical network. Its links share their capacity: upward, by grants."""

    frame: Annotated[PositiveSeconds, Field(ge=1e-6, le=1)] = 125e-6
    grants: Literal["fixed", "reported", "cooperative"] = "reported"
    reaction: Seconds = 1e-3  # of the OLT, from a report to the grant that answers it

    is_duplex: ClassVar[bool] = True

    @property
    def broadcasts(self) -> bool:
        return True

    @property
    def listens(self) -> bool:
        return self.grants == "cooperative"

    @property
    def least_bps(self) -> float:
        return math.ceil(1.01 * _BURST_BITS / self.frame)

    def framing(self, span: Span) -> Framing:
        return _UPWARD if span.is_upward else _DOWNWARD

    def check(self, ports: Ports) -> Iterator[str]:
        if not _is_upward(ports):
            return
        spans = {port.span.target: port.span for port in ports.all}
        if len(spans) > 1:
            one, other, *_ = spans.values()
            raise InputError(
                f"a PON's links all end at one node, and {one.name} and {other.name} do not; use"
                " the topology star, or list the links and give each PON a name under 'media'"
            )
        slowest = min(port.rate_bps for port in ports.all)
        if slowest * self.frame <= _BURST_BITS:
            raise InputError(
                f"at {RATE.show(slowest, 3)} a frame of {TIME.show(self.frame)} cannot hold one"
                f" burst's overhead of {_BURST_BITS // 8} B; raise the capacity, or the 'frame'"
            )
        if slowest < (fastest := max(port.rate_bps for port in ports.all)):
            yield (
                f"its capacities run from {RATE.show(slowest, 3)} to {RATE.show(fastest, 3)},"
                " so each end sends its bursts at its own, and they share the time"
            )
        if (frames := self._cycle_ns(ports) // ticks(self.frame)) > 1:
            share = _overhead_ns(ports) / ticks(self.frame)
            yield (
                f"the overheads of {len(ports.all)} bursts would take {share:.0%} of each frame, so"
                f" each end sends once in {frames} frames"
            )

    def pools(self, ports: Ports) -> list[Pool]:
        if not _is_upward(ports):
            return [Pool(ports.all)]
        cycle = self._cycle_ns(ports)
        room = cycle - _overhead_ns(ports)
        if self.grants != "fixed":
            return [Pool(ports.all, room / cycle)]
        return [Pool([port], length / cycle) for port, length in _by_users(ports, room).items()]

    def waits_ns(self, ports: Ports) -> list[int]:
        if not _is_upward(ports):
            return [_ROUNDING_NS * len(ports.all)] * len(ports.all)
        cycle = self._cycle_ns(ports)
        if self.grants == "reported":
            return [3 * cycle + self._answer_ns(port) for port in ports.all]
        return [cycle] * len(ports.all)

    def serve(self, ports: Ports) -> Process:
        return self._grant_bursts(ports) if _is_upward(ports) else self._send_down(ports)

    def _send_down(self, ports: Ports) -> Process:
        """The OLT needs no grant. It serves its ends in turn, each for a frame at most."""
        frame = ticks(self.frame)
        while True:
            yield from ports.until_busy()
            for port in ports.busy():
                start = ports.now_ns
                end = start + min(port.needed_ns(), frame)
                port.allow(start, end)
                yield ports.until(end)

    def _grant_bursts(self, ports: Ports) -> Process:
        """Every end has a burst in each cycle, if only for its report."""
        cycle = self._cycle_ns(ports)
        room = cycle - _overhead_ns(ports)
        overheads = {port: _burst_ns(port) for port in ports.all}
        reports = _Reports({port: cycle + self._answer_ns(port) for port in ports.all})
        put_off: _Lengths = {}  # of what was announced, for want of room in the last cycle
        start = 0
        while True:
            yield from ports.until_busy()
            if ports.now_ns >= start + 2 * cycle:
                put_off = {}
            start = ports.now_ns - ports.now_ns % cycle
            if self.grants == "fixed":
                lengths = _by_users(ports, room)
            else:
                reports.take(ports.busy(), ports.now_ns)
                announced = _announced(ports, start, cycle) if self.listens else {}
                announced |= {p: ns + announced.get(p, 0) for p, ns in put_off.items()}
                lengths = _shared_out(reports.owed(start), announced, room)
                put_off = {p: ns - lengths[p] for p, ns in announced.items() if ns > lengths[p]}
                reports.note_grants(lengths)
            burst = start
            for port, length in lengths.items():
                opens = burst + overheads[port]
                burst = opens + int(length)
                port.allow(opens, burst)
            yield ports.until(start + cycle)

    def _cycle_ns(self, ports: Ports) -> int:
        frame = ticks(self.frame)
        return frame * math.ceil(_overhead_ns(ports) / (_MOST_OVERHEAD * frame))

    def _answer_ns(self, port: Port) -> int:
        """From a report's leaving its end to the grant's reaching it."""
        return ticks(2 * port.span.delay_s + self.reaction)


class _Reports:
    """What the OLT knows of its ends' queues: what each last reported, less its grants since."""

    def __init__(self, lags: dict[Port, int]) -> None:
        self._lags = lags  # until a report can have its answer
        self._granted = Counter[Port]()  # in all
        # Each with the time from which it counts, and the total grant that would clear its queue.
        self._on_their_way = defaultdict[Port, deque[tuple[int, int]]](deque)
        self._asked: dict[Port, int] = {}

    def take(self, busy: list[Port], now: int) -> None:
        for port in busy:
            report = now + self._lags[port], self._granted[port] + port.needed_ns()
            self._on_their_way[port].append(report)

    def owed(self, now: int) -> _Lengths:
        for port, reports in list(self._on_their_way.items()):
            while reports and reports[0][0] <= now:
                self._asked[port] = reports.popleft()[1]
            if not reports:
                del self._on_their_way[port]
        self._asked = {p: total for p, total in self._asked.items() if total > self._granted[p]}
        return {port: total - self._granted[port] for port, total in self._asked.items()}

    def note_grants(self, lengths: _Lengths) -> None:
        for port, length in lengths.items():
            self._granted[port] += int(length)


def _announced(ports: Ports, start: int, cycle: int) -> _Lengths:
    """This cycle's part of what the CPU has said will come. The last of it needs one cycle more."""
    lengths: _Lengths = {}
    for port in ports.all:
        coming = port.announced
        while coming and coming[0].end_ns + cycle <= start:
            coming.popleft()
        bits = 0.0
        for each in coming:
            if each.start_ns < start + cycle and start < each.end_ns + cycle:
                bits += each.bits * cycle / max(each.end_ns - each.start_ns, cycle)
        if bits:
            lengths[port] = _UPWARD.line_bits(bits) * 1e9 / port.rate_bps
    return lengths


def _shared_out(owed: _Lengths, announced: _Lengths, room: int) -> _Lengths:
    """Max-min fairly if there is too little. Ends that were announced share any that is left."""
    wanted = owed | {port: owed.get(port, 0) + length for port, length in announced.items()}
    spare = room - sum(wanted.values())
    if spare >= 0:
        return wanted | {port: wanted[port] + spare / len(announced) for port in announced}
    lengths: _Lengths = {}
    left = float(room)
    for port in sorted(wanted, key=wanted.__getitem__):
        lengths[port] = min(wanted[port], left / (len(wanted) - len(lengths)))
        left -= lengths[port]
    return lengths


def _by_users(ports: Ports, room: int) -> _Lengths:
    users = [max(port.users, 1) for port in ports.all]
    each = room / sum(users)
    return {port: each * count for port, count in zip(ports.all, users, strict=True)}


def _is_upward(ports: Ports) -> bool:
    return ports.all[0].span.is_upward


def _burst_ns(port: Port) -> int:
    return math.ceil(_BURST_BITS * 1e9 / port.rate_bps)


def _overhead_ns(ports: Ports) -> int:
    return sum(map(_burst_ns, ports.all))
