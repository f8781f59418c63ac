import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pncsim.coding import gf2
from pncsim.coding.solver import solve
from tests import twins

rows_of_six = st.lists(st.integers(0, 63), min_size=1, max_size=8)


@given(st.lists(st.integers(0, 4095), min_size=1, max_size=14))
def test_rank_counts_the_span(rows):
    assert gf2.rank(np.array(rows)) == twins.rank(rows)


@given(rows_of_six)
def test_solve_finds_exactly_the_levels_in_the_span(rows):
    levels = np.random.default_rng(1).integers(0, 2, (6, 40))
    values = ((np.array(rows)[:, None] & gf2.unit_rows(6)) > 0) @ levels % 2
    found, known = solve(np.array([rows]), values[None].astype(np.uint8), 6)
    assert known[0].tolist() == [row in twins.span(rows) for row in gf2.unit_rows(6)]
    assert (found[0][known[0]] == levels[known[0]]).all()


def test_row_spaces_are_equal_exactly_when_spans_are(random):
    rows = random.integers(0, 16, (120, 3))
    forms, spans = gf2.row_spaces(rows), [twins.span(each) for each in rows]
    same = (forms[:, None] == forms).all(axis=2)
    assert same.tolist() == [[one == other for other in spans] for one in spans]
