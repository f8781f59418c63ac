"""Links that share airtime, against counting it and against timelines worked by hand."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from pncsim import InputError
from pncsim.backhaul.media.timetable import Timetable
from tests.backhaul.harness import Rig

CAPACITY, APS, BITS = 20e6, 5, 4000
BOUNDS = {"node": CAPACITY / (2 * APS - 1), "all": 2 * CAPACITY / (APS * (APS + 1))}


def chain(aps=APS, seconds=0.3, **medium):
    medium = {"use": "wireless"} | medium
    return Rig(aps, seconds, topology="chain", capacity=CAPACITY, buffer="4 kB", medium=medium)


@pytest.mark.parametrize("access", ["fixed", "longest-queue", "back-pressure"])
@pytest.mark.parametrize("conflicts", BOUNDS)
def test_a_chain_reaches_85_percent_of_its_airtime_bound_and_never_passes_it(conflicts, access):
    bound = BOUNDS[conflicts]
    below = chain(conflicts=conflicts, access=access).offer(0.88 * bound, BITS).run()
    assert not below.lost
    assert min(below.rates_bps(BITS)) >= 0.85 * bound
    above = chain(conflicts=conflicts, access=access).offer(1.5 * bound, BITS).run()
    assert above.lost
    assert min(above.rates_bps(BITS)) <= bound


def most_each_can_send(aps, conflict):
    """By a linear programme over the sets of a chain's links that can send together."""
    sets = [
        links
        for size in range(1, aps + 1)
        for links in combinations(range(aps), size)
        if not any(conflict(*pair) for pair in combinations(links, 2))
    ]
    rows = [[aps - link] + [-CAPACITY * (link in each) for each in sets] for link in range(aps)]
    rows.append([0] + [1] * len(sets))
    return linprog([-1] + [0] * len(sets), rows, [0] * aps + [1]).x[0]


def test_conflicts_by_distance_meet_the_linear_programme():
    """Posts are 100 m apart, so at 150 m a link also silences the next but one."""
    assert most_each_can_send(APS, lambda a, b: b - a < 2) == pytest.approx(BOUNDS["node"])
    bound = most_each_can_send(APS, lambda a, b: b - a < 3)
    assert not chain(conflicts="110 m").offer(0.93 * bound, BITS).run().lost
    assert min(chain(conflicts="110 m").offer(1.2 * bound, BITS).run().rates_bps(BITS)) <= bound


def test_a_packet_waits_for_the_next_turn_spans_several_and_pays_a_guard_in_each():
    rig = chain(1, 0.001, guard="25 us")
    rig.send(10, 0, 5000)  # 250 us on the air
    assert rig.run().times_us(0) == [125 + 2 * 125 + 25 + 50]


def test_links_that_share_a_node_take_turns_and_others_send_together():
    rig = chain(3, 0.001)
    for ap, bits in enumerate([1000, 800, 600]):
        rig.send(0, ap, bits)
    rig.run()
    assert rig.times_us(0) == [50]
    assert rig.times_us(1) == [125 + 40]  # the far link, too, sent in the first turn
    assert rig.times_us(2) == [250 + 30]


def test_control_goes_before_a_longer_queue():
    rig = chain(1, 0.001)
    rig.send(0, 0, 2000)
    rig.send(0, 0, 0, control_bits=100, is_down=True)
    assert rig.run().times_us(0) == pytest.approx([5, 105], abs=0.1)


def test_back_pressure_serves_the_link_nearer_the_cpu_where_longest_queue_does_not():
    def first_arrival(access):
        rig = chain(2, 0.001, access=access)
        rig.send(0, 0, 2000)
        rig.send(0, 1, 2400)
        return rig.run().times_us(0)[0]

    assert first_arrival("back-pressure") == 100
    assert first_arrival("longest-queue") > 200


def test_fixed_parts_follow_the_routes_after_a_cut():
    medium = {"use": "wireless", "access": "fixed"}
    rig = Rig(4, 0.06, topology="ring", capacity=CAPACITY, medium=medium, detection="1 ms")
    first = next(iter(rig.backhaul.graph[rig.cpu]))
    rig.at(5000, lambda: rig.faults.change((first, rig.cpu), +1))
    offered = 0.85 * CAPACITY / 7
    assert rig.offer(offered, 2000).run().rates_bps(2000) == pytest.approx([offered] * 4, rel=0.05)


def test_a_rate_may_follow_the_length():
    rig = chain(2, 0.001, rates=[["60 m", "8 Mb/s"], ["150 m", "2 Mb/s"]])
    assert [link.capacity.rated_bps for link in rig.backhaul.paths[1]] == [2e6, 8e6]


def test_fixed_parts_that_leave_no_time_beside_their_guards_are_refused():
    with pytest.raises(InputError, match="cannot give each of 10 links"):
        chain(conflicts="all", access="fixed", guard="20 us")


@given(
    st.lists(st.tuples(st.sets(st.integers(0, 4), min_size=1), st.integers(1, 90_000)), max_size=9),
    st.sampled_from([0, 3000]),
)
def test_a_timetable_never_overlaps_within_a_clique_nor_gives_more_than_is_asked(asked, guard):
    table = Timetable(125_000, guard)
    used = np.zeros((5, 125_000), int)
    for cliques, needed in asked:
        windows = table.take(list(cliques), needed)
        is_idle = not used[list(cliques)].any()
        given_ns = sum(end - start for start, end in windows)
        assert given_ns == needed if is_idle else given_ns <= needed
        for start, end in windows:
            used[list(cliques), start - guard : end] += 1
    assert used.max(initial=0) <= 1
