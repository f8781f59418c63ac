"""All that is sent on one resource in one slot and received together, on its way to the CPU."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from pncsim.metrics.packets import Block, Verdict


class Round(NamedTuple):
    """Messages from the APs, and then the CPU's answers. Lists follow `Transmission.aps`."""

    senders: frozenset[int]  # as indices into those lists
    control_bits: list[int]
    payload_bits: list[int]
    instruction_bits: list[int]
    relay_bits: list[int]
    candidates: int  # that the CPU examines before it answers
    has_payloads: bool


class Outcome(NamedTuple):
    verdicts: list[Verdict]  # for each block
    rows: int  # that reached the CPU
    combined_rows: int  # of those, the ones that combine MTs


class Transmission(ABC):
    """The processes see an air interface and a strategy through this alone.

    Each round but the last ends with instructions, and the last with an acknowledgement.
    """

    is_planned = False  # whether the instructions fix the sizes of its payloads

    def __init__(self, slot: int, blocks: list[Block], aps: list[int], rounds: list[Round]) -> None:
        self.slot, self.blocks, self.aps, self.rounds = slot, blocks, aps, rounds
        self.all_rounds = rounds  # with any that an `Exchange` makes for it
        self.deadline = math.inf
        for block in blocks:
            self.deadline = min(self.deadline, block.pieces[0][0].deadline)
        self.booking: Any = None  # the policy's
        # For each round: the APs whose messages are at the CPU, and those whose never will be.
        self.arrived = [set[int]() for _ in rounds]
        self.lost = [set[int]() for _ in rounds]
        self.verdicts: list[Verdict | None] = [None] * len(blocks)
        self.round = 0  # the one that the CPU is gathering
        self.expiry = 0
        self.instructed_at = self.selecting = self.flights = 0

    @property
    def is_whole(self) -> bool:
        """Whether every message reached the CPU in time."""
        return self.arrived == [each.senders for each in self.rounds]

    @abstractmethod
    def go_on_without(self, number: int) -> None:
        """The CPU has stopped waiting for this round, which changes its answers and all after."""

    @abstractmethod
    def recover(self, number: int) -> Outcome:
        """What the CPU can make of all that has arrived, up to this round."""


# What a letter is about: a transmission, a round and an AP's index.
Note = tuple[Transmission, int, int]
