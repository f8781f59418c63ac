"""What the PNC strategies share: APs decode the rows that they are told to, and the CPU solves."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Ints, Reals
from pncsim.base.errors import InputError
from pncsim.coding.gf2 import unit_rows
from pncsim.coding.solver import solve
from pncsim.contract.needs import Air, Needs
from pncsim.contract.strategy import (
    AtAp,
    AtCpu,
    Message,
    Recovery,
    Selection,
    Shape,
    Strategy,
    by_ap,
)
from pncsim.detection.estimates import rounded
from pncsim.detection.information import information_scores
from pncsim.detection.row_decoding import decode_rows
from pncsim.detection.turning import scores_in_a_frame
from pncsim.mapping.distances import Metric, row_scores
from pncsim.strategies.families.options import SendsEstimates

# Two cells hear each group, which is one or two MTs. Their reports have a fixed size.
ROWS_ON_NR = Needs(aps=2, joint_mts=2, most_mts=2, without=("coefficient_bits",), fast=True)


def scores_at_aps(shape: Shape, estimates: Array, metric: Metric | Literal["information"]) -> Reals:
    """Every row's (groups * APs, rows), from the estimates (groups, APs, antennas, MTs)."""
    constellation = shape.frame.constellation

    def score(channel: Coefficients) -> Reals:
        if metric == "information":
            return information_scores(channel, constellation)
        return row_scores(channel, constellation, metric)

    by_the_worst = metric == "distance" or not shape.frame.bears_bursts
    return scores_in_a_frame(score, by_ap(estimates), shape.turns_by_ap, by_the_worst)


def require_a_cap_for_each_ap(caps: Sequence[int], shape: Shape) -> None:
    """Caps go by an AP's place, so a policy that then leaves an AP out cannot keep them."""
    if len(caps) != shape.aps:
        raise InputError(f"'cap' lists {len(caps)} APs, but a group has {shape.aps}")


class RowStrategy(SendsEstimates):
    """A subclass chooses the rows of superimposed MTs. A lone MT goes to its best AP."""

    plans_from_estimates: ClassVar[bool] = True
    combines: ClassVar[bool] = True
    takes_own_masks: ClassVar[bool] = True

    @property
    def exchanges(self) -> int:
        return 1

    def needs(self, air: Air) -> Needs | None:
        return Needs(levels=True, fast=True) if air == "groups" else None

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        """With each AP's rows capped at what its path has room for, beside its report."""
        report_bits = self.report_bits(shape)
        word_bits = self.row_bits(shape)
        rooms = zip(room_bits, self.most_rows(shape), strict=True)
        caps = tuple(
            int(max(0, min((bits - report_bits) // word_bits, most))) for bits, most in rooms
        )
        if shape.mts > 1 and sum(caps) >= shape.width:
            yield self.capped(caps)

    @abstractmethod
    def capped(self, caps: tuple[int, ...]) -> Strategy:
        """A form in which each AP forwards at most so many rows; the same object each time."""

    def report_bits(self, shape: Shape) -> int:
        """The most that an AP reports under `capped`."""
        return self.coefficient_bits * shape.mts * shape.antennas

    def row_bits(self, shape: Shape) -> int:
        return shape.frame.code.word_bits

    def most_rows(self, shape: Shape) -> list[int]:
        """What the user allows each AP."""
        return [shape.width] * shape.aps

    def describe(self, shape: Shape, ap: AtAp) -> Message:
        """At the AP: its report on two or more MTs."""
        return self.estimates_report(ap)

    @abstractmethod
    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        """At the CPU: rows (groups, APs, r) for two or more MTs, padded with zeros."""

    def report(self, shape: Shape, ap: AtAp) -> Message:
        if shape.mts > 1:
            return self.describe(shape, ap)
        has_rival = shape.aps > 1 and not ap.instructions
        return self.estimates_report(ap) if has_rival else Message(ap.estimates)

    def select(self, shape: Shape, cpu: AtCpu) -> Selection:
        if shape.mts > 1:
            return self.choose(shape, cpu)
        best = (np.abs(cpu.messages[0]) ** 2).sum(axis=(2, 3)).argmax(axis=1)
        chosen = best[:, None] == np.arange(shape.aps)
        return Selection(chosen[..., None] * unit_rows(shape.width), bits=1, candidates=shape.aps)

    def mapping(self, shape: Shape, instructions: tuple[Array, ...]) -> Ints | None:
        if shape.mts == shape.aps == 1:  # nothing to choose, so nothing was said
            return np.broadcast_to(unit_rows(shape.width), instructions[0].shape)
        return instructions[0]

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        rows = self.mapping(shape, ap.instructions)
        assert rows is not None
        words = decode_rows(shape, ap.samples, ap.estimates, rows)
        count = (rows != 0).sum(axis=1)
        return Message(words, payload_bits=count * self.row_bits(shape), decodings=count)

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        chosen = self.mapping(shape, cpu.instructions)
        assert chosen is not None
        rows = chosen * cpu.arrived[-1][..., None]
        values = cpu.messages[-1].reshape(len(rows), -1, shape.frame.code.word_bits)
        rows = rows.reshape(len(rows), -1)
        return Recovery(*solve(rows, values, shape.width), rows)

    def estimates_report(self, ap: AtAp) -> Message:
        """The AP's channel estimates, as a control message."""
        bits = self.coefficient_bits
        count = ap.antennas * ap.estimates.shape[2]
        return Message(rounded(ap.estimates, bits), control_bits=bits * count)
