"""Two MTs between two APs, always with something to send, over links of known capacity."""

import numpy as np
import pytest

import pncsim
from pncsim.base.plugins import create, installed
from pncsim.contract.steps import GroupRun
from pncsim.extend import Shape, Watchful, register
from pncsim.flat.groups import GroupLink
from pncsim.mac.loads import GroupLoads, Packing
from pncsim.radio.fading import Fading
from pncsim.radio.reception import Placement
from pncsim.radio.streams import Streams
from pncsim.scenario.radio import Radio
from tests.scenarios import FLAT

SLOTS_A_SECOND, BLOCK = 2000, 468


@pytest.fixture
def run(load, tmp_path):
    def tables(strategy, policy, first, second=None, **overrides):
        (tmp_path / "aps.csv").write_text("x,y\n0,0\n20,0\n")
        (tmp_path / "mts.csv").write_text("x,y\n9,0\n11,0\n")
        links = [["ap0", "cpu", first], ["ap1", "cpu", second or first]]
        content = {
            "duration": "250 ms",
            "warmup": "50 ms",
            "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1},
            "aps": {"file": "aps.csv"},
            "mts": {"file": "mts.csv", "traffic": "full-buffer"},
            "backhaul": {"topology": {"links": links}, "buffer": "2 kB", "policy": policy},
            "strategies": [strategy],
        }
        found = pncsim.run(
            load(content, {k.replace("__", "."): v for k, v in overrides.items()})
        ).tables
        return found["runs"].iloc[0], found

    return tables


def test_drop_sends_every_slot_and_loses_what_overflows(run):
    row, tables = run("comp-llr", "drop", 2e6)
    assert row["group_slots"] == 400
    assert tables["links"]["dropped_bps"].max() == pytest.approx(
        4096 * SLOTS_A_SECOND - 2e6, rel=0.01
    )


@pytest.mark.parametrize(
    ("strategy", "bits", "capacity"), [("comp-llr", 2048, 1e6), ("bmas", 500, 5e5)]
)
def test_postpone_fills_the_links_and_drops_nothing(run, strategy, bits, capacity):
    row, tables = run(strategy, "postpone", capacity, duration=1.05)
    assert row["backhaul_packets_dropped"] == 0
    assert tables["links"].query("target == 2")["utilisation"].min() > 0.99
    assert row["blocks_sent"] == pytest.approx(2 * capacity / bits, rel=0.03)


@pytest.mark.parametrize("strategy", ["comp-llr", "pnc"])
def test_postpone_does_not_wait_for_an_ap_that_the_group_can_do_without(run, strategy):
    row, _ = run(strategy, "postpone", 1e5, 1e8)
    assert (row["blocks_sent"], row["backhaul_packets_dropped"]) == (800, 0)


def test_an_mt_goes_alone_rather_than_wait_for_room_on_its_partners_path(run):
    row, tables = run("bmas", "postpone", 1e3, 1e8, backhaul__buffer=100)
    assert tables["mts"]["packets_delivered"].tolist() == [0, 400]
    assert row["paired_share"] == 0


def test_a_plug_in_that_refuses_a_group_postpones_all_of_it(run, monkeypatch):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})

    @register("no-pairs")
    class NoPairs(Watchful):
        def plan(self, offer):
            return offer.asked if offer.mts == 1 else None

    assert run("pnc", "no-pairs", 1e8, duration="60 ms")[0]["blocks_sent"] == 0


@pytest.mark.parametrize(("antennas", "caps"), [(1, [[3, 2]]), (4, [[2, 2]]), (8, [])])
def test_row_caps_leave_room_for_every_antennas_estimates(antennas, caps):
    shape = Shape(Radio().frame, 2, 2, antennas=antennas)
    found = list(create("strategies", "pnc").lighter(shape, [3 * 250 + 200, 2 * 250 + 270]))
    assert [each.cap for each in found] == caps


@pytest.mark.parametrize("name", ["decode-forward", "pnc-successive", "pnc"])
def test_a_capped_strategy_stays_itself_and_keeps_to_its_caps(name):
    shape = Shape(Radio().frame, 2, 2)
    (lighter,) = create("strategies", name).lighter(shape, [400, 1e9])
    where = Placement.alone(2, 2, np.arange(50), Fading())
    words, heard = GroupLink(lighter, shape, None).send(
        Streams(1), where, where.slots[:, None], np.full((50, 2, 2), 1e5)
    )
    play = GroupRun(lighter, shape, heard.samples, heard.estimates)
    assert (play.finish().words == words).all()
    assert (lighter.use, play.sizes.payload_bits[-1, :, 0].max()) == (name, 250)


def test_postpone_spends_no_backhaul_on_what_would_be_late(run):
    traffic = {"use": "poisson", "rate": "400 kb/s", "size": "117 B", "deadline": "6 ms"}
    settings = {"mts__traffic": traffic, "backhaul__buffer": "16 kB"}
    dropping, _ = run("comp-llr", "drop", 2e6, **settings)
    careful, _ = run("comp-llr", "postpone", 2e6, **settings)
    assert careful["goodput_bps"] > 0.75 * careful["blocks_sent"] * BLOCK / 0.2
    assert careful["goodput_bps"] > 0.6 * 2e6 / 2048 * BLOCK > 5 * dropping["goodput_bps"]


