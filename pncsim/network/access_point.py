"""The AP: it reports, holds each group's samples until it is instructed, and forwards."""

import simpy

from pncsim.network.backhaul import Backhaul, Letter
from pncsim.network.clock import Clock, Process
from pncsim.network.slot import Group, Note
from pncsim.network.terminal import Terminal


class AccessPoint:
    """Each group moves on by itself. Messages that are ready at one instant share packets."""

    def __init__(
        self, clock: Clock, number: int, backhaul: Backhaul, terminals: list[Terminal], hold: float
    ) -> None:
        self.number = number
        self._clock, self._backhaul, self._terminals, self._hold = clock, backhaul, terminals, hold
        self._ready: list[tuple[Group, int, int]] = []  # with the AP's seat, and its next step
        self._work: simpy.Event | None = None
        clock.env.process(self._serve())

    def hear(self, group: Group, seat: int, step: int = 0) -> None:
        """Take up a group's samples."""
        self._ready.append((group, seat, step))
        if self._work:
            self._work.succeed()
            self._work = None

    def put(self, note: Note) -> None:
        """A message from the CPU."""
        _, group, step, seat = note
        if note.kind == "acknowledgement":
            for block, accepted in zip(group.blocks, group.accepted, strict=True):
                self._terminals[block.mt].hear(block, group.slot, accepted)
            return
        group.instructed[step] |= 1 << seat
        if self._clock.now <= group.held_until.pop((step, seat), -1):
            self.hear(group, seat, step + 1)

    def _serve(self) -> Process:
        while True:
            while not self._ready:
                self._work = self._clock.env.event()
                yield self._work
            ready, self._ready = self._ready, []
            letters = [letter for task in ready for letter in self._advance(*task)]
            self._backhaul.send(self.number, self._backhaul.cpu, letters)

    def _advance(self, group: Group, seat: int, first: int) -> list[Letter]:
        """The messages that can go before the next instruction is needed."""
        letters, last = [], len(group.expected) - 1
        for step in range(first, last + 1):
            control, payload = group.control_bits[step][seat], group.payload_bits[step][seat]
            if control or payload:
                letters.append(
                    Letter(Note("uplink", group, step, seat), control, payload, group.deadline)
                )
            if step < last and (group.expected[step] & ~group.instructed[step]) >> seat & 1:
                group.held_until[step, seat] = self._clock.now + self._hold
                break
        return letters
