"""An AP's antenna: the sector element of TR 38.901, table 7.3-1, and columns of elements."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Reals

_PEAK_DBI = 8.0
_BEAMWIDTH_DEGREES = 65.0
_FLOOR_DB = 30.0
_DEEPEST_NULL = 1e-6


class Antenna(NamedTuple):
    """One element is tilted down as a whole. A column stands upright, and is steered down."""

    downtilt: float
    elements: int = 1

    def gain_db(self, offsets_m: Reals, drop_m: Reals, bearing: Reals | float) -> Reals:
        """As `sector_gain_db`. With a `bearing` of NaN the elements are isotropic."""
        tilt = self.downtilt if self.elements == 1 else 0.0
        of_one = np.nan_to_num(sector_gain_db(offsets_m, drop_m, bearing, tilt))
        if self.elements == 1:
            return of_one
        return of_one + self.column_db(np.linalg.norm(offsets_m, axis=-1), drop_m)

    def column_db(self, ground_m: Reals, drop_m: Reals) -> Reals:
        """Over one element's gain. They are half a wavelength apart.

        >>> Antenna(45, 10).column_db(np.array([9.0, 9]), np.array([9.0, 0])).round(1).tolist()
        [10.0, -9.1]
        """
        from scipy.special import diric

        off_beam = np.sin(np.arctan2(drop_m, ground_m)) - np.sin(np.radians(self.downtilt))
        factor = self.elements * diric(np.pi * off_beam, self.elements) ** 2
        return np.asarray(10 * np.log10(np.maximum(factor, _DEEPEST_NULL)))


def sector_gain_db(
    offsets_m: Reals, drop_m: Reals, bearing: Reals | float, downtilt: float
) -> Reals:
    """Toward places (..., 2) east and north of it, and so far below it. Angles are in degrees.

    The antenna faces a compass `bearing`, and is then tilted down as a whole.

    >>> sector_gain_db(np.array([[0.0, 9], [9, 0], [0, -9]]), np.zeros(3), 0, 0).round(1).tolist()
    [8.0, -15.0, -22.0]
    """
    east, north = np.moveaxis(offsets_m, -1, 0)
    turn = np.radians(bearing)
    tilt = np.radians(downtilt)
    level = east * np.sin(turn) + north * np.cos(turn)
    aside = east * np.cos(turn) - north * np.sin(turn)
    ahead = level * np.cos(tilt) + drop_m * np.sin(tilt)
    below = drop_m * np.cos(tilt) - level * np.sin(tilt)
    angles = np.degrees([np.arctan2(aside, ahead), np.arctan2(below, np.hypot(ahead, aside))])
    lost = 12 * ((angles / _BEAMWIDTH_DEGREES) ** 2).sum(axis=0)
    return np.asarray(_PEAK_DBI - np.minimum(lost, _FLOOR_DB))
