"""The paths through the simulator agree where their models coincide."""

import math

import numpy as np
import pytest

import pncsim
from tests.effort import IS_LONG

SEEDS = range(6 if IS_LONG else 2)
CROWDED = {"use": "user-centric", "load": 100}
NOISE_DBM = -174 + 7 + 10 * math.log10(512 / 0.5e-3)
SLOTS = 1000


@pytest.fixture
def errors(load, tmp_path):
    """The share of blocks that fail, from mean SNRs (MTs, APs) in dB, with known channels."""

    def write(levels_db):
        header = ",".join(f"ap{i}" for i in range(levels_db.shape[1]))
        np.savetxt(tmp_path / "gains.csv", levels_db, "%.6f", ",", header=header, comments="")

    def share(path, strategy, snr_db, antennas=1, seed=1):
        radio = {"gains": {"file": "gains.csv"}, "pilots": "perfect"}
        content = {"seed": seed, "aps": {"antennas": antennas}, "strategies": [strategy]}
        if path == "link":
            write(snr_db)
            content |= {"kind": "link", "ebn0_db": [0], "stop": {"slots": SLOTS, "errors": SLOTS}}
            return pncsim.run(load(content | {"radio": radio})).summary["mt_outage"][0]
        write(snr_db + NOISE_DBM - 23)
        content |= {"duration": SLOTS * 0.5e-3, "radio": radio | {"channels": 1, "retries": 0}}
        content |= {"mts": {"traffic": "full-buffer"}, "backhaul": {"capacity": "10 Gb/s"}}
        content["pairing"] = "similar-strength" if path == "disjoint" else CROWDED
        run = pncsim.run(load(content)).tables["runs"].iloc[0]
        assert run["blocks_sent"] == SLOTS * len(snr_db)
        return run["block_error_rate"]

    return share


def assert_alike(shares):
    """The paths meet the same fading, so only their noise differs."""
    assert 0.03 < np.mean(shares) < 0.7
    assert np.ptp(shares) < 0.025


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lone_mt_fails_as_often_on_every_path_and_under_every_receiver(errors, seed):
    antennas = 1 + seed % 2
    snr_db = np.random.default_rng(seed).uniform(6, 11, (1, 1)) - 5 * (antennas - 1)
    ways = [("link", "comp-ideal"), ("disjoint", "pnc"), ("disjoint", "comp-ideal")]
    ways += [("crowded", each) for each in ("bmas", "pnc-successive", "local-mmse", "central-mmse")]
    assert_alike([errors(path, strategy, snr_db, antennas, seed) for path, strategy in ways])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pair_fails_as_often_on_a_link_among_noise_and_among_real_symbols(errors, seed):
    strategy = ["bmas", "comp-llr", "pnc", "r-bmas", "comp-iq", "decode-forward"][seed]
    snr_db = np.random.default_rng(seed).uniform(5.5, 7.5, (2, 2)) + np.eye(2) * 2
    paths = ("link", "disjoint", "crowded")
    assert_alike([errors(path, strategy, snr_db, seed=seed) for path in paths])


@pytest.mark.parametrize("seed", SEEDS)
def test_successive_decoding_of_a_pair_is_the_same_for_a_group_and_a_whole_channel(errors, seed):
    name = ["pnc-successive", "decode-successive"][seed % 2]
    strategy = {"use": name, "cooperative": seed > 1, "tries": 2}
    snr_db = np.random.default_rng(seed).uniform(5, 7, (2, 2)) + np.eye(2) * 2
    paths = ("link", "disjoint", "crowded")
    assert_alike([errors(path, strategy, snr_db, seed=seed) for path in paths])


def test_a_lone_mt_fares_the_same_beside_a_distant_pair(errors):
    """In a pair, blocks at 40 dB never fail, so the failures are all the lone MT's."""
    together = np.array([[42, 40, -60], [40, 42, -60], [-60, -60, 8.0]])
    alone = errors("crowded", "bmas", np.array([[8.0]]))
    assert 3 * errors("crowded", "bmas", together) == pytest.approx(alone, abs=0.06)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_nr_network_of_one_mt_fails_as_often_as_its_link_under_every_split(load, tmp_path, seed):
    snr_db = np.random.default_rng(seed).uniform(5, 7)
    nr = {"bandwidth": "5 MHz", "spacing": "15 kHz", "mcs": 13, "transmissions": 1}
    radio = {"nr": nr, "fading": {"profile": "TDLB100", "doppler": 50}, "fidelity": "fast"}
    both = {"seed": seed, "aps": {"antennas": 2, "count": 1}, "strategies": ["split-6"]}
    link = both | {"kind": "link", "mts": 1, "radio": radio, "snr_db": [snr_db]}
    (on_a_link,) = pncsim.run(load(link)).summary["block_error_rate"]

    target_dbm = snr_db - 174 + 7 + 10 * math.log10(180e3)  # which it has power enough to keep up
    (tmp_path / "gains.csv").write_text("ap0\n-90\n")
    network = both | {"duration": "1.5 s", "radio": radio | {"gains": {"file": "gains.csv"}}}
    control = {"target": f"{target_dbm} dBm", "alpha": 1}
    network["mts"] = {"traffic": "full-buffer", "power_control": control}
    network["strategies"] = ["split-8", "split-7.2x", "split-6", "split-2"]
    summary = pncsim.run(load(network)).summary
    assert 0.05 < on_a_link < 0.7
    assert np.ptp(summary["block_error_rate"]) < 0.03
    assert summary["block_error_rate"].mean() == pytest.approx(on_a_link, abs=0.08)
