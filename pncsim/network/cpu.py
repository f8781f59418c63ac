"""The CPU: it gathers reports, instructs, gathers payloads, recovers blocks and acknowledges."""

from collections.abc import Callable

from pncsim.network.backhaul import Backhaul, Letter
from pncsim.network.clock import Clock, Countdown, Process
from pncsim.network.group import Group, Note
from pncsim.network.ledger import Ledger
from pncsim.network.link import Sink
from pncsim.network.slot import Slot
from pncsim.network.waits import Waits


class Cpu:
    """A group moves on as soon as its own messages are in. The waits only bound the stragglers."""

    def __init__(
        self,
        clock: Clock,
        backhaul: Backhaul,
        ledger: Ledger,
        waits: Waits,
        exchanges: int,
        slot_ticks: int,
        candidate_ticks: float,
        out: Sink,
    ) -> None:
        self.out = out  # takes each finished group, and a booked one once its sizes are known
        self._clock, self._backhaul, self._ledger = clock, backhaul, ledger
        self.watcher: Callable[[Group], None] | None = None  # told of each finished group
        self._waits = waits
        self._exchanges, self._slot_ticks = exchanges, slot_ticks
        self._candidate_ticks = candidate_ticks
        self._gatherings: dict[tuple[int, int], Countdown] = {}
        self._instructed_by: dict[int, int] = {}  # for each slot, when its last selection ends

    def serve(self, slot: Slot) -> Process:
        """See one slot's groups through, from the moment that it ends."""
        self._instructed_by[slot.number] = self._clock.now
        for group in slot.groups:
            self._move_on(group)
        for step in range(self._exchanges + 1):
            if incomplete := [group for group in slot.groups if group.step == step]:
                selecting = max(self._instructed_by[slot.number] - self._clock.now, 0)
                limit = selecting + self._wait(slot, step)
                countdown = Countdown(self._clock, len(incomplete), limit)
                self._gatherings[slot.number, step] = countdown
                now = self._clock.now
                for group in incomplete if step == self._exchanges else ():
                    if 0 <= group.deadline - now < limit and len(group.aps) > 1:
                        self._clock.call_at(int(group.deadline), self._last_chance, (slot, group))
                yield countdown.over
                del self._gatherings[slot.number, step]
                self._make_do(slot, [group for group in incomplete if group.step == step])
        del self._instructed_by[slot.number]

    def put(self, note: Note) -> None:
        """A report or a payload. One that comes after its wait is over is of no use."""
        group, step, seat = note
        if step >= group.step:
            group.heard[step] |= 1 << seat
            self._move_on(group)

    def _make_do(self, slot: Slot, late: list[Group]) -> None:
        slot.replay(late)
        for group in late:
            self._move_on(group, out_of_time=True)

    def _last_chance(self, due: tuple[Slot, Group]) -> None:
        """At a group's deadline, stop waiting for the rest if what has arrived is enough."""
        slot, group = due
        is_partial = group.step == self._exchanges and group.heard[group.step]
        if is_partial and slot.batches[group.batch].would_pass(group):
            self._make_do(slot, [group])

    def _wait(self, slot: Slot, step: int) -> int:
        for_payloads = step == self._exchanges or slot.has_payloads(step)
        return self._waits.payloads if for_payloads else self._waits.reports

    def _move_on(self, group: Group, out_of_time: bool = False) -> None:
        script, last = group.script, self._exchanges
        while (step := group.step) <= last:
            if script.expected[step] & ~group.heard[step] and not out_of_time:
                return
            out_of_time = False
            if step == last:
                self._acknowledge(group)
            elif script.expected[step] or any(script.instruction_bits[step]):
                self._instruct(group, step)
            group.step += 1
            if step == last or (group.booking and step + 1 == last and script.is_planned):
                self.out.put(group)
            if countdown := self._gatherings.get((group.slot, step)):
                countdown.tick_off()

    def _instruct(self, group: Group, step: int) -> None:
        script, backhaul = group.script, self._backhaul
        due = self._clock.now + round(script.candidates[step] * self._candidate_ticks)
        if script.expected[step]:
            # A later round that only acknowledges payloads is not on the way to recovering them.
            if not any(script.payload_bits[step]):
                group.instructed_at = due
            if due > self._instructed_by[group.slot]:
                self._instructed_by[group.slot] = due
        for seat, bits in enumerate(script.instruction_bits[step]):
            if bits:
                relayed = script.relay_bits[step][seat]
                letter = Letter((group, step, seat), bits, relayed, group.deadline)
                backhaul.post(due, backhaul.cpu, group.aps[seat], letter)

    def _acknowledge(self, group: Group) -> None:
        now, script, ledger = self._clock.now, group.script, self._ledger
        began = group.slot * self._slot_ticks
        ended, instructed = began + self._slot_ticks, group.instructed_at
        moments = began, ended, ended if instructed < ended else min(instructed, now), now
        for block, verdict in zip(group.blocks, script.verdicts, strict=True):
            ledger.receive(block, verdict, moments)
        if began >= ledger.opens:
            ledger.rows += script.rows[0]
            ledger.combined_rows += script.rows[1]
        if self.watcher:
            self.watcher(group)
        # Through the first AP that is known to be there: the last to have been heard from.
        heard = group.heard[-1] or next(filter(None, reversed(group.heard)), 1)
        seat = (heard & -heard).bit_length() - 1
        letter = Letter((group, group.step, seat), len(group.blocks))
        self._backhaul.post(now, self._backhaul.cpu, group.aps[seat], letter)
