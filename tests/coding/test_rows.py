"""Many APs' systems, against listing every sum of each one's rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.coding.rows import RowsAtAps, padded
from tests.coding.test_solver import ROWS, WORDS, span_of, word

HEARD = np.array([[2, 0, 3, 1, -1], [1, 3, 2, 0, -1]])
UNKNOWNS = (HEARD[:, :4, None] * 2 + [0, 1]).reshape(2, -1).tolist()  # by column
SINGLE = st.integers(0, 7).map(lambda unknown: frozenset([unknown]))
OFFERS = st.lists(st.tuples(st.integers(0, 1), ROWS | SINGLE), min_size=1, max_size=8)
ROOM = st.lists(st.integers(0, 14), min_size=2, max_size=2)
WINDOW = st.lists(st.integers(-1, 7), min_size=3, max_size=6, unique=True)


@settings(max_examples=400, deadline=None)
@given(st.lists(st.tuples(OFFERS, ROOM), min_size=1, max_size=3), WINDOW)
def test_each_knows_exactly_what_lies_in_its_span_and_takes_new_rows_while_they_fit(turns, window):
    aps, taken = RowsAtAps(HEARD, 2, 40), [[], []]
    shared = aps.systems.enter(WORDS)
    for offers, room in turns:
        wanted, budget = [], np.array(room, float)
        for listener, row in offers:
            if is_new := row not in span_of(taken[listener]):
                room[listener] = max(room[listener] - len(row), -1)
            wanted.append(is_new and room[listener] >= 0)
            taken[listener] += [row] * wanted[-1]
        listeners, rows = zip(*offers, strict=True)
        entries = aps.systems.enter(np.array([word(row) for row in rows]))
        entries = np.where([len(r) == 1 for r in rows], shared[[min(r) for r in rows]], entries)
        costs = np.array([len(row) for row in rows])
        found = aps.add(np.array(listeners), padded(rows), entries, (costs, budget))
        assert (found.tolist(), budget.tolist()) == (wanted, room)
    masks, words = aps.systems.within(np.arange(2), np.array([window] * 2))
    for listener, own in enumerate(UNKNOWNS):
        span = span_of(taken[listener])
        solved, entries = (
            [frozenset([each]) in span for each in own],
            aps.systems.pivots[listener, :8],
        )
        assert (entries > 0).tolist() == solved
        assert (aps.systems.words[entries[solved]] == WORDS[own][solved]).all()
        whole = [all(solved[at : at + 2]) for at in range(0, 8, 2)]
        assert aps.whole_mts()[listener].tolist() == [*whole, False]
        basis = [
            frozenset(own[c] for i, c in enumerate(window[::-1]) if mask >> i & 1)
            for mask in masks[listener]
            if mask
        ]
        inside = {row for row in span if row <= {own[c] for c in window if c >= 0}}
        assert span_of(basis) == inside
        assert 2 ** len(basis) == len(inside)
        assert all((words[listener, i] == word(row)).all() for i, row in enumerate(basis))


def test_two_rows_that_leak_out_of_a_window_can_add_up_to_one_within_it():
    aps, rows = RowsAtAps(np.arange(3)[None], 1, 40), [{0, 2}, {1, 2}]
    aps.add(np.zeros(2, int), padded(rows), aps.systems.enter(np.array(list(map(word, rows)))))
    masks, words = aps.systems.within(np.array([0]), np.array([[0, 1]]))
    assert masks.tolist() == [[0b11]]
    assert (words[0, 0] == WORDS[0] ^ WORDS[1]).all()


def test_a_row_of_a_sender_that_is_not_heard_is_refused():
    aps = RowsAtAps(HEARD, 2)
    with pytest.raises(ValueError, match="does not hear"):
        aps.add(np.array([1]), np.array([[8]]), aps.systems.enter(1))
