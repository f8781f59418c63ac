"""MTs that are out of tune, or early or late. The APs all keep the same time and frequency.

On flat fading a carrier's offset is counted in turns a frame, and the fading coefficient is that
of the frame's middle.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pncsim.base.arrays import Array, Ints, Reals, Samples
from pncsim.radio.streams import Streams, gaussian, uniform

MOST_TURNS = 1.0  # that pilots half a frame apart can tell
_MEASURED_FRAMES = 8


@dataclass(frozen=True)
class Offsets:
    """Each MT's own, or a bound on either side of 0 within which they are drawn evenly."""

    purpose: str  # which names its random draws
    given: float | tuple[float, ...]

    @property
    def greatest(self) -> float:
        return float(np.abs(self.given).max())

    def of(self, streams: Streams, mts: ArrayLike, draws: ArrayLike) -> Reals:
        """For arguments that broadcast. Drawn ones are others for each of the `draws`."""
        mts, draws = np.broadcast_arrays(mts, draws)
        if isinstance(self.given, tuple):
            return np.asarray(np.array(self.given)[mts])
        return np.asarray(self.given * (2 * uniform(streams.keys(self.purpose, mts, draws)) - 1))


@dataclass(frozen=True)
class Detuning:
    """Of carriers on flat fading."""

    turns: Offsets
    is_corrected: bool  # whether each MT is told its estimate, at no cost, and takes that off
    lasts: bool  # whether a drawn offset holds for all slots

    def on_air_and_assumed(
        self, streams: Streams, mts: Ints, slots: Ints, pilot_snr: Reals | None, antennas: int
    ) -> tuple[Reals, Reals]:
        """The MTs' turns, and those that receivers take them to have.

        `pilot_snr` is of half of each one's pilot, at an antenna of its best AP; None is perfect.
        """
        draws = np.zeros_like(slots) if self.lasts else slots
        true = found = self.turns.of(streams, mts, draws)
        if pilot_snr is not None:
            drawn = gaussian(
                streams.keys("offset pilots", mts, slots), 3 * _MEASURED_FRAMES * antennas
            )
            found = _measured(true, pilot_snr, drawn).clip(
                -self.turns.greatest, self.turns.greatest
            )
        return (true - found, 0 * found) if self.is_corrected else (true, found)


def _measured(turns: Reals, snr: Reals, drawn: Samples) -> Reals:
    """From the phase between pilots' halves, which lie half a frame apart, in recent frames.

    Those frames are drawn for the purpose, with Rayleigh fading and noise of their own.
    """
    fading, early_noise, late_noise = np.split(drawn, 3, axis=-1)
    signal = np.sqrt(snr)[..., None] * fading
    early = signal + early_noise
    late = signal * np.exp(1j * np.pi * turns)[..., None] + late_noise
    return np.asarray(np.angle((early.conj() * late).sum(axis=-1)) / np.pi)


def rotations(turns: Reals, times: Reals) -> Samples:
    """(..., times), at times in frames from the middle."""
    return np.asarray(np.exp(2j * np.pi * turns[..., None] * times), np.complex64)


def middles(parts: int) -> Reals:
    """The times of so many equal parts of a frame, such as its symbols.

    >>> middles(2).tolist()
    [-0.25, 0.25]
    """
    return (np.arange(parts) + 0.5) / parts - 0.5


def turned(symbols: Array, turns: Reals | None) -> Array:
    """Each MT's symbols (..., symbols) by its turns (...). Their negatives undo it."""
    return symbols if turns is None else symbols * rotations(turns, middles(symbols.shape[-1]))
