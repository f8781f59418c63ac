"""The AP: it reports, holds each group's samples until it is instructed, and forwards."""

from pncsim.network.backhaul import Backhaul, Letter
from pncsim.network.clock import Clock
from pncsim.network.group import Group, Note
from pncsim.network.ledger import ACCEPTED
from pncsim.network.terminal import Terminal


class AccessPoint:
    """Each group moves on by itself."""

    def __init__(
        self, clock: Clock, number: int, backhaul: Backhaul, terminals: list[Terminal], hold: float
    ) -> None:
        self.number = number
        self._clock, self._backhaul, self._terminals, self._hold = clock, backhaul, terminals, hold

    def take_up(self, group: Group, seat: int, step: int, now: int) -> None:
        """Send the messages, from this step on, that can go before an instruction is needed."""
        script, backhaul, last = group.script, self._backhaul, len(group.heard) - 1
        while True:
            control, payload = script.control_bits[step][seat], script.payload_bits[step][seat]
            if control or payload:
                letter = Letter((group, step, seat), control, payload, group.deadline)
                backhaul.post(now, self.number, backhaul.cpu, letter)
            if step == last:
                return
            if (script.expected[step] & ~group.instructed[step]) >> seat & 1:
                group.held_until[step, seat] = now + self._hold
                return
            step += 1

    def put(self, note: Note) -> None:
        """An instruction or an acknowledgement."""
        group, step, seat = note
        if step == len(group.heard) - 1:
            for block, verdict in zip(group.blocks, group.script.verdicts, strict=True):
                self._terminals[block.mt].hear(block, group.slot, verdict in ACCEPTED)
            return
        group.instructed[step] |= 1 << seat
        if (now := self._clock.now) <= group.held_until.pop((step, seat), -1):
            self.take_up(group, seat, step + 1, now)
