"""Ticks among SimPy's events."""

import pytest
import simpy
from hypothesis import example, given
from hypothesis import strategies as st

import pncsim
from pncsim.base.clock import DISPATCH, GRANT, Alarm, Clock, Inbox
from pncsim.simulation.building import build_world


@given(st.lists(st.lists(st.integers(0, 9), max_size=8), max_size=6), st.floats(0, 1e5))
def test_processes_wake_at_their_ticks_and_env_now_is_true(chains, start):
    env, seen = simpy.Environment(start), []
    clock = Clock(env)

    def follow(gaps):
        due = 0
        for gap in gaps:
            yield clock.at(due := due + gap)
            seen.append((clock.now, env.now, due))

    for chain in chains:
        env.process(follow(chain))
    env.run()
    assert len(seen) == sum(map(len, chains))
    assert seen == sorted((due, start + due / 1e9, due) for *_, due in seen)


def test_a_tick_that_is_past_means_now():
    """As when a plug-in's jittered gap between packets comes out negative."""
    clock, seen = Clock(simpy.Environment()), []
    for tick in (-5, 30, 10, 40):
        clock.env.run(clock.at(tick))
        seen.append(clock.now)
    assert seen == [0, 30, 30, 40]


def test_at_one_tick_grants_follow_the_rest_and_messages_leave_last():
    clock, seen = Clock(simpy.Environment()), []
    for name, priority in (("dispatch", DISPATCH), ("grant", GRANT)):
        clock.at(7, priority).callbacks.append(lambda _, name=name: seen.append(name))
    clock.at(7).callbacks.append(lambda _: seen.append("arrival"))
    clock.env.run()
    assert seen == ["arrival", "grant", "dispatch"]


def test_one_of_those_who_share_a_tick_can_be_interrupted():
    clock, seen = Clock(simpy.Environment()), []

    def sleeper(name):
        try:
            yield clock.at(9)
        except simpy.Interrupt:
            name += " interrupted"
        seen.append((clock.now, name))

    sleepers = [clock.env.process(sleeper(name)) for name in "abc"]
    clock.at(4).callbacks.append(lambda _: sleepers[1].interrupt())
    clock.env.run()
    assert seen == [(4, "b interrupted"), (9, "a"), (9, "c")]


@given(st.integers(0, 10**7), st.integers(1, 10**9), st.floats(0, 1))
@example(1, 3, 0.1)
def test_events_for_one_tick_have_the_very_same_time_whenever_they_were_set(early, gap, start):
    clock, times = Clock(simpy.Environment(start)), []

    def set_from(tick):
        yield clock.at(tick)
        yield clock.at(early + gap)
        times.append(clock.env.now)

    for tick in (0, early, early + gap // 3):
        clock.env.process(set_from(tick))
    clock.env.run()
    assert times == [start + (early + gap) / 1e9] * 3


def test_a_time_that_no_single_delay_can_reach_is_still_met():
    now = 2.0**-53  # half a step of the floats from 1 to 2, so that sums round to even ones
    tick = next(t for t in range(10**9, 10**9 + 99) if (t / 1e9).hex()[-4] in "13579bdf")
    clock = Clock(simpy.Environment())
    clock.env.run(now)
    clock.env.run(clock.at(tick))
    assert clock.env.now == tick / 1e9


class Watched(simpy.Environment):
    def __init__(self):
        super().__init__()
        self.scheduled = []

    def schedule(self, event, *rest, **named):
        self.scheduled.append(event)
        super().schedule(event, *rest, **named)


@pytest.mark.parametrize("put_at", [3, 5, 8])
def test_an_inbox_that_is_awaited_with_a_timeout_loses_nothing(put_at):
    clock, seen = Clock(simpy.Environment()), []
    inbox = Inbox(clock)

    def read():
        while not inbox.items:
            yield inbox.filled() | clock.after(5)
        seen.append((clock.now, list(inbox.items)))

    clock.env.process(read())
    clock.at(put_at).callbacks.append(lambda _: inbox.put("a"))
    clock.env.run()
    assert seen == [(put_at, ["a"])]


def test_an_alarm_that_has_rung_is_as_any_event_that_is_over():
    clock, seen = Clock(simpy.Environment()), []
    alarm = Alarm(clock)

    def wait_twice():
        seen.append((yield alarm))
        seen.append((yield alarm))
        seen.append((yield alarm & clock.after(2))[alarm])

    def ring():
        yield clock.at(4)
        alarm.ring("x")
        seen.append(clock.env.active_process is ringer)

    clock.env.process(wait_twice())
    ringer = clock.env.process(ring())
    clock.env.run()
    assert sorted(seen, key=str) == [True, "x", "x", "x"]
    assert (alarm.processed, alarm.ok, alarm.value) == (True, True, "x")
    for again in (alarm.ring, alarm.set, alarm.succeed):
        with pytest.raises(RuntimeError, match="already been triggered"):
            again()


def test_every_waiter_of_an_alarm_wakes_and_a_run_can_end_on_it():
    clock, seen = Clock(simpy.Environment()), []
    shared, last = Alarm(clock), Alarm(clock)

    def wait(name):
        seen.append((name, (yield shared)))

    def ring():
        yield clock.at(4)
        shared.ring(1)
        yield clock.at(6)
        last.ring(2)
        yield clock.at(9)

    for each in (wait("a"), wait("b"), ring()):
        clock.env.process(each)
    assert (clock.env.run(last), clock.now, seen) == (2, 6, [("a", 1), ("b", 1)])


@pytest.mark.parametrize("name", ["starter", "nr-town"])
def test_a_subclass_is_told_of_every_event_that_wakes_a_process(name, monkeypatch):
    woken, resume = [], simpy.Process._resume

    def spy(process, event):
        woken.append(event)
        resume(process, event)

    config = pncsim.load(name, {"sweep": None}).points[0].config
    plain = build_world(simpy.Environment(), config, config.strategies[0])
    plain.clock.env.run(0.02)
    monkeypatch.setattr(simpy.Process, "_resume", spy)
    world = build_world(env := Watched(), config, config.strategies[0])
    env.run(0.02)
    assert len(woken) > 500
    assert not set(woken) - set(env.scheduled)
    assert world.ledger.flow_bits == plain.ledger.flow_bits


def test_an_interrupt_that_comes_first_is_not_lost_to_a_ring():
    clock, seen = Clock(simpy.Environment()), []
    alarm = Alarm(clock)

    def wait():
        try:
            seen.append((yield alarm))
        except simpy.Interrupt:
            seen.append("interrupted")

    waiter = clock.env.process(wait())
    clock.at(3).callbacks.append(lambda _: (waiter.interrupt(), alarm.ring("rung")))
    clock.env.run()
    assert seen == ["interrupted"]
