"""APs that use the rows which pass through them. Times and sizes are worked by hand."""

import gc
from collections import Counter
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from pncsim.coding.rows import Row
from pncsim.extend import Message, check_plugin
from pncsim.network.world import World
from pncsim.strategies.families.options import EnRoute
from pncsim.strategies.families.row_setting import RowSetting
from pncsim.strategies.families.rows_at_aps import RowReport
from pncsim.strategies.families.rows_on_the_way import RowsOnTheWay
from tests.full_reuse.test_networks import crowd, world  # noqa: F401
from tests.network.test_protocol import send, sever

REFERENCE = Path(__file__).with_name("reference")
LONG = [0, 1, 2, 5, 4, 3, 6, 7, 8]
PNC = {"use": "pnc-successive", "en_route": True}
NARROW = PNC | {"width": 1, "wait": "5 ms"}
# With a window of one, AP 1 cannot decode MT 1 until it knows MT 0, which only AP 0 can decode.
NEEDS_HELP = [[30, 20], [-30, 20]]
ROWS = 1 + 2 * 4 + 500  # of one MT: each row is named by its MT's place, its levels and a bit
TALLY = 16


def chains(*routes):
    """Each from its far end."""
    names = [[*(f"ap{ap}" for ap in route), "cpu"] for route in routes]
    return {"links": [list(link) for each in names for link in pairwise(each)]}


def carried(network):
    """On each link toward the CPU, from the far end."""
    return [link.tally().carried_bits for link in max(network.backhaul.paths, key=len)]


def test_an_ap_decodes_with_the_rows_of_the_one_behind_and_nothing_comes_down(world):  # noqa: F811
    chain = world(NARROW, NEEDS_HELP, backhaul__topology=chains([0, 1]))
    assert send(chain, 468, 468) == [500 + (ROWS + 100) + (2 * ROWS + 100)] * 2
    assert carried(chain) == [ROWS, 2 * ROWS]
    assert chain.backhaul.down_bits == 2  # the acknowledgements


def test_in_the_wrong_order_it_takes_a_pass_that_comes_back(world):  # noqa: F811
    keys = {"backhaul__topology": chains([1, 0])}
    assert len(send(world(NARROW, NEEDS_HELP, **keys), 468, 468)) == 1
    back = world(NARROW | {"come_back": True}, NEEDS_HELP, **keys)
    out = 1 + 1 + ROWS  # with the name of the AP that decoded them
    assert send(back, 468, 468) == [500 + (out + 100) + (ROWS + 100) + (2 * ROWS + 100)] * 2
    assert back.backhaul.down_bits == out + 2


def test_a_pass_that_is_lost_on_its_way_out_costs_its_wait_and_is_the_backhauls_fault(world):  # noqa: F811
    cut = world(NARROW | {"come_back": True}, NEEDS_HELP, backhaul__topology=chains([1, 0]))
    sever(cut, 0, 1, lambda datagram: not datagram.urgent)
    assert send(cut, 468, 468) == [500 + 5000 + (1 + 100) + (1 + ROWS + 100)]
    assert cut.ledger.verdicts == Counter(decoded=1, backhaul=1)


def test_a_late_neighbours_rows_are_still_used(world):  # noqa: F811
    hasty = world(NARROW | {"wait": 0}, NEEDS_HELP, backhaul__topology=chains([0, 1]))
    second = 2 * ROWS + 1 + TALLY  # AP 1's rows ride with AP 0's, under its name
    assert send(hasty, 468, 468) == [500 + (ROWS + 100) + (second + 100)] * 2
    assert carried(hasty) == [ROWS, 1 + second]


def test_a_lost_message_holds_up_only_the_next_node_and_costs_only_its_rows(world):  # noqa: F811
    apart = np.where(np.eye(3), 30, -40)
    cut = world(PNC | {"wait": "2 ms"}, apart, backhaul__topology=chains([0, 1, 2]))
    sever(cut, 0, 1)
    first = ROWS + TALLY  # which says that AP 0 has been given up on
    assert send(cut, 468, 468, 468) == [500 + 2000 + (first + 100) + (first + ROWS + 100)] * 2
    assert cut.ledger.verdicts == Counter(decoded=2, backhaul=1)


