"""Run a network-wide strategy's rounds on a channel's slot."""

from typing import Any

from pncsim.base.arrays import Array, Bits, Ints
from pncsim.coding import network_words
from pncsim.radio.fading import Fading
from pncsim.radio.streams import Streams, bits
from pncsim.radio.superposition import Heard, superimpose
from pncsim.strategies.families.wide import NetworkWide, Part, Parts, Task

STOP = Part(None, 1)


def send_all(
    streams: Streams, fading: Fading, task: Task, channel: int, slots: Ints, serials: Array
) -> tuple[Bits, Heard]:
    """The words of the senders' blocks with these serial numbers, and what the listeners hear."""
    frame, mts = task.frame, task.schedule.mts
    data = bits(streams.keys("data", mts, serials), frame.block_bits)
    words = network_words.seal(frame, mts, data)
    symbols = network_words.symbols_of(frame, words)
    return words, superimpose(streams, fading, task.schedule, channel, slots, symbols)


class WideRounds:
    """`sent` holds the APs' messages of the latest round, until `deliver` hands each to the CPU."""

    def __init__(self, strategy: NetworkWide, task: Task, heard: Heard) -> None:
        self.cpu, self._aps = strategy.at_cpu(task), strategy.at_aps(task, heard)
        self.number, self.sent = 0, next(self._aps)
        self._last = strategy.rounds - 1

    def deliver(self, listener: int) -> None:
        self.cpu.take(self.number, listener, self.sent[listener].content)

    def answer(self) -> Parts:
        """End the round. Each AP that spoke gets an answer, and makes its next message from it."""
        self.cpu.candidates = 0
        answers = self.cpu.answer(self.number) if self.sent else {}
        given: dict[int, Any] = {listener: part.content for listener, part in answers.items()}
        answers = {listener: answers.get(listener, STOP) for listener in self.sent}
        self.number, self.sent = self.number + 1, self._aps.send(given) if given else {}
        return answers

    def without_loss(self) -> tuple[dict[int, Bits], list[Parts]]:
        """What the CPU decodes if every message arrives, and all the messages, either way."""
        messages = []
        while True:
            messages.append(self.sent)
            for listener in self.sent:
                self.deliver(listener)
            if self.number == self._last:
                return self.cpu.decode(is_final=True), messages
            messages.append(self.answer())
