"""Ticks among SimPy's events."""

import simpy
from hypothesis import given
from hypothesis import strategies as st

from pncsim.base.clock import DISPATCH, GRANT, Alarm, Clock, Inbox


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
        (alarm := Alarm(clock)).set_late(7, priority)
        alarm.callbacks.append(lambda _, name=name: seen.append(name))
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


@given(st.lists(st.integers(0, 12), max_size=12).map(sorted))
def test_an_inbox_deals_with_each_item_at_once_and_in_order(due):
    clock, seen = Clock(simpy.Environment()), []

    def read():
        while True:
            item = yield inbox
            seen.append((item, clock.now))
            yield clock.after(3)

    inbox = Inbox(clock.env, read)
    for item, tick in enumerate(due):
        clock.at(tick).callbacks.append(lambda _, item=item: inbox.put(item))
    clock.env.run()
    assert seen == list(enumerate(due))


def test_an_alarm_that_is_used_again_takes_no_others_along_from_its_old_tick():
    clock, seen = Clock(simpy.Environment()), []

    def again():
        yield (alarm := clock.at(5))
        alarm.reset()
        clock.at(5).callbacks.append(lambda _: seen.append(("other", clock.now)))
        alarm.set(9)
        yield alarm
        seen.append(("again", clock.now))

    clock.env.process(again())
    clock.env.run()
    assert seen == [("other", 5), ("again", 9)]
