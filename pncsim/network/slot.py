"""One slot's groups on their way to the CPU, and the arithmetic behind them.

The arithmetic is done for whole batches when the slot ends, as if every message will arrive. The
processes release each result at its time. Where a message does not arrive, its group is played
again without it.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from pncsim.arrays import Array, Bits, Flags, Ints
from pncsim.coding.gf2 import mixes_mts
from pncsim.network.ledger import Block, Verdict
from pncsim.radio.reception import Received
from pncsim.strategies.contract import Shape, Strategy
from pncsim.strategies.play import Play

_VERDICTS: tuple[Verdict, ...] = ("radio", "corrupt", "decoded")


class Group:
    """Lists are by step and then by seat, an AP's place in the group. Masks have a bit a seat."""

    expected: list[int]  # masks: the messages that the CPU waits for
    control_bits: list[list[int]]
    payload_bits: list[list[int]]
    instruction_bits: list[list[int]]
    relay_bits: list[list[int]]
    candidates: list[int]
    rows: list[int]  # that reach the CPU, and how many of those combine MTs
    verdicts: list[Verdict]
    is_planned: bool  # whether the instructions fix the sizes of its payloads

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
        self.deadline = min((block.pieces[0][0].deadline for block in blocks), default=math.inf)
        self.instructed_at = 0
        self.step = 0  # the one that the CPU is gathering
        self.heard = [0] * steps  # masks: the messages that the CPU has
        self.instructed = [0] * steps  # masks: the instructions that the APs have
        self.held_until: dict[tuple[int, int], float] = {}  # by step and seat

    @property
    def accepted(self) -> list[bool]:
        """For each MT, whether its block passed the CRC: all that the CPU can know."""
        return [verdict in ("decoded", "corrupt") for verdict in self.verdicts]

    @property
    def is_whole(self) -> bool:
        return self.expected == self.heard


class Note(NamedTuple):
    """What a letter on the backhaul is about."""

    kind: Literal["uplink", "instruction", "acknowledgement"]
    group: Group
    step: int
    seat: int


class Batch:
    """The groups of one slot that have the same shape and strategy."""

    def __init__(
        self, strategy: Strategy, shape: Shape, words: Bits, received: Received, groups: list[Group]
    ) -> None:
        self._strategy, self._shape, self._words, self._received = strategy, shape, words, received
        self._spare_steps = len(groups[0].heard) - 1 - strategy.exchanges
        self._arrives = np.ones((strategy.exchanges + 1, len(groups), shape.aps), np.bool_)
        self._update(groups, slice(None))
        self._verdicts_if_all_arrive = [group.verdicts for group in groups]

    def replay(self, groups: list[Group]) -> None:
        """Work these groups out again, with only what the CPU has heard at their current step."""
        for group in groups:
            self._arrives[:, group.index] = self._as_heard(group)
        self._update(groups, np.array([group.index for group in groups]))
        for group in groups:
            pairs = zip(group.verdicts, self._verdicts_if_all_arrive[group.index], strict=True)
            group.verdicts = [
                "backhaul" if (now, at_best) == ("radio", "decoded") else now
                for now, at_best in pairs
            ]

    def would_pass(self, group: Group) -> bool:
        """Whether every block would pass its CRC if the CPU waited no longer for payloads."""
        return bool(self._play(np.array([group.index]), self._as_heard(group)[:, None])[1].all())

    def _as_heard(self, group: Group) -> Flags:
        arrives = self._arrives[:, group.index].copy()
        heard = [group.heard[group.step] >> seat & 1 for seat in range(len(group.aps))]
        arrives[min(group.step, self._strategy.exchanges)] = heard
        return arrives

    def _play(self, which: Ints | slice, arrives: Flags) -> tuple[Play, Ints, Ints]:
        """With each MT's index into the verdicts, and the rows that arrived."""
        shape, heard = self._shape, self._received
        earlier = None if heard.earlier is None else heard.earlier[which]
        play = Play(
            self._strategy, shape, heard.samples[which], heard.estimates[which], arrives, earlier
        )
        recovery = play.finish()
        by_mt = (len(recovery.words), shape.mts, -1)
        accepted = (recovery.known & shape.frame.verify(recovery.words)).reshape(by_mt).all(axis=2)
        right = (recovery.words == self._words[which]).reshape(by_mt).all(axis=2)
        rows = np.zeros((len(right), 0), np.int64) if recovery.rows is None else recovery.rows
        return play, accepted * (1 + right), rows

    def _update(self, groups: list[Group], which: Ints | slice) -> None:
        play, outcomes, rows = self._play(which, self._arrives[:, which])
        sizes, shape = play.sizes, self._shape
        awaited = sizes.control_bits + sizes.payload_bits > 0
        if self._received.earlier is not None:  # reports and instructions are for later slots
            awaited[:-1] = False
        columns = (
            (awaited << np.arange(shape.aps)).sum(axis=2),
            sizes.control_bits,
            sizes.payload_bits,
            sizes.instruction_bits,
            sizes.relay_bits,
            sizes.candidates,
        )
        counts = np.stack([rows != 0, mixes_mts(rows, shape.mts, shape.frame.levels)]).sum(axis=2)
        for group, verdicts, group.rows, *values in zip(
            groups,
            outcomes.tolist(),
            counts.T.tolist(),
            *(self._padded(column).swapaxes(0, 1).tolist() for column in columns),
            strict=True,
        ):
            group.is_planned = self._strategy.plans_from_estimates
            group.verdicts = [_VERDICTS[each] for each in verdicts]
            group.expected, group.control_bits, group.payload_bits = values[:3]
            group.instruction_bits, group.relay_bits, group.candidates = values[3:]

    def _padded(self, by_step: Array) -> Array:
        """Empty exchanges after the strategy's own, so that all groups end on the same step."""
        if not self._spare_steps:
            return by_step
        return np.insert(by_step, [self._strategy.exchanges] * self._spare_steps, 0, axis=0)


@dataclass
class Slot:
    number: int
    groups: list[Group] = field(default_factory=list)
    batches: list[Batch] = field(default_factory=list)

    def replay(self, groups: list[Group]) -> None:
        for index, batch in enumerate(self.batches):
            if own := [group for group in groups if group.batch == index]:
                batch.replay(own)

    def has_payloads(self, step: int) -> bool:
        return any(any(group.payload_bits[step]) for group in self.groups)
