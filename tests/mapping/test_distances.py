import numpy as np
import pytest

from pncsim.coding.qam import gray
from pncsim.mapping.distances import row_distances, row_unreliabilities
from tests import twins

SHAPES = [("4qam", 1, 1), ("4qam", 2, 1), ("4qam", 2, 3), ("4qam", 3, 1), ("16qam", 2, 1)]


@pytest.mark.parametrize(("name", "mts", "antennas"), SHAPES)
def test_rows_measure_as_they_do_over_all_pairs_of_words(random, name, mts, antennas):
    constellation, width = gray(name), mts * gray(name).bits
    channels = 3 * twins.complex_normal(random, 3, antennas, mts)
    least, summed = (f(channels, constellation) for f in (row_distances, row_unreliabilities))
    for i, channel in enumerate(channels):
        distances = twins.pair_distances(channel, constellation)
        for row in range(1, 1 << width):
            bits = twins.row_bits(row, width)
            flipping = distances[bits[:, None] != bits]
            assert least[i, row] == pytest.approx(flipping.min())
            assert summed[i, row] == pytest.approx(np.exp(-flipping / 4).sum() / 2**width)
