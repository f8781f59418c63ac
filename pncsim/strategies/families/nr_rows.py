"""What the PNC strategies share on 5G NR."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.base.errors import InputError
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.coding.qam import Constellation, gray
from pncsim.mapping.distances import Metric, row_scores
from pncsim.nr.pusch.receivers import Receiver
from pncsim.nr.pusch.row_receivers import GAINS_BITS, Mapped
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.standard.qam import NAMES
from pncsim.strategies.families.nr import OverNr, Setup, Use

_MOST_ROW_BITS = 8  # with a codeword for each level, every row of these has its own soft bits


class RowsOverNr(OverNr):
    """Two cells hear each group, which is one or two MTs with the same MCS."""

    usual_cells: ClassVar[int] = 2
    shares_mcs: ClassVar[bool] = True

    @property
    def why_not_fast(self) -> str:
        return self.use

    def parted(self, antennas: int, cells: int) -> int:
        return 2

    def most_qm(self, mts: int, has_levels: bool) -> int:
        return min((_MOST_ROW_BITS if has_levels else MAX_WIDTH) // mts, 8)

    def check_nr(self, setup: Setup) -> None:
        if setup.mts > 2:
            raise InputError(f"on NR, {self.use} takes at most 2 MTs on a PRB, not {setup.mts}")
        if setup.qm > (most := self.most_qm(setup.mts, setup.has_levels)):
            raise InputError(
                f"{self.use} demaps two MTs jointly, up to {NAMES[most]} in this layout;"
                f" this 'radio.nr.mcs' is {NAMES[setup.qm]}"
            )


class MappedOverNr(RowsOverNr):
    """One matrix serves a whole allocation."""

    @abstractmethod
    def rows_for(self, channels: Coefficients, constellation: Constellation) -> Ints:
        """From (cells, PRBs, antennas, MTs) to each cell's rows, padded with zeros."""

    def check_nr(self, setup: Setup) -> None:
        if not setup.has_levels:
            raise InputError(
                f"{self.use} needs a codeword for each bit level; set 'radio.layout: levels',"
                " or use pnc-successive, which works with today's handsets"
            )
        super().check_nr(setup)

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        name = NAMES[blocks[0].format.mcs.qm]
        return Mapped(blocks, cells, lambda channels: self.rows_for(channels, gray(name)))

    def most_bits(self, use: Use) -> int:
        return super().most_bits(use) + GAINS_BITS * use.prbs


def wideband_scores(channels: Coefficients, constellation: Constellation, metric: Metric) -> Reals:
    """Each row's (cells, rows): its least distance, or its mean Z, over the PRBs."""
    flat = channels.reshape(-1, *channels.shape[2:])
    each = row_scores(flat, constellation, metric).reshape(*channels.shape[:2], -1)[..., 1:]
    if metric == "distance":
        scores = each.min(axis=1)
    else:  # Z bounds a doubt, which cannot really be above one
        doubts = np.exp(-each.clip(max=600))
        scores = -np.log((np.minimum(doubts, 1) + 1e-6 * doubts).mean(axis=1))
    return np.pad(scores, [(0, 0), (1, 0)], constant_values=-np.inf)
