"""Slow gains: drawn for each MT's nearest APs, and at their mean for all the others."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.radio import buildings
from pncsim.radio.buildings import Rooms
from pncsim.radio.pathloss import PathLoss, Paths, State
from pncsim.radio.shadowing import path_normals
from pncsim.radio.streams import Streams
from pncsim.radio.wrapping import NO_WRAP, Wrap, nearest, short_way
from pncsim.simd.kernels import kernel, leaf_kernel

NEAR_APS = 64
_STEPS_PER_DECADE = 100
_DISTANCES_M = 10 ** (np.arange(8 * _STEPS_PER_DECADE) / _STEPS_PER_DECADE)


class Gains(NamedTuple):
    """Mean received power over the noise, with the MT on one channel. Kernels can take this."""

    ranked: Ints  # (MTs, near): the nearest APs, strongest first
    ranked_snr: Reals  # (MTs, near): the mean SNR at each of those, as a ratio
    near: Ints  # (MTs, near): the same APs, by number
    near_snr: Reals  # (MTs, near): likewise
    far_gain: Reals  # (populations, distances): the mean gain of any other path
    power: Reals  # (MTs,), over the noise
    population: Ints  # (MTs,): its place in the scenario's list
    mt_xy: Reals  # (MTs, 2): east and north, in metres
    ap_xy: Reals  # (APs, 2): likewise
    period_m: Reals  # (2,): the size of the area if it wraps around, else zeros
    rows: complex = 0j  # if it wraps as hexagons do, the direction of that size's first side
    # (MTs,), if any is indoors: the factor by which its other paths differ from `far_gain`
    far_factor: Reals = np.ones(0)

    def scaled(self, power: Reals) -> "Gains":
        """With each MT at this power over the noise."""
        factor = (power / self.power)[:, None]
        return self._replace(
            ranked_snr=self.ranked_snr * factor, near_snr=self.near_snr * factor, power=power
        )

    def weighted(self, factors: Reals) -> "Gains":
        """With each near path times its factor."""
        snr = self.near_snr * factors
        order = np.argsort(-snr, axis=1, kind="stable")
        ranked = np.take_along_axis(self.near, order, 1)
        strongest = -np.sort(-snr, axis=1)
        return self._replace(ranked=ranked, ranked_snr=strongest, near_snr=snr)

    @property
    def far_power(self) -> Reals:
        """(MTs,): what `far_gain` multiplies."""
        return self.power * self.far_factor if len(self.far_factor) else self.power

    def with_far_pattern(self, gain_db: Callable[[Reals], Reals]) -> "Gains":
        """`gain_db` gives the APs' antennas' (populations, distances), from the distances."""
        return self._replace(far_gain=self.far_gain * 10 ** (gain_db(_DISTANCES_M) / 10))

    def offsets_m(self, aps: Ints) -> Reals:
        """(MTs, n, 2): east and north from these APs (MTs, n), the short way round."""
        return Wrap(self.period_m, self.rows).shortest(self.mt_xy[:, None] - self.ap_xy[aps])

    def among(self, usable: Flags) -> "Gains":
        """For pairing: with the other APs out of the ranking, or last in it."""
        order = np.argsort(~usable[self.ranked], axis=1, kind="stable")[:, : max(usable.sum(), 1)]
        ranked = np.take_along_axis(self.ranked, order, 1)
        snr = np.take_along_axis(self.ranked_snr, order, 1)
        return self._replace(ranked=ranked, ranked_snr=snr * np.where(usable[ranked], 1, 1e-30))


@dataclass(frozen=True)
class Transmitters:
    """The MTs of one population."""

    xy: Reals
    height_m: Reals | float  # of each, or of all
    rooms: Rooms | None = None  # if any may be indoors


def draw_gains(
    model: PathLoss,
    carrier_hz: float,
    ap_xy: Reals,
    ap_height_m: Reals | float,
    populations: list[Transmitters],
    streams: Streams,
    wrap: Wrap = NO_WRAP,
) -> Gains:
    """Each near path's state and shadowing, for MTs of unit power.

    The same MT and AP get the same draws every time, unless the model ties them to the ground.
    """
    mt_xy = np.concatenate([each.xy for each in populations])
    population = np.repeat(np.arange(len(populations)), [len(each.xy) for each in populations])
    near = np.sort(nearest(mt_xy, ap_xy, min(NEAR_APS, len(ap_xy)), wrap))
    gains = np.empty(near.shape)
    far = np.empty((len(populations), len(_DISTANCES_M)))
    far_factor = np.ones(len(near) if any(each.rooms for each in populations) else 0)
    for index, each in enumerate(populations):
        mts = np.flatnonzero(population == index)
        offsets = wrap.shortest(each.xy[:, None] - ap_xy[near[mts]])
        ground_m = np.linalg.norm(offsets, axis=-1)
        drawn = np.empty(offsets.shape[:2])
        for_state, for_shadowing = (
            path_normals(
                streams, name, mts[:, None], near[mts], offsets, model.correlation_distance
            )
            for name in ("path state", "shadowing")
        )
        rooms = each.rooms or Rooms.none(len(mts))
        is_indoors = np.broadcast_to(rooms.is_indoors[:, None], drawn.shape)
        inside_m = np.broadcast_to(rooms.inside_m[:, None], drawn.shape)
        for at, *heights in _by_heights(ap_height_m, each.height_m, near[mts]):
            paths = Paths(ground_m[at], heights[0], heights[1], carrier_hz, inside_m[at])
            drawn[at] = _drawn(model, paths, is_indoors[at], for_state[at], for_shadowing[at])
        gains[mts] = drawn * rooms.gain[:, None]
        usual_m = float(np.median(ap_height_m)), float(np.median(each.height_m))
        far[index] = _mean(model, Paths(_DISTANCES_M, *usual_m, carrier_hz))
        if each.rooms:
            edge = Paths(ground_m.max(axis=1), *usual_m, carrier_hz)
            far_factor[mts] = _far_factors(model, edge, each.height_m, each.rooms)
    return _ranked(near, gains, far, population, mt_xy, ap_xy, wrap)._replace(far_factor=far_factor)


def _far_factors(model: PathLoss, usual: Paths, height_m: Reals | float, rooms: Rooms) -> Reals:
    """Each MT's own mean gain over that of its `usual` path, the longest of its near ones."""
    own = np.empty(len(usual.ground_m))
    heights = np.broadcast_to(height_m, own.shape)
    for height in np.unique(heights).tolist():
        at = heights == height
        paths = replace(
            usual, ground_m=usual.ground_m[at], mt_height_m=height, inside_m=rooms.inside_m[at]
        )
        own[at] = _mean(model, paths, rooms.is_indoors[at])
    return np.asarray(rooms.gain * own / _mean(model, usual))


