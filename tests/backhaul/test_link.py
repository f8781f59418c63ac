"""One backhaul link, against queueing theory and against timelines worked by hand."""

import math

import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from pncsim.backhaul.capacity import Steady, Traced
from pncsim.backhaul.envelopes import Envelope, pack
from pncsim.backhaul.link import LinkBuffer
from pncsim.backhaul.plain_link import PlainLink
from pncsim.backhaul.queues import ByDeadline, Datagram, DeficitRoundRobin
from pncsim.base.clock import Clock, ticks
from pncsim.base.files import UserFile
from pncsim.inputs.table_keys import Source

CAPACITY = 1e6


class Bench:
    def __init__(self, buffer, capacity=CAPACITY, delay_s=0.0):
        self.clock, self.arrivals = Clock(simpy.Environment()), []
        self.link = PlainLink(
            self.clock,
            capacity if isinstance(capacity, Traced) else Steady(capacity),
            ticks(delay_s),
            buffer,
            self,
        )

    def put(self, datagram, now):
        assert now == self.clock.now
        self.arrivals.append((datagram.contents, now))

    def send(self, datagram):
        self.link.put(datagram, self.clock.now)

    def call_at(self, tick, action, argument):
        self.clock.at(tick).callbacks.append(lambda _: action(argument))

    def feed(self, gaps_s, sizes):
        def source():
            for gap, bits in zip(gaps_s, sizes, strict=True):
                yield self.clock.after(ticks(gap))
                self.send(Datagram(0, bits, contents=self.clock.now))

        self.clock.env.process(source())
        self.clock.env.run()

    def burst(self, *datagrams):
        """Bits and urgency of datagrams a microsecond apart; returns numbers and microseconds."""
        for i, (bits, urgent, *more) in enumerate(datagrams):
            self.call_at(1000 * i, self.send, Datagram(0, bits, urgent, i, *more))
        self.clock.env.run()
        return [(number, tick // 1000) for number, tick in self.arrivals]


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_waiting_time_is_that_of_m_d_1(random, load):
    count, service = 150_000, 1e-3
    bench = Bench(LinkBuffer(), delay_s=2e-3)
    bench.feed(random.exponential(service / load, count).tolist(), [1000] * count)
    waited = sum(end - start for start, end in bench.arrivals) / count / 1e9 - service - 2e-3
    assert waited == pytest.approx(load * service / (2 * (1 - load)), rel=0.04)


@pytest.mark.parametrize(("load", "places"), [(0.8, 5), (1.2, 10), (0.5, 1)])
def test_loss_is_that_of_m_m_1_k(random, load, places):
    count = 150_000
    bench = Bench(LinkBuffer(packets=places))
    sizes = [math.ceil(bits) for bits in random.exponential(10_000, count)]
    bench.feed(random.exponential(1e-2 / load, count).tolist(), sizes)
    expected = (1 - load) * load**places / (1 - load ** (places + 1))
    tally = bench.link.tally()
    assert tally.dropped_packets / count == pytest.approx(expected, rel=0.04)
    assert tally.dropped_packets + len(bench.arrivals) == count
    assert tally.carried_bits + tally.dropped_bits == tally.offered_bits == sum(sizes)


def test_control_overtakes_but_does_not_interrupt():
    datagrams = (100, False), (100, False), (10, True)
    assert Bench(LinkBuffer()).burst(*datagrams) == [(0, 100), (2, 110), (1, 210)]
    assert Bench(LinkBuffer(priority=False)).burst(*datagrams) == [(0, 100), (1, 200), (2, 210)]


def test_control_pushes_out_the_newest_payload_only_if_that_makes_room():
    full = (100, False), (100, False), (100, False)
    assert Bench(LinkBuffer(bits=300)).burst(*full, (10, True)) == [(0, 100), (3, 110), (1, 210)]
    assert Bench(LinkBuffer(bits=300)).burst(*full, (250, True)) == [(0, 100), (1, 200), (2, 300)]


def test_an_unlimited_link_only_delays():
    bench = Bench(LinkBuffer(bits=1), math.inf, delay_s=50e-6)
    assert bench.burst((10**6, False), (10**6, False)) == [(0, 50), (1, 51)]


def test_the_clock_does_not_drift():
    clock = Clock(simpy.Environment(initial_time=3600))
    for _ in range(30_000):
        clock.env.run(clock.after(333_333))
    assert clock.now == 30_000 * 333_333


def test_messages_share_packets_and_only_oversize_ones_are_split():
    messages = [Envelope(0, bits, math.inf) for bits in (40, 50, 30, 250, 20)]
    names = {id(each): name for each, name in zip(messages, "abcde", strict=True)}
    packed = [(n, "".join(names[id(each)] for each in parts)) for n, parts in pack(messages, 100)]
    assert packed == [(90, "ab"), (30, "c"), (100, "d"), (100, "d"), (70, "de")]
    assert [each.pieces for each in messages] == [1, 1, 1, 3, 1]


def test_earliest_deadline_goes_first_and_the_latest_is_given_up():
    datagrams = [(100, False, 0, deadline) for deadline in (9, 7, 8, 5)]
    assert Bench(LinkBuffer(queue=ByDeadline())).burst(*datagrams) == [
        (0, 100),
        (3, 200),
        (1, 300),
        (2, 400),
    ]
    assert Bench(LinkBuffer(bits=300, queue=ByDeadline())).burst(*datagrams) == [
        (0, 100),
        (3, 200),
        (1, 300),
    ]


def test_deficit_round_robin_shares_bits_and_not_packets():
    datagrams = [(100, False, 9)] + [(100, False, 1)] * 3 + [(50, False, 2)] * 4
    sent = Bench(LinkBuffer(queue=DeficitRoundRobin(100))).burst(*datagrams)
    assert [number for number, _ in sent] == [0, 1, 4, 5, 2, 6, 7, 3]
    crowded = Bench(LinkBuffer(bits=400, queue=DeficitRoundRobin(100))).burst(*datagrams[:5])
    assert [number for number, _ in crowded] == [0, 1, 4, 2]


def test_a_link_that_fails_loses_what_it_holds_and_works_when_it_returns():
    bench = Bench(LinkBuffer(), delay_s=1e-3)
    bench.call_at(150_000, bench.link.set_up, False)
    bench.call_at(160_000, bench.send, Datagram(0, 100, contents="while down"))
    bench.call_at(170_000, bench.link.set_up, True)
    bench.call_at(180_000, bench.send, Datagram(0, 100, contents="after"))
    assert bench.burst(*[(100, False)] * 3) == [(0, 1100), ("after", 1280)]
    tally = bench.link.tally()
    assert (tally.dropped_packets, tally.carried_bits + tally.dropped_bits) == (3, 500)
    assert tally.sojourn_ticks == 2 * 100_000  # of the two that left, and none of the one cut short


@pytest.mark.parametrize(
    ("text", "bits", "microseconds"),
    [
        ("0 1e6\n0.001 0\n0.002 2e6\n", 1000, [1000, 2500, 3000, 4000]),
        ("time;rate\n5;1e6\n5,001;0\n5,002;2e6\n", 1000, [1000, 2500, 3000, 4000]),
        ("1\n3\n3\n5\n", 12_000, [1000, 2000, 3500, 4000]),  # Mahimahi: the last is also the first
    ],
)
def test_capacity_follows_a_trace_and_repeats(text, bits, microseconds):
    bench = Bench(LinkBuffer(), Traced(Source(UserFile("trace", text)), 1e6))
    assert [time for _, time in bench.burst(*[(bits, False)] * 4)] == microseconds


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(1, 30)), min_size=1, max_size=40),
    st.integers(0, 100),
    st.integers(10, 90),
)
def test_a_link_follows_lindleys_recursion(offered, delay, room):
    """A bit a tick. A datagram is lost if the buffer, as it stands on its arrival, has no room."""
    bench, wanted, held, now = Bench(LinkBuffer(room), 1e9, delay / 1e9), [], [], 0
    for number, (gap, bits) in enumerate(offered):
        now += gap
        bench.call_at(now, bench.send, Datagram(0, bits, contents=number))
        held = [(end, size) for end, size in held if end > now]
        if bits + sum(size for _, size in held) <= room:
            held.append(((held[-1][0] if held else now) + bits, bits))
            wanted.append((number, held[-1][0] + delay))
    bench.clock.env.run()
    assert bench.arrivals == wanted
    assert bench.link.tally().dropped_packets == len(offered) - len(wanted)


