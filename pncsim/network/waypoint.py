"""A node on the way to the CPU, at which a strategy may work on the messages that pass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, Protocol
from weakref import WeakKeyDictionary

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Alarm, Clock, Process, ticks
from pncsim.contract.receiver import NodeSide
from pncsim.contract.running import passed_on_by, wait_of
from pncsim.contract.strategy import Message
from pncsim.network.decoders import Decoders
from pncsim.network.messages import Report

_LEFT_OUT = Message(None, control_bits=1)  # so that nobody further on waits for it


class Passage(Protocol):
    """What a node knows of a transmission, from the grant and the instructions that it carried."""

    @property
    def cpu(self) -> int: ...

    def speakers(self, number: int) -> Mapping[int, int]:
        """The APs that send in this round, each with its node."""

    def node_side(self, node: int) -> NodeSide | None: ...

    def take_stray_blocks(self) -> int: ...


@dataclass
class _Held:
    """One round's reports at one node."""

    side: NodeSide
    all_in: Alarm
    expected: int
    reports: list[Report[Any]] = field(default_factory=list)
    has_left: bool = False


class Waypoint:
    """It takes a report from its own AP, or from the link behind it."""

    def __init__(
        self,
        clock: Clock,
        node: int,
        backhaul: Backhaul,
        passage_of: Callable[[Any], Passage],
        decoders: Decoders | None,
    ) -> None:
        self._decoders = decoders  # its AP's
        self._clock = clock
        self._node = node
        self._backhaul = backhaul
        self._passage_of = passage_of
        # Each lasts as long as any message about its transmission does.
        self._sides = WeakKeyDictionary[Any, NodeSide | None]()
        self._rounds = WeakKeyDictionary[Any, dict[int, _Held]]()

    def put(self, report: Report[Any]) -> None:
        passage = self._passage_of(report.about)
        rounds = self._rounds.setdefault(report.about, {})
        held = rounds.get(report.number)
        if held is None:
            sources = [
                source
                for source in passage.speakers(report.number).values()
                if self._backhaul.leads_through(source, self._node, passage.cpu)
            ]
            if set(sources) <= {self._node} or not (side := self._side(report, passage)):
                self._backhaul.send_on(self._node, passage.cpu, replace(report))
                return
            held = rounds[report.number] = _Held(side, Alarm(self._clock), len(sources))
            self._clock.env.process(self._hold(held, passage))
        if held.has_left:
            self._clock.env.process(self._pass_on(held.side, [report], passage))
            return
        held.reports.append(report)
        if len(held.reports) == held.expected:
            held.all_in.set()

    def _side(self, report: Report[Any], passage: Passage) -> NodeSide | None:
        if report.about not in self._sides:
            self._sides[report.about] = passage.node_side(self._node)
        return self._sides[report.about]

    def _hold(self, held: _Held, passage: Passage) -> Process:
        yield held.all_in | self._clock.after(ticks(wait_of(held.side)))
        held.has_left = True
        reports, held.reports = held.reports, []
        yield from self._pass_on(held.side, reports, passage)

    def _pass_on(self, side: NodeSide, reports: list[Report[Any]], passage: Passage) -> Process:
        given = {
            each.index: Message(
                each.content, each.control_bits - each.protocol_bits, each.payload_bits
            )
            for each in reports
            if each.content is not None
        }
        if self._decoders:
            passage.take_stray_blocks()  # which are not this step's
        passed = passed_on_by(side, given) if given else {}
        if self._decoders:
            yield from self._decoders.in_turn(passage.take_stray_blocks())
        for report in reports:
            message = passed.get(report.index, _LEFT_OUT)
            onward = replace(
                report,
                control_bits=int(message.control_bits) + report.protocol_bits,
                payload_bits=int(message.payload_bits),
                content=message.content,
            )
            self._backhaul.send_on(self._node, passage.cpu, onward)


def add_waypoints(
    clock: Clock,
    backhaul: Backhaul,
    passage_of: Callable[[Any], Passage],
    decoders: list[Decoders | None],
) -> None:
    """`decoders` has those of each AP. A switch's step takes no time."""
    for router, its_decoders in zip_longest(backhaul.routers, decoders):
        router.waypoint = Waypoint(clock, router.node, backhaul, passage_of, its_decoders)