@pytest.mark.parametrize("strategy", ["bmas", "r-bmas", "pnc", "decode-forward", "pnc-successive"])
def test_adapt_moves_rows_to_the_ap_with_room(run, strategy):
    row, tables = run(strategy, "adapt", 3e5, 1e7)
    assert row["backhaul_packets_dropped"] == 0
    assert row["goodput_bps"] == pytest.approx(2 * BLOCK * SLOTS_A_SECOND, rel=0.04)
    assert row["backhaul_payload_bps"] == pytest.approx(1000 * SLOTS_A_SECOND, rel=0.02)
    assert tables["links"].set_index("source")["carried_bps"][1] > 1.7e6


@pytest.mark.parametrize(("strategy", "bits_a_step"), [("comp-llr", 2048), ("comp-iq", 1024)])
def test_adapt_gives_comp_the_bits_that_fit(run, strategy, bits_a_step):
    capacity = (3 * bits_a_step + 64) * SLOTS_A_SECOND
    row, _ = run({"use": strategy, "bits": 6}, "adapt", capacity, backhaul__buffer="16 kB")
    assert (row["group_slots"], row["backhaul_packets_dropped"]) == (400, 0)
    assert row["backhaul_payload_bps"] == pytest.approx(
        2 * 3 * bits_a_step * SLOTS_A_SECOND, rel=0.02
    )


def test_adapt_leaves_out_an_ap_that_has_no_room(run):
    row, tables = run("comp-llr", "adapt", 1e5, 2e7)
    assert (row["group_slots"], row["adapted_share"]) == (400, 1)
    assert tables["links"].set_index("source")["carried_bps"][0] == 0


def test_switch_uses_the_dearer_strategy_as_often_as_the_link_allows(run):
    policy = {"use": "switch", "strategies": ["bmas"]}
    row, _ = run("comp-llr", policy, (4096 + 564) / 2 * SLOTS_A_SECOND)
    assert (row["group_slots"], row["backhaul_packets_dropped"]) == (400, 0)
    assert row["adapted_share"] == pytest.approx(0.5, abs=0.02)
    assert run("comp-llr", policy, 1e8)[0]["adapted_share"] == 0


@pytest.mark.parametrize("policy", installed("policies"))
@pytest.mark.parametrize("strategy", FLAT)
def test_over_an_ample_backhaul_every_policy_leaves_every_strategy_alone(run, policy, strategy):
    row, _ = run(strategy, policy, 1e9, duration="70 ms", backhaul__buffer="16 kB")
    assert (row["group_slots"], row["adapted_share"], row["blocks_failed_backhaul"]) == (40, 0, 0)
    # One antenna cannot part a pair by linear means.
    assert row["loss"] == 0 or strategy in ("local-mmse", "lsfd")


def test_a_policy_learns_of_a_collapse_only_after_the_detection_delay(run, tmp_path):
    (tmp_path / "dip.txt").write_text("0 1e7\n0.1 1e5\n1 1e5\n")
    trace = {"file": "dip.txt", "offset": 0}
    lost = [
        run("comp-llr", "postpone", 1e7, backhaul__traces=trace, backhaul__detection=delay)[0][
            "backhaul_packets_dropped"
        ]
        for delay in ("0 ms", "30 ms")
    ]
    assert lost[0] <= 4
    assert lost[1] == pytest.approx(2 * 60, abs=10)  # a packet an AP a slot, until it knows


def test_adapt_beats_drop_in_a_crowd_on_a_tight_backhaul():
    keys = {"backhaul.capacity": "4 Mb/s", "replications": 1, "strategies": ["comp-llr"]}
    summary = pncsim.run(
        pncsim.load("crowded-groups", keys | {"sweep.backhaul.policy": ["drop", "adapt"]})
    ).summary
    assert np.diff(summary["goodput_bps"]) > 0.3 * summary["goodput_bps"][0]


def test_what_a_trace_does_after_the_run_changes_nothing(run, tmp_path):
    def row(later_bps):
        (tmp_path / "t.txt").write_text(f"0 3e5\n9 {later_bps}\n")
        traffic = {"rate": "20 kb/s"}
        return run(
            "pnc",
            "postpone",
            1e7,
            backhaul__traces={"file": "t.txt", "offset": 0},
            mts__traffic=traffic,
        )[0]

    assert row(1e9).equals(row(3e5))
    assert row(1e9)["blocks_failed_backhaul"] == 0 < row(1e9)["packets_delivered"]


def test_postpone_does_not_throttle_an_idle_link_whose_buffer_counts_packets(run):
    keys = {"radio__channels": 8, "backhaul__buffer": "4 packets"}
    assert run("pnc", "postpone", 1e9, **keys)[0]["group_slots"] == 8 * 400


@pytest.mark.parametrize(
    "name",
    ["bmas", "pnc", "denoise-forward", "decode-forward", "pnc-successive", "decode-successive"],
)
def test_a_form_that_is_capped_for_two_aps_is_not_offered_at_one(name):
    frame = Radio().frame
    (capped,) = create("strategies", name).lighter(Shape(frame, 2, 2), [1e9, 1e9])
    loads = GroupLoads(1, Packing(0, 12_000))
    assert loads.of(capped, Shape(frame, 2, 2))
    assert loads.of(capped, Shape(frame, 2, 1)) is None
