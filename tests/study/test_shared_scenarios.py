"""The larger scenarios, shortened."""

from pathlib import Path

import pytest

import pncsim
from pncsim.base import bundled
from pncsim.study.checking.points import describe
from tests.effort import long

SHORT = {"duration": "100 ms", "replications": 1, "strategies": ["bmas"]}


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[long] * (n == "backhaul-policies")) for n in bundled.scenarios()],
)
def test_bundled_scenarios_run(name, monkeypatch):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    monkeypatch.setattr("pncsim.study.network._RUN_ON", 0)
    link = pncsim.load(name).kind == "link"
    brief = {"stop.slots": 4} if link else {"duration": "3 ms", "warmup": 0, "replications": 1}
    brief |= {"backhaul.capacity": 2e6} if name == "backhaul-policies" else {}  # of its four
    brief |= {"mts.traffic": "poisson", "mts.count": 100} if name == "calibration" else {}
    brief |= {"duration": "6 ms"} if name == "dense-urban" else {}  # whose slots are of 1 ms
    summary = pncsim.run(pncsim.load(name, brief)).summary
    assert (summary["slots" if link else "offered_bps"] > 0).all()


def test_most_of_a_crowd_pairs():
    scenario = pncsim.load("crowded-groups", SHORT | {"backhaul.capacity": "16 Mb/s"})
    assert pncsim.run(scenario).summary["paired_share"][0] > 0.7


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("melbourne", (125, 816, 125, 24)),
        ("dense", (400, 2000, 420, 1)),
        ("crowd", (16, 200, 16, 12)),
        ("five-node", (2, 2, 2, 20)),
    ],
)
def test_counts(shared, name, counts):
    facts = describe(pncsim.load(shared / f"scenarios/{name}.yaml"))
    assert (facts["aps"], facts["mts"], facts["links"], facts["runs"]) == counts


def test_the_benchmarks_workload_is_the_shared_one(shared):
    own = Path(__file__).parents[2] / "benchmarks/dense.yaml"
    mine, theirs = (pncsim.load(each) for each in (own, shared / "scenarios/dense.yaml"))
    assert mine.points[0].config == theirs.points[0].config


def test_melbourne_is_delivered_over_an_ample_backhaul_and_few_pair(shared):
    ample = SHORT | {"backhaul.capacity": "32 Mb/s"}
    row = pncsim.run(pncsim.load(shared / "scenarios/melbourne.yaml", ample)).summary.iloc[0]
    assert row["offered_bps"] == pytest.approx(816 * 50e3, rel=0.06)
    assert row["goodput_bps"] > 0.97 * row["offered_bps"]
    assert row["loss"] < 0.001
    assert row["paired_share"] < 0.1
    # An 800-bit packet takes two blocks of two 250-bit rows.
    assert row["backhaul_payload_bps"] == pytest.approx(1.25 * row["offered_bps"], rel=0.02)
