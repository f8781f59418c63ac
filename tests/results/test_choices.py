"""choices.csv, against differences worked out from runs.csv."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pncsim

NETWORK = {
    "duration": "10 ms",
    "replications": 4,
    "aps": {"count": 2},
    "mts": {"count": 6, "traffic": "full-buffer"},
    "backhaul": {"capacity": "1 Mb/s"},
    "strategies": ["pnc", "comp-llr"],
}
POLICY = "backhaul.policy"


def test_each_value_meets_each_earlier_one_at_each_setting_of_the_rest(load, tmp_path):
    sweep = {POLICY: ["drop", "postpone", "adapt"], "backhaul.delay": ["0.1 ms", "1 ms"]}
    results = pncsim.run(load(NETWORK | {"sweep": sweep}), output=tmp_path / "out")
    choices = results.tables["choices"]
    figures = list(results.tables["differences"].columns[4:])
    assert list(choices.columns) == ["strategy", *sweep, "key", "baseline", *figures]
    assert choices["key"].value_counts().to_dict() == {POLICY: 2 * 3 * 2, "backhaul.delay": 2 * 3}
    goodput = results.tables["runs"].set_index(["strategy", *sweep]).sort_index()["goodput_bps"]
    for row in choices.to_dict("records"):
        before = row | {row["key"]: row["baseline"] if row["key"] == POLICY else 1e-4}
        own, other = (goodput[r["strategy"], r[POLICY], r["backhaul.delay"]] for r in (row, before))
        gaps = own.to_numpy() - other.to_numpy()
        assert row["goodput_bps"] == pytest.approx(gaps.mean())
        if np.ptp(gaps) > 1:
            half = stats.t.ppf(0.975, 3) * stats.sem(gaps) * 1.75
            assert row["goodput_bps_high"] == pytest.approx(gaps.mean() + half)
    assert set(choices["baseline"]) == {"drop", "postpone", "0.0001"}
    pd.testing.assert_frame_equal(pncsim.Results.open(tmp_path / "out").tables["choices"], choices)


def test_zipped_keys_change_together(load):
    zipped = {"zip": {POLICY: ["drop", "adapt"], "backhaul.buffer": ["4 kB", "8 kB"]}}
    choices = pncsim.run(load(NETWORK | {"strategies": ["pnc"], "sweep": zipped})).tables["choices"]
    assert choices[["key", "baseline"]].to_numpy().tolist() == [
        [POLICY, "drop"],
        ["backhaul.buffer", "4000.0"],
    ]


def test_a_long_sweep_sets_neighbours_against_each_other_and_says_so(load, monkeypatch):
    monkeypatch.setattr("pncsim.results.comparisons.MOST_CHOICES", 5)
    keys = {"strategies": ["pnc"], "replications": 1, "sweep": {"mts.count": [1, 2, 3, 4]}}
    results = pncsim.run(load(NETWORK | keys))
    assert results.tables["choices"]["baseline"].tolist() == ["1", "2", "3"]
    assert any("only against the one before it" in each for each in results.warnings)


def test_on_a_link_they_are_compared_slot_by_slot(load):
    stop = {"slots": 300, "errors": 300}
    content = {"kind": "link", "ebn0_db": [10], "stop": stop, "strategies": ["bmas"]}
    results = pncsim.run(load(content | {"sweep": {"radio.pilots": [1, 10]}}))
    (row,) = results.tables["choices"].to_dict("records")
    assert (row["key"], row["baseline"], row["radio.pilots"]) == ("radio.pilots", "1", 10)
    assert row["outage"] == pytest.approx(results.summary["outage"].diff().iloc[1])
    assert row["outage_high"] < 0


def test_a_file_of_the_users_with_a_newer_tables_name_is_not_replaced(load, tmp_path):
    scenario = load(NETWORK | {"replications": 1})
    pncsim.run(scenario, output=tmp_path / "out")
    (tmp_path / "out/why.csv").write_text("my notes")
    with pytest.raises(pncsim.InputError, match=r"why\.csv is a file of yours"):
        pncsim.run(scenario, output=tmp_path / "out")
    assert (tmp_path / "out/why.csv").read_text() == "my notes"
