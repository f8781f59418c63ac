"""A strategy's sides at work on a group's blocks, from their first try to their last."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from pncsim.contract.receiver import ApSide, Messages, NodeSide, Receiver
from pncsim.contract.running import answers_of, decoded_by, is_sent, side_of_one
from pncsim.contract.steps_on_the_way import Routes, StepsOnTheWay, star_of
from pncsim.contract.strategy import Message
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.pusch.slot import Slot
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.pusch.task import HarqMemory, PuschDecoder, PuschHeard, PuschTask

INDICATION_BITS = 8 * 30  # of each block, as in FAPI: who sent it, its CRC, size and SINR
_AT_THE_CPU = -1


def indication_bits(sinr: dict[int, float]) -> int:
    """Of a report with these SINRs. One with none still has to say what it is about."""
    return INDICATION_BITS * (len(sinr) or 1)


class CellReport(NamedTuple):
    """What a cell sends: the strategy's message if it has one, and its own indications.

    Each try's first has the SINRs, which link adaptation needs whatever the strategy.
    """

    message: Message | None
    sinr: dict[int, float]  # by member

    @property
    def content(self) -> Any:
        return self.message.content if self.message else None

    @property
    def control_bits(self) -> int:
        return indication_bits(self.sinr) + (int(self.message.control_bits) if self.message else 0)

    @property
    def payload_bits(self) -> int:
        return int(self.message.payload_bits) if self.message else 0


NOTHING_TO_SAY = CellReport(None, {})


class Reception:
    """Its members follow `blocks`."""

    def __init__(self, strategy: Receiver, blocks: list[TransportBlock], cells: list[int]) -> None:
        self.strategy = strategy
        self.blocks = blocks
        self.cells = cells
        self.passed: dict[int, bool] = {}  # the members that the CPU has, and whether rightly
        self.memory = HarqMemory()
        self._tasks: list[PuschTask] = []  # that `_lossless` has yet to be given
        self._lossless: Reception | None = None

    def begin(self, slot: Slot, places: dict[int, int], prb_shares: Sequence[float] = ()) -> "Try":
        """`places` has the members that send, each with its index among the slot's sendings."""
        self._tasks.append(PuschTask(self.strategy, self.blocks, self.cells, slot, places))
        self._tasks[-1].prb_shares = prb_shares
        return Try(self, self._tasks[-1])

    def would_pass(self, member: int, routes: Routes | None = None) -> bool:
        """For the accounts: whether it would have by now, had every message arrived."""
        self._lossless = self._lossless or Reception(self.strategy, self.blocks, self.cells)
        while self._tasks:
            Try(self._lossless, self._tasks.pop(0)).without_loss(routes)
        return member in self._lossless.passed


