"""What the APs of a group receive: superimposed symbols in noise, and channel estimates."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pncsim.base.arrays import Array, Bits, Coefficients, Ints, Keys, Reals, Samples
from pncsim.coding.frame import Frame
from pncsim.radio.fading import Fading
from pncsim.radio.offsets import turned
from pncsim.radio.pilots import ArrayEstimator
from pncsim.radio.streams import Streams, bits, gaussian, gaussian_lanes, store_complex
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import FLOATS, load_first, unzipped


@dataclass(frozen=True)
class Placement:
    """Who sends to whom, where and when: the counters of a batch's random draws."""

    mts: Ints  # (groups, MTs)
    aps: Ints  # (groups, APs)
    channels: Ints  # (groups,)
    slots: Ints  # (groups,)
    model: Fading = field(default_factory=Fading)

    @classmethod
    def alone(cls, mts: int, aps: int, slots: Ints, model: Fading) -> Self:
        """One group of so many MTs and APs, on one channel, in each of these slots."""
        senders, hearers = (np.broadcast_to(np.arange(n), (len(slots), n)) for n in (mts, aps))
        return cls(senders, hearers, np.zeros(len(slots), np.int64), slots, model)

    @cached_property
    def counters(self) -> tuple[Ints, Ints, Ints, Ints]:
        """MT, AP, channel and slot, which broadcast to (groups, APs, MTs)."""
        mts = self.mts[:, None, :]
        aps = self.aps[:, :, None]
        return mts, aps, self.channels[:, None, None], self.slots[:, None, None]

    def fading(self, streams: Streams) -> Samples:
        """(groups, APs, antennas, MTs)."""
        return self.model.draw(streams, *self.counters).swapaxes(2, 3)


def draw_words(streams: Streams, frame: Frame, mts: Ints, serials: ArrayLike) -> Bits:
    """The sealed words of these MTs' blocks. A block's serial number fixes its data."""
    return frame.seal(bits(streams.keys("data", mts, serials), frame.block_bits))


@dataclass(frozen=True)
class Received:
    """Each AP's values, divided by the deviation of the noise that its demapper assumes."""

    samples: Samples  # (groups, APs, antennas, symbols)
    estimates: Coefficients  # (groups, APs, antennas, MTs)
    channel: Coefficients  # the truth behind the estimates, for measurements alone
    earlier: Coefficients | None = None  # estimates from before, if mappings are chosen ahead
    turns: Reals | None = None  # (groups, MTs): the carriers' offsets, as they were estimated
    missed_turns: Reals | None = None  # what those estimates fall short by; not for receivers


class Estimated(NamedTuple):
    """What pilots tell the APs, and what then makes the rest of their samples white."""

    channel: Coefficients  # (groups, APs, antennas, MTs), as `heard` takes it
    estimates: Coefficients  # likewise, but whitened
    whitening: Samples | None = None  # (groups, APs, antennas, antennas), if they are correlated

    def whitened(self, values: Array) -> Array:
        return values if self.whitening is None else np.asarray(self.whitening @ values)


def receive(
    streams: Streams, where: Placement, symbols: Samples, snr: Array, pilots: int | None
) -> Received:
    """Send symbols (groups, MTs, symbols) through fading and noise. See `estimate`."""
    found = estimate(streams, where, snr, pilots)
    deviation = noise_deviation(symbols.shape[1], pilots)
    assumed = missed = None
    if detuning := where.model.detuning:
        pilot_snr = None if pilots is None else snr.max(axis=1) * pilots / 2
        given = where.mts, where.slots[:, None], pilot_snr, where.model.antennas
        on_air, assumed = detuning.on_air_and_assumed(streams, *given)
        symbols = turned(symbols, on_air)
        missed = on_air - assumed
    samples = found.whitened(heard(noise_keys(streams, where), deviation, found.channel, symbols))
    return Received(samples, found.estimates, found.whitened(found.channel), None, assumed, missed)


