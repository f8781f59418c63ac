"""Small scenarios of every model of the air, whose right figures are known."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import simpy

import pncsim
from pncsim.simulation.building import build_world

CASES = Path(__file__).parent / "cases/figures"


def scenario(name, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return pncsim.load(CASES / name / "scenario.yaml", keys)


def summary(name, **overrides):
    return pncsim.run(scenario(name, **overrides)).summary


def test_a_lone_mt_beside_a_pair_delivers_a_block_in_every_slot():
    loaded = scenario("lone-beside-pair")
    assert pncsim.run(loaded).tables["mts"]["goodput_bps"].tolist() == pytest.approx([936e3] * 6)
    assert any("Gaussian noise at some points" in each for each in loaded.notices)


def test_all_of_a_scenarios_strategies_meet_one_air_and_that_is_said():
    loaded = scenario("two-airs")
    config = loaded.points[0].config
    worlds = [build_world(simpy.Environment(), config, each) for each in config.strategies]
    assert [type(each._air).__name__ for each in worlds] == ["SymbolAir"] * 2
    assert ["so pnc meets those too" in each for each in loaded.notices] == [True]
    assert not scenario("two-airs", strategies=["pnc"]).notices


def test_kept_runs_are_not_reused_once_an_added_strategy_changes_the_air(tmp_path, caplog):
    pncsim.run(scenario("two-airs", strategies=["pnc"]), output=tmp_path)
    again = pncsim.run(scenario("two-airs"), output=tmp_path)
    assert "kept runs were computed again" in caplog.text
    assert again.summary.equals(summary("two-airs"))


@pytest.mark.parametrize("at", ["0 ms", "50 ms"])
def test_a_brief_cut_does_not_stall_harq(at):
    cut = {"link": "all", "at": at, "until": "55 ms"}
    (whole,), (repaired,) = (
        summary("stall-after-cut", failures=f)["goodput_bps"] for f in ([], cut)
    )
    assert 3.5e6 < whole < 3.8e6
    assert repaired == pytest.approx(whole, rel=0.03)


def test_a_configured_grant_does_not_cap_its_mt():
    row = summary("configured-grant-caps-mt").iloc[0]
    assert row["goodput_bps"] == pytest.approx(800e3, rel=0.02)
    assert row["latency_p50_s"] < 5.5e-3


def test_a_rare_configured_grant_does_not_keep_its_mt_from_asking():
    keys = {"mts__traffic__period": "21 ms", "mts__configured_grant__period": "80 ms"}
    assert summary("configured-grant-caps-mt", **keys)["latency_p99_s"][0] < 12e-3


def test_layers_are_the_most_on_a_prb_unless_they_are_to_be_filled():
    one, two = summary("layers-up-to")["goodput_bps"]
    assert one == two > 22e6
    filled = summary("layers-up-to", radio__nr__fill_layers=True, radio__nr__layers=2).iloc[0]
    assert filled["paired_share"] > 0.8
    assert filled["goodput_bps"] < one / 4


def test_adapt_is_not_behind_drop_for_pnc_on_nr():
    drop, adapt = summary("adapt-under-drop")["goodput_bps"]
    assert adapt > 0.95 * drop > 8e6


@pytest.mark.parametrize("traffic", [{}, {"mts__traffic": "full-buffer"}], ids=["poisson", "full"])
def test_an_overloaded_split_2_link_is_full_of_whole_packets(traffic):
    """Each has Ethernet's 58 B, and 39 B of PDCP, GTP-U, UDP and IP."""
    (found,) = summary("split-2-overload-collapse", **traffic)["goodput_bps"]
    most = 8e6 * 1400 / (1400 + 58 + 39)
    assert (0.85 if traffic else 0.99) * most < found < 1.01 * most


def test_small_packets_pay_for_their_own_headers():
    small, large = summary("small-packets", duration="420 ms")["goodput_bps"]
    room = 2088 - 32  # TS 38.214's block, less its buffer report
    # Each packet and each cut between two blocks takes a header.
    assert small == pytest.approx(2000 * (room - 64) * 40 / 48, rel=0.03)
    assert large == pytest.approx(2000 * (room - 72), rel=0.015)


def test_wrapped_hexagonal_cells_are_all_of_one_size():
    loaded = scenario("hexagonal-wrap-uneven", mts__count=14_000, radio__nr=None, strategies="pnc")
    config = loaded.points[0].config
    gains = build_world(simpy.Environment(), config, config.strategies[0]).gains
    assert np.bincount(gains.ranked[:, 0]) == pytest.approx(2000, abs=3 * 42)


def test_a_link_with_rates_has_a_strategy_that_takes_its_mts():
    assert summary("rates-default-strategy")["strategy"].tolist() == ["local-mmse"]


@pytest.mark.parametrize("start", [4e6, 1.7e9])
@pytest.mark.parametrize("first_s", [0.000137, 0.00105])
def test_latency_does_not_depend_on_when_the_environment_starts(start, first_s):
    def ages_s(start):
        env = simpy.Environment(start)
        uplink = pncsim.Uplink(env, scenario("embedded"))
        delivered = uplink.subscribe("packet_delivered")
        for number in range(50):
            env.run(start + first_s + 0.0031 * number)
            uplink.mts[number % 2].put(SimpleNamespace(size=200))
        env.run(start + 0.3)
        return [each.age_s for each in delivered.items]

    assert len(ages_s(0)) == 50
    assert ages_s(start) == pytest.approx(ages_s(0), abs=1e-6)


def test_a_process_that_fails_an_ap_stays_the_active_one():
    env, seen = simpy.Environment(), []
    uplink = pncsim.Uplink(env, pncsim.load("starter"), strategy="bmas", background=True)

    def operator():
        yield env.timeout(0.00555)
        for ap in range(6):
            uplink.fail(f"ap{ap}")
            seen.append(env.active_process)

    process = env.process(operator())
    env.run(0.01)
    assert seen == [process] * 6
