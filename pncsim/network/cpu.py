"""The CPU: it gathers reports, instructs, gathers payloads, recovers blocks and acknowledges."""

from collections.abc import Callable

from pncsim.backhaul.transport import Backhaul, Letter
from pncsim.base.clock import TICKS_PER_SECOND, Clock, ticks
from pncsim.mac.buffer import Terminal
from pncsim.mac.scheduler import SlotScheduler
from pncsim.mac.transmission import Note, Outcome, Transmission
from pncsim.metrics.ledger import Ledger, Timing
from pncsim.metrics.packets import ACCEPTED
from pncsim.network.waits import Waits
from pncsim.scenario.schema import NetworkConfig


class Cpu:
    """A group moves on as soon as its own messages are in. The waits only bound the stragglers."""

    def __init__(
        self,
        clock: Clock,
        config: NetworkConfig,
        backhaul: Backhaul,
        ledger: Ledger,
        waits: Waits,
        scheduler: SlotScheduler,
        terminals: list[Terminal],
    ) -> None:
        self.watcher: Callable[[Transmission], None] | None = None  # told of each finished group
        self._clock, self._backhaul, self._ledger, self._waits = clock, backhaul, ledger, waits
        self._scheduler, self._terminals = scheduler, terminals
        self._slot_ticks = ticks(config.radio.slot)
        self._candidate_ticks = config.cpu.candidate_time * TICKS_PER_SECOND
        self._open: dict[Transmission, bool] = {}  # whether each is gathering, or else selecting

    def serve(self, group: Transmission) -> None:
        """Start gathering the group's current round."""
        own, now = group.rounds[group.round], self._clock.now
        self._open[group] = True
        wait = self._waits.given(own.has_payloads)
        group.expiry = now + (self._waits.usual if wait is None else wait)
        if wait is not None and own.senders:
            self._clock.call_at(group.expiry + 1, self._time_up, (group, group.round))
        self._look(group)

    def put(self, note: Note) -> None:
        """A report or a payload. One that comes after its wait is over is of no use."""
        group, number, index = note
        if number >= group.round:
            group.arrived[number].add(index)
            self._clock.call_at(self._clock.now, self._look, group)

    def miss(self, group: Transmission, numbers: range, index: int) -> None:
        """These messages of an AP's were dropped, or will never be sent."""
        for number in numbers:
            group.lost[number].add(index)
        self._clock.call_at(self._clock.now, self._look, group)

    def answered(self, group: Transmission, is_heard: bool) -> None:
        """The acknowledgement has reached the MTs, or never will."""
        if not is_heard:
            self._clock.call_at(max(group.expiry, self._clock.now), self._unanswered, group)
            return
        for block, verdict in zip(group.blocks, group.verdicts, strict=True):
            self._terminals[block.mt].hear(block, verdict in ACCEPTED)

    def stop(self) -> None:
        """The run ends with no verdict on the blocks that are still on their way."""
        for group in self._open:
            for block, verdict in zip(group.blocks, group.verdicts, strict=True):
                if verdict is None:
                    self._ledger.receive(block, None, self._timing(group))

    def _unanswered(self, group: Transmission) -> None:
        for block in group.blocks:
            self._terminals[block.mt].hear(block, False)

    def _look(self, group: Transmission) -> None:
        if not self._open.get(group):
            return
        number = group.round
        own, arrived = group.rounds[number], group.arrived[number]
        if len(arrived) == len(own.senders):
            self._end_round(group)
            return
        if own.has_payloads and arrived:
            self._judge(group, group.recover(number), ACCEPTED)
            if all(group.verdicts) and number == len(group.rounds) - 1:
                self._end_round(group)
                return
        is_auto = self._waits.given(own.has_payloads) is None
        if is_auto and own.senders <= arrived | group.lost[number]:
            due = max(group.expiry, self._clock.now)
            self._clock.call_at(due, self._time_up, (group, number))

    def _time_up(self, due: tuple[Transmission, int]) -> None:
        group, number = due
        if self._open.get(group) and group.round == number:
            self._end_round(group)

    def _end_round(self, group: Transmission) -> None:
        number, now, backhaul = group.round, self._clock.now, self._backhaul
        own = group.rounds[number]
        group.flights += bool(own.senders)
        if number == len(group.rounds) - 1:
            self._acknowledge(group)
            return
        if own.has_payloads:
            self._judge(group, group.recover(number), ACCEPTED)
        if len(group.arrived[number]) < len(own.senders):
            group.go_on_without(number)
            own = group.rounds[number]
        selecting = round(own.candidates * self._candidate_ticks)
        group.selecting, group.round = group.selecting + selecting, number + 1
        group.flights += bool(own.senders)
        if own.senders and not own.has_payloads:
            group.instructed_at = now + selecting
        for index in sorted(own.senders):
            sizes = own.instruction_bits[index], own.relay_bits[index]
            letter = Letter((group, number, index), *sizes, group.deadline)
            backhaul.post(now + selecting, backhaul.cpu, group.aps[index], letter)
        self._open[group] = False
        if selecting:
            self._clock.call_at(now + selecting, self._selected, group)
        else:
            self._selected(group)

    def _selected(self, group: Transmission) -> None:
        if group.round == len(group.rounds) - 1:
            self._scheduler.planned(group)
        self.serve(group)

    def _judge(self, group: Transmission, outcome: Outcome, final: tuple[str, ...] = ()) -> None:
        timing = self._timing(group)
        for i, verdict in enumerate(outcome.verdicts):
            if group.verdicts[i] is None and (not final or verdict in final):
                group.verdicts[i] = verdict
                self._ledger.receive(group.blocks[i], verdict, timing)

    def _timing(self, group: Transmission) -> Timing:
        now, began = self._clock.now, group.slot * self._slot_ticks
        ended, delay = began + self._slot_ticks, max(self._backhaul.delays[ap] for ap in group.aps)
        queued = now - ended - group.selecting - (group.flights | 1) * delay
        return Timing(began, ended, min(max(group.instructed_at, ended), now), now, queued)

    def _acknowledge(self, group: Transmission) -> None:
        del self._open[group]
        number, now, ledger = group.round, self._clock.now, self._ledger
        group.round += 1
        if not group.blocks:
            return
        self._judge(group, outcome := group.recover(number))
        if group.slot * self._slot_ticks in ledger.measured:
            ledger.rows += outcome.rows
            ledger.combined_rows += outcome.combined_rows
        self._scheduler.finished(group)
        if self.watcher:
            self.watcher(group)
        # Through the first AP that is known to be there: the last to have been heard from.
        index = min(next(filter(None, reversed(group.arrived)), [0]))
        group.expiry = now + self._waits.usual
        letter = Letter((group, number, index), len(group.blocks))
        self._backhaul.post(now, self._backhaul.cpu, group.aps[index], letter)
