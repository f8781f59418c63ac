"""One AP and MTs that each send a block every other slot, so that every limit is known."""

import json

import numpy as np
import pandas as pd
import pytest

import pncsim
from pncsim.network.air import memory
from pncsim.network.air.noise import NoiseAir
from pncsim.study.network import _growth, run_network
from pncsim.study.planning.attempts import Case, attempt
from pncsim.study.planning.keys import CAPACITY
from pncsim.study.planning.targets import Target, missed
from tests.effort import long

CONTENT = {
    "duration": "100 ms",
    "area": [20, 20],
    "radio": {"pathloss": "cell-free", "channels": 4},
    "aps": {"count": 1},
    "mts": {
        "count": 1,
        "traffic": {"use": "periodic", "period": "1 ms", "start": "0.4 ms", "size": 50},
    },
    "strategies": ["pnc", "comp-llr", "comp-ideal"],
}


def test_the_least_capacity_sends_a_payload_in_the_time_that_is_left(load):
    found = pncsim.plan(load(CONTENT), ["latency_p99_s <= 1.2 ms", "loss<=1%"])
    assert found["verdict"].tolist() == ["least", "least", "any"]
    for value, bits in zip(found["value"], (500, 2048), strict=False):
        assert 1 <= value / (bits / 500e-6) <= 1.025  # 1.2 ms, less 0.1 + 0.5 + 0.1


def test_an_impossible_target_says_why(load):
    row = pncsim.plan(load(CONTENT | {"strategies": ["pnc"]}), "latency_p50_s<0.0005").iloc[0]
    assert (row["verdict"], row["why"]) == (
        "none",
        "at 100 Gb/s, latency_p50_s is 700 us (in one replication; 3 of 3 miss)",
    )


def test_another_key_can_be_searched_at_each_sweep_point(load):
    content = CONTENT | {"strategies": ["comp-ideal"], "sweep": {"radio.channels": [2, 3]}}
    found = pncsim.plan(load(content), ["latency_p99_s<2 ms"], vary="mts.count", between=(1, 40))
    assert found["verdict"].tolist() == ["most"] * 2
    assert found["value"].tolist() == pytest.approx([4, 6])


def test_random_traffic_gives_an_interval(load):
    content = CONTENT | {"strategies": ["pnc"], "replications": 8}
    scenario = load(content, {"mts.traffic": {"rate": "400 kb/s", "size": 50}})
    row = pncsim.plan(scenario, ["latency_p95_s<=3 ms"], between=("0.2 Mb/s", "5 Mb/s")).iloc[0]
    assert 2e5 < row["low"] < row["value"] < row["high"] < 5e6


@pytest.mark.parametrize(
    ("target", "more", "message"),
    [
        ("loss=1", {}, "write it like"),
        ("latency_p99<=1", {}, "did you mean 'latency_p99_s'"),
        ("goodput_bps>=4 ms", {}, "is not a bit rate"),
        ("cars.loss<1", {}, "no population called 'cars'"),
        ("loss<1", {"share": 90}, "give a share above 0 and up to 99.99%"),
        ("loss<1", {"each_link": True, "vary": "backhaul.delay"}, "takes no --vary"),
        ("loss<1", {"vary": "mts.cont"}, "did you mean 'count'"),
        ("loss<1", {"vary": "pairing"}, "give numbers"),
        ("loss<1", {"vary": "backhaul.header"}, "say where to search"),
    ],
)
def test_bad_requests(load, target, more, message):
    with pytest.raises(pncsim.InputError, match=message):
        pncsim.plan(load(CONTENT), [target], **more)


def test_the_command(command, tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(CONTENT | {"strategies": ["pnc"]}))
    done = command("plan", "s.yaml", "--target", "latency_p99_s<=0.0012", "--workers", 1)
    assert "at least 1 Mb/s" in done.stdout or "at least 1.0" in done.stdout, done.stderr


@long
def test_packets_on_their_way_are_no_miss_and_a_key_with_no_effect_is_named(load):
    found = pncsim.plan(load(CONTENT, {"backhaul.delay": "10 ms"}), ["loss<=1%"])
    assert found["verdict"].tolist() == ["least", "least", "any"]
    assert found["value"][0] == pytest.approx(500e3, rel=0.05)
    assert found["why"][2] == "backhaul.capacity has no effect on it"


def test_a_limit_is_found_between_ends_that_both_miss(load):
    scenario, targets = (
        load(CONTENT | {"strategies": ["comp-ideal"]}),
        ["goodput_bps>=1 Mb/s", "latency_p99_s<2 ms"],
    )
    assert pncsim.plan(scenario, targets, vary="mts.count", between=(1, 40))["value"][
        0
    ] == pytest.approx(8)


BUSY = {
    "duration": "60 ms",
    "warmup": "5 ms",
    "area": [40, 40],
    "radio": {"pathloss": "cell-free", "channels": 4},
    "aps": {"count": 1},
    "mts": {"count": 4, "traffic": {"use": "poisson", "rate": 2e5, "size": 50, "deadline": 0.01}},
    "strategies": ["pnc"],
}


