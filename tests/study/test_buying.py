"""What a plan may and may not promise to one who buys links by it."""

import json

import numpy as np
import pandas as pd
import pytest

import pncsim

STEADY = {"use": "periodic", "period": "1 ms", "start": "0.4 ms", "size": 50}
ONE_AP = {
    "duration": "20 ms",
    "area": [20, 20],
    "radio": {"pathloss": "cell-free", "channels": 4},
    "aps": {"count": 1},
    "mts": {"count": 1, "traffic": STEADY},
    "strategies": ["pnc"],
}


def plan(content, *targets, **options):
    return pncsim.plan(pncsim.load(ONE_AP | content), targets, **options).iloc[0]


@pytest.mark.parametrize("target", ["loss<=1%", "latency_p99_s<2 ms", "block_error_rate<=1%"])
def test_runs_that_are_too_short_certify_nothing_and_name_the_run_that_would(target):
    short = plan({}, target, "latency_p50_s<2 ms")
    assert short["verdict"] == "unknown"
    assert short[["value", "low", "high", "share_value"]].isna().all()
    assert "takes 100 " in short["why"]
    assert 0.1 <= short["needs_duration_s"] <= 0.14
    longer = plan({"duration": short["needs_duration_s"]}, target, "latency_p50_s<2 ms")
    assert longer["verdict"] == "least"


@pytest.mark.parametrize(
    ("content", "target", "why"),
    [
        ({}, "loss<=0", "no run can show loss<=0"),
        ({"mts": {"count": 1, "traffic": "none"}}, "loss<=50%", "one had 0; check its traffic"),
    ],
)
def test_no_run_can_show_some_targets(content, target, why):
    row = plan(content, target)
    assert (row["verdict"], why in row["why"]) == ("unknown", True)


def test_a_key_that_touches_no_link_or_only_some_is_named():
    own = {"backhaul": {"topology": {"links": [["ap0", "cpu", "100 kb/s"]]}}}
    for target, verdict in (("latency_p50_s<2 ms", "none"), ("goodput_bps>0", "any")):
        row = plan(own, target)
        assert row["verdict"] == verdict
        assert row["why"].startswith("backhaul.capacity has no effect, as every link has its own")
    some = {"backhaul": {"topology": {"links": [["ap0", "hub"], ["hub", "cpu", "1 Gb/s"]]}}}
    assert "only 1 of the 2 links take" in plan(some, "latency_p50_s<2 ms")["why"]
    row = plan({}, "latency_p50_s<0.1 ms", vary="backhaul.detection")
    assert (row["verdict"], row["why"][:38]) == ("none", "backhaul.detection has no effect on it")


def test_a_target_may_be_one_populations():
    """Only the second has packets of two blocks, so it needs more to be as quick."""
    small = {"name": "small", "count": 1, "traffic": STEADY | {"period": "4 ms"}}
    large = small | {
        "name": "large",
        "traffic": small["traffic"] | {"size": 110, "start": "2.4 ms"},
    }
    content = {"mts": [small, large], "duration": "40 ms"}
    needs = [
        plan(content, f"{name}.latency_p87.5_s<=1.2 ms")["value"] for name in ("small", "large")
    ]
    assert needs == pytest.approx([500 / 500e-6, 1000 / 500e-6], rel=0.025)


@pytest.fixture
def needs(monkeypatch):
    """Each replication needs the capacity that the list has for it."""
    each = []

    def attempt(case, *_):
        met = {"runs": pd.DataFrame({"packets_offered": [1000]})}
        return met if case.config.backhaul.capacity >= each[case.replication] else 1.0

    monkeypatch.setattr("pncsim.study.planning.search.attempt", attempt)
    monkeypatch.setattr("pncsim.study.planning.targets.Target.miss", lambda *_: "loss is 100%")
    return each


def test_the_capacity_for_a_share_serves_that_share_of_new_deployments(needs, random, monkeypatch):
    scenario, served = pncsim.load(ONE_AP | {"replications": 9}), []
    monkeypatch.setattr("pncsim.study.planning.search._RESOLUTION", 0.05)
    for _ in range(25):
        needs[:] = random.uniform(1e6, 2e6, 9)
        row = pncsim.plan(scenario, "loss<=1%", share="80%", between=(9e5, 3e6)).iloc[0]
        assert 1 <= row["share_value"] / sorted(needs)[7] <= 1.051
        served.append((sorted(needs)[7] - 1e6) / 1e6)
    assert np.mean(served) == pytest.approx(0.8, abs=0.06)


