import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pncsim
from pncsim.study.differences import link_differences

SMALL = {
    "duration": "20 ms",
    "area": [80, 80],
    "aps": {"count": 4},
    "mts": {"count": 20, "traffic": {"rate": "200 kb/s"}},
    "strategies": ["pnc", "comp-ideal"],
}


def test_network_differences_are_paired_and_so_narrower_than_either_interval(load):
    results = pncsim.run(load(SMALL | {"replications": 6}))
    (row,), runs = results.tables["differences"].to_dict("records"), results.tables["runs"]
    first, second = (
        own["goodput_bps"].to_numpy() for _, own in runs.groupby("strategy", sort=False)
    )
    assert (row["strategy"], row["baseline"]) == ("comp-ideal", "pnc")
    expected = stats.ttest_rel(second, first).confidence_interval()
    assert (row["goodput_bps_low"], row["goodput_bps_high"]) == pytest.approx(tuple(expected))
    own_width = (results.summary["goodput_bps_high"] - results.summary["goodput_bps_low"]).min()
    assert np.ptp(expected) < own_width / 2


def test_link_differences_cover_the_truth(random):
    draws = random.random((300, 2000))
    failed = {"a": draws < 0.03, "b": (draws > 0.01) & (draws < 0.06)}
    summary = pd.DataFrame(
        [{"strategy": s, "ebn0_db": i, "slots": 2000} for s in failed for i in range(300)]
    )
    errors = pd.concat(
        pd.DataFrame(np.argwhere(mask), columns=["ebn0_db", "slot"]).assign(strategy=name)
        for name, mask in failed.items()
    )
    found = link_differences(summary, errors, [])
    assert 0.93 < ((found["outage_low"] < 0.02) & (found["outage_high"] > 0.02)).mean() < 0.99


def test_a_links_difference_is_over_the_slots_that_both_ran(load):
    content = {
        "kind": "link",
        "ebn0_db": 10,
        "strategies": ["bmas", "comp-ideal"],
        "stop": {"errors": 50},
    }
    results = pncsim.run(load(content))
    slots, row = results.summary["slots"][0], results.tables["differences"].iloc[0]
    cut = pncsim.run(load(content, {"stop.slots": int(slots)})).summary["outage"]
    assert (row["slots"], row["outage"]) == (slots, pytest.approx(cut[1] - cut[0]))


def test_replications_are_added_until_the_precision_is_met(load):
    results = pncsim.run(load(SMALL | {"precision": "5%"}))
    summary, counts = results.summary, results.tables["runs"]["strategy"].value_counts()
    assert (summary["goodput_bps_high"] <= 1.05 * summary["goodput_bps"]).all()
    assert counts.nunique() == 1
    assert 6 < counts.iloc[0] < 60  # about 100 packets a run vary by 10%, so about 18
    capped = pncsim.run(load(SMALL | {"precision": {"within": "0.1%", "most": 4}}))
    assert len(capped.tables["runs"]) == 8
    assert "precision was not reached" in capped.warnings[0]


def test_precision_on_a_link_counts_errors(load):
    content = {"kind": "link", "ebn0_db": 0, "strategies": ["bmas"], "precision": "10%"}
    assert pncsim.run(load(content)).summary["errors"][0] == 385


def test_no_loss_is_reported_with_an_upper_bound(load):
    results = pncsim.run(load(SMALL))
    row, delivered = results.summary.iloc[0], results.tables["runs"]["packets_delivered"][0]
    assert (row["loss"], row["loss_high"]) == (0, pytest.approx(1 - 0.025 ** (1 / delivered)))


def test_growing_queues_are_warned_of(load):
    content = SMALL | {
        "duration": "100 ms",
        "strategies": ["pnc"],
        "sweep": {"radio.channels": [1, 20]},
    }
    (warning,) = pncsim.run(load(content, {"mts.traffic.rate": "400 kb/s"})).warnings
    assert warning.startswith("queues were still growing")
    assert warning.endswith("pnc at 1")
