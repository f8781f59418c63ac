"""How a batch of groups is put on the air, bit by bit."""

from dataclasses import dataclass, replace

from pncsim.base.arrays import Array, Bits, Ints
from pncsim.contract.strategy import Shape, Strategy
from pncsim.radio.reception import Placement, Received, draw_words, receive
from pncsim.radio.streams import Streams


@dataclass(frozen=True)
class GroupLink:
    """The bit-true link. `strategy` and `shape` then work on the samples that it gives."""

    strategy: Strategy
    shape: Shape
    pilots: int | None

    def in_a_network(self, mts: Ints) -> "GroupLink":
        """For these groups (groups, MTs), whose MTs have CRC masks of their own."""
        if not self.strategy.takes_own_masks:
            return self
        return replace(self, shape=replace(self.shape, frame=self.shape.frame.for_groups(mts)))

    def send(
        self, streams: Streams, where: Placement, serials: Ints, snr: Array
    ) -> tuple[Bits, Received]:
        """The words of the blocks with these serial numbers, and what the APs receive."""
        frame = self.shape.frame
        words = draw_words(streams, frame, where.mts, serials)
        return words, receive(streams, where, frame.modulate(words), snr, self.pilots)
