"""Other traffic, classes, pre-emption, and links that lose and jitter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pncsim.backhaul.capacity import Steady
from pncsim.backhaul.gated_link import FOR_EVER, GatedLink, Traits
from pncsim.backhaul.link import LinkBuffer
from pncsim.backhaul.queues import ABOVE, BELOW, PAYLOAD, Datagram
from tests.backhaul.harness import Rig
from tests.backhaul.test_link import Bench


def gated(buffer=None, capacity=1e6, delay=0, **traits):
    bench = Bench(LinkBuffer())
    parts = bench.clock, Steady(capacity), delay, buffer or LinkBuffer(), bench
    bench.link = GatedLink(*parts, Traits(**traits))
    bench.link.allow(0, FOR_EVER, 0)
    return bench


def flow(rank, rate, size, **more):
    traffic = {"use": "poisson", "rate": rate, "size": size}
    return {"from": "ap0", "to": "cpu", "traffic": traffic, "class": rank, "name": rank} | more


def test_classes_wait_as_cobham_says():
    classes = [("above", 0.2, 250), ("alongside", 0.2, 500), ("below", 0.15, 1000)]
    flows = [flow(rank, load * 1e6, size) for rank, load, size in classes]
    rig = Rig(1, 400, capacity=1e6, buffer="10 MB", background=flows).run()
    residual_s = sum(load * 8 * size / 1e6 / 2 for _, load, size in classes)
    higher = 0.0
    for (_, load, size), each in zip(classes, rig.flows, strict=True):
        waited_s = each.account.latency_ticks / each.account.delivered / 1e9 - 8 * size / 1e6
        assert waited_s == pytest.approx(residual_s / (1 - higher) / (1 - higher - load), rel=0.03)
        higher += load


@pytest.mark.parametrize(("preempts", "most_ns"), [(False, 1616), (True, 124)])
def test_a_frame_behind_a_lower_class_waits_no_longer_than_802_1cm_allows(preempts, most_ns):
    waits = []
    for size in (100, 143, 144, 200, 2020):
        for at in (1, 30, 60, 110, 800, 1500):
            bench = gated(capacity=10e9, preempts=preempts)
            bench.call_at(0, bench.send, Datagram(0, 8 * size, contents="low", rank=BELOW))
            bench.call_at(at, bench.send, Datagram(0, 800, contents="high", rank=ABOVE))
            bench.clock.env.run()
            arrivals = dict(bench.arrivals)
            assert len(arrivals) == 2
            waits.append(arrivals["high"] - at - 80)
    assert 0.9 * most_ns < max(waits) <= most_ns


def test_a_cut_frame_goes_on_afterwards_and_has_cost_24_bytes():
    bench = gated(preempts=True)
    bench.call_at(0, bench.send, Datagram(0, 8000, contents="low", rank=BELOW))
    bench.call_at(1000_000, bench.send, Datagram(0, 100, contents="high"))
    bench.clock.env.run()
    assert bench.arrivals == [("high", 1292_000), ("low", 8292_000)]
    assert bench.link.tally().carried_bits == pytest.approx(8100)


def test_a_higher_class_pushes_out_a_lower_but_not_its_own():
    bench = gated(LinkBuffer(packets=3))
    ranks = [PAYLOAD, BELOW, PAYLOAD, ABOVE, PAYLOAD, ABOVE]
    found = bench.burst(*((100, False, 0, 0, 0, rank) for rank in ranks))
    assert [number for number, _ in found] == [0, 3, 5]


@given(
    st.lists(st.tuples(st.integers(1, 40), st.booleans()), min_size=1, max_size=25),
    st.sampled_from([LinkBuffer(bits=60), LinkBuffer(packets=3), LinkBuffer(priority=False)]),
)
def test_a_gated_link_that_is_always_open_is_a_plain_one(datagrams, buffer):
    datagrams = [(bits + 0.01, is_urgent) for bits, is_urgent in datagrams]  # so there are no ties
    plain, other = Bench(buffer), gated(buffer)
    assert plain.burst(*datagrams) == other.burst(*datagrams)
    assert plain.link.tally().dropped_packets == other.link.tally().dropped_packets
    assert plain.link.sending_ticks == pytest.approx(other.link.sending_ticks, abs=25)


def test_loss_and_jitter_are_as_stated_and_nothing_overtakes():
    rig = (
        Rig(1, 4.0, capacity=1e9, delay="1 ms", loss="10%", jitter="300 us").offer(1e6, 1000).run()
    )
    sent, came = np.array(rig.arrivals[0]).T
    assert len(rig.lost) / 4000 == pytest.approx(0.1, abs=0.012)
    assert rig.backhaul.links[0, 1].dropped_packets == len(rig.lost)
    extra_us = (came - sent) / 1000 - 1001
    assert np.quantile(extra_us, [0, 0.5, 1]) == pytest.approx([0, 150, 300], abs=8)
    crowded = Rig(1, 0.01, capacity=1e9, jitter="300 us").offer(1e8, 1000).run()
    assert crowded.arrivals[0] == sorted(crowded.arrivals[0])


def test_a_link_has_its_own_downward_capacity_and_buffer_whichever_way_it_is_listed():
    own = {"from": "cpu", "to": "ap0", "capacity": 1e6, "capacity_down": 4e6, "buffer": "2 packets"}
    rig = Rig(2, 0.1, topology={"links": [own, ["ap1", "cpu", 1e6]]})
    for at in range(3):
        rig.send(at, 0, 1000)
        rig.send(at, 1, 1000)
    rig.send(0, 0, 1000, is_down=True)
    assert rig.run().times_us(0) == [250, 1000, 2000]
    assert rig.times_us(1) == [1000, 2000, 3000]


def test_a_flow_goes_round_a_cut_and_counts_what_is_late_as_lost():
    traffic = {
        "use": "periodic",
        "period": "1 ms",
        "size": "3000 B",
        "start": 0,
        "deadline": "1 ms",
    }
    links = [["ap0", "cpu"], ["ap0", "ap1", 48e6, 700e-6], ["ap1", "cpu"]]
    flows = {"from": "ap0", "to": "cpu", "traffic": traffic}
    rig = Rig(2, 0.03, topology={"links": links}, capacity=48e6, background=flows, detection=0)
    rig.at(9900, lambda: rig.faults.change((0, 2), +1))
    rig.at(19_900, lambda: rig.faults.change((0, 2), -1))
    account = rig.run().flows[0].account
    assert (account.offered, account.delivered, account.dropped) == (30, 20, 10)
    assert account.latency_ticks == 20 * 500_000
    assert rig.backhaul.links[1, 2].carried_bits == 10 * 24_000
