"""Short, slow and obvious versions of what the kernels compute."""

from itertools import product

import numpy as np


def complex_normal(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def span(rows):
    found = {0}
    for row in rows:
        found |= {each ^ int(row) for each in found}
    return found


def rank(rows):
    return len(span(rows)).bit_length() - 1


def row_bits(row, width):
    """The row's value for each joint word."""
    return np.bitwise_count(np.arange(1 << width) & row) & 1


def superimposed(channel, constellation):
    """Each joint word's point at each antenna of a channel (antennas, MTs)."""
    channel = np.atleast_2d(channel)
    return np.array(list(product(constellation.points, repeat=channel.shape[1]))) @ channel.T


def pair_distances(channel, constellation):
    points = superimposed(channel, constellation)
    return (np.abs(points[:, None] - points) ** 2).sum(axis=-1)


def dmin(channel, constellation, rows):
    """The least squared distance between two words that the rows put in different clusters."""
    distances = pair_distances(channel, constellation)
    width = len(distances).bit_length() - 1
    cluster = sum(row_bits(int(row), width).astype(int) << i for i, row in enumerate(rows))
    cluster = np.broadcast_to(cluster, len(distances))
    return distances[cluster[:, None] != cluster].min(initial=np.inf)


def encode(word):
    """The (133, 171) code as two convolutions."""
    taps = ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])
    return np.stack([np.convolve(word, each) % 2 for each in taps], axis=1).ravel()
