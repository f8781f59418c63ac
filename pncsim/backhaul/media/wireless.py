"""Links that share airtime, as in IAB, Terragraph and point-to-multipoint."""

import math
from collections import defaultdict
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from pncsim.backhaul.media.access import Access
from pncsim.backhaul.media.conflicts import cliques_within
from pncsim.backhaul.media.contract import Pool, SharedMedium, length_of
from pncsim.backhaul.media.ports import Port, Ports, Span
from pncsim.backhaul.media.timetable import Timetable
from pncsim.base.clock import Process, ticks
from pncsim.base.errors import InputError
from pncsim.base.plugins import Pair, Pluggable, as_if_given, refuse, refusing
from pncsim.base.units import LENGTH, TIME, BitsPerSecond, Metres, PositiveSeconds, Seconds

_Cliques = dict[Port, list[int]]
_Windows = dict[Port, list[tuple[int, int]]]  # from a turn's start
_SHRINK = 0.98  # of the fixed shares, each time that they do not all fit
_GUARDS = 2  # in a busy turn: one for control, and one for payloads


class Reach(Pair):
    within: Metres
    rate: BitsPerSecond


class Wireless(SharedMedium):
    """Links that share airtime. A link sends at its capacity while it has the air."""

    conflicts: Literal["node", "all"] | Metres = "node"
    turn: Annotated[PositiveSeconds, Field(ge=5e-6, le=1)] = 125e-6
    guard: Seconds = 0.0  # before each transmission
    access: Annotated[Access, Pluggable("access", "longest-queue")] = as_if_given({})
    rates: Annotated[list[Reach], Field(min_length=1)] | None = None  # in place of the capacity

    metres_per_second: ClassVar[float] = 3e8

    @model_validator(mode="after")
    def _turns_hold_data(self) -> Self:
        with refusing("access"):
            self.access.require(Access)
        if _GUARDS * self.guard >= self.turn:
            refuse(("guard",), f"it must be under half of the 'turn' of {TIME.show(self.turn)}")
        return self

    @property
    def broadcasts(self) -> bool:
        return self.conflicts == "all"

    def rate_bps(self, span: Span, fade_db: float = 0.0, before_bps: float = math.inf) -> float:
        if not self.rates:
            return span.capacity_bps
        length_m = length_of(span, "'rates'")
        return max([each.rate for each in self.rates if length_m <= each.within], default=0.0)

    def why_closed(self, span: Span) -> str:
        length, longest = length_of(span, "'rates'"), max(e.within for e in self.rates or ())
        return f"it is {LENGTH.show(length, 3)} long, and 'rates' ends at {LENGTH.show(longest)}"

    def waits_ns(self, ports: Ports) -> list[int]:
        return [ticks(self.turn + self.guard)] * len(ports.all)

    def pools(self, ports: Ports) -> list[Pool]:
        if not self.access.is_fixed:
            share = 1 - _GUARDS * self.guard / self.turn
            return [Pool(clique, share) for clique in self._cliques(ports)]
        routed = [each for each in ports.all if each.users or each.answered]
        windows = self._fixed(routed, self._by_port(ports))
        return [
            Pool(
                [port], sum(end - start for start, end in windows.get(port, ())) / ticks(self.turn)
            )
            for port in ports.all
        ]

    def serve(self, ports: Ports) -> Process:
        return self._serve_fixed(ports) if self.access.is_fixed else self._serve_on_demand(ports)

    def _serve_on_demand(self, ports: Ports) -> Process:
        """Control goes first. A link takes only what it needs, which leaves the rest to others."""
        cliques = self._by_port(ports)
        turn = ticks(self.turn)
        guard = ticks(self.guard)
        while True:
            yield from ports.until_busy()
            start = ports.now_ns + -ports.now_ns % turn
            if start > ports.now_ns:
                yield ports.until(start)
            order = sorted(ports.busy(), key=self.access.weight, reverse=True)
            control = [port.needed_ns(control_only=True) for port in order]
            rest = [port.needed_ns() - first for port, first in zip(order, control, strict=True)]
            table = Timetable(turn, guard)
            for needs in (control, rest):
                for port, needed in zip(order, needs, strict=True):
                    for opens, closes in table.take(cliques[port], needed) if needed > 0 else ():
                        port.allow(start + opens, start + closes)
            yield ports.until(start + turn)

    def _serve_fixed(self, ports: Ports) -> Process:
        """A link that is on no route gets a share too, once it is seen to hold something."""
        cliques = self._by_port(ports)
        turn = ticks(self.turn)
        windows: _Windows = {}
        routing = None
        while True:
            yield from ports.until_busy()
            kept: _Windows = windows if routing == ports.routing else {}
            if routing != ports.routing or not all(port in kept for port in ports.busy()):
                routing = ports.routing
                served = [
                    each
                    for each in ports.all
                    if each.users or each.answered or each.held_bits or each in kept
                ]
                windows = self._fixed(served, cliques)
            start = ports.now_ns - ports.now_ns % turn
            for port, its_windows in windows.items():
                for opens, closes in its_windows:
                    port.allow(start + opens, start + closes)
            yield ports.until(start + turn)

    def _fixed(self, served: list[Port], cliques: _Cliques) -> _Windows:
        """The longest windows that are in proportion to the links' weights."""
        turn = ticks(self.turn)
        guard = ticks(self.guard)
        weights = {port: self.access.weight(port) / max(port.rate_bps, 1) for port in served}
        members = defaultdict[int, list[float]](list)
        for port, weight in weights.items():
            for clique in cliques[port]:
                members[clique].append(weight)
        scales = ((turn - guard * len(each)) / sum(each) for each in members.values())
        scale = min(scales, default=0.0)
        outward = sorted(served, key=lambda port: port.span.hops)
        while not served or scale * max(weights.values()) >= 1:
            table = Timetable(turn, guard)
            wanted = {port: max(int(scale * weights[port]), 1) for port in outward}
            windows = {port: table.take(cliques[port], wanted[port]) for port in outward}
            if all(sum(b - a for a, b in windows[port]) == wanted[port] for port in outward):
                return windows
            scale *= _SHRINK
        most = max(map(len, members.values()))
        raise InputError(
            f"a 'turn' of {TIME.show(self.turn)} cannot give each of {most} links that conflict a"
            " fixed part and a guard; lengthen it, or use 'access: longest-queue'"
        )

    def _cliques(self, ports: Ports) -> list[list[Port]]:
        named = {"node": 0.0, "all": math.inf}
        reach = named[self.conflicts] if isinstance(self.conflicts, str) else self.conflicts
        return cliques_within(ports.all, reach)

    def _by_port(self, ports: Ports) -> _Cliques:
        found: _Cliques = {port: [] for port in ports.all}
        for number, clique in enumerate(self._cliques(ports)):
            for port in clique:
                found[port].append(number)
        return found