def test_decoding_on_the_way_takes_its_time_after_the_rows_have_come(world):  # noqa: F811
    def latency(time):
        keys = {"backhaul__topology": chains([0, 1]), "aps__decoding_time": time}
        return send(world(NARROW, NEEDS_HELP, **keys), 468, 468)[1]

    assert latency("80 us") - latency(0) == 80 + 80  # a block at AP 0, and then one at AP 1


def test_a_switch_drops_the_rows_that_it_has_already_sent(world):  # noqa: F811
    tree = world(PNC, [[30, 30, 30]], backhaul__topology="tree")
    assert len(send(tree, 468)) == 1
    assert tree.backhaul.entered_bits["payload"] == 500
    assert sum(path[0].tally().carried_bits for path in tree.backhaul.paths) == 3 * ROWS


def rank(rows):
    """By brute force: the size of the span."""
    span = {Row()}
    for row in rows:
        span |= {row ^ each for each in span}
    return len(span).bit_length() - 1


@given(st.lists(st.lists(st.frozensets(st.integers(0, 5), min_size=1), max_size=4), max_size=5))
def test_what_a_node_sends_on_is_a_basis_of_what_reached_it_in_any_order(messages):
    heard = np.tile(np.arange(3), (5, 1))
    setting = RowSetting(3, 2, 8, heard, np.ones(5), np.ones(5), None)
    switch = RowsOnTheWay(setting, EnRoute())
    sent = []
    for ap, rows in enumerate(messages):
        report = RowReport(rows=[(row, np.zeros(8, np.uint8)) for row in rows])
        (passed,) = switch.pass_on(
            {ap: Message(report, setting.naming_bits(ap, rows), 8 * len(rows))}
        ).values()
        kept = [row for row, _ in passed.content.rows]
        assert passed.payload_bits == 8 * len(kept)
        assert passed.control_bits == setting.naming_bits(ap, kept)
        sent += kept
    assert len(sent) == rank(sent) == rank([row for rows in messages for row in rows])


def blocks_a_slot(row):
    return row["goodput_bps"] * 0.5e-3 / 468


@pytest.mark.parametrize(
    ("gains", "antennas", "routes", "options", "levels", "any_rows"),
    [
        ("14-mts.csv", 1, [LONG], {}, 3.9, 5.0),
        ("14-mts.csv", 1, [[0, 1, 2], [3, 4, 5], [6, 7, 8]], {}, 2.5, 2.7),
        ("14-mts.csv", 1, [LONG[::-1]], {"come_back": True}, 5.9, 7.2),
        ("27-mts.csv", 2, [LONG], {}, 12.8, 14.4),
    ],
)
def test_with_all_sending_it_delivers_what_a_separate_implementation_does(
    crowd,  # noqa: F811
    gains,
    antennas,
    routes,
    options,
    levels,
    any_rows,
):
    snr_db = pd.read_csv(REFERENCE / gains).to_numpy()
    keys = {"backhaul__topology": chains(*routes), "backhaul__delay": "5 us", "duration": "150 ms"}
    for use, expected in (("decode-successive", levels), ("pnc-successive", any_rows)):
        strategy = PNC | options | {"use": use, "tries": 2}
        row = crowd(strategy, 100, snr_db, aps__antennas=antennas, **keys)
        assert blocks_a_slot(row) == pytest.approx(expected, abs=0.4)


def test_at_its_own_load_a_long_chain_gains_a_third_at_one_bit_for_each_bit(crowd):  # noqa: F811
    keys = {"backhaul__topology": chains(LONG), "duration": "200 ms", "warmup": "75 ms"}
    forwarding, on_the_way = (
        crowd(PNC | {"tries": 2, "en_route": each}, **keys) for each in (False, True)
    )
    assert blocks_a_slot(on_the_way) > max(8.7, 1.3 * blocks_a_slot(forwarding))
    # A block of 468 bits has CRCs that make it 500, and its rows have names.
    assert on_the_way["backhaul_up_bps"] < 1.15 * on_the_way["goodput_bps"]
    assert on_the_way["backhaul_down_bps"] < 0.005 * on_the_way["goodput_bps"]


def test_relaying_adds_to_it_and_skips_what_an_ap_has_met(crowd, world):  # noqa: F811
    keys = {"backhaul__topology": chains(LONG)}
    alone, relayed = (crowd(PNC | {"cooperative": each}, 100, **keys) for each in (False, True))
    assert relayed["goodput_bps"] > 1.3 * alone["goodput_bps"]
    # MT 2 stays unknown, but AP 1, which hears it, has met or decoded all that the CPU knows.
    snr_db = [[30, 20], [-30, 20], [-30, -3]]
    chain = world(NARROW | {"cooperative": True}, snr_db, backhaul__topology=chains([0, 1]))
    assert len(send(chain, 468, 468, 468)) == 2
    assert chain.backhaul.down_bits < 20


