"""One packet's life in words, from what a replay recorded."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from pncsim.base.clock import TICKS_PER_SECOND, ticks
from pncsim.base.errors import some
from pncsim.metrics.packets import Packet
from pncsim.report.text_table import TextTable
from pncsim.report.words import counted, duration
from pncsim.results.network_tables import mt_names, node_names
from pncsim.study.recording import Ends, Journey, MtRecord, RecordedTry

CAUSES = {
    "backhaul": "the backhaul dropped or delayed what they needed, or had no room for a grant",
    "radio": "their tries failed over the air",
    "deadline": "their time ran out waiting for a grant, a selection or the links' delay",
    "queue": "the MT's queue was full",
    "corrupt": "a wrong block passed its CRC",
}
_VERDICTS = {
    "decoded": "is decoded",
    "radio": "has failed over the air",
    "backhaul": "has failed, and would have passed had every message arrived in time",
    "corrupt": "passes its CRC, but is wrong",
    None: "has no verdict",
}
_DOWNWARD = ("instruction", "relayed rows", "rows going out", "acknowledgement", "grant")
_MOST_LINES = 60

Event = tuple[int, str]


def span(length: float) -> str:
    return duration(length / TICKS_PER_SECOND)


class Timelines:
    def __init__(self, record: MtRecord) -> None:
        self._record = record
        self.slot_ticks = ticks(record.world.config.radio.slot)
        self.nodes = node_names(record.world)
        self.mts = mt_names(record.world)
        self._tries: dict[Packet, list[RecordedTry]] = defaultdict(list)
        for each in sorted(record.tries, key=lambda each: each.slot):
            for packet in dict(each.pieces):
                self._tries[packet].append(each)
        self._journeys: dict[object, list[Journey]] = defaultdict(list)
        for journey in record.journeys:
            for key in dict.fromkeys((each.slot, each.block) for each in journey.subjects):
                self._journeys[key if key[1] else None].append(journey)

    def link(self, ends: Ends) -> str:
        return " to ".join(self.nodes[node] for node in ends)

    def journeys(self, packet: Packet) -> Iterator[Journey]:
        """The messages about its tries."""
        for each in self._tries[packet]:
            yield from self._journeys[each.slot, each.block]
        yield from self._journeys[None, packet]

    def of(self, packet: Packet) -> TextTable:
        """Up to its outcome. Past a page, the middle is left out."""
        *before, last = self._events(packet)
        events = [*sorted((e for e in before if e[0] <= last[0]), key=lambda e: e[0]), last]
        rows = [[f"{(tick - packet.born) / 1e6:8.3f}", text] for tick, text in events]
        if (extra := len(rows) - _MOST_LINES) > 1:
            rows[_MOST_LINES // 2 : -_MOST_LINES // 2] = [["", f"({extra} more events)"]]
        return TextTable(["      ms", "what happens"], rows, 2)

    def _events(self, packet: Packet) -> Iterator[Event]:
        yield packet.born, f"born, with {packet.bits / 8:g} B"
        tries = self._tries[packet]
        ending = self._record.endings.get(packet)
        end = ending.tick if ending else self._record.world.clock.now
        first = tries[0].slot * self.slot_ticks if tries else end
        for early in self._journeys[None]:  # requests, and grants under which nothing was sent
            if packet.born <= early.sent < first:
                yield from self._stage("unused " * (early.kind == "grant"), [early])
        blocks = list(dict.fromkeys(each.block for each in tries))
        attempts = Counter[object]()
        for each in tries:
            attempts[each.block] += 1
            name = f"block {blocks.index(each.block) + 1}, " * (len(blocks) > 1)
            yield from self._try(f"{name}try {attempts[each.block]}", each)
        if onward := self._journeys[None, packet]:
            yield from self._stage("", onward)
        if packet.deadline <= end and packet.outcome != "delivered":
            yield int(packet.deadline), "its deadline passes"
        for seconds, element, is_up in self._record.world.faults.log:
            if packet.born <= ticks(seconds) <= end:
                yield ticks(seconds), f"{element} {'returns' if is_up else 'fails'}"
        yield end, self._outcome(packet)

    def _outcome(self, packet: Packet) -> str:
        if not (ending := self._record.endings.get(packet)):
            return "still on its way when the run ends"
        text = "delivered" if packet.outcome == "delivered" else f"lost; cause: {packet.outcome}"
        if ending.tick == packet.born:
            return f"{text}, at once, since the MT's queue is full"
        text += ", without ever being sent" * (not packet.sent_bits)
        held = f"; for {span(ending.held)} the MT was refused grants, or cut off"
        return text + held * (ending.held > 0)

    def _try(self, name: str, own: RecordedTry) -> Iterator[Event]:
        partners = [self.mts[mt] for mt in dict.fromkeys(own.partners)]
        company = f"with {some(partners, 3)}" if partners else "alone"
        heard = some([self.nodes[ap] for ap in own.aps], 3)
        yield own.slot * self.slot_ticks, f"{name}: on the air {company}, heard by {heard}"
        stages: dict[object, list[Journey]] = defaultdict(list)
        for each in self._journeys[own.slot, own.block]:
            stages[each.kind, each.round].append(each)
        yield own.judged, f"{name}: {_VERDICTS[own.verdict]}"
        for journeys in stages.values():
            yield from self._stage(f"{name}: ", journeys)

    def _stage(self, lead: str, journeys: list[Journey]) -> Iterator[Event]:
        """Messages of one kind and round, as one line; and each link that drops any of them."""
        kind = journeys[0].kind
        aps = sorted({each.ap for each in journeys})
        ends = some([self.nodes[ap] for ap in aps]) if len(aps) < 3 else f"{len(aps)} APs"
        sent = min(each.sent for each in journeys)
        bits = sum(each.bits for each in journeys)
        text = (
            f"{lead}{kind} {'to' if kind in _DOWNWARD else 'from'} {ends}, {counted(bits, 'bit')}"
        )
        arrivals = [(e.arrived, e) for e in journeys if e.arrived is not None and not e.dropped]
        if arrivals:
            last, slowest = max(arrivals, key=lambda each: each[0])
            link = self.link(max(slowest.crossings, key=slowest.crossings.__getitem__))
            text += f"; in after {span(last - sent)}"
            text += f", slowest on {link}" * (len(aps) > 1 or len(slowest.crossings) > 1)
        elif not any(each.dropped for each in journeys):
            text += "; never arrives"
        if late := sum(tick > each.due for tick, each in arrivals):
            text += f"; {late} too late for the window"
        yield sent, text
        for link_ends, times in _drops(journeys).items():
            count = f" ({counted(len(times), 'message')})" * (len(times) > 1)
            yield min(times), f"{lead}{kind} dropped on {self.link(link_ends)}{count}"


def _drops(journeys: Iterable[Journey]) -> dict[Ends, list[int]]:
    found = defaultdict(list)
    for ends, tick in (each.dropped for each in journeys if each.dropped):
        found[ends].append(tick)
    return found
