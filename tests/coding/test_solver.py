"""The solver, against listing every sum of its rows."""

from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.coding import crc
from pncsim.coding.rows import padded
from pncsim.coding.solver import Systems, turns_of

ROWS = st.frozensets(st.integers(0, 7), min_size=1, max_size=4)


def span_of(rows):
    span = {frozenset()}
    for row in rows:
        span |= {each ^ row for each in span}
    return span


WORDS = np.random.default_rng(0).integers(0, 2, (8, 40), np.uint8)
SPREAD = np.array([0, 3, 7, 8, 9, 17, 23, 24])  # columns in several bytes of flags


def word(row):
    return np.bitwise_xor.reduce(WORDS[list(row)])


def columns(rows):
    table = padded(rows)
    return np.where(table >= 0, SPREAD[table], -1)


@settings(max_examples=200, deadline=None)
@given(st.lists(ROWS, min_size=1, max_size=9), ROWS)
def test_it_knows_exactly_what_lies_in_the_span(rows, probe):
    system = Systems(1, 25, 40)
    for i, row in enumerate(rows):
        trial = system.without_words()  # which shares nothing
        trial.add(np.zeros(1, int), columns([probe]), trial.enter(1))
        (is_new,) = system.add(np.zeros(1, int), columns([row]), system.enter(word(row)[None]))
        assert is_new == (row not in span_of(rows[:i]))
    span = span_of(rows)
    solved = system.pivots[0, SPREAD] > 0
    assert solved.tolist() == [frozenset([each]) in span for each in range(8)]
    assert (system.words[system.pivots[0, SPREAD[solved]]] == WORDS[solved]).all()
    (is_known,), (found,) = system.look_up(0, columns([probe]))
    assert is_known == (probe in span)
    assert not is_known or (found == word(probe)).all()


@settings(max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.lists(ROWS, min_size=1, max_size=4), st.integers(1, 3)), min_size=1))
def test_whoever_has_given_least_of_its_share_gives_its_next_new_row(offers):
    lists, shares = zip(*offers, strict=True)
    left, given_by, taken = [list(enumerate(rows)) for rows in lists], [0] * len(lists), {}
    while waiting := [owner for owner, rows in enumerate(left) if rows]:
        owner = min(waiting, key=lambda o: ((given_by[o] + 1) / shares[o], given_by[o], o))
        place, row = left[owner].pop(0)
        if row not in span_of(taken.values()):
            taken[owner, place] = row
            given_by[owner] += 1
    counts = np.array([len(rows) for rows in lists])
    is_taken = Systems(1, 25).add_in_turn(
        np.zeros(len(lists), int),
        columns([row for rows in lists for row in rows]),
        counts.cumsum(),
        turns_of(counts, np.array(shares, float)),
    )
    assert is_taken.tolist() == [(o, i) in taken for o, n in enumerate(counts) for i in range(n)]


def test_no_one_two_or_three_words_of_a_network_have_masks_that_cancel():
    assert len(set(crc.numbered_masks(np.arange(2**15 - 1)).tolist()) - {0}) == 2**15 - 1
    masks = crc.numbered_masks(np.arange(0, 6000, 61)).tolist()
    assert all(a ^ b ^ c for a, b, c in combinations(masks, 3))