@pytest.mark.parametrize(
    "text", ["loss<=5%", "0.loss<=5%", "latency_p99_s<=4 ms", "0.latency_p60_s<2.5 ms"]
)
def test_a_run_is_stopped_early_only_if_the_whole_of_it_would_miss(load, monkeypatch, text):
    monkeypatch.setattr(
        "pncsim.study.planning.attempts._overload", lambda world: world.clock.env.now / 0.06
    )
    targets, shares = [Target.parse(text)], []
    for capacity in (3e5, 6e5, 9e5, 1.2e6, 1.6e6, 3e6):
        config = load(BUSY, {"backhaul.capacity": capacity}).points[0].config
        case = Case(config, config.strategies[0], 0)
        shares.append(attempt(case, targets))
        assert isinstance(shares[-1], float) == bool(missed(targets, case.run()))
    assert min(each for each in shares if isinstance(each, float)) < 0.95
    assert isinstance(shares[-1], dict)


@pytest.mark.parametrize("policy", ["drop", "adapt"])
def test_a_miss_tells_about_how_far_the_capacity_falls_short(load, policy):
    """The MTs offer 0.8 Mb/s, to which headers, CRCs and further tries add."""

    def overload(capacity, text):
        config = load(BUSY, {CAPACITY: capacity, "backhaul.policy": policy}).points[0].config
        return attempt(Case(config, config.strategies[0], 0), [Target.parse(text)])

    assert 0.8e6 < 4e5 * overload(4e5, "loss<=30%") < 2e6
    assert 0.8e6 < 1e8 * overload(1e8, "goodput_bps>=2 Mb/s") < 1.4e6


@pytest.mark.parametrize("keys", [{}, {"backhaul.policy": "adapt"}, {"radio.mapping": "proactive"}])
def test_runs_that_share_their_air_work_out_less_and_find_the_same(load, monkeypatch, keys):
    worked, plain, shared = [], NoiseAir._batches, memory.AirMemory()
    monkeypatch.setattr(NoiseAir, "_batches", lambda *given: worked.append(1) or plain(*given))
    keys = keys | {"aps.count": 2, "mts.power": "-20 dBm", "duration": "20 ms", "warmup": 0}
    strategy, saved = load(BUSY).points[0].config.strategies[0], 0
    for capacity in (5e5, 3e6, 7e5, 2e6):
        config = load(BUSY, keys | {CAPACITY: capacity, "backhaul.buffer": 400}).points[0].config
        worked.clear()
        alone, count = run_network(config, strategy, 0), len(worked)
        again = run_network(config, strategy, 0, watch=lambda world: world.share_air(shared))
        saved += 2 * count - len(worked)
        for name, table in alone.items():
            pd.testing.assert_frame_equal(again[name], table)
    assert saved > 10


def test_the_memory_of_the_air_is_bounded(load, monkeypatch):
    monkeypatch.setattr(memory, "_MOST_BYTES", 50_000)
    config, shared = load(BUSY).points[0].config, memory.AirMemory()
    run_network(config, config.strategies[0], 0, watch=lambda world: world.share_air(shared))
    kept = [each for slot in shared._slots.values() for own in slot.values() for _, each in own]
    assert 20_000 < sum(each.received.samples.nbytes for each in kept) <= 50_000


def test_a_plan_of_a_radio_key_shares_no_air(load, monkeypatch):
    monkeypatch.delattr(memory.AirMemory, "recall")
    scenario = load(CONTENT | {"strategies": ["pnc"], "duration": "5 ms"})
    found = pncsim.plan(
        scenario, ["latency_p50_s<=2 ms"], vary="radio.pilots", between=(2, 4), workers=1
    )
    assert found["verdict"].item() == "any"


def test_the_packets_to_come_are_those_that_are_then_offered(load):
    config, counted = load(BUSY).points[0].config, []
    runs = run_network(
        config, config.strategies[0], 1, watch=lambda w: counted.append(w.packets_to_come())
    )["runs"]
    assert counted == [runs["packets_offered"].tolist()]


@pytest.mark.parametrize("own", ["20 kb/s", "4 Gb/s"])
def test_the_least_capacity_is_found_from_far_below_and_far_above(load, own):
    scenario = load(CONTENT | {"strategies": ["pnc"], "duration": "10 ms"}, {CAPACITY: own})
    found = pncsim.plan(scenario, ["latency_p90_s <= 1.2 ms", "loss<=10%"])
    assert 1 <= found["value"].item() / (500 / 500e-6) <= 1.025


def test_a_burst_near_the_end_is_no_growth_and_a_steady_rise_is_its_rate():
    times_s = np.arange(40) * 1e-3
    series = pd.DataFrame({"time_s": times_s, "offered_bps": 1e6, "mt_queue_bytes": 0.0})
    burst = np.where(times_s > 0.034, 2000.0, 0.0)
    assert _growth(series.assign(backhaul_queue_bytes=burst)) == 0
    rising = series.assign(backhaul_queue_bytes=burst + times_s * 1e5 / 8)
    assert _growth(rising) == pytest.approx(0.1)


@pytest.mark.parametrize("limit", [3e4, 1e6, 4e7, 2e9])
@pytest.mark.parametrize("guess", [0.1, 1.0, 1e6])
def test_the_limit_is_found_however_wrong_the_guesses_are(load, monkeypatch, limit, guess):
    def attempt(case, *_):
        met = {"runs": pd.DataFrame({"packets_offered": [1000]})}
        return met if case.config.backhaul.capacity >= limit else guess

    monkeypatch.setattr("pncsim.study.planning.search.attempt", attempt)
    scenario = load(BUSY, {CAPACITY: 8e4})
    found = pncsim.plan(scenario, ["loss<=1%"], workers=1)["value"][0]
    assert limit * (1 - 1e-9) <= found <= 1.021 * limit
