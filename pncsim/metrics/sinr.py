"""Each MT's SINR from slow gains, at one antenna of its best AP, before any receiver."""

import numpy as np

from pncsim.base.arrays import Ints, Reals

_EVERY = 8  # of the slots in which anything is sent


class SinrLog:
    """It samples the slots, but misses no MT that sends."""

    def __init__(self, mts: int) -> None:
        self._total_db = np.zeros(mts)
        self._samples = np.zeros(mts)
        self._unseen = set(range(mts))
        self._slots = 0

    @property
    def means_db(self) -> Reals:
        """NaN for an MT that has not sent."""
        return np.asarray(self._total_db / np.where(self._samples, self._samples, np.nan))

    def samples_slot(self, mts: list[int]) -> bool:
        """Count a slot in which these MTs send, and say whether to `add` their SINRs."""
        self._slots += 1
        return self._slots % _EVERY == 0 or not self._unseen.isdisjoint(mts)

    def add(self, mts: Ints, heard: Reals, groups: Ints) -> None:
        """`heard` (n, n) is, over the noise, what each one's AP takes in from each of them.

        An MT's partners in its group are no interference.
        """
        interference = (heard * (groups[:, None] != groups)).sum(axis=1)
        self.add_sinrs(mts, heard.diagonal() / (1 + interference))

    def add_sinrs(self, mts: Ints, sinrs: Reals) -> None:
        np.add.at(self._total_db, mts, 10 * np.log10(np.maximum(sinrs, 1e-30)))
        np.add.at(self._samples, mts, 1)
        self._unseen.difference_update(mts.tolist())
