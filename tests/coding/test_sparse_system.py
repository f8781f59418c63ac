"""The sparse system, against listing every sum of its rows."""

from functools import reduce
from itertools import combinations
from operator import xor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.coding import crc
from pncsim.coding.sparse_system import SparseSystem

ROWS = st.frozensets(st.integers(0, 7), min_size=1, max_size=4)


def span_of(rows):
    span = {frozenset()}
    for row in rows:
        span |= {each ^ row for each in span}
    return span


@settings(max_examples=150)
@given(st.lists(ROWS, max_size=9), st.frozensets(st.integers(0, 7)), ROWS)
def test_it_knows_exactly_what_lies_in_the_span(rows, window, probe):
    def value(row):
        return reduce(xor, (3**unknown for unknown in row))

    system, solved = SparseSystem(), []
    for row in rows:
        system.copy().add(probe, 12345)  # a copy shares nothing
        solved += system.add(row, value(row))
    span = span_of(rows)
    assert sorted(solved) == [each for each in range(8) if frozenset([each]) in span]
    assert system.solved == {each: 3**each for each in solved}
    assert system.spans(probe) == (probe in span)
    basis = system.within(window)
    assert span_of(row for row, _ in basis) == {row for row in span if row <= window}
    assert 2 ** len(basis) == sum(row <= window for row in span)
    assert all(own == value(row) for row, own in basis)


def test_no_one_two_or_three_words_of_a_network_have_masks_that_cancel():
    assert len(set(crc.wide_masks(np.arange(2**15 - 1)).tolist()) - {0}) == 2**15 - 1
    masks = crc.wide_masks(np.arange(0, 6000, 61)).tolist()
    assert all(a ^ b ^ c for a, b, c in combinations(masks, 3))
