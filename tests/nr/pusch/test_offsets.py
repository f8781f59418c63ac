"""Carrier and timing offsets on the PUSCH."""

from dataclasses import replace

import numpy as np
import pytest

import pncsim
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.radio import tdl
from pncsim.radio.offsets import Offsets
from tests.nr.pusch.test_arrays import air, measured_db, slot


def with_offsets(medium, hertz, seconds):
    offsets = Offsets("carrier", hertz), Offsets("timing", seconds)
    return replace(medium, carrier_offsets_hz=offsets[0], timing_offsets_s=offsets[1])


def test_they_turn_the_channel_from_symbol_to_symbol_and_from_subcarrier_to_subcarrier():
    medium = with_offsets(air(1, tdl.NO_FADING), (280.0,), (1e-6,))
    (channel,) = slot(BitSlot, medium, [1]).channel(0, 0, 12, 60)
    assert np.angle(channel[1:] / channel[:-1]) == pytest.approx(2 * np.pi * 0.01, abs=1e-5)
    assert np.angle(channel[:, 1:] / channel[:, :-1]) == pytest.approx(-2 * np.pi * 0.03, abs=1e-5)


@pytest.mark.parametrize(
    ("antennas", "mts", "profile", "seconds"),
    [
        (2, 1, "TDLA30", 2e-6),
        (2, 1, "TDLC300", 1e-6),
        (4, 2, "TDLB100", 1e-6),
        (8, 4, "TDLB100", 1e-6),
        (16, 5, "TDLB100", 0.0),
        (16, 6, "TDLB100", 1e-6),
        (16, 7, "TDLB100", 5e-7),
        (32, 8, "TDLA30", 1e-6),
    ],
)
def test_a_receiver_that_estimates_them_loses_little(antennas, mts, profile, seconds):
    medium, snr = air(antennas, tdl.profile(profile), is_estimated=True), [400 / antennas] * mts
    in_tune, _ = measured_db(medium, snr, mts)
    detuned, overstated = measured_db(with_offsets(medium, 700.0, seconds), snr, mts)
    assert (detuned - in_tune).mean() == pytest.approx(0, abs=0.8)
    assert overstated.mean() == pytest.approx(0, abs=0.6)


def test_paths_that_come_before_the_strongest_are_kept_at_a_high_snr():
    medium = air(1, tdl.profile("TDLC300"), is_estimated=True)
    (in_tune,), _ = measured_db(medium, [1e4], drops=12)
    (detuned,), _ = measured_db(with_offsets(medium, 0.0, 1e-6), [1e4], drops=12)
    assert detuned > in_tune - 0.7


@pytest.mark.parametrize("strategy", ["split-6", "split-ulpi", "pnc-successive"])
def test_a_network_carries_nearly_as_much(load, strategy):
    content = {"duration": "60 ms", "warmup": "30 ms", "area": [150, 150], "strategies": [strategy]}
    content |= {"aps": {"count": 2, "antennas": 2}, "mts": {"count": 4, "traffic": "full-buffer"}}
    content["radio"] = {"nr": {"bandwidth": "5 MHz", "layers": 2}, "fading": "TDLA30"}
    offsets = {"radio.carrier_offset": "0.1 ppm", "radio.timing_offset": "500 ns"}
    in_tune, detuned = (
        pncsim.run(load(content, keys)).summary["goodput_bps"].item() for keys in ({}, offsets)
    )
    assert detuned != in_tune
    assert detuned == pytest.approx(in_tune, rel=0.12)


def test_one_dmrs_symbol_cannot_follow_a_carrier(load):
    content = {"kind": "link", "mts": 1, "aps": 1, "snr_db": [25], "stop": {"slots": 20}}
    content["radio"] = {"nr": {"bandwidth": "5 MHz"}, "fading": "none", "carrier_offset": [600]}
    scenario = load(
        content | {"strategies": ["split-6"], "sweep": {"radio.nr.dmrs": [[2], [2, 11]]}}
    )
    assert pncsim.run(scenario).summary["block_error_rate"].tolist() == [1, 0]
    assert any("DMRS at [2] can measure none" in each for each in scenario.notices)


@pytest.mark.parametrize(
    ("radio", "words"),
    [
        ({"carrier_offset": "1.8 kHz"}, "can measure only up to 1.56 kHz"),
        ({"carrier_offset": "1.5 kHz"}, "would cap the SINR near 21 dB"),
        ({"timing_offset": "1.5 us", "nr": {"layers": 5}}, "told apart only within 1.04 us"),
        ({"timing_offset": "2 us"}, "MTs may be 4 us apart"),
    ],
)
def test_what_is_not_modelled_gets_a_notice(load, radio, words):
    assert any(words in each for each in load({"radio": {"nr": {}} | radio}).notices)
    usual = {"nr": {}, "carrier_offset": "0.1 ppm", "timing_offset": "500 ns"}
    assert not [each for each in load({"radio": usual}).notices if "_offset" in each]
