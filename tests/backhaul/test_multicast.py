"""A part that several APs are sent crosses each link once."""

import math
from collections import Counter
from functools import reduce
from operator import or_

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from pncsim.backhaul.envelopes import Envelope
from pncsim.backhaul.multicast import Addressed, Pieces
from tests.backhaul.harness import Rig

PART, OWN = 1000, 10


def relay(rig, wanted):
    messages = [Addressed(ap, rig.note(ap, PART * len(each), OWN), each) for ap, each in wanted]
    rig.at(0, lambda: rig.backhaul.send_to_each(rig.cpu, messages))
    return rig.run()


def test_on_a_chain_a_part_goes_as_far_as_the_last_that_wants_it():
    rig = relay(Rig(3, topology="chain", capacity=1e6), enumerate(["ab", "bc", "b"]))
    down = [rig.backhaul.opposite[link].carried_bits for link in rig.backhaul.paths[2]]
    assert down == [1010, 2020, 3030]
    assert [rig.times_us(ap) for ap in range(3)] == [[3030], [5050], [6060]]
    assert rig.backhaul.down_bits == 3030


@pytest.mark.parametrize(
    ("medium", "bits"),
    [
        ("wire", 5030),
        ({"use": "wireless", "conflicts": "node"}, 5030),
        ({"use": "wireless", "conflicts": "all"}, 3030),
        ("pon", 3030),
    ],
)
def test_on_a_star_only_a_medium_that_broadcasts_saves(medium, bits):
    rig = relay(Rig(3, capacity=1e8, medium=medium), enumerate(["ab", "bc", "b"]))
    assert sum(link.carried_bits for link in rig.backhaul.links.values()) == pytest.approx(bits)
    assert rig.backhaul.down_bits == bits
    assert sum(router.received_bits for router in rig.backhaul.routers) == bits
    assert [len(rig.arrivals[ap]) for ap in range(3)] == [1, 1, 1]


def test_a_broadcast_goes_at_the_slowest_rate_and_misses_a_link_that_is_down():
    links = [["ap0", "cpu", 8e6], ["ap1", "cpu", 2e6, 100e-6], ["ap2", "cpu", 1e6]]
    rig = Rig(3, topology={"links": links}, medium={"use": "wireless", "conflicts": "all"})
    rig.faults.change((2, 3), +1)
    relay(rig, enumerate("aaa"))
    assert [rig.times_us(ap) for ap in range(3)] == [[515], [615], []]
    assert [each.ap for each in rig.lost] == [2]


@given(
    st.lists(st.sets(st.integers(0, 7), min_size=1), min_size=6, max_size=6),
    st.sampled_from(["chain", "ring", {"use": "tree", "fanout": 3}]),
    st.sampled_from([1, 100, 300, 1500]),
    st.sampled_from(["2 packets", "1 MB"]),
)
def test_each_message_arrives_or_is_lost_just_once(wanted, topology, mtu, buffer):
    rig = relay(Rig(6, topology=topology, mtu=mtu, buffer=buffer), enumerate(map(list, wanted)))
    ends = [len(rig.arrivals[ap]) + sum(each.ap == ap for each in rig.lost) for ap in range(6)]
    assert ends == [1] * 6
    for up in {link for path in rig.backhaul.paths for link in path} if buffer == "1 MB" else ():
        behind = [wanted[ap] for ap, path in enumerate(rig.backhaul.paths) if up in path]
        needed = OWN * len(behind) + PART * len(set().union(*behind))
        assert rig.backhaul.opposite[up].carried_bits == needed


def test_relaying_costs_about_one_bit_down_for_each_delivered_where_a_star_takes_many(load):
    content = {
        "duration": "8 ms",
        "warmup": "3 ms",
        "area": [80, 80],
        "aps": {"count": 12, "layout": "grid"},
        "mts": {"count": 24, "traffic": "full-buffer"},
        "radio": {"channels": 1},
        "pairing": {"use": "user-centric", "load": 1},
        "strategies": [{"use": "pnc-successive", "cooperative": True}],
        "backhaul": {"capacity": "10 Gb/s", "delay": "5 us"},
        "cpu": {"candidate_time": 0},
        "sweep": {"backhaul.medium": ["wire", {"use": "pon", "grants": "fixed", "frame": 1e-5}]},
    }
    runs = pncsim.run(load(content)).tables["runs"]
    on_wires, on_a_pon = runs["backhaul_down_bps"] / runs["goodput_bps"]
    assert on_wires > 5
    assert 0.7 < on_a_pon < 1.4
    assert runs["blocks_decoded"].nunique() == 1


def test_the_aps_of_a_group_share_its_relayed_rows_too(load):
    content = {
        "duration": "20 ms",
        "area": [100, 100],
        "aps": {"count": 4},
        "mts": {"count": 8, "traffic": "full-buffer", "power": "-25 dBm"},
        "radio": {"channels": 2},
        "pairing": {"use": "cluster", "mts": 4, "aps": 4},
        "strategies": [{"use": "pnc-successive", "cooperative": True}],
        "backhaul": {"capacity": "10 Gb/s", "delay": "5 us"},
        "sweep": {"backhaul.topology": ["star", "tree"]},
    }
    on_a_star, on_a_tree = pncsim.run(load(content)).summary["backhaul_down_bps"]
    assert 0 < on_a_tree < 0.5 * on_a_star


@given(
    st.lists(st.tuples(st.sampled_from([3, 8, 20]), st.sets(st.integers(0, 5), min_size=1))),
    st.integers(4, 30),
)
def test_pieces_hold_each_part_once_and_each_message_gets_all_of_its_own(wanted, room_bits):
    messages = [
        Addressed(ap, Envelope(2, bits * len(names), math.inf), list(names))
        for ap, (bits, names) in enumerate(wanted)
    ]
    pieces = Pieces(messages, room_bits)
    distinct = {(bits, name) for bits, names in wanted for name in names}
    assert pieces.payload_bits == sum(bits for bits, _ in distinct)
    got = Counter()
    for packet in pieces.packets(0):
        in_it = reduce(or_, (each.pieces for each in packet), 0)
        assert pieces.bits_of(in_it) + sum(each.own_bits for each in packet) <= room_bits
        got.update({each.ap: each.own_bits + pieces.bits_of(each.pieces) for each in packet})
    assert got == {ap: 2 + message.payload_bits for ap, message, _ in messages}
