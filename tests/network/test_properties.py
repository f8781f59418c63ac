"""What must hold of any network, over generated scenarios; and queueing theory, end to end."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from tests.effort import examples, long
from tests.scenarios import FLAT, workable

POLICIES = ["drop", "postpone", "adapt", "switch"]
STRATEGIES = [*FLAT, {"use": "pnc-successive", "cooperative": True}]
TRAFFIC = [
    "full-buffer",
    {"use": "full-buffer", "deadline": "10 ms"},
    {"rate": "150 kb/s", "size": "117 B", "deadline": "10 ms"},
    {"rate": "100 kb/s", "size": "40 B"},
]


def networks(duration, **backhaul):
    usual = {
        "topology": ["star", "ring", {"use": "tree", "fanout": 2}],
        "capacity": [1e6, 2e6, 6e6],
        "buffer": ["2 kB", "4 kB"],
        "policy": POLICIES,
    }
    radio = {"channels": st.integers(1, 4), "mapping": st.sampled_from(["reactive", "proactive"])}
    return st.fixed_dictionaries(
        {
            "seed": st.integers(0, 1000),
            "duration": st.just(duration),
            "area": st.just([75, 75]),
            "radio": st.fixed_dictionaries(radio | {"pathloss": st.just("cell-free")}),
            "aps": st.fixed_dictionaries({"count": st.integers(1, 4)}),
            "mts": st.fixed_dictionaries(
                {
                    "count": st.integers(2, 24),
                    "traffic": st.sampled_from(TRAFFIC),
                    "mobility": st.just("in-place"),
                }
            ),
            "strategies": st.sampled_from(STRATEGIES),
            "backhaul": st.fixed_dictionaries(
                {key: st.sampled_from(values) for key, values in (usual | backhaul).items()}
            ),
            "pairing": st.sampled_from(["similar-strength", "user-centric"]),
        }
    ).map(workable)


@examples(15)
@given(networks("30 ms"))
def test_a_longer_run_is_a_shorter_one_and_the_rest_of_it(load, content):
    spans = {"warmup": [0.005, 0.005, 0.015], "duration": [0.03, 0.015, 0.03]}
    runs = pncsim.run(load(content | {"sweep": {"zip": spans}})).tables["runs"]
    rates = runs.filter(regex="_bps$").drop(columns="goodput_p5_bps")  # a percentile does not add
    totals = rates.mul(runs["duration"] - runs["warmup"], axis=0)
    counted = "packets_offered|group_slots|backhaul_packets"
    if not runs[["packets_pending", "blocks_pending"]].to_numpy().any():
        counted += "|^packets|^dropped|^blocks"
    whole, first, rest = totals.join(runs.filter(regex=counted)).to_numpy()
    assert whole == pytest.approx(first + rest)


@examples(15)
@given(networks("30 ms"))
def test_the_summary_agrees_with_the_series(load, content):
    results = pncsim.run(load(content | {"warmup": "7.3 ms"}))
    series = results.tables["series"]
    seconds = np.diff(series["time_s"], prepend=0) * (series["time_s"] > 7.31e-3)
    for name in ("offered_bps", "goodput_bps"):
        assert results.summary[name][0] == pytest.approx(np.average(series[name], weights=seconds))


@examples(15)
@given(networks("20 ms", capacity=[1e10], buffer=["1 MB"], delay=[1e-4, 2e-3]))
def test_an_idle_backhaul_makes_all_policies_equal(load, content):
    runs = pncsim.run(load(content | {"sweep": {"backhaul.policy": POLICIES}})).tables["runs"]
    assert len(runs.drop(columns="backhaul.policy").drop_duplicates()) == 1


def goodputs(load, content, key, values):
    """With what one packet more or less at each end of the measured time would change."""
    content = content | {"warmup": "40 ms", "sweep": {key: values}}
    found = pncsim.run(load(content, {"radio.mapping": "reactive"})).summary["goodput_bps"]
    return found.to_numpy(), 4 * 936 / 0.06


@examples(12)
@given(networks("100 ms"))
def test_more_capacity_does_no_harm(load, content):
    capacity = content["backhaul"]["capacity"]
    (less, more), grain = goodputs(load, content, "backhaul.capacity", [capacity, 3 * capacity])
    assert more >= 0.97 * less - grain


@examples(12)
@given(networks("100 ms"))
def test_a_policy_that_looks_does_no_worse_than_one_that_does_not(load, content):
    (blind, *others), grain = goodputs(load, content, "backhaul.policy", POLICIES)
    assert min(others) >= 0.95 * blind - grain


@pytest.mark.parametrize("traffic", TRAFFIC[::2], ids=["full", "poisson"])
def test_nor_with_payloads_of_which_a_buffer_holds_just_one(load, traffic):
    content = {
        "duration": "300 ms",
        "area": [75, 75],
        "radio": {"pathloss": "cell-free", "channels": 4},
        "aps": {"count": 4, "layout": "grid"},
        "mts": {"count": 40, "traffic": traffic},
        "backhaul": {"capacity": "2 Mb/s", "buffer": "2 kB"},
        "strategies": {"use": "comp-llr", "bits": 4},
    }
    (blind, careful), _ = goodputs(load, content, "backhaul.policy", POLICIES[:2])
    assert careful >= blind


@pytest.mark.parametrize("load_share", [0.4, pytest.param(0.7, marks=long)])
def test_an_mts_queue_is_m_d_1_with_slots_and_obeys_littles_law(measured, load_share):
    traffic = {"rate": load_share * 468 / 0.5e-3, "size": 58.5}
    keys = {"mts__traffic": traffic, "duration": 0.5, "replications": 12, "radio__fidelity": "fast"}
    tables = pncsim.run(measured([[80]], **keys)).tables
    waiting_s = tables["runs"]["latency_waiting_s"].mean()
    assert waiting_s == pytest.approx(0.25e-3 / (1 - load_share), rel=0.06)
    # The series is read just before a slot begins, when half a slot's arrivals more are waiting.
    queued = tables["series"]["mt_queue_bytes"].mean() / 58.5
    assert queued == pytest.approx(load_share * (waiting_s / 0.5e-3 + 0.5), rel=0.08)


def test_a_links_queue_is_m_d_1_and_obeys_littles_law(measured):
    """A payload takes ten slots to send, so that it hardly matters that they come on a grid."""
    keys = {"mts__traffic": {"rate": 100 * 468, "size": 58.5}, "backhaul__capacity": 1e5}
    keys |= {"duration": 20, "replications": 3, "radio__fidelity": "fast"}
    tables = pncsim.run(measured([[80]], **keys)).tables
    link = tables["links"].query("source == 0").mean(numeric_only=True)
    load_share = link["utilisation"]
    assert load_share == pytest.approx(0.5, rel=0.03)
    expected_s = 5e-3 + (5e-3 - 0.5e-3) * load_share / (2 * (1 - load_share))
    assert link["sojourn_mean_s"] == pytest.approx(expected_s, rel=0.04)
    held_bits = 8 * pd.Series(tables["series"]["backhaul_queue_bytes"]).mean()
    assert held_bits == pytest.approx(link["carried_bps"] * link["sojourn_mean_s"], rel=0.15)
