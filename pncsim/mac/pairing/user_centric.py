"""Full reuse: MTs crowd onto every channel, up to a load that is the same all over the network."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Ints, Reals
from pncsim.base.plugins import Plugin
from pncsim.base.units import Number
from pncsim.mac.pairing.similar_strength import SimilarStrength
from pncsim.radio.gains import Gains
from pncsim.simd.kernels import kernel

_NEARBY = 12  # the APs on which an MT weighs


class UserCentric(SimilarStrength):
    """About `load` MTs on a channel for each nearby AP antenna, served by the APs that hear best.

    For a strategy that needs groups, those on a channel then pair up as under similar-strength.
    """

    load: Literal["adaptive", "settled"] | Annotated[Number, Field(gt=0, le=100)] = "adaptive"

    is_full_reuse: ClassVar[bool] = True

    def fill_channels(
        self, waiting: Ints, wanted: Ints, gains: Gains, channels: int, per_ap: float
    ) -> tuple[Ints, Ints, bool]:
        """Each grant's MT and channel, and whether the load turned any away.

        Each MT in turn takes the channel that is emptiest around it, and then more, up to `wanted`.
        It weighs on its APs in proportion to its amplitude at each.
        """
        amplitudes = np.sqrt(gains.ranked_snr[waiting, :_NEARBY])
        # One that is below the noise disturbs little, and weighs that much less.
        weights = amplitudes / amplitudes.sum(axis=1, keepdims=True)
        weights *= np.minimum(amplitudes[:, :1] ** 2, 1.0)
        aps = np.ascontiguousarray(gains.ranked[waiting, :_NEARBY])
        places, on, is_limited = _filled(aps, weights, wanted, len(gains.ap_xy), channels, per_ap)
        return waiting[places], on, is_limited


def is_to_be_settled(pairing: Plugin) -> bool:
    """Whether a load is still to be found for each strategy, before any run."""
    return isinstance(pairing, UserCentric) and pairing.load == "settled"


@kernel
def _filled(
    aps: Ints, weights: Reals, wanted: Ints, count: int, channels: int, per_ap: float
) -> tuple[Ints, Ints, bool]:
    booked = np.zeros((channels, count))
    holds = np.zeros((len(aps), channels), np.bool_)
    places = np.empty(holds.size, np.int64)
    on = np.empty(holds.size, np.int64)
    held = np.zeros(len(aps), np.int64)
    granted = 0
    is_limited = False
    for turn in range(min(wanted.max(), channels)):
        for i in range(len(aps)):
            if held[i] < turn or wanted[i] <= turn:
                continue
            best = 0
            least = np.inf
            squares = 0.0
            for channel in range(channels):
                around = squares = 0.0
                for j in range(aps.shape[1]):
                    around += weights[i, j] * booked[channel, aps[i, j]]
                    squares += weights[i, j] ** 2
                if around < least and not holds[i, channel]:
                    best = channel
                    least = around
            # An MT with next to nobody around it may send, however low the load.
            if least + squares / 2 > per_ap and least > 1e-3 * squares:
                is_limited = True
                continue
            for j in range(aps.shape[1]):
                booked[best, aps[i, j]] += weights[i, j]
            places[granted] = i
            on[granted] = best
            holds[i, best] = True
            held[i] = held[i] + 1
            granted = granted + 1
    return places[:granted], on[:granted], is_limited
