"""One group of one slot, as the APs and the CPU keep track of it."""

from typing import Any, NamedTuple

from pncsim.network.ledger import Block, Verdict


class Script(NamedTuple):
    """What a group's strategy does. Groups that go alike share one, so it is never changed.

    Lists are by step and then by seat, an AP's place in the group. Masks have a bit a seat.
    """

    expected: list[int]  # masks: the messages that the CPU waits for
    control_bits: list[list[int]]
    payload_bits: list[list[int]]
    instruction_bits: list[list[int]]
    relay_bits: list[list[int]]
    candidates: list[int]
    rows: list[int]  # that reach the CPU, and how many of those combine MTs
    verdicts: list[Verdict]
    is_planned: bool  # whether the instructions fix the sizes of its payloads


class Group:
    __slots__ = (
        "aps",
        "batch",
        "blocks",
        "booking",
        "deadline",
        "heard",
        "held_until",
        "index",
        "instructed",
        "instructed_at",
        "script",
        "slot",
        "step",
    )

    script: Script

    def __init__(
        self,
        slot: int,
        index: int,
        batch: int,
        blocks: list[Block],
        aps: list[int],
        steps: int,
        booking: Any,
    ) -> None:
        self.slot, self.index, self.batch = slot, index, batch
        self.blocks, self.aps, self.booking = blocks, aps, booking
        self.deadline = blocks[0].pieces[0][0].deadline
        for block in blocks[1:]:
            self.deadline = min(self.deadline, block.pieces[0][0].deadline)
        self.instructed_at = 0
        self.step = 0  # the one that the CPU is gathering
        self.heard = [0] * steps  # masks: the messages that the CPU has
        self.instructed = [0] * steps  # masks: the instructions that the APs have
        self.held_until: dict[tuple[int, int], float] = {}  # by step and seat

    @property
    def is_whole(self) -> bool:
        return self.script.expected == self.heard


# What a letter is about: a group, a step and a seat. From the CPU, it is that step's instruction,
# or at the last step the acknowledgement.
Note = tuple[Group, int, int]