def test_a_share_brings_the_replications_that_it_needs_and_may_leave_one_unserved(needs):
    needs[:] = [1e6] * 18 + [5e6]
    row = plan({}, "loss<=1%", share=0.95)
    assert (row["share"], row["share_value"]) == (0.95, pytest.approx(5e6, rel=0.021))
    needs[:] = [1e6] * 9 + [1e15]
    assert plan({"replications": 10}, "loss<=1%")["verdict"] == "none"
    row = plan({"replications": 10}, "loss<=1%", share="80%")
    assert (row["verdict"], "1 of 10 miss" in row["why"]) == ("least", True)


def test_queues_that_grow_in_only_some_short_runs_are_no_proof_that_nothing_will_do(monkeypatch):
    growths = iter([0.5] * 1 + [0.0] * 99)
    monkeypatch.setattr("pncsim.study.network._growth", lambda *_: next(growths))
    row = plan({"strategies": ["comp-ideal"]}, "loss<=10%")
    assert (row["verdict"], row["needs_duration_s"]) == ("unknown", 0.08)


def test_no_end_lies_outside_the_search(needs):
    needs[:] = [6e5, 2e6, 8e6]
    row = plan({}, "loss<=1%", between=("500 kb/s", "10 Mb/s"))
    assert (row["low"], row["high"], row["share"]) == (5e5, 1e7, 0.75)
    assert "cut at the search's end" in row["why"]


@pytest.fixture
def tree(tmp_path):
    """Three MTs at one AP and one at another, behind a trunk; and a spare link."""
    (tmp_path / "g.csv").write_text("ap0,ap1\n" + "-70,-150\n" * 3 + "-150,-70\n")
    links = [["ap0", "=hub"], ["ap1", "=hub"], ["=hub", "cpu"], ["ap1", "cpu", "5 Mb/s", "9 ms"]]
    content = {
        "duration": "60 ms",
        "radio": {"gains": {"file": "g.csv"}, "channels": 4},
        "mts": {"traffic": {"rate": "300 kb/s", "size": 50, "deadline": "6 ms"}},
        "pairing": "single",
        "backhaul": {"topology": {"links": links}},
        "strategies": ["local-mmse"],
    }
    (tmp_path / "tree.yaml").write_text(json.dumps(content))
    return tmp_path / "tree.yaml"


def test_each_link_is_sized_and_the_sizes_meet_the_target_where_far_less_would_not(tree, invoke):
    line = ["plan", tree, "--target", "loss<=5%", "--each-link", "-o", "links.csv"]
    status, out, _ = invoke(*line)
    assert (status, "serve 75% of deployments" in out) == (0, True)
    links = pd.read_csv("links.csv").replace("'=hub", "=hub")
    sizes = links.set_index(["source", "target"]).to_dict("index")
    busy, quiet, trunk = sizes["ap0", "=hub"], sizes["ap1", "=hub"], sizes["cpu", "=hub"]
    assert trunk["capacity_bps"] > busy["capacity_bps"] > quiet["capacity_bps"]
    assert busy["mean_bps"] == pytest.approx(3 * quiet["mean_bps"], rel=0.25)
    assert all(each["peak_bps"] > each["mean_bps"] for each in (busy, quiet, trunk))
    assert sizes["ap1", "cpu"]["why"] == "it carried nothing, and is left as it is"

    def losses(factor):
        scaled = links.assign(capacity_bps=factor * links["capacity_bps"])
        listed = scaled[["source", "target", "capacity_bps", "delay_s"]].to_numpy()
        scenario = pncsim.load(tree, {"backhaul.topology.links": listed, "replications": 6})
        return pncsim.run(scenario).tables["runs"]["loss"]

    assert losses(1).max() <= 0.05 < losses(0.6).max()
    assert "already exists" in invoke(*line)[2]


def test_the_sizes_as_a_workbook_and_as_a_topology(tree, invoke, tmp_path):
    tree.write_text(tree.read_text().replace("=hub", "hub").replace("60 ms", "20 ms"))
    line = ["plan", tree, "--target", "loss<=20%", "--each-link", "-o", "links.xlsx", "--json"]
    rows = pd.DataFrame(json.loads(invoke(*line)[1]))
    assert pd.read_excel("links.xlsx")["capacity_bps"].tolist() == rows["capacity_bps"].tolist()
    bought = pncsim.run(pncsim.load(tree, {"backhaul.topology": {"file": "links.xlsx"}}))
    assert set(bought.tables["links"]["capacity_bps"].round()) == set(rows["capacity_bps"])


def test_no_link_is_sized_on_runs_that_are_too_short_or_on_links_that_move(tree):
    found = pncsim.plan(pncsim.load(tree, {"duration": "5 ms"}), "loss<=0.1%", each_link=True)
    assert (set(found["verdict"]), found["capacity_bps"].isna().all()) == ({"unknown"}, True)
    moving = {"aps": {"count": 5, "layout": "uniform"}, "backhaul": {"topology": "chain"}}
    with pytest.raises(pncsim.InputError, match="places the APs anew"):
        plan(moving, "loss<=9%", each_link=True)
