"""A CPU: it gathers reports, instructs, recovers blocks and acknowledges."""

import math
from collections.abc import Callable, Iterable

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, Alarm, Clock, Inbox, Process, ticks
from pncsim.mac.scheduler import SlotScheduler
from pncsim.mac.transmission import Outcome, Transmission
from pncsim.metrics.ledger import Ledger, Timing
from pncsim.metrics.packets import Verdict
from pncsim.network.decoders import Decoders
from pncsim.network.messages import Acknowledgement, Instruction, RoundMessage
from pncsim.network.waits import Waits
from pncsim.scenario.schema import NetworkConfig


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
        self._clock, self._backhaul = clock, backhaul
        self._scheduler, self._waits, self._ledger = scheduler, waits, ledger
        self._slot_ticks = ticks(config.radio.slot)
        self._candidate_ticks = config.cpu.candidate_time * TICKS_PER_SECOND
        self._decoders = Decoders.unless_free(clock, config.cpu.decoders, config.cpu.decoding_time)
        self._open: dict[Transmission, Alarm | None] = {}  # with any wait for news of it
        self.expected = Inbox[Transmission](clock.env, self._listen)

    def _listen(self) -> Process:
        while True:
            yield from self._serve((yield self.expected))

    def _serve(self, transmission: Transmission) -> Process:
        last, self._open[transmission] = len(transmission.rounds) - 1, None
        delays = self._backhaul.delays_to[transmission.cpu]
        for ap in transmission.aps:
            if delays[ap] > transmission.delay:
                transmission.delay = delays[ap]
        for number in range(last):
            if not transmission.rounds[number].senders:
                transmission.select(number)
                continue
            yield from self._gather(transmission, number)
            if transmission.rounds[number].has_payloads:
                yield from self._decode(transmission, number)
            now = self._clock.now
            if selecting := self._select(transmission, number, now):
                yield self._clock.at(now + selecting)
            self._instruct(transmission, number)
        if transmission.booking:
            self._scheduler.planned(transmission)
        yield from self._gather(transmission, last)
        outcome = transmission.recover(last)
        if self._decoders:
            yield from self._decoders.in_passes(transmission.passes)
        del self._open[transmission]
        if transmission.blocks:
            self._conclude(transmission, outcome, now := self._clock.now)
            self._acknowledge(transmission, last, now)

    def _gather(self, transmission: Transmission, number: int) -> Process:
        """Until the round's messages are in, or are no longer needed, or the wait is over."""
        own, arrived = transmission.rounds[number], transmission.arrived[number]
        wait = self._waits.payloads if own.has_payloads else self._waits.reports
        timer, tried_with = None, 0
        began = transmission.awaited_since = self._clock.now
        if wait is not None:
            timer = self._close_at(began + wait + 1, transmission, number)
        while len(arrived) < len(own.senders):
            if own.has_payloads and len(arrived) > tried_with:
                tried_with = len(arrived)
                yield from self._decode(transmission, number)
                if all(transmission.verdicts) and number == len(transmission.rounds) - 1:
                    break
                continue
            if transmission.round > number:
                break
            if number in transmission.lost and not timer and transmission.is_hopeless(number):
                expiry = began + self._waits.usual(transmission.aps[i] for i in own.senders)
                if self._clock.now >= expiry:
                    break
                timer = self._close_at(expiry, transmission, number)
            news = self._open[transmission] = Alarm(self._clock)
            yield news
        transmission.round = number + 1
        if own.senders:
            transmission.flights += 1

    def _close_at(self, expiry: int, transmission: Transmission, number: int) -> Alarm:
        """From then on the round's messages are of no use, even if the CPU is still at work."""

        def close(_: object) -> None:
            if transmission.round <= number:
                transmission.round = number + 1
                self._wake(transmission)

        (timer := self._clock.at(expiry)).callbacks.append(close)
        return timer

    def _decode(self, transmission: Transmission, number: int) -> Process:
        """Deliver the blocks for which enough has come."""
        passed = transmission.decode(number)
        if self._decoders:
            yield from self._decoders.in_passes(transmission.passes)
        if passed:
            self._judge(transmission, passed, self._clock.now)

    def put(self, report: RoundMessage) -> None:
        """From the backhaul. One that comes after its wait is over is of no use."""
        transmission, number = report.transmission, report.number
        if number >= transmission.round:
            own, arrived = transmission.rounds[number], transmission.arrived[number]
            arrived.add(report.index)
            waited = self._clock.now - transmission.awaited_since
            self._waits.note(transmission.aps[report.index], waited)
            if len(arrived) < len(own.senders):
                is_news = transmission.decodes_control or own.payload_bits[report.index]
                if (own.has_payloads and is_news) or number in transmission.lost:
                    self._wake(transmission)  # once all else of this tick is in
            elif news := self._open.get(transmission):
                self._open[transmission] = None
                news.ring()

    def miss(self, transmission: Transmission, numbers: range, index: int) -> None:
        """These messages of an AP's were dropped, or will never be sent."""
        for number in numbers:
            transmission.lost.setdefault(number, set()).add(index)
        self._wake(transmission)

    def stop(self) -> None:
        """The run ends with no verdict on the blocks that are still on their way."""
        for each in self._open:
            for block, verdict in zip(each.blocks, each.verdicts, strict=True):
                if verdict is None:
                    self._ledger.receive(block, None, self._timing(each, self._clock.now))

    def _wake(self, transmission: Transmission) -> None:
        if news := self._open.get(transmission):
            self._open[transmission] = None
            news.set()

    def _select(self, transmission: Transmission, number: int, now: int) -> int:
        """Work out the answers to a round, and return the ticks that that takes."""
        transmission.select(number)
        own = transmission.rounds[number]
        selecting = round(own.candidates * self._candidate_ticks)
        transmission.selecting += selecting
        transmission.flights += 1
        if not own.has_payloads:
            transmission.instructed_at = now + selecting
        return selecting

    def _instruct(self, transmission: Transmission, number: int) -> None:
        own, backhaul, due = transmission.rounds[number], self._backhaul, transmission.deadline
        for index in sorted(own.senders):
            control, relayed = own.instruction_bits[index], own.relay_bits[index]
            instruction = Instruction(control, relayed, due, transmission, number, index)
            backhaul.send(transmission.cpu, transmission.aps[index], instruction)

    def _conclude(self, transmission: Transmission, outcome: Outcome, now: int) -> None:
        self._judge(transmission, enumerate(outcome.verdicts), now)
        if transmission.slot * self._slot_ticks in self._ledger.measured:
            self._ledger.rows += outcome.rows
            self._ledger.combined_rows += outcome.combined_rows
        self._scheduler.finished(transmission)
        if self.watcher:
            self.watcher(transmission)

    def _acknowledge(self, transmission: Transmission, number: int, now: int) -> None:
        transmission.answered_at = now
        for index, blocks in transmission.answering().items():
            answer = Acknowledgement(len(blocks), 0, math.inf, transmission, number, index, blocks)
            self._backhaul.send(transmission.cpu, transmission.aps[index], answer)

    def _judge(
        self, transmission: Transmission, found: Iterable[tuple[int, Verdict]], now: int
    ) -> None:
        """A block keeps its first verdict."""
        verdicts, timing = transmission.verdicts, None
        for i, verdict in found:
            if verdicts[i] is None:
                verdicts[i], timing = verdict, timing or self._timing(transmission, now)
                self._ledger.receive(transmission.blocks[i], verdict, timing)

    def _timing(self, of: Transmission, now: int) -> Timing:
        began = of.slot * self._slot_ticks
        ended, instructed = began + self._slot_ticks, of.instructed_at
        queued = now - ended - of.selecting - (of.flights | 1) * of.delay
        instructed = ended if instructed < ended else instructed if instructed < now else now
        return Timing(began, ended, instructed, now, queued)