class Try:
    """The cells' sides and the CPU's. It is for the caller to carry messages between them."""

    def __init__(self, reception: Reception, task: PuschTask) -> None:
        self.task = task
        self.decoder = PuschDecoder(task, _AT_THE_CPU, reception.memory)
        self.cpu = task.strategy.at_cpu(task, self.decoder)
        self.passed = reception.passed
        self._memory = reception.memory
        self._cells: dict[int, tuple[PuschHeard, ApSide]] = {}
        self._indicated: dict[int, float] = {}  # the best SINR that any cell has reported

    # At the cells, which are places in the group's `cells`.

    def report(self, ap: int) -> CellReport:
        """The cell's first, once the slot is over."""
        message = self._unless_empty(ap, self.first_message(ap))
        heard, _ = self._cells[ap]
        if len(heard.decoder.sinr) < len(heard.mts):
            measured = [sinr for _, sinr in heard.detected()]
            heard.decoder.sinr = dict(zip(heard.mts, measured, strict=True)) | heard.decoder.sinr
        return CellReport(message, heard.decoder.sinr)

    def first_message(self, ap: int) -> Message | None:
        cell = self.task.cells[ap]
        decoder = PuschDecoder(self.task, cell, self._memory)
        heard = PuschHeard(self.task, [cell], decoder)
        side = side_of_one(self.task, ap, heard)
        self._cells[ap] = heard, side
        return next(side, None)

    def follow(self, ap: int, instruction: Any) -> CellReport:
        """The CPU's answer has reached the cell."""
        _, side = self._cells[ap]
        try:
            message = side.send(instruction)
        except StopIteration:
            message = None
        return CellReport(self._unless_empty(ap, message), {})

    def _unless_empty(self, ap: int, message: Message | None) -> Message | None:
        """One of no bits is not sent, and ends the cell's side."""
        if message is None or is_sent(message, "`at_ap`"):
            return message
        self._cells[ap][1].close()
        return None

    def blocks_decoded(self, ap: int, message: Message | None) -> float:
        """To make the cell's latest message: as its decoder has counted, or as that states."""
        heard, _ = self._cells[ap]
        stated = float(message.decodings) / self.task.words if message else 0
        return max(sum(heard.decoder.take_passes()), stated)

    def node_side(self, aps: list[int]) -> NodeSide | None:
        """At a node on the way that has these of the cells, if any."""
        heard = next((self._cells[ap][0] for ap in aps if ap in self._cells), None)
        return self.task.strategy.at_node(self.task, heard)

    def take_stray_blocks(self) -> int:
        """That any cell's decoder has been given since, by whichever node held its `Heard`."""
        return sum(sum(heard.decoder.take_passes()) for heard, _ in self._cells.values())

    # At the CPU.

    def take(self, ap: int, content: Any, sinrs: dict[int, float]) -> None:
        for member, sinr in sinrs.items():
            if sinr >= self._indicated.get(member, 0):
                self._indicated[member] = sinr
        if content is not None:
            self.cpu.take(ap, content)

    def decode(self, is_final: bool) -> None:
        """Any that now pass are noted in the reception's `passed`."""
        task = self.task
        self.decoder.end_pass()
        for member, words in decoded_by(self.cpu, is_final).items():
            if member not in self.passed:
                self.passed[member] = task.slot.is_right(task.blocks[member], words)

    def answer(self, speakers: Collection[int]) -> Messages:
        """The round is over. A cell holds its samples untold, so none is told to stop."""
        answers = answers_of(self.task.strategy, self.cpu, speakers)
        return {ap: each for ap, each in answers.items() if each.content is not None}

    @property
    def is_done(self) -> bool:
        """Whether the CPU has every block of this try."""
        return self.task.places.keys() <= self.passed.keys()

    def sinr(self, member: int) -> float | None:
        """As the CPU has measured it, or else at its best cell."""
        measured = self.decoder.sinr.get(member)
        indicated = self._indicated.get(member)
        if measured is not None and indicated is not None and self.decoder.is_a_second_chance:
            return max(measured, indicated)
        return indicated if measured is None else measured

    def without_loss(self, routes: Routes | None = None) -> list[CellReport | Message]:
        """The whole try, with every message arriving. It returns them, but for any streams."""
        aps = self.task.aps
        crossed: list[CellReport | Message] = []
        steps = None
        if isinstance(self.task.strategy, Streamed):
            reports = {ap: CellReport(self.first_message(ap), {}) for ap in aps}
        else:
            reports = {ap: self.report(ap) for ap in aps}
            if self.task.strategy.has_steps:
                steps = StepsOnTheWay(routes or star_of(len(aps)), self.node_side)
                reports = _carried(steps, reports, is_first_round=True)
            crossed += reports.values()
        for rounds_left in reversed(range(self.task.strategy.rounds)):
            for ap, report in reports.items():
                self.take(ap, report.content, report.sinr)
            self.decode(is_final=False)
            answers = self.answer(reports) if rounds_left and not self.is_done else {}
            if not answers:
                break
            reports = {ap: self.follow(ap, each.content) for ap, each in answers.items()}
            reports = _carried(steps, reports, is_first_round=False) if steps else reports
            crossed += [*answers.values(), *reports.values()]
        if not self.is_done:
            self.decode(is_final=True)
        return crossed


def _carried(
    steps: StepsOnTheWay, reports: dict[int, CellReport], is_first_round: bool
) -> dict[int, CellReport]:
    sent = {ap: each.message for ap, each in reports.items() if each.message}
    arrived = steps.carry(sent, is_first_round)
    return {ap: CellReport(arrived.get(ap), each.sinr) for ap, each in reports.items()}
