"""`radio.fidelity: fast`, against the bit-true chain."""

import math

import numpy as np
import pandas as pd
import pytest

import pncsim
from pncsim.contract.steps import GroupRun
from pncsim.extend import register
from pncsim.radio.reception import Placement
from pncsim.strategies.comp_ideal import CompIdeal
from pncsim.study.link.run import link_at
from tests.effort import long
from tests.scenarios import CHANNELS_ONLY, FLAT

VARIANTS = [
    {"use": "comp-ideal", "detector": "hard"},
    {"use": "comp-llr", "bits": 1},
    {"use": "comp-iq", "format": "bfp"},
    {"use": "pnc-successive", "cooperative": True, "forward": "push", "tries": 2},
]
BUILT_IN = [
    name
    for name, point in FLAT.items()
    if "pncsim." in point.value and name not in (*CHANNELS_ONLY, "denoise-forward")
]


def link(strategy, ebn0_db, fidelity, **keys):
    given = {"strategies": [strategy], "bounds": [], "radio.fidelity": fidelity}
    scenario = pncsim.load("link", given | {f"radio.{key}": value for key, value in keys.items()})
    assert not scenario.notices
    return link_at(scenario.points[0].config, 0, ebn0_db)


@pytest.mark.parametrize(
    ("strategy", "ebn0_db", "radio"),
    [
        *((each, 7, {}) for each in [*BUILT_IN, *VARIANTS]),
        ("bmas", 22, {"modulation": "16qam", "symbols": 200}),
        ("pnc", 14, {"modulation": "16qam", "symbols": 200, "pilots": 4}),
        ("comp-ideal", 9, {"modulation": "16qam", "symbols": 100, "layout": "interleaved"}),
        ("pnc", 6, {"code": "nr-ldpc", "symbols": 200}),
    ],
    ids=str,
)
def test_outage_is_within_half_a_decibel_and_the_load_is_the_same(strategy, ebn0_db, radio):
    slots = 2500
    fast = link(strategy, ebn0_db, "fast", **radio).run(slots, slots)
    worse, better = (
        link(strategy, ebn0_db + side, "bits", **radio).run(slots, slots) for side in (-0.5, 0.5)
    )
    assert "bit_errors" in worse
    assert "bit_errors" not in fast
    for name in ("errors", "mt_errors"):
        assert better[name] < fast[name] < worse[name]
    for name in ("payload_bits", "control_bits"):
        assert fast[name] == pytest.approx((better[name] + worse[name]) / 2, rel=0.01)


@pytest.mark.parametrize("strategy", ["bmas", *VARIANTS[:2]], ids=str)
def test_stopping_early_settles_nearly_every_word_as_all_the_symbols_would(strategy, monkeypatch):
    path, slots = link(strategy, 9, "fast"), np.arange(4000)
    early = path.simulate(slots)["errors"]
    monkeypatch.setattr("pncsim.detection.error_draws.FEWEST_SYMBOLS", 512)
    assert (early != path.simulate(slots)["errors"]).sum() < 0.03 * early.sum()


@pytest.mark.parametrize("strategy", ["pnc-successive", "comp-llr"])
def test_batches_do_not_change_a_slots_fate(strategy):
    path = link(strategy, 6, "fast")
    assert path.run(300, 300, batch=7) == path.run(300, 300)


