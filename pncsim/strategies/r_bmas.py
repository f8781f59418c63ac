"""Regulated BMAS: a table look-up in place of the on-line search."""

from itertools import combinations

import numpy as np

from pncsim.base.arrays import Array, Ints
from pncsim.contract.strategy import AtAp, AtCpu, Message, Selection, Shape, index_bits
from pncsim.mapping.fade_states import Nearness, nearest_states
from pncsim.mapping.lookup import lookup_table
from pncsim.strategies.bmas import PoolStrategy

_SEND_ESTIMATES = -1  # in place of a row


class RegulatedBmas(PoolStrategy):
    """Each AP reports its nearest class of fade states, and the CPU looks the pair up."""

    hybrid: bool = False
    nearest: Nearness = "chordal"

    @property
    def exchanges(self) -> int:
        return 1 + self.hybrid

    def describe(self, shape: Shape, ap: AtAp) -> Message:
        if ap.instructions:
            report = self.estimates_report(ap)
            asked = ap.instructions[0][:, 0] == _SEND_ESTIMATES
            return Message(report.content, control_bits=report.control_bits * asked)
        pool = self.pool(shape)
        # Under carrier offsets, the class is that of the frame's middle alone.
        classes = pool.class_of_state[nearest_states(ap.estimates, pool.states, self.nearest)]
        # Classes count from 1 here. 0 is "nothing heard", and a lost report reads as that too.
        bits = index_bits(len(pool.classes) + (self.takeover is not None))
        return Message((classes + 1) * self.hears(ap.estimates), control_bits=bits)

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        if cpu.instructions:
            return self.search(shape, cpu.messages[1], "distance")
        pool = self.pool(shape).matrices
        hears = cpu.messages[0] > 0
        classes = cpu.messages[0] - hears
        pairs = np.array(list(combinations(range(shape.aps), 2)))
        entries = lookup_table(shape.frame.constellation, len(pool))[classes[:, pairs]]
        # Of more than two APs, the first pair that both hear and keep their own matrices serves.
        kept = (entries == classes[:, pairs]).all(axis=2)
        groups = np.arange(len(classes))
        best = (2 * hears[:, pairs].sum(axis=2) + kept).argmax(axis=1)
        rows = np.zeros((*classes.shape, pool.shape[1]), np.int64)
        rows[groups[:, None], pairs[best]] = pool[entries[groups, best]]
        if self.hybrid:
            rows[~kept[groups, best]] = _SEND_ESTIMATES
        bits = index_bits(self.choices(shape) + self.hybrid)
        return Selection(self.hand_over(shape, rows, hears), bits, len(pairs))

    def mapping(self, shape: Shape, instructions: tuple[Array, ...]) -> Ints | None:
        if shape.mts == 1:
            return super().mapping(shape, instructions)
        first = instructions[0]
        last = instructions[-1]
        return np.where(first[..., :1] == _SEND_ESTIMATES, last, first)
