"""The clashes of Appendix B of Peng, Wang, Burr and Shikh-Bahaei, with points at +-1 +-j."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from pncsim.coding.qam import gray
from pncsim.mapping.bases import leading_rows
from pncsim.mapping.distances import row_scores
from tests import twins

QAM = gray("4qam")


def points(state):
    return (twins.superimposed([1, state], QAM)[:, 0] * np.sqrt(2)).round(9)


def best_matrix(state):
    return leading_rows(row_scores(np.array([[[1, state]]]), QAM, "distance"), 2)[0]


def cluster_of(rows):
    return 2 * twins.row_bits(rows[0], 4) + twins.row_bits(rows[1], 4)


@pytest.mark.parametrize(
    ("state", "clashes"),
    [
        (1j, {0: 4, 2: 2, -2: 2, 2j: 2, -2j: 2}),
        (0.5 + 0.5j, {1: 2, -1: 2, 1j: 2, -1j: 2}),
    ],
)
def test_each_clash_lies_within_one_cluster(state, clashes):
    assert {point: n for point, n in Counter(points(state)).items() if n > 1} == clashes
    clusters = defaultdict(set)
    for point, cluster in zip(points(state), cluster_of(best_matrix(state)), strict=True):
        clusters[point].add(cluster)
    assert {len(each) for each in clusters.values()} == {1}


def test_the_two_states_need_different_matrices():
    assert twins.dmin([1, 0.5 + 0.5j], QAM, best_matrix(1j)) == pytest.approx(0)
    assert twins.dmin([1, 1j], QAM, best_matrix(0.5 + 0.5j)) == pytest.approx(0)


def test_the_state_between_them_takes_the_matrix_of_the_half_and_not_of_j():
    """The paper has it the other way round: 0.7 + 0.7j is 0.28 from (1 + j)/2 and 0.76 from j."""
    between = 0.7 + 0.7j
    assert twins.span(best_matrix(between)) != twins.span(best_matrix(1j))
    best = twins.dmin([1, between], QAM, best_matrix(between))
    assert twins.dmin([1, between], QAM, best_matrix(0.5 + 0.5j)) == pytest.approx(best)
    assert best == pytest.approx(2 * abs(between - (1 + 1j)) ** 2)
    assert twins.dmin([1, between], QAM, best_matrix(1j)) == pytest.approx(
        4 * abs(between - (0.5 + 0.5j)) ** 2
    )
