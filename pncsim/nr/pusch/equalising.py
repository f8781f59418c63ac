"""Minimum mean squared error with interference rejection combining (MMSE-IRC)."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Ints, Samples
from pncsim.simd.kernels import kernel, leaf_kernel, vector_kernel


class Matched(NamedTuple):
    """All that the antennas say of each resource element, once the interference is made white."""

    outputs: Samples  # H* y: (layers, elements)
    gram: Samples  # H* H: (layers, layers, elements)


class Observed(NamedTuple):
    """Some PRBs as a receiver has them, chunk by chunk."""

    samples: Samples  # (chunks, antennas, symbols, subcarriers)
    terms: Samples  # of each layer's channel: (layers, chunks, antennas, terms, subcarriers)
    covariance: Array  # of the interference and noise: (chunks, antennas, antennas)
    weights: Array  # (data symbols, terms), which make the channel of each data symbol
    data_symbols: Ints
    places: Ints  # each chunk's subcarriers

    def whitening(self) -> Samples:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.covariance)), np.complex64)


def matched(observed: Observed) -> Matched:
    samples, terms, _, weights, data_symbols, places = observed
    whitening = observed.whitening()
    white = whitening @ terms.reshape(*terms.shape[:3], -1)
    filters = np.ascontiguousarray(whitening.conj().mT @ white).reshape(terms.shape)
    white = np.ascontiguousarray(white).reshape(terms.shape)
    weights = np.ascontiguousarray(weights.real)
    return Matched(*_matched(samples, white, filters, weights, data_symbols, places))


def whitened(observed: Observed) -> tuple[Samples, Samples]:
    """The data's samples (elements, antennas) and channels (elements, antennas, layers)."""
    samples, terms, _, weights, data_symbols, places = observed
    whitening = observed.whitening()
    grid = len(data_symbols), places.max() + 1, samples.shape[1]
    white = np.empty(grid, np.complex64)
    white[:, places] = np.einsum("cab,cbsw->scwa", whitening, samples[:, :, data_symbols])
    channels = np.empty((*grid, len(terms)), np.complex64)
    white_terms = np.einsum("cab,lcbtw->tcwal", whitening, terms)
    channels[:, places] = np.tensordot(weights.real, white_terms, 1)
    return white.reshape(-1, grid[2]), channels.reshape(-1, grid[2], len(terms))


@vector_kernel
def _matched(
    heard: Samples, white: Samples, filters: Samples, weights: Array, symbols: Ints, places: Ints
) -> tuple[Samples, Samples]:
    layers, chunks, antennas, _, width = white.shape
    band = places[-1, -1] + 1
    outputs = np.zeros((layers, len(symbols) * band), np.complex64)
    gram = np.zeros((layers, layers, len(symbols) * band), np.complex64)
    now = np.empty((layers + 1, width), np.complex64)
    for chunk in range(chunks):
        skipped = places[chunk, -1] + 1 - places[chunk + 1, 0] if chunk + 1 < chunks else 0
        for row in range(len(symbols)):
            at = row * band + places[chunk, 0]
            end = at + width - skipped  # where the last chunk overlaps, it stands
            for a in range(antennas):
                for i in range(layers):
                    _weigh(filters[i, chunk, a], weights[row], now[layers])
                    _add_product(outputs[i, at:end], now[layers], heard[chunk, a, symbols[row]])
                    _weigh(white[i, chunk, a], weights[row], now[i])
                for i in range(layers):
                    for j in range(layers):
                        _add_product(gram[i, j, at:end], now[i], now[j])
    return outputs, gram


@vector_kernel
def _weigh(terms: Samples, weights: Array, out: Samples) -> None:
    for i in range(len(out)):
        out[i] = 0
    for term in range(len(weights)):
        weight = weights[term]
        for i in range(len(out) if weight else 0):
            out[i] += np.complex64(
                complex(weight * terms[term, i].real, weight * terms[term, i].imag)
            )


@vector_kernel
def _add_product(total: Samples, conjugated: Samples, other: Samples) -> None:
    for i in range(len(total)):
        total[i] += conjugated[i].conjugate() * other[i]


def separated(matched: Matched) -> tuple[Samples, Array]:
    """Each layer's unbiased symbols, and their SINRs."""
    if len(matched.outputs) == 1:
        sinr = np.maximum(matched.gram[0].real, np.float32(1e-9))
        return matched.outputs * (1 / sinr), sinr
    return _separated(*map(np.ascontiguousarray, matched))


@kernel
def _separated(outputs: Samples, gram: Samples) -> tuple[Samples, Array]:
    layers, count = outputs.shape
    symbols = np.empty_like(outputs)
    sinr = np.empty(outputs.shape, np.float32)
    errors = np.empty((layers, layers), np.complex128)
    for n in range(count):
        for i in range(layers):
            for j in range(layers):
                errors[i, j] = gram[i, j, n] + (i == j)
        invert(errors)
        for i in range(layers):
            total = 0j
            gain = max(1 - errors[i, i].real, 1e-9)
            for j in range(layers):
                total += errors[i, j] * outputs[j, n]
            symbols[i, n] = total * (1 / gain)
            sinr[i, n] = gain / errors[i, i].real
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
