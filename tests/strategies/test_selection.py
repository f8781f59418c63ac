from itertools import combinations, product

import numpy as np
import pytest

from pncsim.coding.qam import gray
from pncsim.mapping.catalogue import catalogue
from pncsim.mapping.fade_states import channels_at
from pncsim.plugins import create
from pncsim.scenario.schema import LinkRadio
from pncsim.strategies.contract import Shape
from pncsim.strategies.play import Play
from tests import twins


def choose(given, name, channels):
    shape = Shape(LinkRadio(modulation=name).frame, channels.shape[3], channels.shape[1])
    samples = np.zeros((*channels.shape[:3], 512), np.complex64)
    return Play(create("strategies", given), shape, samples, channels).mapping()


def worst(channel, qam, rows):
    return min(twins.dmin(h, qam, own) for h, own in zip(channel, rows, strict=True))


@pytest.mark.parametrize(
    ("name", "aps", "principal", "trials"),
    [("4qam", 2, 6, 60), ("4qam", 3, 6, 30), ("16qam", 2, 12, 6)],
)
def test_bmas_takes_the_best_invertible_pair_of_the_pool(random, name, aps, principal, trials):
    qam = gray(name)
    pool = catalogue(qam, principal).matrices.tolist()
    channels = twins.complex_normal(random, trials, aps, 1, 2)
    chosen = choose({"use": "bmas", "principal": principal}, name, channels)
    for channel, rows in zip(channels, chosen, strict=True):
        rated = [[twins.dmin(h, qam, matrix) for matrix in pool] for h in channel]
        best = max(
            min(rated[one][p], rated[other][q])
            for one, other in combinations(range(aps), 2)
            for p, q in product(range(principal), repeat=2)
            if twins.rank(pool[p] + pool[q]) == 2 * qam.bits
        )
        assert twins.rank(rows.ravel()) == 2 * qam.bits
        assert worst(channel, qam, rows) == pytest.approx(best, rel=1e-6)


def test_r_bmas_keeps_the_classes_matrices_or_else_does_as_bmas_would():
    classes = catalogue(gray("4qam")).classes
    pairs = list(product(classes, repeat=2))
    channels = np.array([channels_at(np.array([a.states[0], b.states[0]])) for a, b in pairs])
    looked_up, searched = choose("r-bmas", "4qam", channels), choose("bmas", "4qam", channels)
    for (a, b), found, online in zip(pairs, looked_up, searched, strict=True):
        expected = (a.rows, b.rows) if twins.rank(a.rows + b.rows) == 4 else online
        assert list(map(twins.span, found)) == list(map(twins.span, expected))


def test_a_lone_mt_goes_to_its_best_ap():
    channels = np.array([[[[1]], [[2j]]], [[[-3]], [[2]]]])
    assert choose("bmas", "4qam", channels).tolist() == [[[0, 0], [2, 1]], [[2, 1], [0, 0]]]
