"""Sum rates over a limited backhaul: distributed compression, and the bound that nothing passes."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Reals
from pncsim.base.units import Count
from pncsim.rates.contract import Channel, Limited, adjoint


def _information(gram: Coefficients) -> Reals:
    return np.asarray(np.linalg.slogdet(np.eye(gram.shape[-1]) + gram)[1] / np.log(2))


class WynerZiv(Limited):
    """Each AP in turn compresses its samples, given what the CPU has from those before it."""

    fades: Annotated[Count, Field(le=10**5)] = 4000

    def compute(self, channel: Channel) -> float:
        total = 0.0
        for _, estimates, _ in channel.fades(self.fades):
            mts = estimates.shape[3]
            gram = np.zeros((len(estimates), mts, mts), complex)
            for own in estimates.swapaxes(0, 1):
                unknown = own @ np.linalg.solve(np.eye(mts) + gram, adjoint(own))
                powers, directions = np.linalg.eigh(unknown)
                turned = adjoint(directions) @ own
                precision = self._precisions(np.maximum(powers, 1e-12))
                gram += adjoint(turned) @ (turned * (precision / (1 + precision))[..., None])
            total += _information(gram).sum()
        return total / self.fades

    def _precisions(self, powers: Reals) -> Reals:
        """One over each direction's quantising noise, from its signal powers in rising order.

        A direction of power p gets log2(p) + level bits, or none: reverse water-filling.
        """
        logs = np.log2(powers[:, ::-1])
        levels = (self.capacity - logs.cumsum(axis=1)) / np.arange(1, logs.shape[1] + 1)
        bits = np.maximum(np.log2(powers) + levels.min(axis=1, keepdims=True), 0)
        return np.asarray((2**bits - 1) / (1 + powers))


class CutSet(Limited):
    """The least that crosses any cut: some APs' backhaul, and the others' antennas.

    It takes the true channels as known. Every cut is a bound; a greedy search finds a tight one.
    """

    fades: Annotated[Count, Field(le=10**5)] = 500

    def kept_entries(self, aps: int, antennas: int, mts: int) -> int:
        return self.fades * mts * (2 * aps * antennas + 4 * mts)

    def compute(self, channel: Channel) -> float:
        unwhitening = np.linalg.inv(channel.noise_shapes)
        known = (unwhitening @ each.true for each in channel.fades(self.fades))
        by_ap = np.concatenate(list(known)).swapaxes(0, 1)
        left = list(range(len(by_ap)))
        mts = by_ap.shape[3]
        gram = np.zeros((self.fades, mts, mts), complex)

        def with_ap(ap: int) -> Coefficients:
            return np.asarray(gram + adjoint(by_ap[ap]) @ by_ap[ap])

        least = self.capacity * len(left)
        while left:
            by_radio, ap = min((float(_information(with_ap(ap)).mean()), ap) for ap in left)
            left.remove(ap)
            gram = with_ap(ap)
            least = min(least, by_radio + self.capacity * len(left))
        return least
