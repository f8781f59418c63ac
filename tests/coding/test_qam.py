from itertools import product

import numpy as np
import pytest

from pncsim.coding.labelling import labelled, parse_labelling
from pncsim.coding.qam import gray

# TS 38.211, clause 5.1, with s = 1 - 2b.
STANDARD = {
    "4qam": lambda s: (s[0] + 1j * s[1]) / 2**0.5,
    "16qam": lambda s: (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / 10**0.5,
    "64qam": lambda s: (
        (s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))) / 42**0.5
    ),
}


@pytest.mark.parametrize("name", STANDARD)
def test_symbols_follow_the_standard(name):
    levels = np.array(list(product((0, 1), repeat=gray(name).bits))).T
    symbols = gray(name).modulate(levels.astype(np.uint8))
    assert symbols == pytest.approx(STANDARD[name](1 - 2 * levels), abs=1e-6)


def test_natural_binary_counts_along_each_axis():
    grid = labelled("16qam", "natural").grid
    assert [grid[label] for label in (0b0000, 0b0010, 0b1000, 0b1010)] == [
        3 + 3j,
        1 + 3j,
        -1 + 3j,
        -3 + 3j,
    ]


def test_a_users_table_is_read_as_it_is_drawn():
    assert labelled("4qam", parse_labelling([["10", "00"], ["11", "01"]])) == gray("4qam")
