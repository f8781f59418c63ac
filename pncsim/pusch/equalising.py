"""Minimum mean squared error with interference rejection combining (MMSE-IRC)."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Samples
from pncsim.simd.kernels import kernel, leaf_kernel


class Matched(NamedTuple):
    """All that the antennas say of each resource element, once the interference is made white."""

    outputs: Samples  # H* y: (layers, elements)
    gram: Samples  # H* H: (layers, layers, elements)


def whitener(covariance: Array) -> Samples:
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)), np.complex64)


def covariance_of(residual: Samples) -> Array:
    """From samples (..., antennas, count), loaded so that a few of them cannot make it singular."""
    antennas, count = residual.shape[-2:]
    exact, load = residual.astype(np.complex128), antennas / count
    return np.asarray((exact @ exact.conj().mT / count + load * np.eye(antennas)) * (1 + load))


def separated(matched: Matched) -> tuple[Samples, Array]:
    """Each layer's unbiased symbols, and their SINRs."""
    if len(matched.outputs) == 1:
        sinr = np.maximum(matched.gram[0].real, np.float32(1e-9))
        return matched.outputs * (1 / sinr), sinr
    return _separated(*map(np.ascontiguousarray, matched))


@kernel
def _separated(outputs: Samples, gram: Samples) -> tuple[Samples, Array]:
    layers, count = outputs.shape
    symbols, sinr = np.empty_like(outputs), np.empty(outputs.shape, np.float32)
    errors = np.empty((layers, layers), np.complex128)
    for n in range(count):
        for i in range(layers):
            for j in range(layers):
                errors[i, j] = gram[i, j, n] + (i == j)
        invert(errors)
        for i in range(layers):
            total, gain = 0j, max(1 - errors[i, i].real, 1e-9)
            for j in range(layers):
                total += errors[i, j] * outputs[j, n]
            symbols[i, n], sinr[i, n] = total * (1 / gain), gain / errors[i, i].real
    return symbols, sinr


@leaf_kernel
def invert(matrix: Array) -> None:
    """In its place. It is Hermitian and positive definite, so it needs no pivoting."""
    size = len(matrix)
    for k in range(size):
        scale = 1 / matrix[k, k].real
        matrix[k, k] = 1
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