@pytest.mark.parametrize("strategy", ["comp-ideal", "comp-llr", "comp-iq"])
def test_comp_hears_nothing_from_an_ap_whose_payload_is_lost(strategy):
    slots, outages = np.arange(1500), []
    arrives = np.ones((1, len(slots), 2), np.bool_)
    arrives[0, slots, slots % 2] = False
    for fidelity in ("fast", "bits"):
        path = link(strategy, 14, fidelity)
        where, snr = Placement.alone(2, 2, slots, path.fading), np.full((1500, 2, 2), path.snr)
        words, heard = path.group_link.send(path.streams, where, slots[:, None], snr)
        play = GroupRun(
            path.group_link.strategy, path.group_link.shape, heard.samples, heard.estimates, arrives
        )
        outages.append((play.finish().words != words).any(axis=(1, 2)).mean())
    assert outages[0] == pytest.approx(outages[1], rel=0.12)
    assert outages[1] > 5 * path.simulate(slots)["errors"].mean()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("crowded-groups", {"sweep.backhaul.capacity": ["8 Mb/s"], "duration": "30 ms"}),
        pytest.param("stadium", {"strategies": ["pnc", "comp-iq"], "sweep": None}, marks=long),
        pytest.param(
            "small-groups",
            {"radio.modulation": "adaptive", "radio.mapping": "proactive"},
            marks=long,
        ),
    ],
)
def test_goodput_is_within_three_percent(name, keys):
    keys = {"replications": 1, "warmup": 0, "duration": "100 ms"} | keys
    fast, bits = (
        pncsim.run(pncsim.load(name, keys | {"radio.fidelity": each})).tables["runs"]
        for each in ("fast", "bits")
    )
    assert not fast.equals(bits)
    assert fast["goodput_bps"].tolist() == pytest.approx(bits["goodput_bps"].tolist(), rel=0.03)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"radio.code": "none"}, "the code none"),
        ({"radio.code": {"use": "nr-ldpc", "iterations": 3}}, "the code nr-ldpc (iterations 3)"),
        ({"radio.symbols": 64}, "codewords of 64 bits (only 128 to 4096)"),
        ({"radio.rician_k": 12}, "a rician_k above 6 dB"),
        ({"strategies": [{"use": "comp-llr", "clip": 9}]}, "comp-llr (clip 9.0)"),
        ({"strategies": ["mine"]}, "the strategy mine, which is not built in"),
    ],
)
def test_where_it_is_not_calibrated_it_says_so_and_runs_on_bits(keys, reason, monkeypatch):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})

    @register("mine")
    class Mine(CompIdeal):
        pass

    keys = {"strategies": ["bmas"], "bounds": [], "ebn0_db": 5, "stop.slots": 50} | keys
    fast, bits = (
        pncsim.run(pncsim.load("link", keys | {"radio.fidelity": each}))
        for each in ("fast", "bits")
    )
    (notice,) = fast.manifest["notices"]
    assert f"fast is not calibrated for {reason}" in notice
    assert not bits.manifest["notices"]
    pd.testing.assert_frame_equal(fast.summary, bits.summary)


def test_a_policys_strategies_are_checked_too():
    policy = {"use": "switch", "strategies": [{"use": "comp-iq", "clip": 2}]}
    (notice,) = pncsim.load(
        "small-groups", {"radio.fidelity": "fast", "backhaul.policy": policy}
    ).notices
    assert "comp-iq (clip 2.0)" in notice


def test_bits_is_the_default_and_fast_does_not_make_up_a_bit_error_rate():
    keys = {"strategies": ["bmas"], "bounds": [], "ebn0_db": 5, "stop.slots": 50}
    usual, fast = (
        pncsim.run(pncsim.load("link", keys | more)).summary["bit_error_rate"].iloc[0]
        for more in ({}, {"radio.fidelity": "fast"})
    )
    assert usual > 0
    assert math.isnan(fast)


@pytest.mark.parametrize("fidelity", ["bits", "fast"])
@long
def test_the_command_and_the_report_say_when_a_study_is_fast(command, tmp_path, fidelity):
    keys = (f"radio.fidelity={fidelity}", "stop.slots=20", "strategies=[bmas]", "ebn0_db=5")
    given = ["link", *(f"--set={each}" for each in keys)]
    checked = command("check", *given).stdout
    assert command("run", *given, "--workers=1", "-o", "out").returncode == 0
    for text in (checked, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert ("fast fidelity" in text) == (fidelity == "fast")
