"""What a pairing is: MTs with a backlog, and their slow gains, to groups."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.base.plugins import Choice
from pncsim.radio.gains import Gains
from pncsim.simd.kernels import kernel

_LONE_RATIO = 10.0  # a lone MT's second AP listens if its mean power is within this factor


class Groups(NamedTuple):
    """Rows are padded with -1. Earlier groups get their channels first."""

    mts: Ints  # (groups, most MTs): the numbers of those that send together
    aps: Ints  # (groups, most APs): the numbers of those that listen to them


def unpadded(table: Ints) -> list[list[int]]:
    return [row if row[-1] >= 0 else row[: row.index(-1)] for row in table.tolist()]


def set_row(groups: Groups, row: int, mts: list[int], aps: list[int]) -> None:
    for table, values in zip(groups, (mts, aps), strict=True):
        table[row] = values + [-1] * (table.shape[1] - len(values))


class Pairing(Choice):
    """Subclass this and name it in `pncsim.pairing`."""

    plugin_kind = "pairing"

    reuse: ClassVar[bool] = True  # whether groups that are far enough apart share a channel
    is_full_reuse: ClassVar[bool] = False  # whether all do, up to a load: `user-centric` alone

    @property
    def largest(self) -> tuple[int, int]:
        """The most MTs and APs in a group; by default two of each."""
        return 2, 2

    @abstractmethod
    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        """Put each MT in at most one group. Those that have waited longest come first."""


def pairs_and_singles(waiting: Ints, partners: Ints, gains: Gains) -> Groups:
    """From each place's partner in `waiting`, or -1. A pair goes to its two MTs' best APs.

    If those are one and the same, the other is the AP that hears either of them next best.
    """
    return Groups(*_with_aps(waiting, partners, gains))


@kernel
def _with_aps(waiting: Ints, partners: Ints, gains: Gains) -> tuple[Ints, Ints]:
    mts = np.full((len(waiting), 2), -1)
    aps = np.full((len(waiting), 2), -1)
    count = 0
    for place, mt in enumerate(waiting):
        if 0 <= partners[place] < place:
            continue
        mts[count, 0] = mt
        aps[count, 0] = gains.ranked[mt, 0]
        aps[count, 1] = second_ap(gains, mt)
        if partners[place] >= 0:
            other = mts[count, 1] = waiting[partners[place]]
            aps[count, 1] = gains.ranked[other, 0]
            if aps[count, 1] == aps[count, 0]:
                louder = mt if gains.ranked_snr[mt, 1] >= gains.ranked_snr[other, 1] else other
                aps[count, 1] = gains.ranked[louder, 1]
        count += 1
    return mts[:count], aps[:count]


@kernel
def second_ap(gains: Gains, mt: int) -> int:
    """The other AP that listens to a lone MT, or -1."""
    snr = gains.ranked_snr[mt]
    return int(gains.ranked[mt, 1]) if len(snr) > 1 and snr[1] * _LONE_RATIO >= snr[0] else -1


@kernel
def by_best_ap(waiting: Ints, gains: Gains) -> tuple[Ints, Ints]:
    """Linked lists of the places in `waiting`, by their MTs' best AP: each head, and each next."""
    head = np.full(len(gains.ap_xy), -1)
    following = np.empty(len(waiting), np.int64)
    for place in range(len(waiting) - 1, -1, -1):
        best = gains.ranked[waiting[place], 0]
        following[place] = head[best]
        head[best] = place
    return head, following
