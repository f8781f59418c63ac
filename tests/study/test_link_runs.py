import threading
from math import comb

import numpy as np
import pytest
from scipy import stats

import pncsim
from pncsim.base.plugins import create
from pncsim.contract.strategy import Shape
from pncsim.radio.streams import Streams
from pncsim.results.statistics import mean_interval, share_interval
from pncsim.scenario.radio import LinkRadio
from pncsim.study.link.crossing import find_crossing
from pncsim.study.link.run import LinkPoint


def test_totals_do_not_depend_on_the_batch_size():
    link = LinkPoint(
        create("strategies", "bmas"), Shape(LinkRadio().frame, 2, 2), 2, 12.0, Streams(1)
    )
    assert link.run(40, 10_000, batch=7) == link.run(40, 10_000, batch=500)


def test_a_point_stops_at_its_errors_or_its_slots(load):
    content = {"kind": "link", "ebn0_db": [-20, 80], "stop": {"errors": 30, "slots": 400}}
    summary = pncsim.run(load(content)).summary
    assert summary[["slots", "errors"]].to_numpy().tolist() == [[30, 30], [400, 0]] * 3
    assert summary["outage_high"][1] == pytest.approx(1 - 0.025 ** (1 / 400))
    assert summary["bit_error_rate"][0] == pytest.approx(0.5, abs=0.03)
    assert summary["backhaul_bits_per_symbol"][::2].tolist() == [1000 / 512, 16, 64]


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 50), (200, 12_345), (7, 7)])
def test_share_interval_is_the_exact_one(hits, trials):
    exact = stats.binomtest(hits, trials).proportion_ci()
    assert share_interval(hits, trials) == pytest.approx(tuple(exact))


def test_mean_intervals_come_to_95_in_100_as_the_replications_grow(random):
    intervals = np.array([mean_interval(row) for row in random.normal(5, 2, (8000, 300))])
    assert ((intervals[:, 1] < 5) & (intervals[:, 2] > 5)).mean() == pytest.approx(0.95, abs=0.008)
    assert np.isnan(mean_interval(np.array([1.0, np.nan]))[1:]).all()


def link_summary(load, slots, **content):
    stop = {"errors": 10**9, "slots": slots}
    return pncsim.run(
        load({"kind": "link", "stop": stop, "strategies": ["comp-ideal"]} | content)
    ).summary


@pytest.mark.parametrize(("aps", "antennas"), [(1, 1), (1, 2), (2, 2)])
def test_uncoded_bit_errors_are_those_of_maximum_ratio_combining(load, aps, antennas):
    """Proakis's closed form for L Rayleigh branches."""
    branches, ratio = aps * antennas, 10**0.1
    p = (1 - np.sqrt(ratio / (1 + ratio))) / 2
    exact = p**branches * sum(comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))
    radio, sites = {"code": "none", "symbols": 16}, {"count": aps, "antennas": antennas}
    summary = link_summary(load, 100_000, mts=1, aps=sites, radio=radio, ebn0_db=1)
    assert summary["bit_error_rate"][0] == pytest.approx(exact, rel=0.03)


def test_bounds_of_one_mt_have_closed_forms(load):
    bounds = ["joint", *({"use": "cut-set", "rate": rate} for rate in (0.4, 0.6, 1))]
    radio = {"code": {"use": "nr-ldpc", "iterations": 1}, "symbols": 64}  # one bit a symbol
    outage = link_summary(load, 40_000, mts=1, radio=radio, ebn0_db=3, bounds=bounds)["outage"]
    needed = 1 / 10**0.3
    joint = stats.gamma(2).cdf(needed)
    # At 0.6, each AP must bring 0.4 over the air, and the two together still 1.
    each = (2**0.4 - 1) * needed
    short = 1 - np.exp(-needed) * (1 + needed - 2 * each)
    assert outage[1:].tolist() == pytest.approx([joint, 1, short, joint], rel=0.04)


def test_no_strategy_beats_its_bound(load):
    bounds = ["joint", {"use": "cut-set", "rate": 1000 / 1024}]
    strategies = ["comp-ideal", {"use": "pnc", "rows": "balanced"}]
    outage = link_summary(load, 3000, ebn0_db=5, strategies=strategies, bounds=bounds)["outage"]
    assert outage[2] < outage[3] < outage[1]
    assert outage[2] < outage[0]


@pytest.mark.parametrize("code", ["convolutional", "nr-ldpc"])
def test_one_interleaved_codeword_protects_the_weak_levels(load, code):
    content = {"ebn0_db": 12, "radio": {"modulation": "16qam", "code": code}}
    outage = link_summary(load, 1000, **content, sweep={"radio.layout": ["levels", "interleaved"]})[
        "outage"
    ]
    assert 0 < outage[1] < 0.9 * outage[0]


def test_mismapping_falls_with_pilots_and_is_none_without_estimates(load):
    sweep = {"radio.pilots": [1, 10, "perfect"]}
    summary = link_summary(load, 2000, ebn0_db=15, strategies=["bmas"], sweep=sweep)
    few, many, perfect = summary["mismapping"]
    assert perfect == 0
    assert few / many == pytest.approx(10**0.5, rel=0.25)  # as the estimates' deviation


def test_64qam_is_decoded_at_a_high_enough_ebn0(load):
    strategies = ["pnc", "bmas", "r-bmas", "pnc-successive", "comp-llr", "comp-ideal"]
    summary = link_summary(
        load, 6, ebn0_db=[10, 70], radio={"modulation": "64qam"}, strategies=strategies
    )
    assert summary["errors"][1::2].tolist() == [0] * 6
    assert (summary["errors"][::2] > 0).all()


def test_crossings_cover_the_closed_form():
    shape = Shape(LinkRadio(code="nr-ldpc").frame, 1, 2)  # one bit a symbol
    exact = -10 * np.log10(stats.gamma(2).ppf(0.01))
    links = (
        LinkPoint(create("bounds", "joint"), shape, None, 30.0, Streams(seed)) for seed in range(60)
    )
    found = [find_crossing(link, 0.01, 20_000) for link in links]
    misses = np.array([(each.ebn0_db - exact) / each.margin_db for each in found])
    assert (np.abs(misses) < 1).mean() >= 0.9
    assert 0.3 < misses.std() < 0.6  # 1/1.96, if the interval is neither too narrow nor too wide


def test_a_target_that_is_never_reached():
    starved = create("bounds", {"use": "cut-set", "rate": 0.1})
    link = LinkPoint(starved, Shape(LinkRadio().frame, 2, 2), None, 10.0, Streams(1))
    assert find_crossing(link, 0.01, 1000).ebn0_db == np.inf


def test_a_run_on_several_threads_stops_at_the_same_slot_with_the_same_figures(monkeypatch):
    keys = {"strategies": ["pnc"], "bounds": [], "ebn0_db": 15, "stop": {"errors": 150}}
    monkeypatch.setattr("pncsim.study.link.run._BATCH_SYMBOLS", 2**14)
    simulate, threads = LinkPoint.simulate, set()

    def noting(link, slots):
        threads.add(threading.get_ident())
        return simulate(link, slots)

    monkeypatch.setattr(LinkPoint, "simulate", noting)
    alone = pncsim.run(pncsim.load("link", keys), workers=1)
    assert len(threads) == 1
    shared = pncsim.run(pncsim.load("link", keys), workers=3)
    assert len(threads) > 2
    assert shared.summary.equals(alone.summary)
    assert shared.summary["errors"].item() == 150
