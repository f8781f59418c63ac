"""Compute-and-forward (Nazer and Gastpar, 2011): APs decode integer sums of lattice codewords.

Each MT sends two real streams. Each AP offers the rows of a reduced basis of its own lattice, and
the CPU takes the best independent ones. All streams that are sent have one rate, that of the worst
row taken, and an AP's rows must fit its backhaul. The MTs that send are chosen for each fade, by
leaving out one after another. So this is achievable, and other choices may do better. With 45 MTs
a fade takes about a second.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Reals
from pncsim.base.units import Count
from pncsim.rates.contract import Channel, Limited, adjoint
from pncsim.simd.kernels import kernel


class ComputeForward(Limited):
    """APs forward integer combinations of lattice codewords, and the CPU inverts them."""

    fades: Annotated[Count, Field(le=10**6)] = 200

    def compute(self, channel: Channel) -> float:
        fades = (own for each in channel.fades(self.fades) for own in each.estimates)
        return float(np.mean([self.sum_rate(each) for each in fades]))

    def sum_rate(self, channels: Coefficients) -> float:
        """Of one fade (APs, antennas, MTs). The MT that the rows serve worst is left out next."""
        best = 0.0
        while channels.shape[2]:
            mts = channels.shape[2]
            errors = np.linalg.inv(np.eye(mts) + adjoint(channels) @ channels)
            grams = np.block([[errors.real, -errors.imag], [errors.imag, errors.real]])
            rows = np.array([reduced_basis(each) for each in grams])
            rates = -np.log2(np.einsum("lri,lij,lrj->lr", rows, grams, rows)) / 2
            for most in range(-(-2 * mts // len(rows)), 2 * mts + 1):
                if 2 * mts * self.capacity / most <= best:
                    break
                rate, _ = _worst_taken(rows, rates, most)
                best = max(best, 2 * mts * min(rate, self.capacity / most))
            _, last = _worst_taken(rows, rates, 2 * mts)
            channels = np.delete(channels, last % mts, axis=2)
        return best


@kernel
def _worst_taken(rows: Reals, rates: Reals, most: int) -> tuple[float, Any]:
    """Greedily, at `most` so many from each AP: the last row's rate, and the stream it frees."""
    size = rows.shape[2]
    basis = np.zeros((size, size))
    taken = np.zeros(len(rows), np.int64)
    count = 0
    order = rates.copy().ravel()
    for _ in range(len(order)):
        at = order.argmax()
        ap = at // size
        rate = order[at]
        order[at] = -np.inf
        left = rows[ap, at % size].copy()
        for i in range(count):
            left -= (left * basis[i]).sum() * basis[i]
        length = np.sqrt((left * left).sum())
        if taken[ap] < most and length > 1e-6:
            basis[count] = left / length
            count = count + 1
            taken[ap] += 1
            if count == size:
                return rate, np.abs(left).argmax()
    return 0.0, 0


@kernel
def reduced_basis(gram: Reals) -> Reals:
    """Short independent integer rows a under a' gram a, by Lenstra, Lenstra and Lovász's method."""
    size = len(gram)
    rows = np.eye(size)
    inner = gram.copy()
    mu = np.zeros((size, size))
    squares = np.zeros(size)
    k = 0
    while k < size:
        for j in range(k + 1):
            along = inner[k, j]
            for i in range(j):
                along -= mu[j, i] * mu[k, i] * squares[i]
            if j < k:
                mu[k, j] = along / squares[j]
            else:
                squares[k] = along
                mu[k, k] = 1.0
        for j in range(k - 1, -1, -1):
            times = np.rint(mu[k, j])
            if times != 0:
                for i in range(size):
                    rows[k, i] -= times * rows[j, i]
                    mu[k, i] -= times * mu[j, i] * (i <= j)
                    inner[k, i] -= times * inner[j, i]
                for i in range(size):
                    inner[i, k] -= times * inner[i, j]
        if k and squares[k] < (0.99 - mu[k, k - 1] ** 2) * squares[k - 1]:
            for i in range(size):
                rows[k, i], rows[k - 1, i] = rows[k - 1, i], rows[k, i]
                inner[k, i], inner[k - 1, i] = inner[k - 1, i], inner[k, i]
            for i in range(size):
                inner[i, k], inner[i, k - 1] = inner[i, k - 1], inner[i, k]
            k -= 1
        else:
            k += 1
    return rows
