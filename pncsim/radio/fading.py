"""Fast fading, as a function of MT, AP, channel and slot."""

from dataclasses import dataclass, field

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Ints, Reals, Samples
from pncsim.radio.offsets import Detuning
from pncsim.radio.scattering import Scattering
from pncsim.radio.streams import Streams, gaussian, uniform
from pncsim.radio.traced import TracedChannel

_WAVES = 16


@dataclass(frozen=True)
class Fading:
    """`doppler` is each MT's greatest shift in turns a slot; NaN, or None for all, if its slots
    are independent. `k_factor` is Rice's: the steady path's power over the scattered power. If APs
    differ, `counts` has each one's antennas, and the rest of its `antennas` hear nothing.
    """

    antennas: int = 1
    k_factor: float = 0.0
    doppler: Reals | None = None
    counts: Ints | None = None
    scattering: Scattering | None = None  # without it, antennas fade independently
    detuning: Detuning | None = None  # without it, the MTs are in tune

    def on_antennas(self, values: Array, aps: Ints) -> Array:
        """Values (..., antennas) for these APs (...), with 0 at the antennas that they lack."""
        if self.counts is None:
            return values
        return np.asarray(values * (np.arange(self.antennas) < self.counts[aps][..., None]))

    def covariances(self, mts: Ints, aps: Ints) -> Coefficients | None:
        """(..., antennas, antennas) of what `draw` gives; None if antennas fade independently."""
        if not self.scattering:
            return None
        bearings = self.scattering.bearings(mts, aps)
        responses = self.scattering.responses(self.antennas)
        wave = responses.steering[bearings]
        steady = self.k_factor * wave[..., None] * wave[..., None, :].conj()
        has = self.on_antennas(np.ones(wave.shape), aps)
        whole = (responses.covariances[bearings] + steady) / (1 + self.k_factor)
        return np.asarray(whole * has[..., None] * has[..., None, :])

    def draw(self, streams: Streams, mts: Ints, aps: Ints, channels: Ints, slots: Ints) -> Samples:
        """Gains of unit mean power for counters that broadcast; antennas on a new last axis."""
        gains = gaussian(streams.keys("fading", mts, aps, channels, slots), self.antennas)
        steady = None
        if self.k_factor:
            steady = gaussian(streams.keys("steady", mts, aps, channels, slots), self.antennas)
        gains = self._mixed(gains, steady, mts, aps)
        if self.doppler is not None:
            counters = np.broadcast_arrays(mts, aps, channels, slots)
            moving = ~np.isnan(self.doppler[counters[0]])
            mt, ap, channel, slot = (each[moving] for each in counters)
            gains[moving] = self._in_time(streams, (mt, ap, channel), self.doppler[mt] * slot)
        return self.on_antennas(gains, aps)

    def _in_time(self, streams: Streams, path: tuple[Ints, ...], turns: Reals) -> Samples:
        """Clarke's model: waves from all around, so the correlation in time is J0(2 pi fd t).

        Their amplitudes are normal, so that each slot by itself is exactly Rayleigh.
        """
        waves = [*(each[:, None] for each in path), np.arange(_WAVES + 1)]
        offsets = uniform(streams.keys("arrival", *waves))
        # One wave from each equal part of the half circle, and the steady one from anywhere.
        angles = np.pi * np.append(
            (np.arange(_WAVES) + offsets[:, :-1]) / _WAVES, offsets[:, -1:], 1
        )
        amplitudes = gaussian(streams.keys("wave", *waves), self.antennas)
        now = amplitudes * np.exp(2j * np.pi * turns[:, None] * np.cos(angles))[..., None]
        return self._mixed(now[:, :-1].sum(axis=1) / np.sqrt(_WAVES), now[:, -1], *path[:2])

    def _mixed(self, scattered: Array, steady: Array | None, mts: Ints, aps: Ints) -> Samples:
        """From draws that are independent at each antenna. Of `steady`, only phases are used."""
        if self.scattering:
            bearings = self.scattering.bearings(mts, aps)
            responses = self.scattering.responses(self.antennas)
            scattered = (responses.roots[bearings] @ scattered[..., None])[..., 0]
            steady = None if steady is None else steady[..., :1] * responses.steering[bearings]
        if steady is not None:
            k = self.k_factor
            scattered = (scattered + np.sqrt(k) * np.exp(1j * np.angle(steady))) / np.sqrt(1 + k)
        return np.asarray(scattered, np.complex64)


@dataclass(frozen=True, kw_only=True)
class TracedFading(Fading):
    """Flat within a channel. With no `doppler`, each slot is at a place of its own."""

    channel: TracedChannel
    hertz: Reals = field(default_factory=lambda: np.zeros(1))  # each channel's, from the carrier

    def draw(self, streams: Streams, mts: Ints, aps: Ints, channels: Ints, slots: Ints) -> Samples:
        traced = self.channel
        moved = traced.start(mts, slots) if self.doppler is None else self.doppler[mts] * slots
        responses = traced.responses(mts, aps, self.hertz[channels])
        return self.on_antennas((traced.taps(mts, aps, moved) @ responses[..., None])[..., 0], aps)
