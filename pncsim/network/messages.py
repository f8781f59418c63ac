"""What the APs and the CPU say to each other about a transmission."""

from collections.abc import Sequence
from dataclasses import dataclass

from pncsim.backhaul.transport import Envelope
from pncsim.mac.transmission import Transmission


@dataclass(slots=True)
class RoundMessage(Envelope):
    transmission: Transmission
    number: int  # of the round
    index: int  # the AP's, among those of the transmission


class Report(RoundMessage):
    """To the CPU: control, a payload or both."""

    __slots__ = ()


class Instruction(RoundMessage):
    """To an AP: what to do next, with any rows that are relayed."""

    __slots__ = ()


@dataclass(slots=True)
class Acknowledgement(RoundMessage):
    """To the MTs, through an AP: a bit for each block."""

    blocks: Sequence[int]  # their indices in the transmission
