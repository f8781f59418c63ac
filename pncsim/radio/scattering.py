"""Correlated antennas: a level row, half a wavelength apart, and scatterers around each MT.

It is the local scattering model of Björnson, Hoydis and Sanguinetti, "Massive MIMO Networks"
(2017), section 2.6, with angles that are normally spread about the MT's bearing.

A row cannot tell front from back. Pairing, the load and adaptive modulation know nothing of it, as
they go by slow gains and CRCs.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Coefficients, Ints, Reals, Samples
from pncsim.radio.wrapping import Wrap

MOST_ANTENNAS = 64  # of an AP or a cell
_BEARINGS = 720  # that are told apart


class RowResponses(NamedTuple):
    """Of a row of antennas, to a path from each bearing."""

    steering: Coefficients  # (bearings, antennas): of a plane wave
    covariances: Coefficients  # (bearings, antennas, antennas): of the scattered waves
    roots: Samples  # of those


@lru_cache(maxsize=8)
def row_responses(antennas: int, spread_degrees: float) -> RowResponses:
    """Two antennas d apart have a correlation of E exp(j pi d sin(bearing + deviation)).

    By the Jacobi-Anger expansion that is a sum of Bessel functions, whose terms the spread damps.
    """
    from scipy.special import jv

    bearings = 2 * np.pi * np.arange(_BEARINGS) / _BEARINGS
    places = np.arange(antennas)
    orders = np.arange(-4 * antennas - 20, 4 * antennas + 21)[:, None]
    terms = jv(orders, np.pi * places) * np.exp(-((orders * np.radians(spread_degrees)) ** 2) / 2)
    by_distance = np.exp(1j * bearings[:, None] * orders.T) @ terms
    apart = places[:, None] - places
    covariances = by_distance[:, np.abs(apart)]
    covariances = np.where(apart >= 0, covariances, covariances.conj())
    powers, directions = np.linalg.eigh(covariances)
    scaled = directions * np.sqrt(np.maximum(powers, 0))[:, None]
    roots = scaled @ directions.conj().swapaxes(1, 2)
    steering = np.exp(1j * np.pi * np.sin(bearings)[:, None] * places)
    return RowResponses(steering, covariances, roots.astype(np.complex64))


@dataclass(frozen=True, eq=False)
class Scattering:
    """`facing` has the compass bearing, in degrees, to which each AP's row is broadside."""

    spread_degrees: float
    mt_xy: Reals
    ap_xy: Reals
    facing: Reals
    wrap: Wrap

    def responses(self, antennas: int) -> RowResponses:
        return row_responses(antennas, self.spread_degrees)

    def bearings(self, mts: Ints, aps: Ints) -> Ints:
        """Of paths whose ends broadcast, as indices into `responses`."""
        east, north = np.moveaxis(self.wrap.shortest(self.mt_xy[mts] - self.ap_xy[aps]), -1, 0)
        turns = np.arctan2(east, north) / (2 * np.pi) - self.facing[aps] / 360
        return np.asarray(np.rint(turns * _BEARINGS).astype(np.int64) % _BEARINGS)
