"""What the APs and the CPU say to each other. Each message holds what it says."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pncsim.backhaul.envelopes import Envelope
from pncsim.mac.transmission import Transmission

About = TypeVar("About")


@dataclass(slots=True)
class RoundMessage(Envelope, Generic[About]):
    about: About  # its address within the node: a transmission, or on NR a grant
    number: int  # of the round
    index: int  # the AP's, among those that listen
    content: Any  # the strategy's, or None


@dataclass(slots=True)
class Report(RoundMessage[About]):
    """To the CPU: control, a payload or both."""

    # If it stops at each node:
    link_bits: tuple[int, ...] = field(default=(), kw_only=True)  # on each link so far
    given_up: tuple[int, ...] = field(default=(), kw_only=True)  # APs, that none ahead need await
    tally_bits: int = field(default=0, kw_only=True)  # of its control bits, those that say so

    @property
    def protocol_bits(self) -> int:
        """Of its control bits, those that are not the strategy's."""
        return self.tally_bits


@dataclass(slots=True)
class Outward(RoundMessage[About]):
    """From a node to the next one away from the CPU, for a pass that goes out and comes back."""

    is_last: bool  # whether no AP lies beyond that node
    goes_up = False


class Instruction(RoundMessage[About]):
    """To an AP: what to do next, with any rows that are relayed."""

    __slots__ = ()


class Acknowledgement(RoundMessage[Transmission]):
    """To the MTs, through an AP. Its content says whether each block has passed, by its index."""

    __slots__ = ()
