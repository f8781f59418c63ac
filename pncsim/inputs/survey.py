"""Gains between MTs and APs, however they were measured or traced."""

from dataclasses import dataclass, replace

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.inputs.reading import Reading, counted, span
from pncsim.inputs.site_files import SiteFile
from pncsim.radio.traced import Rays

UNHEARD_DB = -400.0
UNHEARD = 10 ** (UNHEARD_DB / 10)


@dataclass(frozen=True)
class Survey:
    gains: Reals  # (MTs, APs), as ratios
    mt_names: tuple[str, ...]  # empty where the file gives none
    ap_names: tuple[str, ...]
    reading: Reading
    positions: SiteFile | None = None  # of the MTs
    ap_positions: SiteFile | None = None
    rays: Rays | None = None

    def only(self, mts: Ints, aps: Ints) -> "Survey":
        return replace(
            self,
            gains=self.gains[np.ix_(mts, aps)],
            mt_names=tuple(self.mt_names[i] for i in mts),
            ap_names=tuple(self.ap_names[i] for i in aps),
            positions=self.positions and self.positions.only(mts),
            ap_positions=self.ap_positions and self.ap_positions.only(aps),
            rays=self.rays and self.rays.only(mts, aps),
        )

    def at_antennas(self, count: int) -> "Survey":
        """With the gains of only those traced antennas that an AP of so many uses.

        One that has more than were traced makes them all from the first.
        """
        if not self.rays or self.rays.gains.shape[2] in (1, count):
            return self
        used = count if count < self.rays.gains.shape[2] else 1
        rays = replace(self.rays, gains=self.rays.gains[:, :, :used])
        share = rays.powers / np.maximum(self.rays.powers, UNHEARD)
        return replace(self, gains=np.maximum(self.gains * share, UNHEARD), rays=rays)

    @property
    def heard_mts(self) -> Ints:
        return np.flatnonzero(self.gains.max(axis=1) > 2 * UNHEARD)

    @property
    def summary(self) -> str:
        (mts, aps) = self.gains.shape
        heard = self.gains[self.gains > 2 * UNHEARD]
        ends = span(10 * np.log10(heard), "{:.1f} dB".format)
        return (
            f"{counted(mts, 'MT')} and {counted(aps, 'AP')}; {heard.size} of the {mts * aps} pairs"
            f" are heard, with gains of {ends}"
        )
