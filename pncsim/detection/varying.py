"""Combining and demapping where the channel may differ from symbol to symbol.

Samples are (symbols, antennas), with noise of unit variance. Channels are (symbols, antennas, MTs),
or (1, antennas, MTs) if they hold for all the symbols.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from pncsim.base.arrays import Array, Ints, Llrs, Reals, Samples
from pncsim.detection.combining import covariance, mmse_filters
from pncsim.detection.demapping import LLR_LIMIT

_AT_ONCE = 2**20  # likelihoods
_TINY = 1e-9


def equalised(samples: Samples, channels: Array) -> tuple[Samples, Reals]:
    """Each MT's unbiased MMSE estimates and their SINRs, both (symbols, MTs)."""
    filters, gains = mmse_filters(channels.astype(np.complex128))
    gains = gains.clip(_TINY, 1 - _TINY)
    symbols = (samples[:, None] @ filters.conj())[:, 0] / gains
    return symbols.astype(np.complex64), np.broadcast_to(gains / (1 - gains), symbols.shape)


def with_rest_as_noise(samples: Samples, channels: Array, wanted: list[int]) -> tuple[Array, Array]:
    """The samples and the wanted MTs' channels, turned so that all else is white noise."""
    rest = np.delete(channels, wanted, axis=2).astype(np.complex128)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance(rest)))
    return (whitening @ samples[..., None])[..., 0], whitening @ channels[..., wanted]


def parity_llrs(samples: Array, channels: Array, points: Sequence[Array], masks: Ints) -> Llrs:
    """Exact LLRs (symbols, masks) of XORs of the MTs' label bits. The first MT's are highest."""
    joint = np.array(list(product(*points)))  # (labels, MTs)
    is_odd = np.bitwise_count(np.arange(len(joint))[:, None] & masks) % 2
    channels = np.broadcast_to(channels, (*samples.shape, len(points)))
    llrs = np.empty((len(samples), len(masks)), np.float32)
    step = max(1, _AT_ONCE // len(joint) // samples.shape[1])
    for start in range(0, len(samples), step):
        part = slice(start, start + step)
        distances = (np.abs(samples[part, :, None] - channels[part] @ joint.T) ** 2).sum(axis=1)
        likelihoods = np.exp(distances.min(axis=1, keepdims=True) - distances) + 1e-100
        llrs[part] = np.log((likelihoods @ (1 - is_odd)) / (likelihoods @ is_odd))
    return llrs.clip(-LLR_LIMIT, LLR_LIMIT)
