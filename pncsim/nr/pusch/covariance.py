"""The covariance of the interference and noise, from the few samples that DMRS leaves of it."""

import numpy as np

from pncsim.base.arrays import Array, Samples

_LOADS = 2.0 ** np.arange(-3, 22)  # that an array chooses from, over its thermal noise


def covariance_of(residual: Samples) -> Array:
    """From samples (..., antennas, count), loaded so that a few of them cannot make it singular."""
    antennas, count = residual.shape[-2:]
    exact = residual.astype(np.complex128)
    load = antennas / count
    return np.asarray((exact @ exact.conj().mT / count + load * np.eye(antennas)) * (1 + load))


def array_covariance(residual: Samples) -> Array:
    """The same where the antennas may outnumber the samples, and no one load would do.

    Each sample in turn is held out, and put through the filter that the others give. The load
    that then leaves the best SINR is taken, and the whole is scaled so that this SINR is true.
    """
    antennas, count = residual.shape[-2:]
    exact = residual.astype(np.complex128)
    powers, directions = np.linalg.eigh(exact @ exact.conj().mT / count)
    along = np.abs(directions.conj().mT @ exact) ** 2  # (chunks, directions, samples)
    gains = 1 / (powers[:, None] + _LOADS[:, None])  # (chunks, loads, directions)
    own_part = gains @ along / count  # of each sample in the filter: Sherman and Morrison's term
    passed = (gains**2 @ along / (1 - own_part) ** 2).mean(axis=2)
    passed = np.maximum(passed, (gains**2).sum(axis=2))  # as the thermal noise alone would
    claimed = gains.sum(axis=2)
    best = (claimed**2 / passed).argmax(axis=1)
    scale = (passed / claimed)[np.arange(len(best)), best]
    loaded = scale[:, None] * (powers + _LOADS[best][:, None])
    # A direction keeps whatever noise alone could not have given it (Marchenko and Pastur, 1967).
    beyond_noise = powers - loaded[:, :1] * (1 + (antennas / count) ** 0.5) ** 2
    kept = np.maximum(loaded, beyond_noise)
    return np.asarray(directions * kept[:, None] @ directions.conj().mT)
