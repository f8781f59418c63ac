"""Whole NR links, as a scenario gives them."""

import pytest

import pncsim
from pncsim.base.errors import InputError

LINK = {
    "kind": "link",
    "mts": 1,
    "aps": {"count": 1, "antennas": 2},
    "radio": {"nr": {"bandwidth": "5 MHz", "spacing": "15 kHz", "mcs": 16}},
    "strategies": ["split-6"],
    "stop": {"slots": 100},
}
PAIR = {"mts": 2, "aps": {"count": 2, "antennas": 1}, "radio.nr.prbs": 2, "radio.nr.mcs": 9}
PAIR |= {"radio.nr.transmissions": 1}


@pytest.fixture
def summary(load):
    return lambda keys: pncsim.run(load(LINK, keys)).summary


@pytest.mark.parametrize(
    ("mcs", "profile", "doppler", "snr_db"),
    [(2, "TDLB100", 400, -2.3), (16, "TDLC300", 100, 10.1), (20, "TDLA30", 10, 12.3)],
)
def test_requirements_of_ts_38_104_are_met_but_not_by_5_db(summary, mcs, profile, doppler, snr_db):
    keys = {"radio.nr.mcs": mcs, "radio.fading": {"profile": profile, "doppler": doppler}}
    lower, required = summary(keys | {"snr_db": [snr_db - 5, snr_db]})["throughput_share"]
    assert lower < 0.7 < required


@pytest.mark.parametrize("fidelity", ["bits", "fast"])
def test_a_second_try_is_combined_with_the_first(summary, fidelity):
    """With no fading. 2.57 bits a symbol need 6.9 dB by Shannon, and half as many 1.6 dB."""
    keys = {"radio.fading": "none", "aps.antennas": 1, "radio.fidelity": fidelity, "stop.slots": 12}
    found = summary(keys | {"snr_db": [6.5, 11]})
    assert found["throughput_share"].tolist() == [0.5, 1]
    assert found["block_error_rate"].tolist() == [1, 0]
    assert found["throughput_bps"].tolist() == pytest.approx([9224e3 / 2, 9224e3])


def test_fast_follows_bits(summary):
    keys = {"radio.nr.prbs": 6, "radio.nr.transmissions": 1, "stop.slots": 400, "snr_db": [7]}
    bits, fast = summary(keys | {"sweep": {"radio.fidelity": ["bits", "fast"]}})["block_error_rate"]
    assert 0.2 < bits < 0.8
    assert fast == pytest.approx(bits, abs=0.04)


def test_what_each_split_sends(summary):
    splits = ["split-8", {"use": "split-7.2x", "bits": 16}, "split-7.2x", "split-ulpi", "split-7.3"]
    keys = {"radio.nr": {"bandwidth": "100 MHz", "mcs": 16}, "aps.antennas": 4, "snr_db": [30]}
    keys |= {"strategies": [*splits, "split-6"], "stop.slots": 1, "radio.fidelity": "fast"}
    a_slot = [12 * 273 * (28 + 1) * 8, 144 * 273 * 4 * 5, 100_392]
    expected = [4 * 122.88e6 * 32, 11.74e9, 6.85e9, *(2000 * bits for bits in a_slot)]
    assert summary(keys)["backhaul_payload_bps"].tolist() == pytest.approx(expected, rel=1e-3)


def test_joining_two_cells_beats_choosing_one_which_beats_having_one(summary):
    keys = {"aps": {"count": 2, "antennas": 1}, "radio.nr.prbs": 2, "radio.nr.transmissions": 1}
    splits = [f"split-{each}" for each in ("8", "7.2x", "ulpi", "7.3", "6", "2")]
    found = summary(keys | {"strategies": splits, "snr_db": [11], "stop.slots": 200})
    *joined, chosen, alone = found["block_error_rate"]
    assert chosen == pytest.approx(alone**2, abs=0.05)
    assert max(joined) < 0.8 * chosen
    assert joined[1:3] == pytest.approx(joined[:1] * 2, abs=0.02)


def test_with_todays_handsets_xors_are_decoded_and_the_backhaul_carries_just_the_data(summary):
    names = ["pnc-successive", "decode-successive", "split-6"]
    pnc, plain, linear = summary(PAIR | {"strategies": names, "snr_db": [13]}).itertuples()
    assert pnc.combined_share > 0.05 > plain.combined_share
    assert pnc.outage <= plain.outage < linear.outage / 3
    assert pnc.backhaul_payload_bps == pytest.approx(pnc.throughput_bps, rel=0.05)


def test_with_a_codeword_for_each_level_rows_are_chosen_and_solved(summary):
    keys = {"strategies": ["pnc", "bmas", "decode-forward"], "radio.layout": "levels"}
    found = summary(PAIR | keys | {"snr_db": [0, 40], "stop.slots": 30})
    by_snr = found.groupby("snr_db")["outage"]
    assert (by_snr.min()[0], by_snr.max()[40]) == (pytest.approx(1, abs=0.1), 0)
    assert (found["combined_share"][found["snr_db"] == 40] > 0).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radio.nr.bandwidth": "100 MHz"}, "no carrier of 100 MHz at 15 kHz.*30 kHz or 60 kHz"),
        ({"radio.nr.spacing": "120 kHz"}, "15 kHz, 30 kHz or 60 kHz would do"),
        ({"radio.nr.tdd": "DDU"}, "does not divide 20 ms"),
        ({"radio.nr.mcs": 29}, "table 1 has 0 to 28"),
        ({"radio.nr.prbs": 26}, "this carrier has 25"),
        ({"radio.modulation": "16qam"}, "radio.modulation.*'radio.nr.mcs' sets"),
        ({"ebn0_db": [3]}, "give 'snr_db'"),
        ({"radio.pilots": 10}, "dmrs or perfect"),
        ({"radio.fading": {"profile": "TDLA30", "delay_spread": "1 us"}}, "TDLA takes any"),
        ({"strategies": ["comp-iq"]}, "does not run on NR, .* split-2, "),
        ({"strategies": ["pnc"]}, "radio.layout: levels"),
        (
            {"strategies": [{"use": "split-2", "aps": 2}]},
            "this 'aps' on NR; leave it out, or use .*split-6",
        ),
        ({"radio": {}}, "only on NR; give 'radio.nr'"),
        ({"radio": {"fading": "TDLA30"}}, "radio.fading.*needs 'radio.nr'"),
    ],
)
def test_what_does_not_exist_is_refused_with_what_would_do(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(LINK, keys)
