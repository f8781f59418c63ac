"""Pilots when many MTs send at once: who gets which sequence, and what can then be estimated."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.base.plugins import Section
from pncsim.base.units import Count
from pncsim.simd.kernels import kernel


class SharedPilots(Section):
    """So many orthogonal sequences, each of as many symbols, for all the MTs on a channel."""

    use: Literal["shared"] = "shared"
    sequences: Annotated[Count, Field(le=1000)] = 10
    assign: Literal["least-contaminated", "in-order"] = "least-contaminated"

    def sequences_of(self, mts: Ints, aps: Ints, snr: Reals) -> Ints:
        """From each MT's APs (MTs, n), best first, and its mean SNR at them.

        Each in turn takes the sequence on which it and the earlier MTs spoil each other least, at
        their best APs and relative to their own signals there.
        """
        if self.assign == "in-order":
            return mts % self.sequences
        return _least_spoilt(
            np.ascontiguousarray(aps), np.maximum(snr, 1e-30), aps.max() + 1, self.sequences
        )


@kernel
def _least_spoilt(aps: Ints, snr: Reals, sites: int, sequences: int) -> Ints:
    power = np.zeros((sites, sequences))  # on each sequence at each AP
    frailty = np.zeros((sites, sequences))  # the sum of 1/SNR of the MTs whose best AP it is
    chosen = np.zeros(len(aps), np.int64)
    for i in range(len(aps)):
        least = np.inf
        for sequence in range(sequences):
            harm = 0.0
            for j in range(aps.shape[1]):
                harm += snr[i, j] * frailty[aps[i, j], sequence]
            harm += power[aps[i, 0], sequence] / snr[i, 0]
            if harm < least:
                least = harm
                chosen[i] = sequence
        for j in range(aps.shape[1]):
            power[aps[i, j], chosen[i]] += snr[i, j]
        frailty[aps[i, 0], chosen[i]] += 1 / snr[i, 0]
    return chosen


def mmse_weights(snr: Reals, sequences: Ints, length: int) -> tuple[Reals, Ints]:
    """For paths (APs, k): what turns each one's despread pilot into its MMSE estimate.

    That pilot is the sum of the channels that share its sequence, plus noise of 1/length. The
    error's variance is `snr * (1 - weight)`. Also returns which of all the despread pilots it is.
    """
    keys = np.arange(len(snr))[:, None] * (sequences.max() + 1) + sequences
    if keys.max() < 8 * keys.size:  # then counting is quicker than sorting
        which = (np.bincount(keys.ravel()) > 0).cumsum()[keys] - 1
    else:
        which = np.unique(keys, return_inverse=True)[1].reshape(snr.shape)
    return snr / (np.bincount(which.ravel(), snr.ravel())[which] + 1 / length), which


class ArrayEstimator(NamedTuple):
    """MMSE estimates at correlated antennas. Their errors are correlated too."""

    filters: Coefficients  # (APs, k, antennas, antennas): from each path's despread pilot
    pilots: Coefficients  # likewise: the covariance of that pilot
    whitening: Coefficients  # (APs, antennas, antennas): of the noise with all the errors

    @classmethod
    def of(cls, covariances: Coefficients, which: Ints, length: int) -> "ArrayEstimator":
        """From the paths' covariances, with their SNRs, and `which` as `mmse_weights` gives it."""
        unit = np.eye(covariances.shape[-1])
        pilots = np.tile(unit / length + 0j, (which.max() + 1, 1, 1))
        np.add.at(pilots, which, covariances)
        despread = pilots[which]
        filters = np.linalg.solve(despread, covariances).conj().mT
        # Joseph's form of the errors. The plain difference is lost to rounding at 70 dB.
        left = unit - filters
        missed = left @ covariances @ left.conj().mT
        let_in = filters @ (despread - covariances) @ filters.conj().mT
        whitening = np.linalg.inv(np.linalg.cholesky(unit + (missed + let_in).sum(axis=1)))
        return cls(np.asarray(filters, complex), despread, np.asarray(whitening, complex))