def estimate(streams: Streams, where: Placement, snr: Array, pilots: int | None) -> Estimated:
    """The channel, and the APs' estimates of it.

    `snr` (groups, APs, MTs) is the mean received power over each AP's noise and interference.
    Least squares on P orthogonal pilots leaves an error of CN(0, N0/P) on each coefficient.
    `None` is perfect knowledge.
    """
    deviation = noise_deviation(snr.shape[2], pilots)
    fading = where.fading(streams)
    channel = np.ascontiguousarray(fading * np.sqrt(snr)[:, :, None, :] / deviation, np.complex128)
    if pilots is None:
        return Estimated(channel, channel)
    error = gaussian(streams.keys("pilots", *where.counters), where.model.antennas)
    error = where.model.on_antennas(error, where.counters[1])
    least_squares = channel + error.swapaxes(2, 3) / (deviation * np.sqrt(pilots))
    covariances = where.model.covariances(*where.counters[:2])
    if covariances is None or where.model.antennas == 1:
        return Estimated(channel, least_squares)
    estimates, whitening = _over_the_row(least_squares, covariances * snr[..., None, None], pilots)
    whitening *= np.float32(deviation)
    return Estimated(channel, whitening @ estimates, whitening)


def _over_the_row(
    least_squares: Coefficients, covariances: Coefficients, pilots: int
) -> tuple[Coefficients, Samples]:
    """MMSE estimates at correlated antennas, and what whitens the noise with their errors.

    They stand in for least squares, which alone gains a little where pilots are few. That gain is
    not correlation's own.
    """
    groups, aps, antennas, mts = least_squares.shape
    each_its_own = np.arange(groups * aps * mts).reshape(-1, mts)
    by_ap = covariances.reshape(-1, mts, antennas, antennas)
    estimator = ArrayEstimator.of(by_ap, each_its_own, pilots)
    estimates = estimator.filters.reshape(covariances.shape) @ least_squares.mT[..., None]
    whitening = estimator.whitening.reshape(groups, aps, antennas, antennas)
    return estimates[..., 0].mT, whitening.astype(np.complex64)


def noise_deviation(mts: int, pilots: int | None) -> float:
    """What a demapper assumes: u symbols turn the estimates' errors into a noise of 1 + u/P."""
    return 1.0 if pilots is None else math.sqrt(1 + mts / pilots)


def noise_keys(streams: Streams, where: Placement) -> Keys:
    """(groups, APs, antennas)."""
    return streams.keys("noise", *where.counters[1:], np.arange(where.model.antennas))


def heard(keys: Keys, deviation: float, channel: Coefficients, symbols: Samples) -> Samples:
    """Each antenna's samples, in units of the deviation that its demapper assumes."""
    return _heard(keys, 1 / deviation, channel, symbols.view(np.float32)).view(np.complex64)


@vector_kernel
def _heard(keys: Keys, deviation: float, channel: Coefficients, sent: Array) -> Array:
    """Noise and signal in one pass. Symbols and samples are I and Q in turn."""
    (groups, aps, antennas, mts) = channel.shape
    length = sent.shape[2]
    out = np.empty((groups, aps, antennas, length), np.float32)
    for branch, (g, ap, antenna) in enumerate(np.ndindex(groups, aps, antennas)):
        for t in range(0, length, 2 * FLOATS):
            real, imag = gaussian_lanes(keys[g, ap, antenna], t // 2)
            real = real * deviation
            imag = imag * deviation
            left = length - t
            for mt in range(mts):
                h = channel[g, ap, antenna, mt]
                at = (g * mts + mt) * length + t
                x, y = unzipped(
                    load_first(sent, at, left), load_first(sent, at + FLOATS, left - FLOATS)
                )
                real = real + h.real * x - h.imag * y
                imag = imag + h.real * y + h.imag * x
            store_complex(out, branch * length + t, left, real, imag)
    return out
