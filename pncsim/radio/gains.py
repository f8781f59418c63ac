"""Slow gains: drawn for each MT's nearest APs, and at their mean for all the others."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pncsim.arrays import Ints, Reals
from pncsim.kernels import kernel
from pncsim.radio.pathloss import PathLoss, Paths
from pncsim.radio.streams import Streams, gaussian, uniform

NEAR_APS = 64
_STEPS_PER_DECADE = 100
_DISTANCES_M = 10 ** (np.arange(8 * _STEPS_PER_DECADE) / _STEPS_PER_DECADE)


class Gains(NamedTuple):
    """Mean received power over the noise, with the MT at full power. Kernels can take this."""

    ranked: Ints  # (MTs, near): the nearest APs, strongest first
    ranked_snr: Reals
    near: Ints  # (MTs, near): the same APs, by number
    near_snr: Reals
    far_snr: Reals  # (populations, distances)
    population: Ints  # (MTs,)
    mt_xy: Reals
    ap_xy: Reals


@dataclass(frozen=True)
class Transmitters:
    """The MTs of one population."""

    xy: Reals
    height_m: float
    power_over_noise: float


def draw_gains(
    model: PathLoss,
    carrier_hz: float,
    ap_xy: Reals,
    ap_height_m: float,
    populations: list[Transmitters],
    streams: Streams,
) -> Gains:
    """Draw each near path's state and shadowing, once for a replication."""
    from scipy.spatial import KDTree

    mt_xy = np.concatenate([each.xy for each in populations])
    population = np.repeat(np.arange(len(populations)), [len(each.xy) for each in populations])
    count = min(NEAR_APS, len(ap_xy))
    near = np.sort(np.reshape(KDTree(ap_xy).query(mt_xy, count)[1], (-1, count))).astype(np.int64)
    snr, far = np.empty(near.shape), np.empty((len(populations), len(_DISTANCES_M)))
    for index, each in enumerate(populations):
        mts = np.flatnonzero(population == index)
        ground = np.linalg.norm(each.xy[:, None] - ap_xy[near[mts]], axis=-1)
        paths = Paths(ground, ap_height_m, each.height_m, carrier_hz)
        snr[mts] = each.power_over_noise * _drawn(model, paths, streams, mts[:, None], near[mts])
        far[index] = each.power_over_noise * _mean(model, replace(paths, ground_m=_DISTANCES_M))
    order = np.argsort(-snr, axis=1, kind="stable")
    ranked, ranked_snr = np.take_along_axis(near, order, 1), np.take_along_axis(snr, order, 1)
    return Gains(ranked, ranked_snr, near, snr, far, population, mt_xy, np.array(ap_xy))


def _drawn(model: PathLoss, paths: Paths, streams: Streams, mts: Ints, aps: Ints) -> Reals:
    chance = uniform(streams.keys("path state", mts, aps))
    normal = np.sqrt(2) * gaussian(streams.keys("shadowing", mts, aps), 1)[..., 0].real
    loss_db = np.zeros(chance.shape)
    for state in model.states(paths):
        shadowed = state.loss_db + model.shadowing * state.shadowing_db * normal
        loss_db = np.where(chance >= 0, shadowed, loss_db)
        chance = chance - state.probability
    return 10 ** (-loss_db / 10)


def _mean(model: PathLoss, paths: Paths) -> Reals:
    total = np.zeros(paths.ground_m.shape)
    for state in model.states(paths):
        nepers = model.shadowing * state.shadowing_db * np.log(10) / 10
        total += state.probability * 10 ** (-state.loss_db / 10) * np.exp(nepers**2 / 2)
    return total


@kernel
def path_snr(gains: Gains, mt: int, ap: int) -> tuple[float, bool]:
    """The mean SNR of one path, and whether it is a near one."""
    low, high = 0, gains.near.shape[1] - 1
    while low < high:
        middle = (low + high) >> 1
        if gains.near[mt, middle] < ap:
            low = middle + 1
        else:
            high = middle
    if gains.near[mt, low] == ap:
        return gains.near_snr[mt, low], True
    dx, dy = gains.mt_xy[mt, 0] - gains.ap_xy[ap, 0], gains.mt_xy[mt, 1] - gains.ap_xy[ap, 1]
    step = int(np.log10(max(dx * dx + dy * dy, 1.0)) * _STEPS_PER_DECADE / 2 + 0.5)
    return gains.far_snr[gains.population[mt], min(step, gains.far_snr.shape[1] - 1)], False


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
