"""A node on the way to the CPU, at which a strategy may work on the messages that pass."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, Protocol
from weakref import WeakKeyDictionary, WeakSet

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import GRANT, Alarm, Clock, Process, ticks
from pncsim.contract.receiver import Messages, NodeSide
from pncsim.contract.running import passed_on_by, passed_out_by, wait_of
from pncsim.contract.strategy import Message
from pncsim.network.decoders import Decoders
from pncsim.network.messages import Outward, Report

_LEFT_OUT = Message(None, control_bits=1)  # so that nobody further on waits for it
_A_SWITCH = -1  # a node at which no AP listens
_TALLY_BITS = 16  # to note on a report the size that it had before, or who has been given up on


class Passage(Protocol):
    """What a node knows of a transmission, from the grant and the instructions that it carried."""

    @property
    def cpu(self) -> int: ...

    @property
    def words(self) -> int:
        """Of a block."""

    def speakers(self, number: int) -> Mapping[int, int]:
        """The APs that send in this round, each with its node."""

    def node_side(self, node: int) -> NodeSide | None: ...

    def take_stray_blocks(self) -> int: ...

    def on_outward_missed(self) -> None:
        """For the accounts: a node has gone on without the message from the node ahead."""


@dataclass
class _Stay:
    """One round's reports at one node. Nothing else here may keep their transmission alive."""

    side: NodeSide
    awaited: set[int]  # the APs whose reports have yet to come, as the task numbers them
    own: set[int]  # those at this node
    hops: int  # that the farthest has to come
    all_in: Alarm
    reports: list[Report[Any]] = field(default_factory=list)
    has_left: bool = False
    has_failed: bool = False
    # For a pass that goes out first:
    turn: Alarm | None = None  # it rings when this node has all that it needs for that
    hops_out: int = 0  # that the pass has to come
    # For each of the next nodes out, whether there are APs beyond it.
    goes_further: dict[int, bool] = field(default_factory=lambda: defaultdict(bool))
    awaits_outward: bool = False
    told: Any = None

    def take_reports(self) -> list[Report[Any]]:
        reports = self.reports
        self.reports = []
        return reports


