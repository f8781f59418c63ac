"""For the fast fidelity: the SINR at an array, or behind a radio that combines its antennas.

A branch is an antenna or a stream. Each chunk of PRBs is stood for by a few points across it.
On one or two PRBs, and most of all beside stronger interferers, it can be several dB too kind.
"""

import math
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Ints, Reals, Samples


class FittedAtArrays(NamedTuple):
    """Factors that models/calibrate_nr_arrays.py fits to the bit-true receiver."""

    pilots: float  # of the pilots' worth, against that to an ideal Wiener filter
    leakage: float  # of an MT's late echoes, that reaches the covers of the others on its comb
    errors: float  # of the noise that the estimates' errors add
    directions: float  # of the loss from each direction that has to be learnt and rejected
    collisions: float  # of that loss again, where other cells' DMRS lie on the MTs' own


class AtACell(NamedTuple):
    channels: Samples  # (chunks, branches, each sender's points), the wanted senders first
    noise: Reals  # (chunks,)
    shares: Reals  # (wanted senders, branches): of their mean power, along its main directions


class Pilots(NamedTuple):
    elements: int  # of DMRS symbols in a chunk; 0 if the receiver is told the channel
    strengths: Reals  # the shares of the channel's power along its main directions
    combs: Ints  # each sender's
    prbs: int  # of a chunk


def array_sinr(
    cells: list[AtACell], count: int, pilots: Pilots, distortion: float, fitted: FittedAtArrays
) -> Reals:
    """(senders, chunks, points) for the first `count` senders, by MMSE-IRC over all the cells."""
    senders = len(pilots.combs)
    points = cells[0].channels.shape[2] // senders
    channels = np.hstack([_over_the_noise(each, points, distortion) for each in cells])
    wanted = channels[..., : count * points]
    others = channels[..., count * points :] / np.sqrt(points)
    filters, directions = _rejecting(others, wanted)
    by_point = len(channels), -1, count, points
    wanted = wanted.reshape(by_point).transpose(0, 3, 1, 2)  # (chunks, points, branches, MTs)
    filters = filters.reshape(by_point).transpose(0, 3, 1, 2)
    gram = wanted.conj().mT @ filters
    loss = np.ones(len(channels))
    if pilots.elements:
        met = _met(np.square(np.abs(others)).sum(axis=(0, 1)), count, pilots.combs)
        powers = (wanted.conj() * filters).real.mean(axis=1)
        coloured = directions / channels.shape[1]
        found, error = _estimated(powers, cells, 1 + (met - 1) * coloured, pilots, fitted)
        scales = np.sqrt(found / (1 + fitted.errors * error[:, None]))[:, None]
        gram = gram * scales[..., None] * scales[..., None, :]
        # Reed, Mallett and Brennan's loss (1974), which loading keeps to the directions in use.
        loss += directions * (fitted.directions + fitted.collisions * met) / pilots.elements
    errors = np.linalg.inv(gram + np.eye(count)).diagonal(axis1=2, axis2=3).real
    return np.asarray(np.maximum(1 / errors - 1, 1e-6).transpose(2, 0, 1) / loss[:, None])


def _over_the_noise(cell: AtACell, points: int, distortion: float) -> Array:
    """Its channels, in units of each branch's noise with that of its rounding."""
    noise = cell.noise[:, None, None]
    if distortion:
        heard = np.square(np.abs(cell.channels)).sum(axis=2, keepdims=True) / points
        noise = noise + distortion * (heard + noise)
    return np.asarray(cell.channels * noise**-0.5)


def _rejecting(others: Array, wanted: Array) -> tuple[Array, Reals]:
    """The wanted channels through the inverse of I + others others*; and how many directions
    that takes away, in each chunk. It inverts whichever side of `others` is the shorter.
    """
    branches, columns = others.shape[1:]
    across = others.conj().mT
    if columns < branches:
        inverse = np.linalg.inv(across @ others + np.eye(columns))
        filters = wanted - others @ (inverse @ (across @ wanted))
    else:
        inverse = np.linalg.inv(others @ across + np.eye(branches))
        filters = inverse @ wanted
    return filters, inverse.shape[1] - np.trace(inverse, axis1=1, axis2=2).real


def _met(powers: Reals, count: int, combs: Ints) -> float:
    """DMRS is boosted, so a pilot meets twice the interference of its own comb, and no other."""
    if not powers.any():
        return 0.0
    each = powers.reshape(len(combs) - count, -1).sum(axis=1)
    return float(2 * (combs[:count, None] == combs[count:]).mean(axis=0) @ each / each.sum())


def _estimated(
    powers: Reals, cells: list[AtACell], noise: Reals, pilots: Pilots, fitted: FittedAtArrays
) -> tuple[Reals, Reals]:
    """The share of each MT's power that its estimates find (chunks, MTs), and the power that they
    all miss at a branch (chunks,). `powers` (chunks, branches, MTs) are over the interference.
    """
    count = powers.shape[2]
    branches = np.array([each.channels.shape[1] for each in cells])
    at_cells = np.maximum(np.add.reduceat(powers, branches.cumsum() - branches, axis=1), 1e-12)
    snr = at_cells * fitted.pilots * pilots.elements / noise[:, None, None]
    shares = [_missed(snr[:, j], each.shares, pilots.strengths) for j, each in enumerate(cells)]
    missed = at_cells * np.stack(shares, axis=1)
    further = (pilots.combs[:count, None] == pilots.combs[:count]).sum(axis=1) - 1
    late = pilots.strengths[math.ceil(pilots.prbs / 2) :].sum()
    leaked = at_cells * (fitted.leakage * late * further**1.5)
    found = 1 - missed.sum(axis=1) / at_cells.sum(axis=1)
    return found, (missed + leaked).sum(axis=(1, 2)) / branches.sum()


def _missed(snr: Reals, across_branches: Reals, along_frequency: Reals) -> Reals:
    """The share of each MT's power (chunks, MTs) that a Wiener filter over both would miss."""
    shares = (across_branches[..., None] * along_frequency).reshape(len(across_branches), -1)
    return np.asarray((shares / (1 + shares * snr[..., None])).sum(axis=2))
