"""All that is sent on one resource in one slot and received together, on its way to the CPU."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pncsim.contract.receiver import NodeSide
from pncsim.metrics.packets import ACCEPTED, Block, Verdict


@dataclass(frozen=True, slots=True)
class Round:
    """The sizes of the APs' messages, and of the CPU's answers. Lists follow `Transmission.aps`."""

    senders: frozenset[int]  # as indices into those lists
    control_bits: list[int]
    payload_bits: list[int]
    instruction_bits: list[int]
    relay_bits: list[int]
    candidates: int  # that the CPU examines before it answers
    has_payloads: bool
    decodings: Sequence[float] = ()  # the blocks that each AP decodes first, if any does


class Outcome(NamedTuple):
    verdicts: list[Verdict]  # for each block
    rows: int  # that reached the CPU
    combined_rows: int  # of those, the ones that combine MTs


class Transmission(ABC):
    """The processes see an air interface and a strategy through this alone.

    Each round but the last ends with instructions, and the last with an acknowledgement. An AP
    calls `report` for itself alone. The CPU's methods work only on what `take` has given them.
    """

    cpu: int  # the node of the CPU that receives it
    booking: Any = None  # the policy's
    is_planned = False  # whether the instructions fix the sizes of its payloads
    is_asked_for = False  # whether each round's do so for that round
    decodes_control = True  # whether a message with no payload could let a block pass
    stops_on_the_way = False  # whether its strategy has a step at the nodes between
    words = 1  # of a block, which matters only if it has

    def __init__(self, slot: int, blocks: list[Block], aps: list[int], rounds: list[Round]) -> None:
        self.slot = slot
        self.blocks = blocks
        self.aps = aps
        self.rounds = rounds
        self.all_rounds = rounds  # with any that an `ExchangeAhead` makes for it
        self.deadline = math.inf
        for block in blocks:
            if block.pieces[0][0].deadline < self.deadline:
                self.deadline = block.pieces[0][0].deadline
        self.arrived: list[set[int]] = [set() for _ in rounds]  # by the CPU's count
        self.verdicts: list[Verdict | None] = [None] * len(blocks)
        self.answered_at = 0

    # At an AP.

    @abstractmethod
    def report(self, number: int, index: int) -> Any:
        """The content of its message of this round, once it has had its earlier instructions."""

    # At a node on the way.

    def speakers(self, number: int) -> dict[int, int]:
        return {index: self.aps[index] for index in self.rounds[number].senders}

    def node_side(self, node: int) -> NodeSide | None:
        return None

    def take_stray_blocks(self) -> int:
        """That the APs' decoders have been given outside their own sides, since this was asked."""
        return 0

    def on_outward_missed(self) -> None:  # noqa: B027
        """For the accounts: a node has gone on without the message from the node ahead."""

    # At the CPU.

    def note_links(self, index: int, link_bits: Sequence[int]) -> None:  # noqa: B027
        """A message that stopped at each node has said what it took on each link."""

    def link_bits(self, index: int) -> Sequence[int]:
        """The sums of those, for this AP."""
        return ()

    @abstractmethod
    def take(self, number: int, index: int, content: Any) -> None:
        """An AP's message has arrived in time."""

    @abstractmethod
    def select(self, number: int) -> Sequence[Any]:
        """End a round. It settles the next, and returns the contents of the APs' instructions."""

    def parts(self, number: int, index: int) -> Sequence[Hashable]:
        """The names of the parts of that instruction's payload, as in a `Message`."""
        return ()

    @abstractmethod
    def recover(self, number: int) -> Outcome:
        """What the CPU can make of all that has arrived, up to this round."""

    def decode(self, number: int) -> list[tuple[int, Verdict]]:
        """The blocks that pass already, with their verdicts, while more may yet arrive."""
        return [each for each in enumerate(self.recover(number).verdicts) if each[1] in ACCEPTED]

    def take_passes(self) -> Sequence[int]:
        """The blocks in each pass that the CPU's decoders have made since this was last called."""
        return []

    @property
    def is_complete(self) -> bool:
        """Whether every message reached the CPU in time."""
        return self.arrived == [each.senders for each in self.rounds]

    def is_heard_out(self, index: int) -> bool:
        """Whether every message of this AP's did."""
        rounds = zip(self.rounds, self.arrived, strict=True)
        return all(index in arrived for each, arrived in rounds if index in each.senders)

    def answering(self) -> dict[int, Sequence[int]]:
        """The APs that carry the acknowledgements, each with its blocks, all as indices.

        It is the first of those that the CPU last heard from, which are known to be there.
        """
        for arrived in reversed(self.arrived):
            if arrived:
                return {min(arrived): range(len(self.blocks))}
        return {0: range(len(self.blocks))}

    # An air interface that chooses ahead needs to know how each AP's exchanges go.

    def on_waiting(self, ap: int) -> None:  # noqa: B027
        """The AP has reported, and waits for an instruction."""

    def on_instructed(self, ap: int) -> None:  # noqa: B027
        """It has had the last instruction that it needs."""

    def on_failed(self, ap: int) -> None:  # noqa: B027
        """One of its exchanges will come to nothing, which nobody knows before a wait is over."""
