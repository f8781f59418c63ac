"""The AP: it reports, holds its samples until it is instructed, and forwards."""

from pncsim.network.backhaul import Backhaul, Letter
from pncsim.network.clock import Clock, Countdown, Process
from pncsim.network.slot import Group, Note
from pncsim.network.terminal import Terminal

Seat = tuple[Group, int]


class AccessPoint:
    def __init__(
        self, clock: Clock, number: int, backhaul: Backhaul, terminals: list[Terminal]
    ) -> None:
        self.number = number
        self._clock, self._backhaul, self._terminals = clock, backhaul, terminals
        self._holds: dict[tuple[int, int], tuple[Countdown, set[Group]]] = {}

    def serve(self, slot: int, seats: list[Seat], holds: list[int]) -> Process:
        """Handle one slot's samples. `holds` limits the wait for each round of instructions."""
        for step, hold in enumerate(holds):
            self._send(step, seats)
            awaited = {
                group
                for group, seat in seats
                if (group.expected[step] & ~group.instructed[step]) >> seat & 1
            }
            if awaited:
                countdown = Countdown(self._clock, len(awaited), hold)
                self._holds[slot, step] = countdown, awaited
                yield countdown.over
                del self._holds[slot, step]
                seats = [(group, seat) for group, seat in seats if group not in awaited]
        self._send(len(holds), seats)

    def put(self, note: Note) -> None:
        """A message from the CPU."""
        group = note.group
        if note.kind == "acknowledgement":
            for block, accepted in zip(group.blocks, group.accepted, strict=True):
                self._terminals[block.mt].hear(block, group.slot, accepted)
            return
        group.instructed[note.step] |= 1 << note.seat
        if hold := self._holds.get((group.slot, note.step)):
            countdown, awaited = hold
            if group in awaited:
                awaited.remove(group)
                countdown.tick_off()

    def _send(self, step: int, seats: list[Seat]) -> None:
        letters = [
            Letter(
                Note("uplink", group, step, seat),
                group.control_bits[step][seat],
                group.payload_bits[step][seat],
            )
            for group, seat in seats
            if group.expected[step] >> seat & 1
        ]
        self._backhaul.send(self.number, self._backhaul.cpu, letters)
