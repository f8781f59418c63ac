"""All that is sent on one resource in one slot and received together, on its way to the CPU."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pncsim.metrics.packets import ACCEPTED, Block, Verdict


@dataclass(frozen=True, slots=True)
class Round:
    """Messages from the APs, and then the CPU's answers. Lists follow `Transmission.aps`."""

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

    Each round but the last ends with instructions, and the last with an acknowledgement.
    """

    cpu: int  # the node of the CPU that receives it
    booking: Any = None  # the policy's
    is_planned = False  # whether the instructions fix the sizes of its payloads
    decodes_control = True  # whether a message with no payload could let a block pass

    def __init__(self, slot: int, blocks: list[Block], aps: list[int], rounds: list[Round]) -> None:
        self.slot, self.blocks, self.aps, self.rounds = slot, blocks, aps, rounds
        self.all_rounds = rounds  # with any that an `Exchange` makes for it
        deadline = math.inf
        for block in blocks:
            if block.pieces[0][0].deadline < deadline:
                deadline = block.pieces[0][0].deadline
        self.deadline = deadline
        # For each round: the APs whose messages are at the CPU, and those whose never will be.
        self.arrived: list[set[int]] = [set() for _ in rounds]
        self.lost: dict[int, set[int]] = {}
        self.verdicts: list[Verdict | None] = [None] * len(blocks)
        self.round = 0  # the one that the CPU is gathering
        self.awaited_since = 0  # when the CPU began to gather that round
        self.passes: list[int] = []  # the blocks in each pass that the CPU's decoders have to make
        self.delay = 0  # of its slowest AP's path
        self.answered_at = 0
        self.instructed_at = self.selecting = self.flights = 0

    @property
    def is_whole(self) -> bool:
        """Whether every message reached the CPU in time."""
        return self.arrived == [each.senders for each in self.rounds]

    def is_heard_out(self, index: int) -> bool:
        """Whether every message of this AP's did."""
        rounds = zip(self.rounds, self.arrived, strict=True)
        return all(index in arrived for each, arrived in rounds if index in each.senders)

    def is_hopeless(self, number: int) -> bool:
        """Whether all the messages of this round that the CPU lacks are lost."""
        senders, arrived, lost = (
            self.rounds[number].senders,
            self.arrived[number],
            self.lost[number],
        )
        return len(arrived) + len(lost) >= len(senders) and senders <= arrived | lost

    @abstractmethod
    def select(self, number: int) -> None:
        """From what has arrived of this round, settle the CPU's answers and the next round."""

    @abstractmethod
    def recover(self, number: int) -> Outcome:
        """What the CPU can make of all that has arrived, up to this round."""

    def decode(self, number: int) -> list[tuple[int, Verdict]]:
        """The blocks that pass already, with their verdicts, while more may yet arrive."""
        return [each for each in enumerate(self.recover(number).verdicts) if each[1] in ACCEPTED]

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
