"""One slot's groups on their way to the CPU, and the arithmetic behind them.

The arithmetic is done for whole batches when the slot ends, as if every message will arrive. The
processes release each result at its time. Where a message does not arrive, its group is played
again without it.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from pncsim.arrays import Bits, Ints
from pncsim.network.ledger import Block, Verdict
from pncsim.radio.reception import Received
from pncsim.strategies.contract import Shape, Strategy
from pncsim.strategies.play import Play

_VERDICTS: tuple[Verdict, ...] = ("radio", "corrupt", "decoded")


@dataclass(slots=True, eq=False)
class Group:
    """Lists are by step and then by seat, an AP's place in the group. Masks have a bit a seat."""

    slot: int
    index: int  # in its batch
    shape: int  # which of the slot's batches
    blocks: list[Block]
    aps: list[int]
    heard: list[int]  # masks: the messages that the CPU has
    instructed: list[int]  # masks: the instructions that the APs have
    step: int = 0  # the one that the CPU is gathering
    expected: list[int] = field(init=False)  # masks: the messages that have any bits
    control_bits: list[list[int]] = field(init=False)
    payload_bits: list[list[int]] = field(init=False)
    instruction_bits: list[list[int]] = field(init=False)
    relay_bits: list[list[int]] = field(init=False)
    candidates: list[int] = field(init=False)
    verdicts: list[Verdict] = field(init=False)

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
    """The groups of one slot that have the same shape."""

    def __init__(
        self, strategy: Strategy, shape: Shape, words: Bits, received: Received, groups: list[Group]
    ) -> None:
        self._strategy, self._shape, self._words, self._received = strategy, shape, words, received
        self._arrives = np.ones((strategy.exchanges + 1, len(groups), shape.aps), np.bool_)
        self._play(groups, slice(None))
        self._verdicts_if_all_arrive = [group.verdicts for group in groups]

    def replay(self, groups: list[Group]) -> None:
        """Work these groups out again, with only what the CPU has heard at their current step."""
        for group in groups:
            heard = [bool(group.heard[group.step] >> seat & 1) for seat in range(len(group.aps))]
            self._arrives[group.step, group.index] = heard
        self._play(groups, np.array([group.index for group in groups]))
        for group in groups:
            pairs = zip(group.verdicts, self._verdicts_if_all_arrive[group.index], strict=True)
            group.verdicts = [
                "backhaul" if (now, at_best) == ("radio", "decoded") else now
                for now, at_best in pairs
            ]

    def _play(self, groups: list[Group], rows: Ints | slice) -> None:
        shape, samples, estimates = self._shape, self._received.samples, self._received.estimates
        play = Play(self._strategy, shape, samples[rows], estimates[rows], self._arrives[:, rows])
        recovery, sizes = play.finish(), play.sizes
        by_mt = (len(groups), shape.mts, -1)
        accepted = (recovery.known & shape.frame.verify(recovery.words)).reshape(by_mt).all(axis=2)
        right = (recovery.words == self._words[rows]).reshape(by_mt).all(axis=2)
        sent = sizes.control_bits + sizes.payload_bits > 0
        columns = (
            (sent << np.arange(shape.aps)).sum(axis=2),
            sizes.control_bits,
            sizes.payload_bits,
            sizes.instruction_bits,
            sizes.relay_bits,
            sizes.candidates,
        )
        for group, outcomes, *values in zip(
            groups,
            (accepted * (1 + right)).tolist(),
            *(column.swapaxes(0, 1).tolist() for column in columns),
            strict=True,
        ):
            group.verdicts = [_VERDICTS[outcome] for outcome in outcomes]
            group.expected, group.control_bits, group.payload_bits = values[:3]
            group.instruction_bits, group.relay_bits, group.candidates = values[3:]


@dataclass
class Slot:
    number: int
    groups: list[Group] = field(default_factory=list)
    batches: list[Batch] = field(default_factory=list)

    def replay(self, groups: list[Group]) -> None:
        for shape, batch in enumerate(self.batches):
            if own := [group for group in groups if group.shape == shape]:
                batch.replay(own)

    def has_payloads(self, step: int) -> bool:
        return any(any(group.payload_bits[step]) for group in self.groups)

    def most_candidates(self, step: int) -> int:
        return max(group.candidates[step] for group in self.groups)
