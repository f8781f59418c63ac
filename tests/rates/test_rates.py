"""Achievable rates, against the authors' published code, closed forms and exhaustive search."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1

import pncsim
from pncsim.radio.fading import Fading
from pncsim.radio.streams import Streams
from pncsim.rates.compression import CutSet, WynerZiv
from pncsim.rates.compute_forward import ComputeForward, reduced_basis
from pncsim.rates.contract import Channel
from pncsim.report.page import charts
from pncsim.study.link.channel import full_schedule

REFERENCE = Path(__file__).parents[1] / "full_reuse/reference"


def channel(snr, antennas=1):
    return Channel(full_schedule(np.array(snr), None, antennas), Streams(1), Fading(antennas))


def information(h):
    flat = h.reshape(len(h), -1, h.shape[3])
    gram = np.eye(h.shape[3]) + flat.conj().swapaxes(1, 2) @ flat
    return np.linalg.slogdet(gram)[1].mean() / np.log(2)


def test_the_four_levels_agree_with_their_authors_code_and_are_stored(load, tmp_path):
    pilots = {"use": "shared", "sequences": 7, "assign": "in-order"}
    content = {
        "kind": "link",
        "aps": {"antennas": 2},
        "radio": {"gains": {"file": str(REFERENCE / "14-mts.csv")}, "pilots": pilots},
        "ebn0_db": [0],
        "strategies": ["local-mmse"],
        "stop": {"slots": 2},
        "rates": ["level-1", "level-2", "level-3", "level-4", {"use": "wyner-ziv", "fades": 9}],
    }
    results = pncsim.run(load(content), output=tmp_path / "out")
    rates, wanted = pd.read_csv(tmp_path / "out/rates.csv"), pd.read_csv(REFERENCE / "rates.csv")
    assert list(rates) == ["scheme", "ebn0_db", "mt", "bits_per_symbol"]
    for level in range(1, 5):
        found = rates.query(f"scheme == 'level-{level}'")["bits_per_symbol"].to_numpy()
        assert np.abs(found / wanted[f"level_{level}"] - 1).mean() < 0.02
    assert rates.query("scheme == 'wyner-ziv'")["mt"].isna().tolist() == [True]
    opened = pncsim.Results.open(tmp_path / "out")
    pd.testing.assert_frame_equal(opened.tables["rates"], results.tables["rates"])
    assert charts(opened)["rates"].to_dict()["layer"]
    assert pncsim.load(tmp_path / "out/scenario.yaml").points[0].config.mts == 14


def test_one_path_has_its_closed_forms():
    one, ergodic = channel([[10.0]]), np.exp(0.1) * exp1(0.1) / np.log(2)
    power = np.abs(next(one.fades(20_000)).true.ravel()) ** 2
    assert CutSet(capacity=9, fades=20_000).compute(one) == pytest.approx(ergodic, rel=0.01)
    assert CutSet(capacity=2).compute(one) == 2
    compressed = np.log2(1 + power * 3 / (4 + power))  # the noise is (1 + power) / (2^2 - 1)
    assert WynerZiv(capacity=2, fades=20_000).compute(one) == pytest.approx(compressed.mean())
    decoded = np.minimum(np.log2(1 + power[:200]), 3)
    assert ComputeForward(capacity=3).compute(one) == pytest.approx(decoded.mean())


@pytest.mark.parametrize("capacity", [1, 5, 8, 60])
def test_the_cut_set_is_the_least_cut_and_nothing_passes_it(random, capacity):
    link = channel(10 ** random.uniform(0, 2, (3, 4)), antennas=2)
    h = next(link.fades(30)).true
    least = min(
        capacity * (4 - sum(kept)) + (information(h[:, list(kept)]) if any(kept) else 0)
        for kept in product([False, True], repeat=4)
    )
    cut, compressed, computed = (
        kind(capacity=capacity, fades=30).compute(link)
        for kind in (CutSet, WynerZiv, ComputeForward)
    )
    assert cut == pytest.approx(least)
    assert 0.4 * cut < min(compressed, computed) <= max(compressed, computed) <= cut + 1e-6
    assert (compressed == pytest.approx(cut, rel=1e-4)) == (capacity == 60)


def test_a_sum_is_decoded_where_neither_mt_could_be():
    """With h = (1, 1) and (1, -1), each AP decodes its sum at log2(1/2 + SNR)."""
    channels = 10 * np.array([[[1, 1]], [[1, -1]]], complex)
    assert ComputeForward(capacity=99).sum_rate(channels) == pytest.approx(2 * np.log2(100.5))


def test_a_reduced_basis_is_whole_and_starts_with_the_shortest_row(random):
    every = np.array([each for each in product(range(-6, 7), repeat=3) if any(each)])
    for _ in range(30):
        h = 4 * random.normal(size=(1, 3))
        gram = np.linalg.inv(np.eye(3) + h.T @ h)
        rows = reduced_basis(gram)
        assert abs(np.linalg.det(rows)) == pytest.approx(1)
        assert rows[0] @ gram @ rows[0] <= 1.02 * ((every @ gram) * every).sum(axis=1).min()
