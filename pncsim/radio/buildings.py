"""MTs in buildings: TR 38.901, clause 7.4.3, and the floors of its calibration."""

from typing import Literal, NamedTuple

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.radio.streams import Streams, gaussian, uniform

Walls = Literal["low", "high", "mixed"]

SHADOWING_DB = 7.0  # of every path to an MT indoors, in sight or not
_DEEPEST_M = 25.0
_DB_A_METRE = 0.5
_GROUND_FLOOR_M = 1.5
_FLOOR_M = 3.0
_FEWEST_FLOORS = 4
_MOST_FLOORS = 8
_LOW_DEVIATION_DB = 4.4
_HIGH_DEVIATION_DB = 6.5


class Rooms(NamedTuple):
    """Where each MT of a population is. It is the same toward every AP."""

    is_indoors: Flags
    height_m: Reals  # of its floor, were it indoors
    inside_m: Reals  # from the outer wall; 0 outdoors
    loss_db: Reals  # of that wall and that way; 0 outdoors

    @classmethod
    def none(cls, count: int) -> "Rooms":
        return cls(np.zeros(count, np.bool_), *np.zeros((3, count)))

    @property
    def gain(self) -> Reals:
        return np.asarray(10 ** (-self.loss_db / 10))


def wall_losses_db(carrier_hz: float) -> tuple[float, float]:
    """The means of a `low` and of a `high` wall.

    >>> [round(each, 1) for each in wall_losses_db(3.5e9)]
    [12.7, 26.8]
    """
    f = carrier_hz / 1e9
    glass, coated_glass, concrete = 10 ** (-np.array([2 + 0.2 * f, 23 + 0.3 * f, 5 + 4 * f]) / 10)
    low = 5 - 10 * np.log10(0.3 * glass + 0.7 * concrete)
    high = 5 - 10 * np.log10(0.7 * coated_glass + 0.3 * concrete)
    return float(low), float(high)


def draw_rooms(streams: Streams, mts: Ints, share: float, walls: Walls, carrier_hz: float) -> Rooms:
    """An MT has the same draws whatever the `share`, so a larger one only adds MTs to a smaller."""
    for_place, for_walls, for_floors, for_floor, *for_depth = uniform(
        streams.keys("rooms", mts, np.arange(6)[:, None])
    )
    is_indoors = for_place < share
    floors = _FEWEST_FLOORS + np.floor(for_floors * (_MOST_FLOORS - _FEWEST_FLOORS + 1))
    height_m = _GROUND_FLOOR_M + _FLOOR_M * np.floor(for_floor * floors)
    inside_m = _DEEPEST_M * np.min(for_depth, axis=0)
    is_high = for_walls < {"low": 0, "mixed": 0.5, "high": 1}[walls]
    low_db, high_db = wall_losses_db(carrier_hz)
    normal = np.sqrt(2) * gaussian(streams.keys("walls", mts), 1)[:, 0].real
    wall_db = np.where(
        is_high, high_db + _HIGH_DEVIATION_DB * normal, low_db + _LOW_DEVIATION_DB * normal
    )
    loss_db = wall_db + _DB_A_METRE * inside_m
    return Rooms(is_indoors, height_m, inside_m * is_indoors, loss_db * is_indoors)
