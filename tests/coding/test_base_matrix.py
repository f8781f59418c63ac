"""Quasi-cyclic codes, against the same matrix built from rolled identities."""

import re

import numpy as np
import pytest

from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.coding.alist import Alist

SHIFTS = [[1, -1, 3, 0, 0, -1], [2, 4, -1, 1, 0, 0], [-1, 0, 2, 0, -1, 0]]
ROWS = "\n".join(" ".join(map(str, row)) for row in SHIFTS)


def code(text, length):
    return Alist.model_construct(file=UserFile("f", text)).of_length(length)


@pytest.mark.parametrize(
    ("text", "size"),
    [("6 3 5\n\n" + ROWS, 5), (ROWS, 8), (ROWS.replace("-1", "-").replace(" ", ","), 5)],
)
def test_codewords_satisfy_the_lifted_matrix(random, text, size):
    matrix = np.block([[np.roll(np.eye(size), s, 1) * (s >= 0) for s in row] for row in SHIFTS])
    words = random.integers(0, 2, (20, 3 * size), np.uint8)
    sent = code(text, 6 * size).encode(words)
    assert len(np.unique(sent, axis=0)) == len(np.unique(words, axis=0))
    assert not (sent @ matrix.T % 2).any()


def test_a_last_line_says_which_columns_are_sent(random):
    words = random.integers(0, 2, (20, 15), np.uint8)
    punctured = code(f"6 3 5\n{ROWS}\n0 1 1 1 1 1", 25)
    assert (punctured.encode(words) == code(ROWS, 30).encode(words)[:, 5:]).all()


@pytest.mark.parametrize(
    ("text", "length", "words"),
    [
        ("6 3 5\n" + ROWS, 32, "has codewords of 30 bits, but the frame needs 32"),
        (ROWS, 32, "any multiple of 6 bits from 30"),
        (ROWS + " 7", 30, "f:3: 7 shifts, for 6 columns"),
        (ROWS.replace("4", "x"), 30, "f:2: 'x' is not a shift"),
        (f"6 3 5\n{ROWS}\n0 0 0 1 1 1", 15, "sends too few columns"),
    ],
)
def test_refusals(text, length, words):
    with pytest.raises(InputError, match=re.escape(words)):
        code(text, length)
