"""Every MT at once, in a network."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simpy

import pncsim
from pncsim.mac.steering import Steering
from pncsim.network.world import World
from tests.network.test_protocol import send, sever

SNR_DB = pd.read_csv(Path(__file__).with_name("reference") / "14-mts.csv").to_numpy()
RELAYED = {"use": "pnc-successive", "cooperative": True}
CANCEL = {"use": "central-mmse", "cancel": True}
LIMITED = [RELAYED, CANCEL | {"bits": 3}, {"use": "lsfd", "bits": 2}, "decode-compress", "bmas"]


@pytest.fixture
def crowd(figures):
    def run(strategy, load="adaptive", snr_db=SNR_DB, **keys):
        pairing = {"use": "user-centric", "load": load}
        given = {"pairing": pairing, "radio__pilots": "perfect", "duration": "20 ms"} | keys
        return figures(snr_db, strategies=[strategy], **given)

    return run


@pytest.mark.parametrize("strategy", [RELAYED, CANCEL], ids=["pnc", "mmse"])
def test_fourteen_mts_carry_two_and_a_half_times_what_disjoint_groups_did(crowd, strategy):
    assert crowd(strategy, duration="130 ms", warmup="50 ms")["goodput_bps"] > 8.7e6


@pytest.mark.parametrize(("each", "antennas"), [(0.5, 1), (1, 1), (0.5, 2)])
def test_a_load_is_so_many_mts_for_each_antenna(crowd, each, antennas):
    sent = crowd("local-mmse", each, aps__antennas=antennas)["blocks_sent"] / 40
    assert sent == pytest.approx(9 * each * antennas, rel=0.12)


@pytest.mark.parametrize("strategy", ["local-mmse", "pnc"])
def test_antennas_null(crowd, strategy):
    """At SNRs where more signal alone would gain nothing."""
    one, four = (crowd(strategy, 1.5, SNR_DB + 30, aps__antennas=n)["goodput_bps"] for n in (1, 4))
    assert four > 3 * one > 0


@pytest.mark.parametrize("pilots", ["perfect", {"sequences": 30}])
def test_a_group_is_received_through_another_that_is_a_hundred_times_as_strong(crowd, pilots):
    keys = {"aps__antennas": 3, "pairing__window": 0, "radio__pilots": pilots}
    row = crowd("pnc", 9, [[45], [25]], **keys)
    assert (row["blocks_sent"], row["paired_share"], row["block_error_rate"]) == (80, 0, 0)


def test_an_adaptive_threshold_finds_what_the_best_fixed_one_carries(figures):
    keys = {"duration": "300 ms", "warmup": "150 ms"}
    auto, low, found = (
        figures(SNR_DB, radio__reuse_sinr=each, **keys)["goodput_bps"]
        for each in ("auto", "2 dB", "adaptive")
    )
    assert found > 0.93 * low > 1.2 * auto


@pytest.mark.parametrize(("peak", "sharpness"), [(0.4, 1), (1, 8), (2.5, 3)])
def test_the_load_settles_at_the_peak(random, peak, sharpness):
    """With a share exp(-(load / peak)^k / k) passing, most pass at `peak`."""
    steering, passed = Steering(random), []
    for slot in range(600):
        load = np.exp(steering.level)
        blocks = max(round(20 * load), 1)
        steering.granted(slot, blocks, is_limited=True)
        passed.append(random.binomial(blocks, np.exp(-((load / peak) ** sharpness) / sharpness)))
        steering.judged(slot, blocks, passed[-1], is_complete=True)
    assert np.mean(passed[200:]) > 0.92 * 20 * peak * np.exp(-1 / sharpness)


@pytest.mark.parametrize("policy", ["postpone", "adapt", "switch"])
@pytest.mark.parametrize("strategy", LIMITED, ids=str)
def test_a_policy_keeps_within_a_thin_backhaul_and_still_uses_it(crowd, strategy, policy):
    backhaul = {"capacity": "1.5 Mb/s", "buffer": "2 kB", "policy": policy}
    row = crowd(strategy, 0.8, backhaul=backhaul)
    assert row["blocks_failed_backhaul"] == row["backhaul_packets_dropped"] == 0
    assert row["goodput_bps"] > 0.4e6


@pytest.mark.parametrize("policy", ["drop", "adapt"])
def test_decoding_alone_never_sends_a_combination_and_pnc_does(crowd, figures, policy):
    backhaul = {"capacity": "0.6 Mb/s", "policy": policy}
    for run in (
        lambda name: crowd(name, 1.0, backhaul=backhaul),
        lambda name: figures(
            [[20, 20], [20, 20]], strategies=[name], backhaul=backhaul, duration=0.02
        ),
    ):
        assert (
            run("decode-successive")["combined_share"]
            == 0
            < run("pnc-successive")["combined_share"]
        )


@pytest.mark.parametrize("strategy", [*LIMITED, "local-mmse"], ids=str)
def test_it_goes_on_through_failures_and_movement_with_several_cpus(load, strategy):
    content = {
        "duration": "16 ms",
        "area": [150, 150],
        "radio": {"channels": 2, "pilots": "shared", "gain_interval": "4 ms"},
        "aps": {"count": 6, "decoding_time": "5 us"},
        "mts": {"count": 10, "traffic": {"rate": 3e5}, "mobility": {"speed": 30}},
        "pairing": "user-centric",
        "cpu": {"also_at": "all", "decoding_time": "5 us"},
        "backhaul": {
            "topology": {"use": "tree", "fanout": 3},
            "capacity": "40 Mb/s",
            "detection": "2 ms",
            "policy": "postpone",
        },
        "failures": [
            {"ap": "ap1", "at": "4.1 ms"},
            {"link": ["switch1", "cpu"], "at": 0.006, "until": 0.01},
        ],
        "strategies": [strategy],
    }
    row = pncsim.run(load(content)).tables["runs"].iloc[0]
    assert row["packets_delivered"] > 0.85 * row["packets_offered"] > 30
    assert row["blocks_pending"] == row["packets_pending"] == 0


@pytest.fixture
def world(measured):
    """MTs with no traffic, on links of 1 Mb/s and 100 us."""

    def build(strategy, snr_db, **keys):
        given = {
            "pairing": {"use": "user-centric", "load": 9},
            "radio__pilots": "perfect",
            "radio__retries": 0,
            "radio__rician_k": 60,
            "mts__traffic": "none",
            "backhaul__capacity": 1e6,
            "cpu__candidate_time": 0,
        }
        config = measured(snr_db, strategies=[strategy], **given | keys).points[0].config
        return World(simpy.Environment(), config, config.strategies[0])

    return build


# With a window of one, AP 1 cannot decode MT 1 until it knows MT 0, which only AP 0 can decode.
CHAIN, NARROW = [[30, 20], [-30, 20]], {"use": "pnc-successive", "width": 1, "forward": "push"}


@pytest.mark.parametrize(("selector_aps", "rows_each"), [(64, 8), (4, 8), (2, 4), (1, 2)])
def test_selectors_examine_a_large_channels_rows_side_by_side(world, selector_aps, rows_each):
    """Four APs each list the two rows of an MT of their own."""
    apart = np.where(np.eye(4), 30, -30).tolist()

    def arrivals(candidate_time):
        keys = {"cpu__candidate_time": candidate_time, "cpu__selector_aps": selector_aps}
        return np.array(send(world("pnc-successive", apart, **keys), 468, 468, 468, 468))

    assert (arrivals("10 us") - arrivals(0)).tolist() == [10 * rows_each] * 4


def test_an_ap_uses_another_aps_rows_only_once_they_have_been_relayed(world):
    assert send(world(NARROW, CHAIN), 468, 468) == [500 + (1 + 2 * 4 + 500) + 100]
    relayed = world(NARROW | {"cooperative": True}, CHAIN)
    rows = 1 + 2 * 4 + 500  # each is named by its MT's place, its levels and one more bit
    first = 500 + (rows + 4) + 100  # with the fade of the one MT that AP 0 hears
    assert send(relayed, 468, 468) == [first, first + 2 * (rows + 100)]
    assert relayed.backhaul.entered_bits["payload"] == 3 * 500


def test_a_relay_that_is_lost_helps_nobody_and_is_the_backhauls_fault(world):
    cut = world(NARROW | {"cooperative": True}, CHAIN)
    sever(cut, 2, 1, lambda datagram: not datagram.urgent)
    assert len(send(cut, 468, 468)) == 1
    assert cut.ledger.verdicts == {"decoded": 1, "backhaul": 1}


@pytest.mark.parametrize("strategy", [*LIMITED[:4], "local-mmse"], ids=str)
def test_the_cpu_has_only_what_crossed_the_backhaul_and_waits_for_no_more(world, strategy):
    cut = world(strategy, [[30, -30], [-30, 30]])
    sever(cut, 1, 2, lambda datagram: not datagram.urgent)
    (latency,) = send(cut, 468, 468)
    assert latency < 4000
    assert [each.packets_delivered for each in cut.ledger.accounts] == [1, 0]
    assert cut.ledger.verdicts == Counter(decoded=1, backhaul=1)


@pytest.mark.parametrize(
    ("strategy", "side", "one", "two"),
    [
        ("local-mmse", "aps", 2, 2),  # an AP works through a transmission on one decoder
        ("central-mmse", "cpu", 2, 1),
        ("comp-ideal", "cpu", 2, 1),
        ("pnc", "aps", 2, 1),  # each MT is a group of its own
        ("central-mmse", "aps", 0, 0),
        ("pnc", "cpu", 0, 0),
    ],
)
def test_decoding_takes_its_time_where_it_is_done(world, strategy, side, one, two):
    def latency(**keys):
        own = {f"{side}__{key}": value for key, value in keys.items()}
        keys = {"aps__antennas": 4, "backhaul__capacity": 1e12, "backhaul__buffer": 1e6}
        return max(send(world(strategy, [[30], [30]], **keys | own), 468, 468))

    slow = [latency(decoding_time="70 us", decoders=n) - latency() for n in (1, 2)]
    assert slow == [70 * one, 70 * two]


@pytest.mark.parametrize("strategy", ["local-mmse", "pnc"])
def test_an_mt_is_served_by_the_cpu_nearest_its_best_ap(world, strategy):
    links = [["ap0", "cpu"], ["ap1", "edge"], ["edge", "cpu", "1 Mb/s", "2 ms"]]
    keys = {"backhaul__topology": {"links": links}, "pairing__window": 0}
    near, far = send(world(strategy, [[30, -30], [-30, 30]], **keys), 468, 468)
    assert far == near + (near - 600) + 2000
    both = world(strategy, [[30, -30], [-30, 30]], cpu__also_at="edge", **keys)
    assert send(both, 468, 468) == [near, near]
    assert both.backhaul.links[3, 2].tally().offered_bits == 0


def test_what_one_cpu_needs_of_anothers_aps_crosses_the_backhaul(world):
    links = [["ap0", "cpu"], ["ap1", "edge"], ["edge", "cpu", "1 Mb/s", "2 ms"]]
    keys = {"backhaul__topology": {"links": links}, "cpu__also_at": "edge"}
    both = world(CANCEL | {"bits": 4}, [[30, 29], [29, 30]], **keys)
    assert min(send(both, 468, 468)) > 500 + 2 * 4160 + 2000
    assert [both.backhaul.links[way].tally().carried_bits for way in ((3, 2), (2, 3))] == [4160] * 2


@pytest.mark.parametrize(
    ("strategy", "keys", "message"),
    [
        ("bmas", {"radio__mapping": "proactive"}, "proactive does not work with the pairing"),
        ("bmas", {"radio__reuse_sinr": 3}, "set 'pairing.load' instead"),
        ("lsfd", {"backhaul__policy": {"use": "switch", "strategies": "bmas"}}, "lsfd cannot turn"),
        (
            "bmas",
            {"backhaul__policy": {"use": "switch", "strategies": "local-mmse"}},
            "bmas cannot",
        ),
        ("lsfd", {"cpu__also_at": "ap1"}, "ap1 is an AP"),
        ("lsfd", {"cpu__also_at": "all"}, "there is none"),
    ],
)
def test_what_cannot_work_is_refused_by_name(crowd, strategy, keys, message):
    with pytest.raises(pncsim.InputError, match=message):
        crowd(strategy, **keys)


def test_mts_that_nobody_hears_do_not_hold_the_others_back(crowd):
    snr_db = np.concatenate([SNR_DB[:4, :4] + 10, SNR_DB[4:, :4] - 60])
    assert crowd(CANCEL, snr_db=snr_db, duration=0.06, warmup=0.04)["goodput_bps"] > 0.9 * 4 * 936e3


@pytest.mark.parametrize(
    "strategy", ["local-mmse", {"use": "decode-successive", "forward": "push"}]
)
def test_switch_does_not_turn_a_baseline_into_pnc(crowd, figures, strategy):
    backhaul = {"capacity": "0.5 Mb/s", "policy": "switch"}
    for row in (
        crowd(strategy, 1.0, backhaul=backhaul),
        figures([[20, 20], [20, 20]], strategies=[strategy], backhaul=backhaul, duration=0.02),
    ):
        assert row["blocks_decoded"] > 0
        assert not row["combined_share"] > 0


def test_a_payload_after_the_wait_is_of_no_use_even_while_the_cpu_decodes(world):
    links = [["ap0", "cpu"], ["ap1", "cpu", "1 Mb/s", "1 ms"]]
    keys = {"backhaul__topology": {"links": links}, "cpu__payload_wait": "2.5 ms"}
    slow = world(CANCEL | {"bits": 2}, [[30, -30], [-30, 30]], cpu__decoding_time="2 ms", **keys)
    assert send(slow, 468, 468) == [500 + 2080 + 100 + 2000]


def test_an_ap_that_was_passed_over_while_decoding_lets_its_samples_go(world):
    slow = world("pnc-successive", [[30]], aps__decoding_time="1 ms", cpu__report_wait="200 us")
    assert send(slow, 468) == []
    assert not slow._aps[0]._held
    assert slow.backhaul.routers[1].received_bits == 0


def test_the_cpu_learns_of_a_new_capacity_late_and_any_clock_will_do(measured):
    keys = {
        "pairing": "user-centric",
        "strategies": ["decode-compress"],
        "backhaul__detection": 0.005,
    }
    env = simpy.Environment(1.7e9)
    uplink = pncsim.Uplink(
        env, measured(SNR_DB[:, :2], backhaul__capacity=1e7, **keys), background=True
    )
    changes = uplink.subscribe("queue_changed")
    for ap in ("ap0", "ap1"):
        uplink.set_capacity(ap, "cpu", 1e8)
    env.run(env.now + 0.02)
    sizes = [(each.time_s - 1.7e9, 8 * each.queued_bytes) for each in changes.items]
    assert max(bits for time, bits in sizes if time < 0.005) < 5000 < max(bits for _, bits in sizes)


def test_a_buffer_that_no_message_fits_is_named(measured):
    keys = {
        "strategies": [CANCEL | {"bits": 4}],
        "backhaul__buffer": "2 packets",
        "backhaul__mtu": 200,
    }
    assert "holds 400 B, and one AP's message under central-mmse takes 516" in str(
        measured(SNR_DB, **keys).notices
    )


def test_a_group_does_not_take_a_neighbours_word_for_its_own():
    keys = {"strategies": ["bmas"], "pairing": {"use": "user-centric", "load": 3}}
    keys |= {"mts.traffic": "full-buffer", "duration": "15 ms", "warmup": 0, "replications": 1}
    run = pncsim.run(pncsim.load("starter", keys | {"backhaul.policy": "drop"})).tables["runs"]
    assert run["blocks_failed_radio"].item() > 100
    assert run["blocks_corrupt"].item() == 0


def test_decode_compress_asks_for_no_row_that_completes_nobody(crowd):
    backhaul = {"capacity": "1 Mb/s", "buffer": "1 MB"}  # no room for a residue
    every, useful = (
        crowd({"use": use, "tries": 2}, 1.2, backhaul=backhaul, radio__retries=0)
        for use in ("pnc-successive", "decode-compress")
    )
    assert useful["blocks_decoded"] >= every["blocks_decoded"] > 100
    assert useful["backhaul_payload_bps"] < 0.95 * every["backhaul_payload_bps"]


def test_decode_compress_asks_the_ap_whose_link_is_free(world):
    """MT 0 keeps AP 0's link busy, and both APs decode MT 1."""
    keys = {"backhaul__policy": "postpone", "backhaul__capacity": 5e5, "aps__antennas": 2}
    network = world({"use": "decode-compress", "relays": 0}, [[30, -40], [30, 29]], **keys)
    for mt in (0, 1) * 9:
        network.buffers[mt].offer(468)
    send(network)
    busy, free = (path[0].tally().carried_bits for path in network.backhaul.paths)
    assert network.ledger.verdicts == {"decoded": 18}
    assert free > 0.8 * busy


def test_what_the_cpu_has_asked_for_is_booked_before_it_comes(world):
    keys = {"backhaul__policy": "postpone", "backhaul__capacity": 1e5}
    network = world({"use": "decode-compress", "relays": 0}, [[30, 29]], **keys)
    send(network, 468, until=0.0014)  # a row from each is on its way, and takes 2.5 ms
    budget = network._scheduler.admission.budget
    assert [budget.queue(budget.path(ap)[0], 0) for ap in (0, 1)] == [259, 259]


def test_the_aps_of_a_chain_pool_its_last_link_for_residues(world):
    """No AP decodes the MT alone, and a third of the link is under a bit a value."""
    topology = {"links": [["ap0", "ap1"], ["ap1", "ap2"], ["ap2", "cpu"]]}
    keys = {"backhaul__topology": topology, "backhaul__capacity": 5e6}
    network = world({"use": "decode-compress", "aps": "all"}, [[-3, -3, -3]], **keys)
    send(network, 468)
    assert 2 * 1024 < network.backhaul.entered_bits["payload"] < 2500
