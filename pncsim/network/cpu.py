"""A CPU: it gathers reports, instructs, recovers blocks and acknowledges."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pncsim.backhaul.multicast import Addressed
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, Clock, Process, Workers, ticks
from pncsim.mac.scheduler import SlotScheduler
from pncsim.mac.transmission import Outcome, Transmission
from pncsim.metrics.ledger import Ledger, Timing
from pncsim.metrics.packets import ACCEPTED, Verdict
from pncsim.network.decoders import Decoders
from pncsim.network.gathering import Gathering
from pncsim.network.messages import Acknowledgement, Instruction, Report
from pncsim.network.waits import Waits
from pncsim.scenario.schema import NetworkConfig


class _Case(Gathering):
    """How far a CPU has come with a transmission. Times are in ticks."""

    def __init__(self, cpu: "Cpu", transmission: Transmission, delays: list[int]) -> None:
        Gathering.__init__(self, cpu.clock, transmission.arrived)
        self.transmission = transmission
        self.instructed_at = 0
        self.selecting = 0  # in all
        self.flights = 0  # along its slowest path, up or down, before its last messages set out
        self.delay = 0  # of that path
        for ap in transmission.aps:
            if delays[ap] > self.delay:
                self.delay = delays[ap]
        self._cpu = cpu

    def patience(self, number: int) -> int:
        return self._cpu.waits.usual(self.transmission.speakers(number).values())

    def try_early(self, number: int) -> Process:
        yield from self._cpu.decode(self, number)
        if self.transmission.stops_on_the_way:  # the rest say what the links have carried
            return False
        return all(self.transmission.verdicts) and number == len(self.arrived) - 1


class Cpu:
    """A transmission moves on as soon as its own messages are in. Waits bound the stragglers."""

    def __init__(
        self,
        clock: Clock,
        config: NetworkConfig,
        backhaul: Backhaul,
        scheduler: SlotScheduler,
        waits: Waits,
        ledger: Ledger,
    ) -> None:
        self.watcher: Callable[[Transmission], None] | None = None  # told of each that is finished
        self.clock = clock
        self._backhaul = backhaul
        self._scheduler = scheduler
        self.waits = waits
        self._ledger = ledger
        self._slot_ticks = ticks(config.radio.slot)
        self._block_bits = config.radio.frame.block_bits
        self._candidate_ticks = config.cpu.candidate_time * TICKS_PER_SECOND
        self._selector_aps = config.cpu.selector_aps
        self._decoders = Decoders.unless_free(clock, config.cpu.decoders, config.cpu.decoding_time)
        self._open: dict[Transmission, _Case] = {}
        self._workers = Workers(clock)

    def expect(self, transmission: Transmission) -> None:
        """A slot that it has granted is over."""
        delays = self._backhaul.delays_to[transmission.cpu]
        case = self._open[transmission] = _Case(self, transmission, delays)
        self._workers.start(self._serve(case))

    def _serve(self, case: _Case) -> Process:
        transmission = case.transmission
        last = len(transmission.rounds) - 1
        for number in range(last):
            if not transmission.rounds[number].senders:
                transmission.select(number)
                continue
            yield from self._gather(case, number)
            case.flights += 1
            if transmission.rounds[number].has_payloads:
                yield from self.decode(case, number)
            instructions = transmission.select(number)
            if transmission.is_asked_for and transmission.rounds[number + 1].has_payloads:
                self._scheduler.asked(transmission)
            if due := self._end_of_selecting(case, number):
                yield self.clock.at(due)
            self._instruct(transmission, number, instructions)
        if transmission.booking:
            self._scheduler.planned(transmission)
        yield from self._gather(case, last)
        outcome = transmission.recover(last)
        if self._decoders:
            yield from self._decoders.in_passes(transmission.take_passes())
        del self._open[transmission]
        if transmission.blocks:
            self._conclude(case, outcome)
            self._acknowledge(transmission, last)

    def _gather(self, case: _Case, number: int) -> Process:
        transmission = case.transmission
        sizes = transmission.rounds[number]
        wait = self.waits.payloads if sizes.has_payloads else self.waits.reports
        case.began = self.clock.now
        closes_at = None if wait is None else case.began + wait + 1
        return case.gather(number, sizes.senders, closes_at, sizes.has_payloads)

    def decode(self, case: _Case, number: int) -> Process:
        """Deliver the blocks for which enough has come."""
        transmission = case.transmission
        passed = transmission.decode(number)
        if self._decoders:
            yield from self._decoders.in_passes(transmission.take_passes())
        if passed:
            self._judge(case, passed, self.clock.now)

    def put(self, report: Report[Transmission]) -> None:
        """From the backhaul. One that comes after its wait is over is of no use."""
        transmission = report.about
        case = self._open.get(transmission)
        if case is None or report.number < case.round:
            return
        transmission.take(report.number, report.index, report.content)
        if report.link_bits:
            transmission.note_links(report.index, report.link_bits)
        self.waits.note(transmission.aps[report.index], self.clock.now - case.began)
        has_payloads = transmission.rounds[report.number].has_payloads
        is_news = transmission.decodes_control or report.payload_bits > 0
        case.put(report.number, report.index, has_payloads and is_news)

    def miss(self, transmission: Transmission, numbers: range, index: int) -> None:
        """These messages of an AP's were dropped, or will never be sent."""
        if case := self._open.get(transmission):
            for number in numbers:
                case.miss(number, index)

    def stop(self) -> None:
        """The run ends with no verdict on the blocks that are still on their way."""
        for transmission, case in self._open.items():
            for block, verdict in zip(transmission.blocks, transmission.verdicts, strict=True):
                if verdict is None:
                    self._ledger.receive(block, None, self._timing(case, self.clock.now))

    def _end_of_selecting(self, case: _Case, number: int) -> int | None:
        """None if it takes no time. Selectors share a large channel's candidates evenly."""
        sizes = case.transmission.rounds[number]
        selectors = max(len(case.transmission.aps) / self._selector_aps, 1)
        selecting = round(sizes.candidates * self._candidate_ticks / selectors)
        case.selecting += selecting
        case.flights += 1
        due = self.clock.now + selecting
        if not sizes.has_payloads:
            case.instructed_at = due
        return due if selecting else None

    def _instruct(self, transmission: Transmission, number: int, contents: Sequence[Any]) -> None:
        sizes = transmission.rounds[number]
        due = transmission.deadline
        relays = any(sizes.relay_bits)
        together = []
        for index in sorted(sizes.senders):
            control = sizes.instruction_bits[index]
            relayed = sizes.relay_bits[index]
            message = Instruction(
                control, relayed, due, transmission, number, index, contents[index]
            )
            if relays:
                parts = transmission.parts(number, index)
                together.append(Addressed(transmission.aps[index], message, parts))
            else:
                self._backhaul.send(transmission.cpu, transmission.aps[index], message)
        if together:
            self._backhaul.send_to_each(transmission.cpu, together)
        if self._backhaul.sharing.listens:
            self._announce(transmission, sizes.senders)

    def _announce(self, transmission: Transmission, instructed: Iterable[int]) -> None:
        """These APs are to answer. The CPU allows them a slot, and an equal part of the data."""
        bits = max(len(transmission.blocks), 1) * self._block_bits / len(transmission.aps)
        for ap in (transmission.aps[index] for index in instructed):
            start = self.clock.now + self._backhaul.delays_to[transmission.cpu][ap]
            self._backhaul.announce(ap, transmission.cpu, start, start + self._slot_ticks, bits)

    def _conclude(self, case: _Case, outcome: Outcome) -> None:
        transmission = case.transmission
        transmission.answered_at = self.clock.now
        self._judge(case, enumerate(outcome.verdicts), transmission.answered_at)
        if transmission.slot * self._slot_ticks in self._ledger.measured:
            self._ledger.rows += outcome.rows
            self._ledger.combined_rows += outcome.combined_rows
        self._scheduler.finished(transmission)
        if self.watcher:
            self.watcher(transmission)

    def _acknowledge(self, transmission: Transmission, number: int) -> None:
        for index, blocks in transmission.answering().items():
            passed = {}
            for i in blocks:
                passed[i] = transmission.verdicts[i] in ACCEPTED
            answer = Acknowledgement(len(blocks), 0, math.inf, transmission, number, index, passed)
            self._backhaul.send(transmission.cpu, transmission.aps[index], answer)

    def _judge(self, case: _Case, found: Iterable[tuple[int, Verdict]], now: int) -> None:
        """A block keeps its first verdict."""
        transmission = case.transmission
        timing = None
        for i, verdict in found:
            if transmission.verdicts[i] is None:
                transmission.verdicts[i] = verdict
                timing = timing or self._timing(case, now)
                self._ledger.receive(transmission.blocks[i], verdict, timing)

    def _timing(self, case: _Case, now: int) -> Timing:
        began = case.transmission.slot * self._slot_ticks
        ended = began + self._slot_ticks
        queued = now - ended - case.selecting - (case.flights | 1) * case.delay
        instructed = case.instructed_at if case.instructed_at > ended else ended
        return Timing(began, ended, instructed if instructed < now else now, now, queued)
