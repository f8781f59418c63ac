"""The AP: it reports what it has heard, holds its samples until it is instructed, and forwards."""

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, Inbox, Process, Signal
from pncsim.mac.transmission import Transmission
from pncsim.network.cpu import Cpu
from pncsim.network.decoders import Decoders
from pncsim.network.medium import Medium
from pncsim.network.messages import Acknowledgement, Report, RoundMessage


class AccessPoint:
    """Each transmission moves on by itself, in a process of its own."""

    def __init__(
        self,
        clock: Clock,
        number: int,
        backhaul: Backhaul,
        medium: Medium,
        cpus: dict[int, Cpu],
        hold: int | None,
        decoders: Decoders | None,
    ) -> None:
        self.number, self.is_up = number, True
        self.heard = Inbox[tuple[Transmission, int]](clock.env, self._listen)  # and its index
        self._clock, self._backhaul, self._medium, self._hold = clock, backhaul, medium, hold
        self._decoders, self._decoding = decoders, set[tuple[Transmission, int]]()
        self._cpus = cpus  # told of what it will not send, for the `auto` wait alone: see Waits
        # By transmission and round: samples that wait to hear whether they are instructed.
        self._held: dict[tuple[Transmission, int], Signal[bool]] = {}

    def _listen(self) -> Process:
        while True:
            yield from self._serve(*(yield self.heard))

    def _serve(self, transmission: Transmission, index: int) -> Process:
        if not self.is_up:
            self._give_up(transmission, index, 0)
            return
        last = len(transmission.rounds) - 1
        for number in range(last + 1):
            if index not in (own := transmission.rounds[number]).senders:
                continue
            if self._decoders and own.decodings:
                self._decoding.add(work := (transmission, number))
                yield from self._decoders.in_turn(own.decodings[index])
                if work not in self._decoding:  # it failed meanwhile, or the CPU went on
                    self._give_up(transmission, index, number)
                    return
                self._decoding.remove(work)
            control, payload = own.control_bits[index], own.payload_bits[index]
            report = Report(control, payload, transmission.deadline, transmission, number, index)
            self._backhaul.send(self.number, transmission.cpu, report)
            if number < last:
                is_instructed = yield self._hold_samples(transmission, number)
                if not is_instructed:
                    self._give_up(transmission, index, number + 1)
                    return
        transmission.on_instructed(self.number)

    def put(self, message: RoundMessage) -> None:
        """From the backhaul."""
        if not isinstance(message, Acknowledgement):
            self._resume(message.transmission, message.number, True)
        elif self.is_up:
            self._medium.answer(message.transmission, message.blocks)
        else:
            self.miss(message)

    def miss(self, message: RoundMessage) -> None:
        """A message for this AP is lost."""
        if isinstance(message, Acknowledgement):
            self._clock.env.process(self._medium.silence(message.transmission, message.blocks))
        else:
            self._resume(message.transmission, message.number, False)

    def set_up(self, is_up: bool) -> None:
        """A failure loses the samples that it holds."""
        self.is_up = is_up
        if self._decoders:
            self._decoding.clear()
            self._decoders.restart()
        for held in list(self._held):
            self._resume(*held, False)

    def _hold_samples(self, transmission: Transmission, number: int) -> Signal[bool]:
        held = self._held[transmission, number] = Signal(self._clock.env)
        transmission.on_waiting(self.number)
        if self._hold is not None:
            expiry = self._clock.after(self._hold + 1)
            expiry.callbacks.append(lambda _: self._resume(transmission, number, False))
        return held

    def _resume(self, transmission: Transmission, number: int, is_instructed: bool) -> None:
        if held := self._held.pop((transmission, number), None):
            held.put(is_instructed)
        else:
            self._decoding.discard((transmission, number))

    def _give_up(self, transmission: Transmission, index: int, first: int) -> None:
        self._cpus[transmission.cpu].miss(
            transmission, range(first, len(transmission.rounds)), index
        )
        transmission.on_failed(self.number)