def _by_heights(
    ap_m: Reals | float, mt_m: Reals | float, near: Ints
) -> Iterator[tuple[Any, float, float]]:
    """A model takes one height for each end, so this gives the paths that share them."""
    if not (np.ndim(ap_m) or np.ndim(mt_m)):
        yield slice(None), float(ap_m), float(mt_m)
        return
    aps = np.asarray(ap_m)[near] if np.ndim(ap_m) else np.full(near.shape, ap_m)
    pairs, which = np.unique((aps + 1j * np.reshape(mt_m, (-1, 1))).ravel(), return_inverse=True)
    parts = np.split(np.argsort(which, kind="stable"), np.bincount(which).cumsum()[:-1])
    for pair, part in zip(pairs.tolist(), parts, strict=True):
        yield np.unravel_index(part, near.shape), pair.real, pair.imag


def measured_gains(table: Reals, population: Ints, mt_xy: Reals, ap_xy: Reals) -> Gains:
    """From a table (MTs, APs), all of which is kept, for MTs of unit power."""
    near = np.tile(np.arange(table.shape[1]), (len(table), 1))
    far = np.zeros((population.max() + 1, 1))
    return _ranked(near, np.array(table, order="C"), far, population, mt_xy, ap_xy, NO_WRAP)


def _ranked(
    near: Ints,
    gains: Reals,
    far: Reals,
    population: Ints,
    mt_xy: Reals,
    ap_xy: Reals,
    wrap: Wrap,
) -> Gains:
    order = np.argsort(-gains, axis=1, kind="stable")
    ranked = np.take_along_axis(near, order, 1)
    strongest = np.take_along_axis(gains, order, 1)
    places = (np.array(xy, np.float64, order="C") for xy in (mt_xy, ap_xy))
    return Gains(
        ranked,
        strongest,
        near,
        gains,
        far,
        np.ones(len(near)),
        population,
        next(places),
        next(places),
        np.array(wrap.size_m, np.float64),
        wrap.rows,
    )


