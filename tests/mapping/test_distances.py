import numpy as np
import pytest

from pncsim.coding.qam import gray
from pncsim.mapping.distances import (
    _over_flips,
    difference_terms,
    row_distances,
    scores_given,
)
from tests import twins

SHAPES = [("4qam", 1, 1), ("4qam", 2, 1), ("4qam", 2, 3), ("4qam", 3, 1), ("16qam", 2, 1)]


@pytest.mark.parametrize(("name", "mts", "antennas"), SHAPES)
def test_rows_measure_as_they_do_over_all_pairs_of_words(random, name, mts, antennas):
    constellation, width = gray(name), mts * gray(name).bits
    channels = 3 * twins.complex_normal(random, 3, antennas, mts)
    least = row_distances(channels, constellation)
    summed = _over_flips(difference_terms(channels, constellation), True)
    for i, channel in enumerate(channels):
        distances = twins.pair_distances(channel, constellation)
        for row in range(1, 1 << width):
            bits = twins.row_bits(row, width)
            flipping = distances[bits[:, None] != bits]
            assert least[i, row] == pytest.approx(flipping.min())
            assert summed[i, row] == pytest.approx(np.exp(-flipping / 4).sum() / 2**width)


def test_known_rows_take_their_pairs_out_of_z(random):
    qam, channel = gray("4qam"), 2 * twins.complex_normal(random, 1, 1, 2)
    scores = scores_given(difference_terms(channel, qam), np.array([[0b1010, 0]]))[0]
    terms, known = np.exp(-twins.pair_distances(channel[0], qam) / 4), twins.row_bits(0b1010, 4)
    for row in set(range(1, 16)) - {0b1010}:
        bits = twins.row_bits(row, 4)
        pairs = (bits[:, None] != bits) & (known[:, None] == known)
        assert np.exp(-scores[row]) == pytest.approx(terms[pairs].sum() / 16, rel=1e-5)
