"""What is not NR, or is not modelled, is said; and so is a policy that can never grant."""

import numpy as np
import pytest

import pncsim
from pncsim.radio import leakage
from tests.network.test_figures import scenario

CELL = {"radio": {"nr": {}}, "aps": {"count": 2}, "mts": {"count": 2}, "strategies": ["split-7.2x"]}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.carrier": "28 GHz"}, "radio.carrier: 28 GHz is outside NR's frequency range 1"),
        ({"radio.nr.tdd": "DDDDU"}, "has no guard"),
        ({"radio.nr.tdd": "D" * 30 + "S" + "U" * 9}, "its period is 20 ms"),
        ({"radio.nr.dmrs": [13]}, "radio.nr.dmrs: NR has no such places"),
        ({"radio.nr.request_period": "100 us"}, "request_period: an MT has at most one chance"),
        ({"mts.configured_grant": {"period": "0.1 ms"}}, "grant.period: an MT has at most one"),
        ({"radio.fading": {"doppler": 5000}}, "mixes the subcarriers"),
        (
            {"backhaul.policy": "postpone", "backhaul.capacity": "5 Mb/s"},
            "postpone can never grant anything under split-7.2x at ap0, ap1",
        ),
        (
            {"backhaul.policy": "adapt", "backhaul.topology": "chain", "backhaul.delay": "130 us"},
            "nothing of split-7.2x from ap",
        ),
    ],
)
def test_it_is_said_with_its_key(load, keys, words):
    assert [words in each for each in load(CELL, keys).notices] == [True]


@pytest.mark.parametrize(
    "keys",
    [
        {"radio.nr.tdd": "DDDSUDDSUU", "radio.nr.dmrs": [3, 7, 11], "radio.carrier": "700 MHz"},
        {"radio.nr.tdd": "DDDDDDDDDDDDDDDSUUUU" * 2, "radio.nr.request_period": "0.5 ms"},
        {"radio.fading": {"profile": "TDLC300", "doppler": 100}},
        {"backhaul.policy": "switch", "backhaul.capacity": "5 Mb/s"},
        {"backhaul.policy": "postpone", "backhaul.capacity": "30 Mb/s"},
    ],
)
def test_what_nr_has_is_not_doubted(load, keys):
    assert load(CELL, keys).notices == []


def test_echoes_past_the_prefix_and_a_fast_channel_are_said_with_their_cap():
    (echoes,) = scenario("echo-past-prefix").notices
    assert "cyclic prefix of 1.17 us would cap the SINR near 12 dB" in echoes
    keys = {"radio__nr__spacing": "15 kHz", "radio__fading": {"doppler": "5 kHz"}}
    (doppler,) = scenario("echo-past-prefix", **keys).notices
    assert "would cap the SINR near 7 dB" in doppler


def test_flat_fading_that_changes_within_a_slot_is_said(load):
    slow, fast = (load({"mts": {"mobility": {"use": "in-place", "speed": v}}}) for v in (8, 40))
    assert slow.notices == []
    assert ["changes the channel within it" in each for each in fast.notices] == [True]


def test_a_late_echo_leaks_what_an_ofdm_waveform_shows(random):
    size, prefix, late = 2048, 144, 400
    sent = np.exp(0.5j * np.pi * random.integers(0, 4, (40, size)))
    waveform = np.fft.ifft(sent)[:, np.arange(-prefix, size)]
    heard = np.fft.fft(np.roll(waveform, late).reshape(waveform.shape)[:, prefix:])
    turned = heard * sent.conj() * np.exp(2j * np.pi * late * np.arange(size) / size)
    found = leakage.from_late_echoes(np.array([late / size / 30e3]), np.ones(1), 30e3)
    assert found == pytest.approx(turned.var() / abs(turned.mean()) ** 2, rel=0.05)


def test_a_doppler_shift_leaks_what_clarkes_waves_lose_over_a_symbol():
    turns = 0.1 * np.cos(np.pi * (np.arange(1000) + 0.5) / 1000)
    lost = 1 - np.mean(np.sinc(turns) ** 2)
    assert leakage.from_fading_within(1500, 1 / 15e3) == pytest.approx(lost, rel=0.02)


def test_a_run_in_which_the_policy_granted_nothing_is_warned_of(measured):
    keys = {"strategies": "comp-iq", "backhaul__buffer": "100 B", "backhaul__policy": "postpone"}
    (warning,) = pncsim.run(measured([[30]], duration="5 ms", **keys)).warnings
    assert "nothing was granted under the policy postpone" in warning
    assert not pncsim.run(measured([[30]], duration="5 ms", mts__traffic="none", **keys)).warnings
