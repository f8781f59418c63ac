"""The clock's calls among SimPy's events, and a link that catches up, against plain twins."""

import simpy
from hypothesis import given
from hypothesis import strategies as st

from pncsim.backhaul.capacity import Steady
from pncsim.backhaul.link import Buffer, Link
from pncsim.backhaul.queues import Datagram
from pncsim.base.clock import Clock


@given(st.lists(st.lists(st.tuples(st.integers(0, 9), st.booleans()), max_size=8), max_size=6))
def test_calls_and_events_happen_at_their_ticks_and_in_order(chains):
    """Each step of a chain asks for the next, as a call or as an event."""
    clock, seen = Clock(simpy.Environment()), []

    def step(job):
        due, rest = job
        seen.append((clock.now, due))
        if rest:
            (gap, is_call), *later = rest
            if is_call:
                clock.call_at(due + gap, step, (due + gap, later))
            else:
                clock.at(due + gap).callbacks.append(lambda _: step((due + gap, later)))

    for chain in chains:
        step((0, chain))
    clock.env.run()
    assert len(seen) == sum(len(chain) + 1 for chain in chains)
    assert seen == sorted((due, due) for _, due in seen)
    assert clock.now == max((due for _, due in seen), default=0)


def test_a_tick_that_is_past_means_now():
    """As when a plug-in's jittered gap between packets comes out negative."""
    clock, seen = Clock(simpy.Environment()), []

    def steps():
        for tick in (-5, 30, 10, 40):
            yield tick
            seen.append(clock.now)

    clock.follow(steps())
    clock.env.run()
    assert seen == [0, 30, 30, 40]


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(1, 30)), min_size=1, max_size=40),
    st.integers(0, 100),
    st.integers(10, 90),
)
def test_a_link_follows_lindleys_recursion(offered, delay, room):
    """A bit a tick. A datagram is lost if the buffer, as it stands on its arrival, has no room."""
    clock, arrivals, wanted, held, now = Clock(simpy.Environment()), [], [], [], 0

    class Sink:
        def put(self, datagram):
            arrivals.append((datagram.contents, clock.now))

    link = Link(clock, Steady(1e9), delay, Buffer(room), Sink())
    for number, (gap, bits) in enumerate(offered):
        now += gap
        clock.call_at(now, link.put, Datagram(0, bits, contents=number))
        held = [(end, size) for end, size in held if end > now]
        if bits + sum(size for _, size in held) <= room:
            held.append(((held[-1][0] if held else now) + bits, bits))
            wanted.append((number, held[-1][0] + delay))
    clock.env.run()
    assert arrivals == wanted
    assert link.tally().dropped_packets == len(offered) - len(wanted)
