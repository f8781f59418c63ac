"""`pairing.load: settled`: found once for each strategy, and the same wherever a run is made."""

import json

import pytest
import simpy

import pncsim
from pncsim.base.errors import InputError
from pncsim.report.table import footnotes
from pncsim.study import network, settling
from pncsim.study.network import run_network
from pncsim.study.tracing import write_trace

CROWD = {
    "duration": "10 ms",
    "area": [150, 150],
    "replications": 2,
    "radio": {"channels": 1, "pathloss": "cell-free", "pilots": {"sequences": 24}},
    "aps": {"count": 6},
    "mts": {"count": 30, "power": "20 dBm", "traffic": "full-buffer"},
    "pairing": {"use": "user-centric", "load": "settled"},
    "backhaul": {"capacity": "1 Gb/s"},
    "strategies": ["local-mmse", {"use": "central-mmse", "cancel": True}],
}


@pytest.fixture
def searches(monkeypatch):
    """Each one that is made, though briefly, by its strategy's name."""
    made = []
    search = settling.settled_load

    def counted(config, strategy):
        made.append(strategy.use)
        return search(config, strategy)

    monkeypatch.setattr(settling, "_SLOTS", 8)
    for module in (settling, network):
        monkeypatch.setattr(module, "settled_load", counted)
    return made


@pytest.mark.parametrize("strategy", CROWD["strategies"], ids=["small cells", "central"])
def test_it_carries_nearly_what_the_best_of_all_fixed_loads_does(load, strategy):
    loads = ["settled", 0.25, 0.4, 0.6, 0.9, 1.3, 1.8, 2.5, 3.5]
    keys = {"strategies": [strategy], "sweep": {"pairing.load": loads}, "replications": 5}
    settled, *fixed = pncsim.run(load(CROWD, keys | {"duration": "20 ms"})).summary["goodput_bps"]
    assert settled > 0.95 * max(fixed)
    assert min(fixed) < 0.8 * max(fixed)


def test_it_is_found_once_and_the_runs_are_then_those_of_that_fixed_load(load, searches):
    precision = {"within": "50%", "of": "lead", "most": 4}
    runs = pncsim.run(load(CROWD, {"precision": precision})).tables["runs"]
    assert searches == ["local-mmse", "central-mmse"]
    loads = runs.groupby("strategy", sort=False)["settled_load"].unique()
    (lower,), (higher,) = loads
    assert lower < higher
    keys = {"pairing.load": lower, "strategies": ["local-mmse"], "replications": 3}
    fixed = pncsim.run(load(CROWD, keys)).tables["runs"]
    assert fixed["goodput_bps"].tolist() == runs["goodput_bps"].tolist()[:3]


def test_a_study_that_is_added_to_keeps_its_loads(load, searches, tmp_path):
    pncsim.run(load(CROWD), output=tmp_path / "out")
    runs = pncsim.run(load(CROWD, {"replications": 3}), output=tmp_path / "out").tables["runs"]
    assert len(searches) == 2
    assert runs.groupby("strategy")["settled_load"].nunique().tolist() == [1, 1]


def test_a_run_by_itself_or_a_trace_finds_the_same_load(load, searches, tmp_path):
    scenario = load(CROWD, {"strategies": ["local-mmse"], "replications": 1})
    in_a_study = pncsim.run(scenario).tables["runs"].iloc[0]
    config = scenario.points[0].config
    alone = run_network(config, config.strategies[0], 0)["runs"].iloc[0]
    assert alone[["settled_load", "goodput_bps"]].equals(
        in_a_study[["settled_load", "goodput_bps"]]
    )
    traces = []
    for each in (config, settling.with_load(config, alone["settled_load"])):
        write_trace(each, tmp_path / "trace.json")
        traces.append(json.loads((tmp_path / "trace.json").read_text()))
    assert traces[0] == traces[1]


def test_a_plan_and_an_uplink_say_that_they_cannot_settle_it(load):
    scenario = load(CROWD)
    with pytest.raises(InputError, match=r"pairing\.load: the best load changes"):
        pncsim.plan(scenario, ["goodput_bps>=1 Mb/s"])
    with pytest.raises(InputError, match=r"pairing\.load: an Uplink's traffic"):
        pncsim.Uplink(simpy.Environment(), scenario)


def test_an_outage_in_the_warm_up_does_not_move_it(load, searches):
    keys = {"strategies": ["local-mmse"], "warmup": "8 ms", "replications": 1}
    outage = {"failures": [{"link": "all", "at": "1 ms", "until": "6 ms"}]}
    whole, cut = (pncsim.run(load(CROWD, keys | each)).summary for each in ({}, outage))
    assert cut["settled_load"].item() == whole["settled_load"].item()


def test_the_loads_are_shown_with_a_warning_where_the_backhaul_loses_blocks(load, searches):
    sweep = {"backhaul.capacity": ["200 kb/s", "1 Gb/s"], "pairing.load": ["settled", 1]}
    keys = {"strategies": ["local-mmse"], "duration": "80 ms", "backhaul.buffer": "1600 B"}
    results = pncsim.run(load(CROWD, keys | {"sweep": sweep}))
    loads = results.summary["settled_load"]
    assert loads.isna().tolist() == [False, True, False, True]
    (note,) = (each for each in footnotes(results) if each.startswith("The load settled at"))
    assert all(f"{each:g}" in note for each in loads.dropna())
    (warning,) = (each for each in results.manifest["warnings"] if "settled load" in each)
    assert warning.endswith(": local-mmse at 200 kb/s and settled")
