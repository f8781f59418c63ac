"""The AP: it reports what it has heard, holds its samples until it is instructed, and forwards."""

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Alarm, Clock, Process, Workers
from pncsim.mac.transmission import Transmission
from pncsim.network.cpu import Cpu
from pncsim.network.decoders import Decoders
from pncsim.network.medium import FlatMedium
from pncsim.network.messages import Acknowledgement, Report, RoundMessage


class AccessPoint:
    """Each transmission moves on by itself, in a process of its own."""

    def __init__(
        self,
        clock: Clock,
        number: int,
        backhaul: Backhaul,
        medium: FlatMedium,
        cpus: dict[int, Cpu],
        hold: int | None,
        decoders: Decoders | None,
    ) -> None:
        self.number = number
        self.is_up = True
        self._clock = clock
        self._backhaul = backhaul
        self._medium = medium
        self._cpus = cpus  # told of what it will not send, for the `auto` wait alone: see Waits
        self._hold = hold
        self.decoders = decoders
        # By transmission and round: samples that are being decoded, or wait for an instruction.
        self._decoding: set[tuple[Transmission, int]] = set()
        self._held: dict[tuple[Transmission, int], Alarm] = {}
        self._workers = Workers(clock)

    def hear(self, transmission: Transmission, index: int) -> None:
        """A slot is over. The index is this AP's among those that listened."""
        self._workers.start(self._serve(transmission, index))

    def _serve(self, transmission: Transmission, index: int) -> Process:
        if not self.is_up:
            self._give_up(transmission, index, 0)
            return
        last = len(transmission.rounds) - 1
        for number in range(last + 1):
            sizes = transmission.rounds[number]
            if index not in sizes.senders:
                continue
            content = transmission.report(number, index)
            if self.decoders and sizes.decodings:
                self._decoding.add(work := (transmission, number))
                yield from self.decoders.in_turn(sizes.decodings[index])
                if work not in self._decoding:  # it failed meanwhile, or the CPU went on
                    self._give_up(transmission, index, number)
                    return
                self._decoding.remove(work)
            control = sizes.control_bits[index]
            payload = sizes.payload_bits[index]
            due = transmission.deadline
            report = Report(control, payload, due, transmission, number, index, content)
            if transmission.stops_on_the_way:
                self._backhaul.routers[self.number].waypoint.put(report)
            else:
                self._backhaul.send(self.number, transmission.cpu, report)
            if number < last:
                instruction = yield self._hold_samples(transmission, number)
                if instruction is None:
                    self._give_up(transmission, index, number + 1)
                    return
        transmission.on_instructed(self.number)

    def put(self, message: RoundMessage[Transmission]) -> None:
        """From the backhaul."""
        if not isinstance(message, Acknowledgement):
            self._resume(message.about, message.number, message)
        elif self.is_up:
            self._medium.answer(message)
        else:
            self.miss(message)

    def miss(self, message: RoundMessage[Transmission]) -> None:
        """A message for this AP is lost."""
        if isinstance(message, Acknowledgement):
            self._clock.env.process(self._medium.silence(message.about, message.content))
        else:
            self._resume(message.about, message.number, None)

    def set_up(self, is_up: bool) -> None:
        """A failure loses the samples that it holds."""
        self.is_up = is_up
        if self.decoders:
            self._decoding.clear()
            self.decoders.restart()
        for held in list(self._held):
            self._resume(*held, None)

    def _hold_samples(self, transmission: Transmission, number: int) -> Alarm:
        """It rings with the instruction, or with None."""
        held = self._held[transmission, number] = Alarm(self._clock)
        transmission.on_waiting(self.number)
        if self._hold is not None:
            expiry = self._clock.after(self._hold + 1)
            expiry.callbacks.append(lambda _: self._resume(transmission, number, None))
        return held

    def _resume(
        self,
        transmission: Transmission,
        number: int,
        instruction: RoundMessage[Transmission] | None,
    ) -> None:
        if held := self._held.pop((transmission, number), None):
            held.ring(instruction)
        else:
            self._decoding.discard((transmission, number))

    def _give_up(self, transmission: Transmission, index: int, first: int) -> None:
        numbers = range(first, len(transmission.rounds))
        self._cpus[transmission.cpu].miss(transmission, numbers, index)
        transmission.on_failed(self.number)
