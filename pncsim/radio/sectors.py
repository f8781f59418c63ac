"""The antenna of a sector: TR 38.901, table 7.3-1."""

import numpy as np

from pncsim.base.arrays import Reals

_PEAK_DBI = 8.0
_BEAMWIDTH_DEGREES = 65.0
_FLOOR_DB = 30.0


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
