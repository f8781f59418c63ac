"""A strategy's sides at work on a whole channel's slot.

So that the arithmetic can be batched, all the APs' next messages are worked out as soon as the CPU
has answered. Each depends on its own AP's samples and answers alone, and a network releases it only
when its answer has reached that AP.
"""

from typing import Any

from pncsim.base.arrays import Bits
from pncsim.contract.receiver import Messages, NodeSide, Receiver
from pncsim.contract.running import answers_of, decoded_by, next_messages, rounds_of, sent_of
from pncsim.contract.steps_on_the_way import StepsOnTheWay, star_of
from pncsim.contract.strategy import Message
from pncsim.flat.channel import ChannelTask, FrameDecoder, Listeners
from pncsim.radio.superposition import Superposed

_STOP = Message(None, control_bits=1)


class ChannelExchange:
    """`sent` holds the APs' messages of the latest round. It is for the caller to carry them."""

    def __init__(self, strategy: Receiver, task: ChannelTask, heard: Superposed) -> None:
        self.listeners = Listeners(task, heard)
        self.decoder = FrameDecoder(task)  # the CPU's
        self.cpu = strategy.at_cpu(task, self.decoder)
        self.rounds = rounds_of(strategy, task)
        self._strategy = strategy
        self._task = task
        self._aps = strategy.at_aps(task, self.listeners)
        self.sent = self._next_round(None)

    def answer(self) -> Messages:
        """End a round. Each AP that spoke holds its samples, so it is told at least to stop."""
        if not self.sent:
            self.cpu.candidates = 0
            return {}
        given = answers_of(self._strategy, self.cpu, self.sent)
        answers = {ap: given.get(ap, _STOP) for ap in self.sent}
        contents = {ap: each.content for ap, each in given.items() if each.content is not None}
        self.sent = self._next_round(contents) if contents else {}
        return answers

    def without_loss(self) -> tuple[dict[int, Bits], list[Messages]]:
        """What the CPU decodes if every message arrives, and all the messages, either way."""
        found: dict[int, Bits] = {}
        messages: list[Messages] = []
        steps = None
        if self._strategy.has_steps:
            steps = StepsOnTheWay(self._task.routes or star_of(len(self._task.aps)), self._side_at)
        for rounds_left in reversed(range(self.rounds)):
            arrived = steps.carry(self.sent, not messages) if steps else self.sent
            messages.append(arrived)
            for ap, message in arrived.items():
                if message.content is not None:
                    self.cpu.take(ap, message.content)
            if rounds_left:
                if any(each.payload_bits for each in arrived.values()):
                    found = decoded_by(self.cpu, False) | found
                messages.append(self.answer())
        return decoded_by(self.cpu, True) | found, messages

    def _side_at(self, aps: list[int]) -> NodeSide | None:
        return self._strategy.at_node(self._task, self.listeners[aps[0]] if aps else None)

    def _next_round(self, instructions: dict[int, Any] | None) -> Messages:
        return sent_of(next_messages(self._aps, instructions), "`at_ap`")
