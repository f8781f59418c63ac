"""The fading between MTs and a cell's antennas, of unit mean power, wherever it comes from."""

from functools import lru_cache

import numpy as np

from pncsim.base.arrays import Array, Ints, Reals, Samples
from pncsim.nr.pusch.sending import Propagation
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.radio.tdl import tap_gains


def taps_of(medium: Propagation, mts: Ints, cell: int, slots: Reals, drop: int) -> Samples:
    """(MTs, antennas, times, taps), at times that are counted in slots."""
    turns = (medium.doppler_hz[mts] * medium.carrier.slot_s)[:, None] * slots
    if medium.traced:
        each = zip(mts.tolist(), turns, strict=True)
        return np.array([medium.traced_taps(mt, cell, own, drop) for mt, own in each])
    profile = medium.profile
    keys = medium.streams.keys("taps", mts, cell, drop)
    antennas = medium.antennas_at(cell)
    taps = tap_gains(keys, antennas, len(profile.powers), profile.first_is_steady, turns)
    if not medium.scattering:
        return taps
    bearings = medium.scattering.bearings(mts, np.array(cell))
    row = medium.scattering.responses(antennas)
    correlated = (row.roots[bearings] @ taps.reshape(len(mts), antennas, -1)).reshape(taps.shape)
    if profile.first_is_steady:
        correlated[..., 0] = taps[:, :1, :, 0] * row.steering[bearings][..., None]
    return np.asarray(correlated)


class PathsNow:
    """At one time, and at a few `points` in each PRB. A path's taps are worked out only once."""

    def __init__(self, medium: Propagation, slots: float, drop: int = 0) -> None:
        self._medium = medium
        self._slots = np.array([slots])
        self._drop = drop
        self._taps: dict[tuple[int, int], Samples] = {}

    def on_prbs(self, mts: list[int], cell: int, first: int, end: int, points: int = 1) -> Samples:
        """(MTs, antennas, points of all the PRBs from `first` up to `end`)."""
        medium = self._medium
        if new := [mt for mt in mts if (mt, cell) not in self._taps]:
            drawn = taps_of(medium, np.array(new), cell, self._slots, self._drop)[:, :, 0]
            self._taps.update(zip([(mt, cell) for mt in new], drawn, strict=True))
        taps = np.array([self._taps[mt, cell] for mt in mts])
        wanted = slice(first * points, end * points)
        if medium.traced:
            responses = [_traced_responses(medium, mt, cell, points)[:, wanted] for mt in mts]
            return np.asarray(taps @ np.array(responses))
        flat = taps.reshape(-1, taps.shape[2]) @ medium.responses[:, _spaced(points)][:, wanted]
        return np.asarray(flat.reshape(*taps.shape[:2], -1))


def mean_covariance(medium: Propagation, mt: int, cell: int) -> Array:
    """Between the cell's antennas, over all the fading."""
    antennas = medium.antennas_at(cell)
    if medium.traced:
        paths = medium.traced_taps(mt, cell, np.zeros(1), 0)[:, 0]
        return np.asarray(paths @ paths.conj().T)
    if not medium.scattering:
        return np.eye(antennas)
    bearing = medium.scattering.bearings(np.array(mt), np.array(cell))
    row = medium.scattering.responses(antennas)
    steady = medium.profile.powers[0] * medium.profile.first_is_steady
    wave = row.steering[bearing]
    return np.asarray(
        (1 - steady) * row.covariances[bearing] + steady * np.outer(wave, wave.conj())
    )


@lru_cache(maxsize=4096)
def spatial_shares(medium: Propagation, mt: int, cell: int) -> Reals:
    """Of a path's mean power, along each of its main directions across the antennas."""
    return shares_of(mean_covariance(medium, mt, cell))


def shares_of(covariances: Array) -> Reals:
    powers = np.maximum(np.linalg.eigvalsh(covariances), 1e-12)
    return np.asarray(powers / powers.sum(axis=-1, keepdims=True))


def _spaced(points: int) -> slice:
    """The subcarriers in the middle of so many equal parts of each PRB."""
    step = SUBCARRIERS // points
    return slice(step // 2, None, step)


@lru_cache(maxsize=1024)
def _traced_responses(medium: Propagation, mt: int, cell: int, points: int) -> Samples:
    subcarriers = np.arange(medium.carrier.prbs * SUBCARRIERS)
    return medium.traced_responses(mt, cell, subcarriers[_spaced(points)])
