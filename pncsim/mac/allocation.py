"""What the scheduler hands to the air interface."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pncsim.base.arrays import Ints
from pncsim.coding.frame import Frame
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Strategy
from pncsim.mac.reuse import Grants
from pncsim.metrics.packets import Block


@dataclass(slots=True)
class Sending:
    """What goes on one grant."""

    frame: Frame
    strategy: Strategy
    blocks: list[Block]
    aps: list[int]
    booking: Any
    is_adapted: bool
    cpu: int  # its node

    def frames_of_blocks(self) -> list[Frame]:
        return [self.frame] * len(self.blocks)


@dataclass(slots=True)
class ChannelSending(Sending):
    """One CPU's MTs on a channel, which is taken whole. Its other lists follow `aps`."""

    frames: list[Frame]  # each block's; `frame` is the lowest that there can be
    channel: int
    forms: list[Receiver]
    share_bits: list[float]
    link_shares: list[dict[int, float]]  # of each link on the path, of which that is the least
    queued_slots: list[float]  # on each path, by a policy's books, if the strategy asks for rows
    down_ratios: list[float]  # each path's share toward the AP, over that toward the CPU
    serving: Ints  # (blocks, n): the APs that were booked for each one's sake, or -1
    routes: list[list[int]] | None  # each AP's nodes, if the strategy has steps there

    def frames_of_blocks(self) -> list[Frame]:
        return self.frames


class Allocation(NamedTuple):
    """For groups, `sendings` follows the rows of `grants`."""

    grants: Grants
    sendings: list[Sending]
