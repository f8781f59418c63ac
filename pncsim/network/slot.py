"""One slot's groups on their way to the CPU, and the arithmetic behind them.

The arithmetic is done for whole batches when the slot ends, as if every message will arrive. The
processes release each result at its time. Where a message does not arrive, its group is played
again without it.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pncsim.arrays import Bits, Flags, Ints
from pncsim.coding.gf2 import mixes_mts
from pncsim.network.group import Group, Script
from pncsim.network.ledger import Verdict
from pncsim.radio.reception import Received
from pncsim.strategies.contract import Shape, Strategy
from pncsim.strategies.play import Play, Sizes

_VERDICTS: tuple[Verdict, ...] = ("radio", "corrupt", "decoded")


class Batch:
    """The groups of one slot that have the same shape and strategy."""

    def __init__(
        self, strategy: Strategy, shape: Shape, words: Bits, received: Received, groups: list[Group]
    ) -> None:
        self._strategy, self._shape, self._words, self._received = strategy, shape, words, received
        self._spare_steps = len(groups[0].heard) - 1 - strategy.exchanges
        self._arrives = np.ones((strategy.exchanges + 1, len(groups), shape.aps), np.bool_)
        self._update(groups, slice(None))
        self._scripts_if_all_arrive = [group.script for group in groups]

    def replay(self, groups: list[Group]) -> None:
        """Work these groups out again, with only what the CPU has heard at their current step."""
        for group in groups:
            self._arrives[:, group.index] = self._as_heard(group)
        self._update(groups, np.array([group.index for group in groups]))
        for group in groups:
            best = self._scripts_if_all_arrive[group.index]
            verdicts: list[Verdict] = [
                "backhaul" if (now, at_best) == ("radio", "decoded") else now
                for now, at_best in zip(group.script.verdicts, best.verdicts, strict=True)
            ]
            group.script = group.script._replace(verdicts=verdicts)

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
        combined = mixes_mts(rows, shape.mts, shape.frame.levels)
        counts = np.stack([rows != 0, combined], axis=1).sum(axis=2)
        by_step = np.concatenate(
            [
                sizes.control_bits,
                sizes.payload_bits,
                sizes.instruction_bits,
                sizes.relay_bits,
            ]
        )
        table = np.concatenate(
            [by_step.swapaxes(0, 1).reshape(len(groups), -1), sizes.candidates.T, counts, outcomes],
            axis=1,
        )
        scripts: dict[bytes, Script] = {}
        lines = np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel().tolist()
        for i, (group, line) in enumerate(zip(groups, lines, strict=True)):
            if line not in scripts:
                scripts[line] = self._script(sizes, i, counts[i].tolist(), outcomes[i].tolist())
            group.script = scripts[line]

    def _script(self, sizes: Sizes, i: int, rows: list[int], outcomes: list[int]) -> Script:
        control, payload, instruction, relay = (
            self._padded(each[:, i].tolist(), [0] * self._shape.aps)
            for each in (
                sizes.control_bits,
                sizes.payload_bits,
                sizes.instruction_bits,
                sizes.relay_bits,
            )
        )
        expected = [
            sum(1 << seat for seat, bits in enumerate(zip(*step, strict=True)) if any(bits))
            for step in zip(control, payload, strict=True)
        ]
        if self._received.earlier is not None:  # reports and instructions are for later slots
            expected[:-1] = [0] * len(instruction)
        candidates = self._padded(sizes.candidates[:, i].tolist(), 0)
        verdicts = [_VERDICTS[each] for each in outcomes]
        is_planned = self._strategy.plans_from_estimates
        return Script(
            expected, control, payload, instruction, relay, candidates, rows, verdicts, is_planned
        )

    def _padded(self, by_step: list[Any], nothing: Any) -> list[Any]:
        """Empty exchanges after the strategy's own, so that all groups end on the same step."""
        own = self._strategy.exchanges
        return by_step[:own] + [nothing] * self._spare_steps + by_step[own:]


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
        return any(any(group.script.payload_bits[step]) for group in self.groups)