@pytest.mark.parametrize("header", [0, 58])
@pytest.mark.parametrize(
    "strategy", [PNC, PNC | {"wait": 0}, {"use": "sequential-mmse", "bits": 2}]
)
def test_a_policy_books_what_each_link_really_carried(world, strategy, header):  # noqa: F811
    backhaul = {"policy": "postpone", "capacity": "10 Mb/s", "header": header}
    backhaul |= {"topology": chains([0, 1, 2])}
    chain = world(strategy, [[30, 30, 30], [-40, -40, 30]], backhaul=backhaul, aps__antennas=2)
    budget = chain._scheduler.admission.budget
    booked = Counter()
    enter = budget._enter
    budget._enter = lambda slot, bits: (booked.update(bits), enter(slot, bits))
    assert len(send(chain, 468, 468)) == 2
    assert [booked[link] for link in budget.path(0)] == carried(chain)


EN_ROUTE = [
    PNC,
    PNC | {"cooperative": True, "come_back": True},
    PNC | {"use": "decode-successive", "wait": 0},
    PNC | {"use": "decode-compress"},
    {"use": "sequential-mmse", "bits": 3, "cancel": True},
]
BACKHAULS = [
    {"topology": "chain", "medium": "wireless"},
    {"topology": {"use": "tree", "fanout": 3}, "loss": 0.01, "jitter": "100 us"},
    {"topology": "ring", "routing": "overlap", "medium": "microwave"},
    {"topology": "mesh", "routing": "overlap", "medium": {"use": "wireless", "access": "fixed"}},
    {"medium": "pon"},
]
POLICIES = ["drop", "postpone", "adapt", "fair", "feedback"]
STREET = {
    "duration": "20 ms",
    "area": [150, 60],
    "radio": {"channels": 2, "pilots": "shared"},
    "aps": {"count": 6, "decoding_time": "5 us"},
    "mts": {"count": 8, "traffic": {"rate": 2e5, "size": "50 B"}},
    "pairing": "user-centric",
}


@pytest.mark.parametrize(("i", "j"), list(product(range(5), repeat=2)))
def test_each_strategy_meets_each_backhaul_and_each_policy(load, i, j):
    """A Latin square. A light load is carried, and nothing is left waiting or taken wrongly."""
    backhaul = BACKHAULS[j] | {"capacity": "200 Mb/s", "policy": POLICIES[(i + j) % 5]}
    content = STREET | {"backhaul": backhaul, "strategies": [EN_ROUTE[i]]}
    row = pncsim.run(load(content)).tables["runs"].iloc[0]
    assert row["packets_delivered"] > 0.9 * row["packets_offered"] > 50
    assert row["blocks_pending"] == row["blocks_corrupt"] == 0


@pytest.mark.parametrize("strategy", EN_ROUTE, ids=str)
def test_a_ring_that_is_gone_round_survives_a_cut_and_a_dead_ap(load, strategy):
    backhaul = {"topology": "ring", "routing": "overlap", "capacity": 2e8, "detection": "1 ms"}
    failures = [
        {"link": ["ap1", "ap2"], "at": "4.1 ms", "until": "9 ms"},
        {"ap": "ap4", "at": 0.0121},
    ]
    content = STREET | {"backhaul": backhaul, "failures": failures, "strategies": [strategy]}
    row = pncsim.run(load(content)).tables["runs"].iloc[0]
    assert row["backhaul_packets_dropped"] > 0
    assert row["packets_delivered"] > 0.85 * row["packets_offered"] > 50
    assert row["blocks_pending"] == row["blocks_corrupt"] == 0


def test_feedback_finds_a_narrow_link_in_the_middle_of_a_chain(crowd):  # noqa: F811
    """Other traffic takes most of it, and no packet crosses more than one hop."""
    other = {"from": "ap7", "to": "ap8", "traffic": {"rate": "17 Mb/s"}, "class": "above"}
    backhaul = {"topology": chains(LONG), "capacity": "20 Mb/s", "background": [other]}
    keys = {"duration": "160 ms", "warmup": "80 ms"}
    row = crowd(PNC, 0.8, backhaul=backhaul | {"policy": "feedback"}, **keys)
    assert row["blocks_failed_backhaul"] == 0
    assert row["goodput_bps"] > 2.4e6


