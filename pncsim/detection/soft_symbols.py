"""MMSE estimates of MTs' symbols that are handed from node to node, and refined at each.

A node's knowledge is an `Observation`: samples z = R s + n, with white noise of unit power. Its
own antennas are one, and what it is handed is turned back into one. Stacked, they lose nothing,
so the estimates at the end are those of a CPU that had every antenna, but for the quantisers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Ints
from pncsim.detection.combining import mmse_filters
from pncsim.detection.estimates import as_told
from pncsim.detection.quantising import normal_distortion, unbiased

_EXACT = 1e-12  # the distortion of unquantised estimates, which keeps a covariance invertible


class Observation(NamedTuple):
    mts: Ints  # ascending
    samples: Array  # (n, symbols)
    channels: Coefficients  # (n, MTs)


class SoftSymbols(NamedTuple):
    """What is handed on."""

    mts: Ints
    estimates: Array  # (MTs, symbols)
    factor: Coefficients  # (n, MTs), upper triangular; (I + R'R)^-1 is their errors' covariance
    bits: int | None  # for each of I and Q

    @property
    def coefficients(self) -> int:
        """Of the factor, that are not below its diagonal."""
        rows, columns = self.factor.shape
        return int(rows * columns - rows * (rows - 1) // 2)


def merged(parts: Sequence[Observation]) -> Observation:
    """As one, with no more lines than there are MTs."""
    mts = np.unique(np.concatenate([each.mts for each in parts]))
    stacked = []
    for each in parts:
        stacked.append(np.zeros((len(each.channels), len(mts)), np.complex128))
        stacked[-1][:, np.searchsorted(mts, each.mts)] = each.channels
    turn, factor = np.linalg.qr(np.concatenate(stacked))
    samples = np.concatenate([each.samples for each in parts])
    return Observation(mts, turn.conj().T @ samples, factor)


def soft_symbols(known: Observation, bits: int | None, coefficient_bits: int) -> SoftSymbols:
    """Of an observation that is `merged`."""
    samples, factor = as_told(known.samples, known.channels, coefficient_bits)
    filters, power = mmse_filters(factor)  # an MMSE estimate's power is its gain
    estimates = filters.conj().T @ samples
    if bits:
        estimates = unbiased(estimates, power[:, None], bits)
    return SoftSymbols(known.mts, estimates, factor, bits)


def observation_of(soft: SoftSymbols) -> Observation:
    """With the quantiser's distortion counted as noise."""
    filters, power = mmse_filters(soft.factor)
    distortion = np.maximum(power, 1e-30) * (normal_distortion(soft.bits) if soft.bits else _EXACT)
    noise = np.linalg.cholesky(filters.conj().T @ filters + np.diag(distortion))
    whitening = np.linalg.inv(noise)
    channels = whitening @ filters.conj().T @ soft.factor
    return Observation(soft.mts, whitening @ soft.estimates, channels)