def _drawn(
    model: PathLoss, paths: Paths, is_indoors: Flags, for_state: Reals, for_shadowing: Reals
) -> Reals:
    from scipy.special import ndtr

    chance = ndtr(for_state)
    loss_db = np.zeros(for_state.shape)
    for state in model.states(paths):
        shadowed = state.loss_db + _shadowing_db(model, state, is_indoors) * for_shadowing
        loss_db = np.where(chance >= 0, shadowed, loss_db)
        chance = chance - state.probability
    return 10 ** (-loss_db / 10)


def _mean(model: PathLoss, paths: Paths, is_indoors: Flags | bool = False) -> Reals:
    total = np.zeros(paths.ground_m.shape)
    for state in model.states(paths):
        nepers = _shadowing_db(model, state, is_indoors) * np.log(10) / 10
        total += state.probability * 10 ** (-state.loss_db / 10) * np.exp(nepers**2 / 2)
    return total


def _shadowing_db(model: PathLoss, state: State, is_indoors: Flags | bool) -> Reals:
    return model.shadowing * np.where(is_indoors, buildings.SHADOWING_DB, state.shadowing_db)


@leaf_kernel
def path_snr(gains: Gains, mt: int, ap: int) -> tuple[float, bool]:
    """The mean SNR of one path, and whether it is a near one."""
    low = 0
    high = gains.near.shape[1] - 1
    while low < high:
        middle = (low + high) >> 1
        if gains.near[mt, middle] < ap:
            low = middle + 1
        else:
            high = middle
    if gains.near[mt, low] == ap:
        return gains.near_snr[mt, low], True
    x = gains.mt_xy[mt, 0]
    y = gains.mt_xy[mt, 1]
    power = gains.power[mt] * (gains.far_factor[mt] if len(gains.far_factor) else 1.0)
    return power * distant_snr(gains, gains.population[mt], x, y, ap)[0], False


@leaf_kernel
def distant_snr(gains: Gains, population: int, x: float, y: float, ap: int) -> tuple[float, float]:
    """The mean gain from a place to an AP, and the square of their distance."""
    east = x - gains.ap_xy[ap, 0]
    north = y - gains.ap_xy[ap, 1]
    east, north = short_way(east, north, gains.period_m, gains.rows)
    squared = east**2 + north**2
    step = min(
        np.int64(np.log10(max(squared, 1.0)) * _STEPS_PER_DECADE / 2 + 0.5),
        gains.far_gain.shape[1] - 1,
    )
    return gains.far_gain[population, step], squared


@kernel
def group_snr(gains: Gains, mts: Ints, aps: Ints) -> Reals:
    """mts (groups, u) and aps (groups, n) give (groups, n, u), with 0 wherever either is -1."""
    out = np.zeros((len(mts), aps.shape[1], mts.shape[1]))
    for g in range(len(mts)):
        for j, ap in enumerate(aps[g]):
            for i, mt in enumerate(mts[g]):
                if mt >= 0 and ap >= 0:
                    out[g, j, i] = path_snr(gains, mt, ap)[0]
    return out
