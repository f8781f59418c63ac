"""Many listeners' systems, against listing every sum of each one's rows."""

from functools import reduce
from operator import xor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.detection.listener_systems import ListenerSystems
from pncsim.radio.schedule import Schedule
from tests.coding.test_sparse_system import ROWS, span_of

HEARD = np.array([[2, 0, 3, 1, -1], [1, 3, 2, 0, -1]])
UNKNOWNS = (HEARD[:, :4, None] * 2 + [0, 1]).reshape(2, -1).tolist()  # by column
SINGLES = st.lists(st.integers(0, 7), max_size=6, unique=True)
TURN = st.tuples(st.lists(ROWS, max_size=3), SINGLES, st.integers(0, 6))


def value(row):
    return reduce(xor, (3**unknown for unknown in row))


@settings(max_examples=300)
@given(st.lists(st.tuples(TURN, TURN), min_size=1, max_size=2), ROWS)
def test_each_knows_exactly_what_lies_in_its_span_and_takes_singles_while_they_are_new(
    turns, probe
):
    systems = ListenerSystems(Schedule(np.arange(4), np.arange(2), HEARD, *[None] * 4, 1), 2)
    taken = [[], []]
    for both in turns:
        wanted = []
        for listener, (rows, singles, room) in enumerate(both):
            for row in rows:
                is_new = row not in span_of(taken[listener])
                assert systems.add(listener, row, value(row)) == is_new
                taken[listener].append(row)
            most = len(taken[listener]) + room
            for row in (frozenset([each]) for each in singles):
                wanted.append(len(taken[listener]) < most and row not in span_of(taken[listener]))
                taken[listener] += [row] * wanted[-1]
        offered = [(at, UNKNOWNS[at].index(e), e) for at, own in enumerate(both) for e in own[1]]
        listeners, columns, unknowns = np.array(offered, np.int64).reshape(-1, 3).T
        names, most = systems.named(list(3**unknowns)), np.array([own[2] for own in both])
        assert systems.add_singles(listeners, columns, names, most).tolist() == wanted
    window = np.array([[0, 1, 4, 5, 6]] * 2)
    found = systems.open_rows(np.arange(2), window)
    for listener, own in enumerate(UNKNOWNS):
        span = span_of(taken[listener])
        solved = [3**each if frozenset([each]) in span else None for each in own]
        assert [systems.values[name] for name in systems.names[listener, :8]] == solved
        whole = [None not in solved[at : at + 2] for at in range(0, 8, 2)]
        assert systems.whole(np.array([listener])).tolist() == [[*whole, False]]
        unsolved, basis = {own[c] for c in window[0] if not solved[c]}, found.get(listener, [])
        assert span_of(row for row, _ in basis) == {row for row in span if row <= unsolved}
        assert all(word == value(row) for row, word in basis)
        assert systems.spans(listener, probe) == (probe in span)
