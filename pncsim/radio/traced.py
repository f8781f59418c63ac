"""A ray tracer's paths as the channel itself.

At a frequency f from the carrier, once the MT has gone d wavelengths along its heading, an antenna
sees the sum over paths of g exp(-2 pi j f tau) exp(2 pi j d cos(phi - heading) sin(theta)). Theta
is from the zenith and phi from east toward north, both pointing from the MT or AP along the path.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pncsim.base.arrays import Array, Ints, Reals, Samples
from pncsim.radio.sectors import Antenna
from pncsim.radio.streams import Streams, uniform

_FAR_WAVELENGTHS = 1000  # by when the paths' phases have drifted well apart


@dataclass(frozen=True, eq=False)
class Rays:
    """As they were traced. A path that does not exist has a gain of 0."""

    gains: Samples  # (MTs, APs, antennas, paths)
    delays_s: Reals  # (MTs, APs, paths)
    angles: Array | None  # (4, MTs, APs, paths): theta and phi at the MT, and then at the AP
    carrier_hz: float | None = None

    def only(self, mts: Ints, aps: Ints) -> "Rays":
        angles = None if self.angles is None else self.angles[:, mts][:, :, aps]
        pairs = np.ix_(mts, aps)
        return replace(self, gains=self.gains[pairs], delays_s=self.delays_s[pairs], angles=angles)

    @property
    def powers(self) -> Reals:
        """(MTs, APs)."""
        return np.asarray(self.path_powers.sum(axis=2))

    @property
    def path_powers(self) -> Reals:
        """(MTs, APs, paths)."""
        return np.asarray((np.abs(self.gains) ** 2).mean(axis=2), np.float64)

    @property
    def late_s(self) -> Reals:
        """Each path's delay after the first of its MT and AP; 0 if it does not exist."""
        exists = np.abs(self.gains).any(axis=2)
        delays = self.delays_s
        first = np.where(exists, delays, delays.max()).min(axis=2, keepdims=True)
        return np.where(exists, delays - first, 0)

    def facing(self, bearings: Reals, antenna: Antenna) -> "Rays":
        """Through each AP's antenna. One whose bearing is NaN has no sector."""
        assert self.angles is not None
        theta, phi = self.angles[2:]
        toward = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)], axis=-1)
        decibels = antenna.gain_db(toward, -np.cos(theta), bearings[:, None])
        return replace(self, gains=self.gains * np.float32(10 ** (decibels[:, :, None] / 20)))

    def with_antennas(self, count: int, bearings: Reals) -> "Rays":
        """The tracer's own if it had so many; else a level row, half a wavelength apart, that faces
        each AP's compass bearing.
        """
        if count <= self.gains.shape[2]:
            return replace(self, gains=self.gains[:, :, :count])
        assert self.angles is not None
        theta, phi = self.angles[2:]
        leftward = -np.sin(theta) * np.cos(phi + np.radians(bearings)[:, None])
        places = np.arange(count) - (count - 1) / 2
        turned = np.exp(1j * np.pi * places[:, None] * leftward[:, :, None])
        return replace(self, gains=np.asarray(self.gains[:, :, :1] * turned, np.complex64))


@dataclass(frozen=True, eq=False)
class TracedChannel:
    """Each MT and AP's has a mean power of one, and its first path no delay.

    Each MT has a random heading. A `drop` above 0 puts it at a random place along that.
    """

    rays: Rays = field(repr=False)
    streams: Streams

    def taps(self, mts: ArrayLike, aps: ArrayLike, wavelengths: ArrayLike) -> Samples:
        """(..., antennas, paths), for arguments that broadcast."""
        pairs = np.asarray(mts), np.asarray(aps)
        turns = np.asarray(wavelengths)[..., None] * self._shifts[pairs]
        return np.asarray(self._gains[pairs] * _turned(turns)[..., None, :])

    def responses(self, mts: ArrayLike, aps: ArrayLike, hertz: ArrayLike) -> Samples:
        """Of each path (..., paths), for arguments that broadcast."""
        delays = self._delays_s[np.asarray(mts), np.asarray(aps)]
        return _turned(-np.asarray(hertz)[..., None] * delays)

    def start(self, mts: ArrayLike, drops: ArrayLike) -> Reals:
        """In wavelengths from where each was traced."""
        places = uniform(self.streams.keys("traced place", mts, drops))
        return np.asarray(_FAR_WAVELENGTHS * places * (np.asarray(drops) > 0))

    @cached_property
    def _gains(self) -> Samples:
        """A pair with no path gets one, since its slow gain already says that nothing arrives."""
        powers = self.rays.powers
        gains = self.rays.gains / np.sqrt(np.where(powers > 0, powers, 1))[:, :, None, None]
        gains[powers == 0, :, 0] = 1
        return np.asarray(gains, np.complex64)

    @cached_property
    def _delays_s(self) -> Reals:
        return self.rays.late_s

    @cached_property
    def _shifts(self) -> Reals:
        """Each path's Doppler shift, over the greatest. Paths with no angles get random ones."""
        counters = list(np.ix_(*map(np.arange, self.rays.delays_s.shape)))
        if self.rays.angles is None:
            return np.cos(2 * np.pi * uniform(self.streams.keys("traced arrival", *counters)))
        headings = 2 * np.pi * uniform(self.streams.keys("traced heading", counters[0]))
        theta, phi = self.rays.angles[:2]
        return np.asarray(np.sin(theta) * np.cos(phi - headings))


def _turned(turns: Reals) -> Samples:
    angles = np.asarray(2 * np.pi * (turns - np.rint(turns)), np.float32)
    return np.asarray(np.cos(angles) + np.complex64(1j) * np.sin(angles))
