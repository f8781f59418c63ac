"""The CPU: it gathers reports, instructs, gathers payloads, recovers blocks and acknowledges."""

from collections.abc import Callable

from pncsim.network.backhaul import Backhaul, Letter
from pncsim.network.clock import Clock, Countdown, Process
from pncsim.network.ledger import Ledger
from pncsim.network.link import Sink
from pncsim.network.slot import Group, Note, Slot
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
        self.out = out  # takes each group when its sizes are known, and when it is finished
        self._clock, self._backhaul, self._ledger = clock, backhaul, ledger
        self.watcher: Callable[[Group], None] | None = None  # told of each finished group
        self._waits = waits
        self._exchanges, self._slot_ticks = exchanges, slot_ticks
        self._candidate_ticks = candidate_ticks
        self._gatherings: dict[tuple[int, int], Countdown] = {}
        self._instructed_by: dict[int, int] = {}  # for each slot, when its last selection ends
        self._outbox: dict[int, dict[int, list[Letter]]] = {}  # by tick, then by AP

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
                for group in incomplete if step == self._exchanges else ():
                    if len(group.aps) > 1 and 0 <= group.deadline - self._clock.now < limit:
                        self._clock.call_at(int(group.deadline), self._last_chance, (slot, group))
                yield countdown.over
                del self._gatherings[slot.number, step]
                self._make_do(slot, [group for group in incomplete if group.step == step])
        del self._instructed_by[slot.number]

    def put(self, note: Note) -> None:
        """A report or a payload. One that comes after its wait is over is of no use."""
        group = note.group
        if note.step >= group.step:
            group.heard[note.step] |= 1 << note.seat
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

    def _selection_ticks(self, candidates: int) -> int:
        return round(candidates * self._candidate_ticks)

    def _move_on(self, group: Group, out_of_time: bool = False) -> None:
        while (step := group.step) <= self._exchanges:
            if group.expected[step] & ~group.heard[step] and not out_of_time:
                return
            out_of_time = False
            if step < self._exchanges:
                self._instruct(group, step)
            else:
                self._acknowledge(group)
            group.step += 1
            if group.step > self._exchanges or (group.step == self._exchanges and group.is_planned):
                self.out.put(group)
            if countdown := self._gatherings.get((group.slot, step)):
                countdown.tick_off()

    def _instruct(self, group: Group, step: int) -> None:
        due = self._clock.now + self._selection_ticks(group.candidates[step])
        if group.expected[step]:
            # A later round that only acknowledges payloads is not on the way to recovering them.
            group.instructed_at = group.instructed_at if any(group.payload_bits[step]) else due
            self._instructed_by[group.slot] = max(self._instructed_by[group.slot], due)
        for seat, bits in enumerate(group.instruction_bits[step]):
            if bits:
                note = Note("instruction", group, step, seat)
                self._post(due, Letter(note, bits, group.relay_bits[step][seat], group.deadline))

    def _acknowledge(self, group: Group) -> None:
        now = self._clock.now
        began, ended = group.slot * self._slot_ticks, (group.slot + 1) * self._slot_ticks
        moments = began, ended, min(max(group.instructed_at, ended), now), now
        for block, verdict in zip(group.blocks, group.verdicts, strict=True):
            self._ledger.receive(block, verdict, moments)
        if began >= self._ledger.opens:
            self._ledger.rows += group.rows[0]
            self._ledger.combined_rows += group.rows[1]
        if self.watcher:
            self.watcher(group)
        # Through the first AP that is known to be there: the last to have been heard from.
        heard = next(filter(None, reversed(group.heard)), 1)
        note = Note("acknowledgement", group, group.step, (heard & -heard).bit_length() - 1)
        self._post(now, Letter(note, len(group.blocks)))

    def _post(self, due: int, letter: Letter) -> None:
        """Messages that are ready for one AP at one instant share packets."""
        if due not in self._outbox:
            self._outbox[due] = {}
            self._clock.call_at(due, self._dispatch, due)
        note = letter.content
        self._outbox[due].setdefault(note.group.aps[note.seat], []).append(letter)

    def _dispatch(self, due: int) -> None:
        for ap, letters in self._outbox.pop(due).items():
            self._backhaul.send(self._backhaul.cpu, ap, letters)
