"""What a cell's scheduler makes of the soundings that its site has told it of."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.nr.mac.amc import Amc

_MT_BITS = 8 * 4  # who it is, and its SNR
_OVERLAP_BITS = 8
_NEWS = 0.1  # the weight of the latest block, in what a cell has learnt of its interference


class Sounded(NamedTuple):
    """One cell's MTs, at one sounding."""

    mts: list[int]
    snr: Reals  # at all the antennas together, and at the power that each aims for
    overlaps: Reals | None  # (MTs, MTs), from 0 to 1; if they may share PRBs

    @property
    def bits(self) -> int:
        count = len(self.mts)
        pairs = 0 if self.overlaps is None else count * (count - 1) // 2
        return _MT_BITS * count + _OVERLAP_BITS * pairs


class Soundings:
    """A sounding shows no interference. What that costs is learnt from the cell's own blocks."""

    def __init__(self, amc: Amc) -> None:
        self._amc = amc
        self._places: dict[int, int] = {}  # of the MTs, in the latest
        self._snr_db: list[float] = []
        self._overlaps: Reals | None = None
        self._costs_db: dict[int, float] = {}  # by the size of a group: its SNRs over its SINRs
        self._measured = set[tuple[int, int]]()  # the MTs and sizes with blocks since the latest

    def take(self, sounded: Sounded) -> None:
        """It stands in for the blocks that an MT has not sent since the one before."""
        self._places = {mt: i for i, mt in enumerate(sounded.mts)}
        self._snr_db = (10 * np.log10(sounded.snr)).tolist()
        self._overlaps = sounded.overlaps
        for mt, snr_db in zip(sounded.mts, self._snr_db, strict=True):
            for size, cost_db in self._costs_db.items():
                if (mt, size) not in self._measured:
                    self._amc.assume(mt, size, snr_db - cost_db)
        self._measured.clear()

    def note_block(self, mt: int, size: int, sinr_db: float) -> None:
        self._measured.add((mt, size))
        if mt in self._places:
            latest = self._snr_db[self._places[mt]] - sinr_db
            before = self._costs_db.get(size, latest)
            self._costs_db[size] = before + _NEWS * (latest - before)

    def farthest_from(self, group: list[int], rivals: list[int]) -> int:
        """The rival whose channel overlaps theirs least; or the first, unless all have sounded."""
        places = self._places
        if self._overlaps is None or not all(mt in places for mt in (*group, *rivals)):
            return rivals[0]
        overlaps = self._overlaps[[places[mt] for mt in group]].sum(axis=0)
        return min(rivals, key=lambda rival: overlaps[places[rival]])