class Waypoint:
    """It takes a report from its own AP or from a link behind it, or rows from the link ahead."""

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
        self._rounds = WeakKeyDictionary[Any, dict[int, _Stay]]()
        self._forgotten = WeakSet[Any]()  # in a failure

    def put(self, message: Report[Any] | Outward[Any]) -> None:
        about = message.about
        passage = self._passage_of(about)
        if about not in self._sides:
            node = _A_SWITCH if about in self._forgotten else self._node
            self._sides[about] = passage.node_side(node)
        side = self._sides[about]
        if side is None:
            if isinstance(message, Report):
                self._send_on([message], passage)
            return
        rounds = self._rounds.setdefault(about, {})
        if message.number not in rounds:
            rounds[message.number] = self._expect(side, passage, message.number)
            self._clock.env.process(self._hold(rounds[message.number], about))
        stay = rounds[message.number]
        if isinstance(message, Outward):
            if message.is_last:
                self._backhaul.note_received(self._node, message)
            stay.awaits_outward = False
            stay.told = message.content
        else:
            self._take(stay, message)
        is_ready = not stay.awaits_outward and stay.own.isdisjoint(stay.awaited)
        if stay.turn and is_ready and not stay.turn.triggered:
            stay.turn.set()

    def fail(self) -> None:
        """It loses all that it holds. To the rest of those transmissions it is just a switch."""
        stays = [stay for rounds in self._rounds.values() for stay in rounds.values()]
        self._forgotten |= self._sides.keys()
        self._sides.clear()
        self._rounds.clear()
        for stay in stays:
            stay.has_failed = True
            for report in stay.take_reports():
                self._backhaul.lose_held(report)

    def _expect(self, side: NodeSide, passage: Passage, number: int) -> _Stay:
        node = self._node
        speakers = passage.speakers(number)
        behind = {}  # by AP, the nodes that its report passes before this one
        for index, source in speakers.items():
            route = self._backhaul.nodes_on_the_way(source, passage.cpu)
            if node in route:
                behind[index] = route[: route.index(node)]
        own = {index for index, nodes in behind.items() if not nodes}
        hops = max(map(len, behind.values()), default=0)
        stay = _Stay(side, set(behind), own, hops, Alarm(self._clock))
        if side.comes_back and number == 0:
            ahead = self._backhaul.nodes_on_the_way(node, passage.cpu)[1:]
            sources = set(speakers.values())
            stay.hops_out = max((i for i, n in enumerate(ahead, 1) if n in sources), default=0)
            stay.awaits_outward = stay.hops_out > 0
            stay.turn = Alarm(self._clock) if own or stay.hops_out else None
            for nodes in filter(None, behind.values()):
                stay.goes_further[nodes[-1]] |= len(nodes) > 1
        return stay

    def _take(self, stay: _Stay, report: Report[Any]) -> None:
        if report.content is not None and not stay.side.holds(report.content):
            self._clock.env.process(self._pass_on(stay, [report]))
        else:
            if stay.has_left and not stay.reports:
                self._clock.env.process(self._pass_on_late(stay))
            stay.reports.append(report)
        stay.awaited -= {report.index, *report.given_up}
        if not (stay.awaited or stay.all_in.triggered):
            stay.all_in.set()

    def _hold(self, stay: _Stay, about: Any) -> Process:
        """It waits longer than the nodes behind it, so one lost message holds up only one node."""
        began = self._clock.now
        a_hop = ticks(wait_of(stay.side))
        hops = stay.hops
        if stay.side.comes_back:
            hops += stay.hops_out + stay.hops
        if stay.turn:
            yield stay.turn | self._clock.at(began + a_hop * max(stay.hops_out, 1))
            yield from self._pass_out(stay, about)
        yield stay.all_in | self._clock.at(began + a_hop * max(hops, 1))
        stay.has_left = True
        reports = stay.take_reports()
        if reports and stay.awaited and a_hop:
            reports[0] = _tallied(reports[0], given_up=(*reports[0].given_up, *stay.awaited))
        yield from self._pass_on(stay, reports)

    def _pass_on_late(self, stay: _Stay) -> Process:
        """With any others that come at the same tick, as those of one packet do."""
        yield self._clock.at(self._clock.now, GRANT)
        yield from self._pass_on(stay, stay.take_reports())

    def _pass_out(self, stay: _Stay, about: Any) -> Process:
        passage = self._passage_of(about)
        if stay.awaits_outward:
            passage.on_outward_missed()
        own = _messages([each for each in stay.reports if each.index in stay.own])
        passage.take_stray_blocks()  # which are not this step's
        message = passed_out_by(stay.side, own, stay.told) or _LEFT_OUT
        yield from self._decode(passage, [message])
        sizes = int(message.control_bits), int(message.payload_bits)
        for node, goes_further in () if stay.has_failed else sorted(stay.goes_further.items()):
            outward = Outward(*sizes, math.inf, about, 0, 0, message.content, not goes_further)
            self._backhaul.send_out(self._node, node, outward, outward.is_last)

    def _pass_on(self, stay: _Stay, reports: list[Report[Any]]) -> Process:
        if not reports:
            return
        passage = self._passage_of(reports[0].about)
        passed: Messages = {}
        if given := _messages(reports):
            passage.take_stray_blocks()
            passed = passed_on_by(stay.side, given)
            yield from self._decode(passage, list(passed.values()))
        if stay.has_failed:
            for report in reports:
                self._backhaul.lose_held(report)
        else:
            self._send_on([_with(r, passed.get(r.index, _LEFT_OUT)) for r in reports], passage)

    def _decode(self, passage: Passage, made: list[Message]) -> Process:
        """The time for what a step has decoded: as the decoders counted, or as it states."""
        if self._decoders:
            stated = sum(float(each.decodings) for each in made) / passage.words
            yield from self._decoders.in_turn(max(passage.take_stray_blocks(), stated))

    def _send_on(self, reports: list[Report[Any]], passage: Passage) -> None:
        """They share packets, so the headers are noted with the first of each class."""
        sizes = {False: 0, True: 0}  # by whether they have payloads
        for report in reports:
            sizes[report.payload_bits > 0] += report.control_bits + report.payload_bits
        for report in reports:
            header_bits = self._backhaul.header_bits_for(sizes.pop(report.payload_bits > 0, 0))
            bits = report.control_bits + report.payload_bits + header_bits
            onward = replace(report, link_bits=(*report.link_bits, bits))
            self._backhaul.send_on(self._node, passage.cpu, onward)


def _messages(reports: list[Report[Any]]) -> Messages:
    """As the strategy gave them."""
    return {
        each.index: Message(each.content, each.control_bits - each.protocol_bits, each.payload_bits)
        for each in reports
        if each.content is not None
    }


def _with(report: Report[Any], message: Message) -> Report[Any]:
    """The report with this message in the place of the one that it had."""
    control_bits = int(message.control_bits) + report.protocol_bits
    payload_bits = int(message.payload_bits)
    is_resized = (control_bits, payload_bits) != (report.control_bits, report.payload_bits)
    onward = replace(
        report, control_bits=control_bits, payload_bits=payload_bits, content=message.content
    )
    return _tallied(onward) if is_resized and report.link_bits else onward


def _tallied(report: Report[Any], **changes: Any) -> Report[Any]:
    return replace(
        report,
        control_bits=report.control_bits + _TALLY_BITS,
        tally_bits=report.tally_bits + _TALLY_BITS,
        **changes,
    )


def add_waypoints(
    clock: Clock,
    backhaul: Backhaul,
    passage_of: Callable[[Any], Passage],
    decoders: list[Decoders | None],
) -> None:
    """`decoders` has those of each AP. A switch's step takes no time."""
    for router, its_decoders in zip_longest(backhaul.routers, decoders):
        router.waypoint = waypoint = Waypoint(
            clock, router.node, backhaul, passage_of, its_decoders
        )
        router.on_failure = waypoint.fail
