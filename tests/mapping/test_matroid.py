import json
from functools import cache
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.coding.qam import gray
from pncsim.mapping.distances import row_scores
from pncsim.mapping.matroid import choose_rows
from tests import twins

# Worked cases from a separate implementation.
CASES = json.loads(Path(__file__).with_name("reference-mappings.json").read_text())


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("rows", ["free", "balanced"])
def test_worked_cases(case, rows):
    qam, channel = gray(case["modulation"]), np.array([list(map(complex, h)) for h in case["h"]])
    aps, width = len(channel), channel.shape[1] * qam.bits
    caps = np.full(aps, width if rows == "free" else width // aps)
    (chosen,) = choose_rows(row_scores(channel[:, None], qam, "distance")[None], caps)
    assert twins.rank(chosen.ravel()) == np.count_nonzero(chosen) == width
    assert (np.count_nonzero(chosen, axis=1) <= caps).all()
    dmin = min(twins.dmin(h, qam, own) for h, own in zip(channel, chosen, strict=True))
    assert dmin == pytest.approx(case[f"dmin_{rows}"], rel=1e-4)


@cache
def every_basis(width):
    return np.array(
        [c for c in combinations(range(1, 1 << width), width) if twins.rank(c) == width]
    )


@settings(max_examples=300)
@given(
    st.integers(0, 10**6), st.integers(2, 4), st.lists(st.integers(0, 4), min_size=1, max_size=3)
)
def test_no_matrix_is_better(seed, width, caps):
    """Over every invertible matrix and every way to share its rows out."""
    caps = np.array(caps)
    caps[seed % len(caps)] += max(0, width - caps.sum())
    # Heavy tails leave each AP few good rows, which is when exchanges are needed; many tie.
    scores = np.random.default_rng(seed).pareto(1, (len(caps), 1 << width)).round()
    best = max(
        scores[list(owners), every_basis(width)].min(axis=1).max()
        for owners in product(range(len(caps)), repeat=width)
        if (np.bincount(owners, minlength=len(caps)) <= caps).all()
    )
    (chosen,) = choose_rows(scores[None], caps)
    assert twins.rank(chosen.ravel()) == np.count_nonzero(chosen) == width
    assert (np.count_nonzero(chosen, axis=1) <= caps).all()
    assert np.take_along_axis(scores, chosen, axis=1)[chosen != 0].min() == best


@pytest.mark.parametrize(("name", "mts", "aps"), [("4qam", 4, 4), ("4qam", 6, 3), ("16qam", 3, 3)])
def test_large_choices_meet_rados_bound(random, name, mts, aps):
    """A least score can be reached iff no set of APs, with the others' caps, falls short."""
    qam, width = gray(name), mts * gray(name).bits
    caps = np.full(aps, width // aps)
    for channel in twins.complex_normal(random, 4, aps, 1, mts):
        scores = row_scores(channel, qam, "distance")
        (chosen,) = choose_rows(scores[None], caps)
        reached = np.take_along_axis(scores, chosen, axis=1)[chosen != 0].min()
        assert twins.rank(chosen.ravel()) == width
        assert any(
            twins.rank(np.flatnonzero((scores[inside] > reached).any(axis=0))) + caps[~inside].sum()
            < width
            for inside in np.array(list(product((False, True), repeat=aps)))
        )


def test_ties_go_to_fewer_ones_and_then_the_smaller_mask():
    assert choose_rows(np.ones((1, 2, 8)), np.array([3, 3])).tolist() == [[[1, 2, 4], [0, 0, 0]]]
