"""Linear processing over antennas. Noise has unit variance, and channels are in its units."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Ints, Reals, Samples
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import unit_rows
from pncsim.detection.demapping import row_llrs
from pncsim.radio.superposition import as_matrix

_AT_ONCE = 2**20  # entries of covariance matrices


def covariance(channels: Coefficients) -> Coefficients:
    """I + H H' of channels (..., antennas, MTs)."""
    return np.asarray(np.eye(channels.shape[-2]) + channels @ channels.conj().swapaxes(-1, -2))


def whitened(
    samples: Samples, channels: Coefficients, wanted: Ints
) -> tuple[Samples, Coefficients]:
    """Interference rejection: the samples and wanted channels, with all the rest as white noise.

    `wanted` (batch, w) holds columns of channels (batch, antennas, MTs), or -1 for a zero channel.
    """
    (lines, places), rest = np.nonzero(wanted >= 0), channels.copy()
    own = np.zeros((*channels.shape[:2], wanted.shape[1]), channels.dtype)
    at = lines, slice(None), wanted[lines, places]
    own[lines, :, places], rest[at] = channels[at], 0
    if channels.shape[1] == 1:
        scale = (1 + np.vecdot(rest, rest).real[..., None]) ** -0.5
        return samples * scale.astype(np.float32), own * scale
    inverse = np.linalg.inv(np.linalg.cholesky(covariance(rest)))
    return inverse.astype(np.complex64) @ samples, inverse @ own


def mmse_filters(channels: Coefficients) -> tuple[Array, Reals]:
    """Each MT's filter (..., antennas, MTs), and its gain g on that MT: the SINR is g / (1 - g)."""
    filters = np.linalg.solve(covariance(channels), channels)
    return filters, (filters.conj() * channels).sum(axis=-2).real


def joint_mmse(
    heard: Ints, channels: Coefficients, samples: Samples, senders: Ints, clusters: Ints, count: int
) -> tuple[Samples, Reals]:
    """MMSE estimates of some of `count` senders' symbols, and their gains.

    Each is made from all the antennas of its cluster (senders, n) of listeners, which -1 pads.
    """
    involved = np.union1d(clusters[clusters >= 0], 0)  # the cost is then that of these alone
    clusters = np.where(clusters >= 0, np.searchsorted(involved, clusters), -1)
    antennas, matrix = channels.shape[1], as_matrix(heard[involved], channels[involved], count)
    gram, flat = matrix @ matrix.conj().T, samples[involved].reshape(-1, samples.shape[2])
    if hasattr(gram, "sort_indices"):
        gram.sort_indices()
    rows = (np.sort(clusters)[..., None] * antennas + np.arange(antennas)).reshape(len(senders), -1)
    used, rows = rows >= 0, np.maximum(rows, 0)
    own = _entries(matrix, rows, senders[:, None]) * used
    filters, step = np.empty(own.shape, complex), max(1, _AT_ONCE // rows.shape[1] ** 2)

    def covariances(part: slice) -> Array:
        both = used[part, :, None] & used[part, None, :]
        entries = _entries(gram, rows[part, :, None], rows[part, None, :])
        return np.asarray(np.eye(rows.shape[1]) + entries * both)

    if (rows == rows[0]).all() and (used == used[0]).all():
        filters = np.linalg.solve(covariances(slice(1))[0], own.T).T
    else:
        for part in (slice(first, first + step) for first in range(0, len(rows), step)):
            filters[part] = np.linalg.solve(covariances(part), own[part, :, None])[..., 0]
    combiner = as_matrix(rows, filters.conj().astype(np.complex64)[:, None], len(flat))
    return combiner @ flat, (filters.conj() * own).sum(axis=1).real


def _entries(matrix: Any, rows: Ints, columns: Ints) -> Array:
    rows, columns = np.broadcast_arrays(rows, columns)
    return np.asarray(matrix[rows.ravel(), columns.ravel()]).reshape(rows.shape)


def mmse_noise(gain: Reals) -> Reals:
    """The variance of all that disturbs an MMSE estimate of this gain."""
    return gain * np.maximum(1 - gain, 1e-9)


def decode_streams(frame: Frame, streams: Samples, gain: Reals, noise: Reals) -> Bits:
    """Streams (MTs, symbols), each `gain` times an MT's symbols in `noise`, to its words."""
    scale = np.maximum(noise, 1e-30)[:, None, None] ** -0.5
    levels = np.broadcast_to(unit_rows(frame.levels), (len(streams), frame.levels))
    samples = streams[:, None] * scale.astype(np.float32)
    return frame.decode(row_llrs(samples, gain[:, None, None] * scale, frame.constellation, levels))
