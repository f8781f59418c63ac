"""The network's radio rules, against closed forms for Rayleigh fading.

A code with a sharp threshold t gets a block through with probability exp(-t / SNR), and
1 / (1 + t INR / SNR) times that beside an interferer that fades too.
"""

import math

import numpy as np
import pytest

import pncsim
from pncsim.flat.groups import GroupLink

ALONE = {"pairing": "single", "radio__retries": 0, "strategies": "comp-ideal"}
ALONE |= {"radio__pilots": 20}  # as many in all as a pair has by default, for the same noise
NOTHING = -200


@pytest.fixture
def threshold(figures):
    row = figures([[10]], duration=2, **ALONE)
    return -10 * math.log(1 - row["block_error_rate"])


def test_another_groups_signal_counts_as_noise_that_fades(figures, threshold):
    row = figures([[20, 9.9], [9.9, 20]], duration=2, radio__reuse_sinr=0, **ALONE)
    assert row["group_slots"] == 2 * 4000
    success = math.exp(-threshold / 100) / (1 + threshold * 10**0.99 / 100)
    assert row["block_error_rate"] == pytest.approx(1 - success, rel=0.08)


def test_an_mt_on_several_channels_splits_its_power(figures, threshold):
    row = figures([[16]], duration=1, radio__reuse_sinr=0, radio__channels=4, **ALONE)
    assert row["group_slots"] == 4 * 2000
    expected = 1 - math.exp(-threshold / (10**1.6 / 4))
    assert row["block_error_rate"] == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(("snr_db", "channels"), [(20.9, 1), (21.1, 2), (24.1, 4), (27.1, 8)])
def test_it_takes_more_channels_while_each_part_stays_3_db_above_the_target(
    figures, snr_db, channels
):
    row = figures([[snr_db]], duration="5 ms", radio__channels=20, **ALONE)
    assert row["group_slots"] == 10 * channels


@pytest.mark.parametrize(
    ("keys", "target_db"),
    [
        ({}, 15),
        ({"radio__modulation": "16qam"}, 22),
        ({"radio__modulation": "64qam"}, 29),
        ({"radio__modulation": "adaptive"}, 15),
        ({"radio__reuse_sinr": "12 dB"}, 12),
    ],
)
@pytest.mark.parametrize("victim", [0, 1])
def test_two_groups_share_a_channel_just_when_both_keep_the_target(
    figures, keys, target_db, victim
):
    def groups_a_slot(margin_db):
        snr_db = [[40, NOTHING], [NOTHING, 40]]
        snr_db[1 - victim][victim] = 10 * math.log10(10 ** ((40 - target_db - margin_db) / 10) - 1)
        return figures(snr_db, duration="5 ms", **ALONE, **keys)["group_slots"] / 10

    assert (groups_a_slot(0.02), groups_a_slot(-0.02)) == (2, 1)


@pytest.mark.parametrize(("inr_db", "groups"), [(-0.1, 2), (0.1, 1)])
def test_a_signal_below_the_target_bears_as_much_interference_as_noise(figures, inr_db, groups):
    row = figures([[12, inr_db], [inr_db, 12]], duration="5 ms", **ALONE)
    assert row["group_slots"] == 10 * groups


def test_interference_adds_up_over_groups(figures):
    """Each neighbour alone leaves 17 dB, and two leave 14."""
    row = figures([[40, 23, 23], [23, 40, 23], [23, 23, 40]], duration="5 ms", **ALONE)
    assert row["group_slots"] == 2 * 10


@pytest.mark.parametrize(("second_db", "aps"), [(30.1, 2), (29.9, 1)])
def test_a_lone_mts_second_ap_listens_if_it_is_within_10_db(figures, second_db, aps):
    row = figures([[40, second_db]], duration="5 ms", **ALONE)
    assert row["backhaul_payload_bps"] == pytest.approx(aps * 32 * 512 / 0.5e-3, rel=0.11)


def test_each_channel_has_its_own_interferers_at_their_share_of_power(measured, monkeypatch):
    seen, send = [], GroupLink.send

    def spy(chain, streams, where, serials, snr):
        seen.extend(zip(where.mts[:, 0], snr[:, 0, 0], strict=True))
        return send(chain, streams, where, serials, snr)

    monkeypatch.setattr(GroupLink, "send", spy)
    keys = {"radio__channels": 2, "radio__reuse_sinr": 0, "duration": 0.5}
    pncsim.run(measured([[40, 20], [10, 30.5]], **ALONE, **keys))
    mts, sinr = np.array(seen).T
    for mt, (snr, inr) in enumerate([(1e4 / 2, 10 / 2), (10**3.05 / 2, 100 / 2)]):
        interference = snr / sinr[mts == mt] - 1
        assert (interference.mean(), interference.std()) == pytest.approx((inr, inr), rel=0.08)


@pytest.mark.parametrize(
    ("snr_db", "name"), [(21.9, "4qam"), (22.1, "16qam"), (28.9, "16qam"), (29.1, "64qam")]
)
def test_adaptive_modulation_starts_from_the_mean_sinr(figures, snr_db, name):
    keys = {"duration": "0.5 ms", "radio__modulation": "adaptive"}
    assert figures([[snr_db]], **keys, **ALONE)[f"blocks_{name}"] == 1
    beside = [[snr_db + 10 * math.log10(2), 0], [0, 60]]  # an interferer as loud as the noise
    row = figures(beside, **keys, **ALONE)
    assert (row["blocks_sent"], row[f"blocks_{name}"]) == (2, 1 + (name == "64qam"))


def test_a_pair_takes_the_modulation_of_its_weaker_mt(figures):
    keys = {"duration": "0.5 ms", "radio__modulation": "adaptive", "pairing": "random"}
    assert figures([[40, 10], [10, 25]], **keys)["blocks_16qam"] == 2
