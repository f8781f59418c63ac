"""What the APs receive when many MTs send at once: the sum of their real symbols, in noise."""

from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Ints, Samples
from pncsim.radio.fading import Fading
from pncsim.radio.pilots import mmse_weights
from pncsim.radio.schedule import Schedule
from pncsim.radio.streams import Streams, gaussian

_MOST_DENSE = 40_000  # entries of a channel matrix


class Heard(NamedTuple):
    """Each listener's own knowledge, in units of the deviation of its noise.

    That noise includes what its estimates leave unexplained, so cancelling never removes it.
    """

    samples: Samples  # (listeners, antennas, symbols)
    estimates: Coefficients  # (listeners, antennas, k), of the senders in `Schedule.heard`


def superimpose(
    streams: Streams,
    fading: Fading,
    schedule: Schedule,
    channel: int,
    slots: Ints,
    symbols: Samples,
) -> Heard:
    """From each sender's symbols. `slots` has each listener's slot."""
    true, estimates, deviation = estimate_channels(streams, fading, schedule, channel, slots)
    antennas = np.arange(schedule.antennas)
    keys = streams.keys("noise", schedule.aps[:, None], channel, slots[:, None], antennas)
    samples = gaussian(keys, symbols.shape[1]) + through(schedule.heard, true, symbols)
    samples /= deviation.astype(np.float32)
    return Heard(samples, np.asarray(estimates / deviation, np.complex128))


def estimate_channels(
    streams: Streams, fading: Fading, schedule: Schedule, channel: int, slots: Ints
) -> tuple[Array, Array, Array]:
    """The channels, their MMSE estimates, and the deviation of the noise and the errors."""
    mts, aps, snr = schedule.mts[schedule.heard], schedule.aps[:, None], schedule.snr
    counters = aps, np.full(aps.shape, channel), slots[:, None]
    true = (fading.draw(streams, mts, *counters) * np.sqrt(snr)[..., None]).swapaxes(1, 2)
    if schedule.pilot_length is None:
        return true, true, np.ones((len(snr), 1, 1))
    sequences = schedule.sequences[schedule.heard]
    weights, which = mmse_weights(snr, sequences, schedule.pilot_length)
    sums = np.zeros((which.max() + 1, schedule.antennas), complex)
    np.add.at(sums, which, true.swapaxes(1, 2))
    noise = gaussian(streams.keys("pilots", sequences, *counters), schedule.antennas)
    noise = fading.on_antennas(noise, aps)
    estimates = weights[..., None] * (sums[which] + noise / np.sqrt(schedule.pilot_length))
    return true, estimates.swapaxes(1, 2), np.sqrt(schedule.noise_rise)[:, None, None]


def through(heard: Ints, channels: Coefficients, symbols: Samples) -> Samples:
    """Symbols (senders, symbols) through channels (listeners, antennas, k), with no noise."""
    matrix = as_matrix(heard, channels.astype(np.complex64), len(symbols))
    return np.asarray(matrix @ symbols).reshape(*channels.shape[:2], -1)


def as_matrix(heard: Ints, channels: Array, senders: int) -> Any:
    """With a row for each antenna of each listener, and a column a sender. Sparse, if large."""
    listeners, antennas, places = np.nonzero(channels)
    at = listeners * channels.shape[1] + antennas, heard[listeners, places]
    values, shape = channels[listeners, antennas, places], (len(heard) * channels.shape[1], senders)
    if shape[0] * shape[1] > _MOST_DENSE:
        from scipy.sparse import csr_array

        return csr_array((values, at), shape)
    matrix = np.zeros(shape, channels.dtype)
    matrix[at] = values
    return matrix
