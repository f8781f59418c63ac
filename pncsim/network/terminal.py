"""The MT: it queues its traffic, sends a block on each grant, and sends again until answered."""

from pncsim.base.clock import Clock, Inbox, Process, ticks
from pncsim.mac.buffer import Buffer
from pncsim.mac.traffic import Packets
from pncsim.metrics.packets import Block


class Terminal:
    """A grant takes no time, so the scheduler takes each block straight from the `buffer`."""

    def __init__(self, clock: Clock, buffer: Buffer, packets: Packets | None) -> None:
        self.buffer = buffer
        self._clock = clock
        self.answers = Inbox[tuple[Block, bool]](clock)
        clock.env.process(self._listen())
        if packets is not None:
            clock.env.process(self._generate(packets))

    def _generate(self, packets: Packets) -> Process:
        due = self._clock.now
        for gap_s, bits in packets:
            due += ticks(gap_s)
            yield self._clock.at(due)
            self.buffer.offer(bits)

    def _listen(self) -> Process:
        while True:
            yield self.answers.filled()
            while self.answers.items:
                block, is_acknowledged = self.answers.items.popleft()
                if is_acknowledged:
                    self.buffer.release(block)
                else:
                    self.buffer.try_again(block)