@pytest.mark.parametrize("strategy", EN_ROUTE, ids=str)
def test_they_conform(load, strategy):
    check_plugin(load({"strategies": [strategy]}).points[0].config.strategies[0])


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (PNC | {"forward": "pull"}, "forward: .*cannot wait to be asked for"),
        ({"use": "pnc-successive", "come_back": True}, "come_back: .*add 'en_route: true'"),
        ({"use": "decode-compress", "wait": "1 ms"}, "wait: .*add 'en_route: true'"),
        (PNC | {"use": "decode-compress", "capacity": 4}, "capacity: .*cannot ration"),
    ],
)
def test_options_that_would_do_nothing_are_refused(load, strategy, message):
    with pytest.raises(pncsim.InputError, match=message):
        load({"strategies": [strategy]})


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        ({"kind": "link"}, "topology: chain"),
        ({}, "topology: chain"),
        ({"aps": {"count": 2}, "backhaul": {"topology": "ring"}}, "routing: overlap"),
        ({"aps": {"count": 2}, "backhaul": {"topology": "ring", "routing": "overlap"}}, None),
        ({"backhaul": {"topology": "tree"}}, None),
    ],
)
def test_a_notice_says_when_no_row_passes_anything(load, content, cure):
    notices = [each for each in load(content | {"strategies": [PNC]}).notices if "en_route" in each]
    assert [cure in each for each in notices] == [True] * bool(cure)


def test_the_stored_scenario_loads_again(load, tmp_path):
    content = STREET | {"duration": "2 ms", "strategies": EN_ROUTE}
    config = load(content | {"backhaul": {"routing": "overlap", "detour": 3}}).points[0].config
    again = load(config.model_dump(mode="json")).points[0].config
    assert (again.strategies, again.backhaul) == (config.strategies, config.backhaul)
    assert World(simpy.Environment(), again, again.strategies[0]).backhaul.settings.detour == 3


@pytest.mark.parametrize(("wait", "count"), [("2 ms", 1), ("400 us", 0)])
def test_a_notice_says_when_a_node_may_wait_longer_than_the_cpu(load, wait, count):
    content = {
        "aps": {"count": 4},
        "backhaul": {"topology": "chain"},
        "cpu": {"payload_wait": 3e-3},
    }
    notices = load(content | {"strategies": [PNC | {"come_back": True, "wait": wait}]}).notices
    assert sum("a node may wait 12 ms" in each for each in notices) == count == len(notices)


@pytest.mark.parametrize("strategy", [NARROW, {"use": "sequential-mmse", "bits": 2}], ids=str)
def test_an_ap_that_fails_while_it_waits_loses_what_it_holds(world, strategy):  # noqa: F811
    def delivered(failures):
        keys = {"backhaul__topology": chains([0, 1]), "backhaul__detection": 1}
        chain = world(strategy, [[30, -30], [-30, 30]], failures=failures, **keys)
        sever(chain, 0, 1)
        return len(send(chain, 468, 468)), chain.ledger.verdicts.total()

    assert delivered([]) == (1, 2)
    assert delivered([{"ap": "ap1", "at": "1.2 ms", "until": "1.4 ms"}]) == (0, 2)


def test_all_of_an_outward_pass_is_carried_and_a_switch_ahead_sends_none(crowd):  # noqa: F811
    back = PNC | {"come_back": True}
    row = crowd(back, 1.0, backhaul__topology=chains(LONG), backhaul__delay=0)
    assert row["backhaul_down_carried_bps"] == pytest.approx(row["backhaul_down_bps"], rel=0.05)
    assert row["backhaul_down_bps"] > 0.5 * row["goodput_bps"]
    one, other = (crowd(each, 1.0, backhaul__topology="tree") for each in (PNC, back))
    assert one["backhaul_down_bps"] == other["backhaul_down_bps"]


def test_a_node_forgets_a_slot_that_is_over(world):  # noqa: F811
    chain = world(NARROW | {"come_back": True}, NEEDS_HELP, backhaul__topology=chains([1, 0]))
    for _ in range(20):
        chain.buffers[0].offer(468)
    send(chain, 468, 468)
    gc.collect()
    assert chain.ledger.verdicts.total() > 20
    assert len(chain.backhaul.routers[0].waypoint._rounds) <= 2
