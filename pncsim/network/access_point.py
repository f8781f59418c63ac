"""The AP: it reports, holds each group's samples until it is instructed, and forwards."""

from pncsim.air.proactive import Lookahead
from pncsim.backhaul.transport import Backhaul, Letter
from pncsim.base.clock import Clock
from pncsim.mac.transmission import Note, Transmission
from pncsim.network.cpu import Cpu


class AccessPoint:
    """Each group moves on by itself."""

    def __init__(
        self,
        clock: Clock,
        number: int,
        backhaul: Backhaul,
        cpu: Cpu,
        hold: int | None,
        lookahead: Lookahead | None,
    ) -> None:
        self.number, self.is_up = number, True
        self._clock, self._backhaul, self._cpu = clock, backhaul, cpu
        self._hold, self._lookahead = hold, lookahead
        self._held: dict[Note, None] = {}

    def take_up(self, group: Transmission, first: int, index: int) -> None:
        """Send the messages, from this round on, that can go before an instruction is needed."""
        now, last = self._clock.now, len(group.rounds) - 1
        if not self.is_up:
            self._cpu.miss(group, range(first, last + 1), index)
            if self._lookahead:
                self._lookahead.failed(self.number, group)
            return
        for number in range(first, last + 1):
            if index in (own := group.rounds[number]).senders:
                note, sizes = (group, number, index), (own.control_bits, own.payload_bits)
                letter = Letter(note, sizes[0][index], sizes[1][index], group.deadline)
                self._backhaul.post(now, self.number, self._backhaul.cpu, letter)
                if number < last:
                    self._held[note] = None
                    if self._hold is not None:
                        self._clock.call_at(now + self._hold + 1, self.discard, note)
                    if self._lookahead:
                        self._lookahead.reported(self.number, group, now)
                    return
        if self._lookahead:
            self._lookahead.instructed(self.number, group, now)

    def put(self, note: Note) -> None:
        """An instruction or an acknowledgement."""
        group, number, index = note
        if number == len(group.rounds) - 1:
            self._cpu.answered(group, self.is_up)
        elif note in self._held:
            del self._held[note]
            self.take_up(group, number + 1, index)

    def discard(self, note: Note) -> None:
        """Let go of the samples that wait for this instruction."""
        group, number, index = note
        if note in self._held:
            del self._held[note]
            self._cpu.miss(group, range(number + 1, len(group.rounds)), index)
            if self._lookahead:
                self._lookahead.failed(self.number, group)

    def set_up(self, is_up: bool) -> None:
        self.is_up = is_up
        for note in list(self._held):
            self.discard(note)
