from itertools import combinations, product

import numpy as np
import pytest

from pncsim.base.plugins import create
from pncsim.coding.qam import gray
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Shape
from pncsim.detection.information import information_scores
from pncsim.mapping.catalogue import catalogue
from pncsim.mapping.fade_states import channels_at
from pncsim.scenario.radio import LinkRadio
from tests import twins


def choose(given, name, channels):
    shape = Shape(LinkRadio(modulation=name).frame, channels.shape[3], channels.shape[1])
    samples = np.zeros((*channels.shape[:3], 512), np.complex64)
    return GroupRun(create("strategies", given), shape, samples, channels).mapping()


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


@pytest.mark.parametrize(
    "given", [{"use": "bmas"}, {"use": "r-bmas"}, {"use": "r-bmas", "hybrid": True}]
)
def test_with_takeover_an_ap_that_alone_hears_takes_all_the_rows(given):
    channels = np.array([[[[0.1, 0.2]], [[9, 4j]]], [[[9, 4j]], [[5, 9]]]])
    rows = choose(given | {"takeover": "0 dB"}, "4qam", channels)
    assert np.count_nonzero(rows, axis=2).tolist() == [[0, 4], [2, 2]]
    assert [twins.rank(each.ravel()) for each in rows] == [4, 4]
    assert np.count_nonzero(choose(given, "4qam", channels), axis=2).tolist() == [[2, 2], [2, 2]]


def test_a_threshold_gives_the_fewest_rows_at_the_busiest_ap_that_reach_it(random):
    qam, channels = gray("4qam"), twins.complex_normal(random, 150, 3, 1, 2)
    exact = {"use": "pnc", "metric": "distance"}
    capped = {cap: choose(exact | {"cap": cap}, "4qam", channels) for cap in (2, 3, 4)}
    busiest = set()
    for i, rows in enumerate(choose(exact | {"threshold": 0.6}, "4qam", channels)):
        reached = {cap: worst(channels[i], qam, each[i]) for cap, each in capped.items()}
        least = min((cap for cap, dmin in reached.items() if dmin >= 0.6), default=None)
        assert worst(channels[i], qam, rows) == pytest.approx(reached[least or 4])
        if least:
            assert np.count_nonzero(rows, axis=1).max() == least
            busiest.add(least)
    assert busiest == {2, 4}  # I and Q are alike, so 4QAM's rows come in equal pairs


def test_each_ap_can_have_a_cap_of_its_own(random):
    rows = choose(
        {"use": "pnc", "cap": [1, 0, 3]}, "4qam", twins.complex_normal(random, 20, 3, 1, 2)
    )
    assert (np.count_nonzero(rows, axis=2) == [1, 0, 3]).all()


def test_decode_forward_gives_each_level_to_the_ap_that_hears_it():
    rows = choose("decode-forward", "4qam", np.array([[[[0.1, 5]], [[5, 0.1]]]]))
    assert rows.tolist() == [[[0, 0, 2, 1], [8, 4, 0, 0]]]


@pytest.mark.parametrize(("name", "antennas"), [("4qam", 1), ("4qam", 2), ("16qam", 1)])
def test_information_is_that_of_a_long_random_integration(random, name, antennas):
    qam, channel = gray(name), 2.5 * twins.complex_normal(random, antennas, 2)
    scores = information_scores(channel[None], qam)[0]
    points = twins.superimposed(channel, qam)
    words = random.integers(0, len(points), 30_000)
    samples = points[words] + twins.complex_normal(random, len(words), antennas)
    likelihoods = np.exp(-(np.abs(samples[:, None] - points) ** 2).sum(axis=2))
    assert twins.rank(np.flatnonzero(scores > -0.5)) == 2 * qam.bits
    for row in np.argsort(-scores)[:12]:
        bits = twins.row_bits(row, 2 * qam.bits)
        right = (likelihoods * (bits == bits[words, None])).sum(axis=1) / likelihoods.sum(axis=1)
        assert np.exp(-scores[row]) == pytest.approx(-np.log2(right).mean(), abs=0.03)
