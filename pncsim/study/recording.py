"""What one MT, or one link, goes through in a run. Only a replay is watched like this."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from pncsim.backhaul.envelopes import Envelope
from pncsim.backhaul.queues import Datagram
from pncsim.mac.transmission import Transmission
from pncsim.metrics.packets import Block, Packet, Verdict
from pncsim.network import messages as flat
from pncsim.network.common import Network
from pncsim.nr.mac.harq import Grant, HarqProcess
from pncsim.nr.network import messages as nr
from pncsim.nr.network.accounts import Finished

Ends = tuple[int, int]


class Subject(NamedTuple):
    """An MT that a message is about. On NR a grant is sent before its block exists."""

    mt: int
    slot: int | None  # of the try; None for a request, or for a packet that its site sends on
    holder: Block | HarqProcess | Packet | None

    @property
    def block(self) -> Block | Packet | None:
        return self.holder.block if isinstance(self.holder, HarqProcess) else self.holder


@dataclass(slots=True, eq=False)
class Journey:
    """One message, over however many links and packets. Times are in ticks."""

    kind: str
    round: int
    subjects: list[Subject]
    ap: int
    bits: int
    sent: int
    due: float  # after which it is of no use, if it has a window
    arrived: int | None = None
    dropped: tuple[Ends, int] | None = None
    crossings: dict[Ends, int] = field(default_factory=dict)  # the longest queued and being sent


class RecordedTry(NamedTuple):
    slot: int
    block: Block
    pieces: list[tuple[Packet, int]]
    partners: list[int]
    aps: list[int]
    verdict: Verdict | None
    judged: int


class Ending(NamedTuple):
    tick: int
    held: int  # how long its MT was refused grants, or cut off, meanwhile


def kind_of(message: Envelope) -> str:
    match message:
        case flat.Acknowledgement():
            return "acknowledgement"
        case flat.Instruction():
            return "relayed rows" if message.payload_bits else "instruction"
        case flat.Outward():
            return "rows going out"
        case nr.SiteGrants():
            return "grant"
        case nr.Request():
            return "request"
        case nr.Symbol():
            return "symbols"
    return "payload" if message.payload_bits else "report"


def subjects_of(message: Envelope) -> Iterator[Subject]:
    grants: list[Grant] = []
    match message:
        case flat.Acknowledgement(about=sent):
            blocks = (sent.blocks[i] for i in message.content)
            yield from (Subject(block.mt, sent.slot, block) for block in blocks)
        case flat.RoundMessage(about=Grant() as grant):
            grants = [grant]
        case flat.RoundMessage(about=sent):
            yield from (Subject(block.mt, sent.slot, block) for block in sent.blocks)
        case nr.Request():
            yield Subject(message.mt, None, None)
        case nr.Data():
            yield Subject(message.part.mt, None, message.part.pieces[0][0])
        case nr.SiteGrants():
            grants = message.grants
        case nr.Symbol():
            grants = message.stream.grants
    yield from (Subject(each.mt, grant.slot, each) for grant in grants for each in grant.processes)


class MtRecord:
    """One MT's packets, their tries, and the messages about those. Call `watch` before the run."""

    def __init__(self, mt: int) -> None:
        self.mt = mt
        self.tries = list[RecordedTry]()
        self.journeys = list[Journey]()
        self.endings: dict[Packet, Ending] = {}
        self._judged: dict[Block, int] = {}  # perhaps before the rest of its group
        self._moving: dict[int, tuple[Envelope, Journey]] = {}  # by the message's identity

    def watch(self, world: Network) -> None:
        self.world, backhaul = world, world.backhaul
        self.strongest_aps: list[int] = world.gains.ranked[self.mt].tolist()
        ends = {link: each for each, link in backhaul.links.items()}
        self.paths = [
            [ends[link] for link in backhaul.routes[cpu][ap]]
            for ap, cpu in enumerate(backhaul.master)
        ]
        world.ledger.watcher = self._end
        world.ledger.block_watcher = self._judge
        for cpu in world.cpus.values():
            cpu.watcher = self._conclude
        for link, each in ends.items():
            link.watcher = partial(self._cross, each)

    @property
    def packets(self) -> list[Packet]:
        """Those born in the measured time, in that order."""
        every = dict.fromkeys([*self.endings, *self.world.buffers[self.mt].unsettled()])
        measured = (each for each in every if each.born in self.world.ledger.measured)
        return sorted(measured, key=lambda each: each.born)

    def _end(self, packet: Packet) -> None:
        if packet.mt == self.mt:
            held = self.world.ledger.accounts[self.mt].held_ticks - packet.held_before
            self.endings[packet] = Ending(self.world.clock.now, held)

    def _judge(self, block: Block, verdict: Verdict) -> None:
        if block.mt == self.mt:
            self._judged[block] = self.world.clock.now

    def _conclude(self, group: Transmission | Finished) -> None:
        for block, verdict in zip(group.blocks, group.verdicts, strict=True):
            if block.mt == self.mt:
                partners = [each.mt for each in group.blocks if each.mt != self.mt]
                facts = list(block.pieces), partners, list(group.aps), verdict
                judged = self._judged.pop(block, self.world.clock.now)
                self.tries.append(RecordedTry(group.slot, block, *facts, judged))

    def _cross(self, ends: Ends, packet: Datagram, start: int | None, end: int) -> None:
        for message in packet.contents:
            if not (journey := self._journey(message, packet)):
                continue
            journey.sent = min(journey.sent, packet.queued_at)
            waited = 0 if start is None else end - packet.queued_at
            journey.crossings[ends] = max(journey.crossings.get(ends, 0), waited)
            if start is None:
                journey.dropped = journey.dropped or (ends, end)
            elif packet.ends_at(ends[1], message):
                journey.arrived = max(journey.arrived or 0, packet.arrives_at)

    def _journey(self, message: Envelope, packet: Datagram) -> Journey | None:
        if id(message) not in self._moving:
            if not (subjects := [each for each in subjects_of(message) if each.mt == self.mt]):
                return None
            bits = message.control_bits + message.payload_bits
            number = message.number if isinstance(message, flat.RoundMessage) else 0
            due = message.deadline if isinstance(message, nr.Symbol) else float("inf")
            facts = subjects, packet.ap_of(message), bits, packet.queued_at, due
            self.journeys.append(Journey(kind_of(message), number, *facts))
            self._forget()
            self._moving[id(message)] = message, self.journeys[-1]
        return self._moving[id(message)][1]

    def _forget(self) -> None:
        """A message keeps its slot's samples alive, so one that is over is let go."""
        if len(self.journeys) % 256 == 0:
            self._moving = {
                key: each
                for key, each in self._moving.items()
                if each[0].pieces and not (each[0].is_lost and each[0].pieces == 1)
            }