def test_a_short_datagram_after_a_repair_does_not_wait_for_the_long_one_that_was_lost():
    bench = Bench(LinkBuffer())
    bench.call_at(5000, bench.link.set_up, False)
    bench.call_at(5000, bench.link.set_up, True)
    bench.call_at(5000, bench.send, Datagram(0, 10, contents="after"))
    assert bench.burst((1000, False)) == [("after", 15)]


@pytest.mark.parametrize(("bps", "ends"), [(4e6, [55, 80]), (0.5e6, [160, 360])])
def test_a_new_capacity_holds_for_the_rest_of_what_is_being_sent(bps, ends):
    bench, parts = Bench(LinkBuffer(), delay_s=1e-3), []
    bench.call_at(40_000, bench.link.set_capacity, Steady(bps))
    bench.call_at(50_000, lambda link: parts.append(link.tally()), bench.link)
    assert bench.burst((100, False), (100, False)) == [(0, 1000 + ends[0]), (1, 1000 + ends[1])]
    assert parts[0].carried_bits == parts[0].capacity_bits == 40 + 10e-6 * bps
    assert bench.link.tally().sojourn_ticks == 1000 * (ends[0] + ends[1] - 1)


def test_a_watched_queue_is_told_of_each_change_at_its_time():
    bench, seen = Bench(LinkBuffer(bits=250), delay_s=1e-3), []
    bench.link.watch_queue(lambda bits: seen.append((round(bench.clock.env.now * 1e6), bits)))
    bench.burst((100, False), (100, False), (100, False))
    assert seen == [(0, 100), (1, 200), (100, 100), (200, 0)]


def test_what_is_sent_before_the_run_starts_arrives_once_and_wakes_no_one_twice():
    bench, woken = Bench(LinkBuffer()), []
    bench.call_at(ticks(1e-3), woken.append, "other")
    bench.send(Datagram(0, 1000, contents="early"))
    bench.clock.env.run()
    assert (bench.arrivals, woken) == ([("early", ticks(1e-3))], ["other"])
