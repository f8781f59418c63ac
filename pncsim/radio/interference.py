"""The power that each AP of a slot takes in from the other groups on its channel."""

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.radio.fading import Fading
from pncsim.radio.gains import Gains, path_snr
from pncsim.radio.streams import Streams
from pncsim.simd.kernels import kernel


def interference(
    gains: Gains,
    streams: Streams,
    slot: int,
    model: Fading,
    mts: Ints,
    aps: Ints,
    channels: Ints,
    share: Reals,
) -> Reals:
    """Interference over noise at aps (groups, n), from mts (groups, u); -1 pads both.

    `share` (groups,) is the part of its power that each of a group's MTs puts on the channel.
    Near paths fade, just as they would if they were wanted. Distant ones count at their mean.
    Each of an AP's antennas takes in the mean over them all.
    """
    far, near, power = _paths(gains, mts, aps, channels, share)
    if not len(near):
        return far
    listeners, sources = near.T
    victims = aps.ravel()[listeners]
    on = channels[listeners // aps.shape[1]]
    fading = model.draw(streams, sources, victims, on, np.full(len(on), slot))
    faded = np.bincount(listeners, power * (np.abs(fading) ** 2).mean(axis=-1), aps.size)
    return far + faded.reshape(aps.shape)


def mean_interference(gains: Gains, mts: Ints, aps: Ints, channels: Ints, share: Reals) -> Reals:
    """The same, from slow gains alone."""
    far, near, power = _paths(gains, mts, aps, channels, share)
    return far + np.bincount(near[:, 0], power, aps.size).reshape(aps.shape)


def _paths(
    gains: Gains, mts: Ints, aps: Ints, channels: Ints, share: Reals
) -> tuple[Reals, Ints, Reals]:
    crowds = np.bincount(channels)
    # An AP serves one group on a channel, so an MT reaches each of its near APs at most once.
    room = mts.shape[1] * min(int(crowds @ crowds) * aps.shape[1], len(mts) * gains.near.shape[1])
    order = channels.argsort(kind="stable")
    ends = crowds.cumsum()
    return _sources(gains, mts, aps, channels, share, order, ends, room)


@kernel
def _sources(
    gains: Gains,
    mts: Ints,
    aps: Ints,
    channels: Ints,
    share: Reals,
    order: Ints,
    ends: Ints,
    room: int,
) -> tuple[Reals, Ints, Reals]:
    """The distant paths' sum at each AP, and the near ones as (place in `aps`, MT) and power."""
    near = np.empty((room, 2), np.int64)
    power = np.empty(room)
    far = np.zeros(aps.shape)
    count = 0
    for g in range(len(aps)):
        for place in range(ends[channels[g] - 1] if channels[g] else 0, ends[channels[g]]):
            other = order[place]
            for j in range(aps.shape[1]):
                for i in range(mts.shape[1]):
                    if other == g or aps[g, j] < 0 or mts[other, i] < 0:
                        continue
                    snr, is_near = path_snr(gains, mts[other, i], aps[g, j])
                    if is_near:
                        near[count, 0] = g * aps.shape[1] + j
                        near[count, 1] = mts[other, i]
                        power[count] = snr * share[other]
                        count += 1
                    else:
                        far[g, j] += snr * share[other]
    return far, near[:count], power[:count]
