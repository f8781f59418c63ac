"""Arrays in NR networks: eight MTs on a PRB, streams, and sounding."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest

import pncsim
from pncsim.nr.mac.soundings import Sounded, Soundings
from pncsim.nr.pusch.paths import PathsNow, mean_covariance
from pncsim.study.network import run_network
from tests.agreement.networks import flapping

CELL = {
    "duration": "120 ms",
    "warmup": "60 ms",
    "area": [120, 120],
    "radio": {"nr": {"bandwidth": "5 MHz"}, "fidelity": "fast", "fading": "TDLA30"},
    "aps": {"count": 1, "antennas": 32},
    "mts": {"count": 8, "traffic": "full-buffer"},
    "backhaul": {"capacity": "100 Gb/s"},
    "strategies": ["split-6"],
}
WEAK = {"mts.power_control": {"target": "-112 dBm", "alpha": 1}}  # about 2 dB at each antenna


@pytest.fixture
def swept(load):
    def runs(key, values, keys=None):
        return pncsim.run(load(CELL | {"sweep": {key: values}}, keys)).tables["runs"]

    return runs


@pytest.mark.parametrize("fidelity", ["fast", "bits"])
def test_eight_mts_on_a_prb_carry_eight_times_as_much(swept, fidelity):
    keys = {"radio.fidelity": fidelity, "radio.nr.mcs": 16, "duration": "30 ms", "warmup": "20 ms"}
    one, eight = swept("radio.nr.layers", [1, 8], keys | {"radio.nr.grants": 1})["goodput_bps"]
    assert eight == pytest.approx(8 * one, rel=0.1)


@pytest.mark.parametrize(
    "split", [{"use": "split-7.2x"}, {"use": "split-7.2x", "prbs": "all"}, {"use": "split-8"}]
)
def test_only_the_streams_cross_the_link(swept, split):
    keys = {"strategies": [split], "radio.nr.grants": 1, "backhaul.mtu": "9000 B"}
    every, four, more = swept("strategies.0.streams", ["all", 4, 64], keys)["backhaul_up_bps"]
    assert four == pytest.approx(every * 4 / 32, rel=0.01)
    assert more == every


def test_groups_that_a_cell_hears_on_the_same_prbs_need_streams_of_their_own(swept):
    keys = {"aps.count": 2, "radio.nr.grants": 1, "backhaul.header": 0}
    keys["strategies"] = [{"use": "split-7.2x", "streams": 4}]
    own, both = swept("strategies.0.aps", [1, 2], keys)["backhaul_up_bps"]
    assert both == pytest.approx(2 * own, rel=0.01)


def test_no_more_mts_share_a_prb_than_there_are_streams(load):
    keys = {"radio.nr.layers": 8, "radio.nr.sounding": "5 ms", "warmup": 0, "duration": "20 ms"}
    results = pncsim.run(load(CELL | {"strategies": [{"use": "split-7.2x", "streams": 2}]}, keys))
    (run,) = results.tables["runs"].itertuples()
    assert 1.8 < run.blocks_sent / run.group_slots <= 2


@pytest.mark.parametrize("sounding", [None, "5 ms"])
def test_cells_that_overlap_find_that_their_arrays_can_part_several_mts(swept, tmp_path, sounding):
    (tmp_path / "gains.csv").write_text("a,b\n" + "-98,-100\n-100,-98\n" * 3)
    keys = {"radio.gains": {"file": "gains.csv"}, "area": None, "aps": {"antennas": 16}}
    keys |= {"mts": {"traffic": "full-buffer"}, "radio.nr.layers": 4, "radio.nr.sounding": sounding}
    chosen, filled = swept("radio.nr.fill_layers", [False, True], keys)["goodput_bps"]
    assert chosen == pytest.approx(filled, rel=0.05)


def test_a_sounded_stream_keeps_the_arrays_gain_until_the_channel_has_moved_on(swept):
    keys = WEAK | {
        "radio.nr.sounding": "10 ms",
        "strategies": [{"use": "split-7.2x", "streams": 1}],
    }
    keys |= {"mts.count": 2}
    still, moving = swept(
        "radio.fading", [{"profile": "TDLA30", "doppler": hz} for hz in (1, 90)], keys
    )["goodput_bps"]
    every, one = swept("aps.antennas", [32, 1], keys | {"strategies": ["split-7.2x"]})[
        "goodput_bps"
    ]
    assert 0.9 * every < still <= 1.03 * every
    assert one < moving < 0.6 * every


def test_a_weak_sounding_is_of_less_use_than_a_perfect_one(swept):
    keys = {"radio.nr.sounding": "5 ms", "strategies": [{"use": "split-7.2x", "streams": 1}]}
    keys |= {"mts.power_control": {"target": "-130 dBm", "alpha": 1}, "mts.count": 1}
    perfect, noisy = swept("radio.pilots", ["perfect", "dmrs"], keys)["goodput_bps"]
    assert 0.2 * perfect < noisy < 0.7 * perfect


@pytest.mark.parametrize(("strategy", "bits"), [("split-6", 8 * (8 * 4 + 28 + 58)), ("split-2", 0)])
def test_each_sounding_is_reported_to_the_scheduler_wherever_that_is(swept, strategy, bits):
    """Four bytes for each of 8 MTs and one for each pair, in one packet."""
    keys = {"strategies": [strategy], "radio.nr.layers": 2}
    keys["mts.traffic"] = {"rate": "0.001 b/s"}
    loads = swept("radio.nr.sounding", ["10 ms", "20 ms"], keys)["backhaul_up_bps"]
    assert loads.tolist() == pytest.approx([bits / 0.01, bits / 0.02])


def test_a_sounding_stands_in_only_for_mts_that_have_not_sent_since_the_last():
    assumed = {}
    soundings = Soundings(
        SimpleNamespace(assume=lambda mt, size, db: assumed.update({(mt, size): db}))
    )
    soundings.take(Sounded([4, 7], np.array([100.0, 10.0]), None))
    assert not assumed
    soundings.note_block(4, 2, 14.0)  # so that interference costs a pair 6 dB
    soundings.take(Sounded([4, 7], np.array([100.0, 1000.0]), None))
    assert assumed == pytest.approx({(7, 2): 24.0})


def test_sounding_pairs_mts_whose_bearings_differ_in_whatever_order_they_come(load, tmp_path):
    """Two stand to the north and two to the east. No receiver can part those that are together."""
    (tmp_path / "aps.csv").write_text("x,y\n0,0\n")
    keys = {"area": None, "aps": {"file": "aps.csv", "antennas": 2}, "radio.fading": "none"}
    keys |= {"mts": {"file": "mts.csv", "traffic": "full-buffer"}, "radio.correlation": {}}
    keys |= {"scheduler": "round-robin", "radio.nr.layers": 2, "radio.nr.fill_layers": True}
    keys |= {"sweep": {"radio.nr.sounding": [None, "10 ms"]}}
    goodputs = []
    for others in permutations(["0,51", "50,0", "51,0"]):
        (tmp_path / "mts.csv").write_text("\n".join(["x,y", "0,50", *others]))
        goodputs.append(pncsim.run(load(CELL, keys)).summary["goodput_bps"])
    blind, sounded = np.transpose(goodputs)
    assert sounded.min() > 0.95 * blind.max() > 2 * blind.min()


def after_its_run(scenario):
    config, worlds = scenario.points[0].config, []
    run_network(config, config.strategies[0], 0, watch=worlds.append)
    return worlds[0]


def test_each_row_faces_as_its_sector_does_and_follows_the_moving_mt(load):
    keys = {"aps.sectors": 3, "aps.azimuth": 10, "radio.correlation": {}, "mts.count": 1}
    keys |= {"mts.mobility": {"speed": "300 m/s"}, "radio.fading": {"doppler": 5}}
    world = after_its_run(load(CELL, keys))
    east, north = (world.gains.mt_xy - world.gains.ap_xy)[0]
    halves = world._air.propagation.scattering.bearings(np.array(0), np.arange(3))
    expected = (np.degrees(np.arctan2(east, north)) - np.array([10, 130, 250])) % 360
    assert halves / 2 == pytest.approx(expected, abs=0.25)


def test_a_weak_sounding_of_correlated_antennas_has_the_least_error(load):
    keys = {"radio.correlation": {"spread": 5}, "radio.nr.sounding": "10 ms", "mts.count": 40}
    keys |= {"mts.power_control": {"target": "-120 dBm", "alpha": 1}}
    keys["radio.fading"] = {"profile": "TDLC300", "doppler": 0}
    world = after_its_run(load(CELL | {"duration": "20 ms", "warmup": 0}, keys))
    medium, mts = world._air.propagation, list(range(40))
    true = PathsNow(medium, 0).on_prbs(mts, 0, 0, medium.carrier.prbs).mT
    errors = np.abs(np.array([world._air.sounded[0][mt] for mt in mts]) - true) ** 2
    alone = 1 / (3 * world._mac.cells.snr[:, :1])  # an antenna's error, from 3 elements of a PRB
    powers = np.array([np.linalg.eigvalsh(mean_covariance(medium, mt, 0)) for mt in mts])
    least = np.mean(powers * alone / (powers + alone))
    assert least < alone.mean() / 4
    assert errors.mean() == pytest.approx(least, rel=0.08)


def test_an_mt_that_has_never_sent_is_known_by_its_own_fading_once_another_has(load):
    """With no interference and no estimates, its SINR is the power that its two antennas have."""
    keys = {"aps.antennas": 2, "radio.pilots": "perfect", "radio.nr.sounding": "10 ms"}
    keys |= {"radio.fading": {"profile": "TDLA", "delay_spread": 1e-9, "doppler": 0}}
    keys["mts"] = [{"count": 1, "traffic": "full-buffer"}, {"count": 5, "traffic": {"rate": 0.001}}]
    world = after_its_run(load(CELL, keys))
    idle = [1, 2, 3, 4, 5]
    fading = PathsNow(world._air.propagation, 0).on_prbs(idle, 0, 5, 6)
    snr = world._mac.cells.snr[idle, 0] * np.square(np.abs(fading)).sum(axis=(1, 2))
    known_db = [world._mac.amc.sinr_db(mt) for mt in idle]
    assert known_db == pytest.approx(10 * np.log10(snr), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        ({"strategies": [{"use": "split-7.2x", "streams": 4}]}, "no better than 4 antennas"),
        (
            {"strategies": [{"use": "split-8", "streams": 4}], "radio.nr.sounding": "20 ms"},
            "no better",
        ),
        ({"strategies": [{"use": "split-7.2x", "streams": 4}], "radio.nr.sounding": "20 ms"}, None),
        ({"strategies": [{"use": "split-8", "streams": 4}], "radio.correlation": {}}, None),
        ({"strategies": [{"use": "split-8", "streams": 32}]}, "combines nothing"),
    ],
)
def test_streams_that_can_gain_nothing_get_a_notice(load, keys, notice):
    notices = [each for each in load(CELL, keys).notices if "streams" in each]
    assert [notice in each for each in notices] == [True] * bool(notice)


@pytest.mark.parametrize("seed", range(8))
def test_every_packet_is_accounted_for_with_arrays_on_any_network(load, seed):
    content = flapping("nr", seed)
    content["aps"]["antennas"] = 12
    content["radio"] |= {"correlation": {}, "fidelity": ["fast", "bits"][seed == 6]}
    content["radio"]["nr"]["sounding"] = "3 ms"
    if seed in (0, 6):
        content["strategies"] = [{"use": "split-7.2x", "streams": 2, "aps": 1 + seed // 6}]
        content["backhaul"] |= {"capacity": "1 Gb/s", "buffer": "1 MB"}
    run = pncsim.run(load(content)).tables["runs"].iloc[0]
    ends = run[["packets_delivered", "packets_dropped", "packets_pending"]]
    assert run["packets_offered"] == ends.sum()
    assert run["packets_delivered"] > 0