class LinkRecord:
    """What both directions of a link take and drop in the measured time, and whom that concerns."""

    def __init__(self, ends: Ends) -> None:
        self.ends = ends
        self.carried_bits: dict[Ends, defaultdict[str, float]] = {}  # by direction and kind
        self.dropped_bits: dict[Ends, defaultdict[str, float]] = {}
        self.aps: set[int] = set()
        self.drops = Counter[int]()  # of packets, by the MTs that they were about
        self.waits = Counter[int]()  # the longest, likewise

    def watch(self, world: Network) -> None:
        self._measured = world.ledger.measured
        for ends in (self.ends, (self.ends[1], self.ends[0])):
            self.carried_bits[ends] = defaultdict(float)
            self.dropped_bits[ends] = defaultdict(float)
            world.backhaul.links[ends].watcher = partial(self._cross, ends)

    def _cross(self, ends: Ends, packet: Datagram, start: int | None, end: int) -> None:
        """A packet's bits, header included, are shared among its messages by their sizes."""
        if end not in self._measured:
            return
        self.aps.update(map(packet.ap_of, packet.contents))
        sizes = [each.control_bits + each.payload_bits for each in packet.contents]
        bits = (self.dropped_bits if start is None else self.carried_bits)[ends]
        if not sizes:
            bits["other traffic"] += packet.bits
        for message, size in zip(packet.contents, sizes, strict=True):
            bits[kind_of(message)] += packet.bits * size / sum(sizes)
        for mt in sorted({each.mt for carried in packet.contents for each in subjects_of(carried)}):
            if start is None:
                self.drops[mt] += 1
            else:
                self.waits[mt] = max(self.waits[mt], end - packet.queued_at)
