"""The four levels of cooperation of Björnson and Sanguinetti, with MMSE combining.

"Making cell-free massive MIMO competitive with MMSE processing and centralized implementation",
IEEE Transactions on Wireless Communications, 2020.
"""

from abc import abstractmethod
from typing import Annotated

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Reals
from pncsim.base.units import Count
from pncsim.detection.combining import mmse_filters
from pncsim.rates.contract import Channel, Rate, adjoint


def _summed_rates(estimates: Coefficients) -> Reals:
    """An MT's SINR is one over its mean square error, less one."""
    antennas, mts = estimates.shape[-2:]
    if antennas > mts:  # then the smaller matrix is that of the MTs
        inverse = np.linalg.inv(np.eye(mts) + adjoint(estimates) @ estimates)
        errors = inverse.diagonal(axis1=-2, axis2=-1).real
    else:
        errors = 1 - mmse_filters(estimates)[1]
    return np.asarray(-np.log2(np.maximum(errors, 1e-15)).sum(axis=0))


class Level1(Rate):
    """Small cells: each MT at its best single AP."""

    def compute(self, channel: Channel) -> Reals:
        total = np.sum([_summed_rates(each.estimates) for each in channel.fades(self.fades)], 0)
        return np.asarray(total.max(axis=0) / self.fades)


class Level4(Rate):
    """Centralised: MMSE over all the antennas."""

    def compute(self, channel: Channel) -> Reals:
        batches = (each.estimates for each in channel.fades(self.fades))
        total = np.sum([_summed_rates(h.reshape(len(h), -1, h.shape[3])) for h in batches], 0)
        return np.asarray(total / self.fades)


class _Weighted(Rate):
    """Local estimates are added up, and rated by the use-and-then-forget bound."""

    # With few, the weights would be fitted to the very fades that they are rated on.
    fades: Annotated[Count, Field(ge=500, le=10**6)] = 4000

    @abstractmethod
    def weights(self, mean: Coefficients, disturbance: Coefficients) -> Coefficients:
        """(MTs, APs), from each estimate's mean gain and the covariance of all the rest."""

    def kept_entries(self, aps: int, antennas: int, mts: int) -> int:
        return 4 * mts * aps**2

    def compute(self, channel: Channel) -> Reals:
        aps = len(channel.schedule.aps)
        mts = len(channel.schedule.mts)
        mean = np.zeros((mts, aps), complex)
        power = np.zeros((mts, aps, aps), complex)
        for true, estimates, _ in channel.fades(self.fades):
            filters, _ = mmse_filters(estimates)
            gains = adjoint(filters) @ true  # (fades, APs, wanted, sender)
            mean += np.einsum("flkk->kl", gains) / self.fades
            by_mt = gains.transpose(2, 1, 0, 3).reshape(mts, aps, -1)
            passed = (np.abs(adjoint(channel.noise_shapes) @ filters) ** 2).sum(axis=(0, 2)).T
            power += (by_mt @ adjoint(by_mt) + passed[..., None] * np.eye(aps)) / self.fades
        disturbance = power - mean[..., None] * mean.conj()[:, None]
        disturbance += np.eye(aps) * (mean == 0)[..., None]  # an AP that does not hear the MT
        weights = self.weights(mean, disturbance)
        signal = np.abs((weights.conj() * mean).sum(axis=1)) ** 2
        rest = np.einsum("kl,klm,km->k", weights.conj(), disturbance, weights).real
        return np.asarray(np.log2(1 + signal / rest))


class Level2(_Weighted):
    """Local MMSE estimates, with equal weights."""

    def weights(self, mean: Coefficients, disturbance: Coefficients) -> Coefficients:
        return np.asarray(mean != 0, complex)


class Level3(_Weighted):
    """Local MMSE estimates, with the best long-term weights."""

    def weights(self, mean: Coefficients, disturbance: Coefficients) -> Coefficients:
        return np.asarray(np.linalg.solve(disturbance, mean[..., None])[..., 0], complex)
