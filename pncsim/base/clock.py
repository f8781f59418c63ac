"""Time in whole nanoseconds, so that it never drifts, over an environment that counts seconds.

Every event here goes through the environment's own `schedule`, and behaves as any other does.
Short cuts are not worth it: sharing events, pushing them onto SimPy's queue, or resuming processes
by hand would each save at most 5% of the time of benchmarks/dense.yaml.
"""

from collections import deque
from collections.abc import Generator
from functools import partial
from math import ceil, floor, inf, log10, nextafter, ulp
from typing import Any, Generic, TypeVar

import simpy
from simpy.events import NORMAL, PENDING, URGENT, EventPriority

TICKS_PER_SECOND = 10**9

# Of what happens at one tick, grants come after all that they could take into account. Messages
# leave last of all, so that those with the same ends can share packets.
SLOT_END = EventPriority(NORMAL + 1)  # on NR, after the requests that the slot has carried
GRANT = EventPriority(NORMAL + 2)
DISPATCH = EventPriority(NORMAL + 3)
TURN = EventPriority(NORMAL + 4)  # and a shared medium's turn can take them at once

Process = Generator[simpy.Event, Any, Any]
Item = TypeVar("Item")


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


class Clock:
    """It counts from the moment at which it is made. `clock_for` makes the right kind."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.origin = env.now
        self.coarse = self if isinstance(self, CoarseClock) else None

    @property
    def now(self) -> int:
        return floor((self.env.now - self.origin) * 1e9 + 0.5)  # twice as fast as `round`

    def at(self, tick: int, priority: EventPriority = NORMAL) -> "Alarm":
        """An event at this tick, or now if that is past."""
        alarm = Alarm(self)
        alarm.set(tick, priority)
        return alarm

    def after(self, delay: int) -> "Alarm":
        return self.at(self.now + delay)


class CoarseClock(Clock):
    """For an environment so late, as at a Unix time, that its seconds cannot tell ticks apart.

    Each alarm tells it the tick that it was set for. Other events are rounded to its `grain`.
    """

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self.grain = 10 ** ceil(log10(max(2 * ulp(env.now) * TICKS_PER_SECOND, 1)))
        self._tick = 0
        self._told_at = env.now

    @property
    def now(self) -> int:
        if self.env.now == self._told_at:
            return self._tick
        return max(round(super().now / self.grain) * self.grain, self._tick)

    def follow(self, alarm: "Alarm", tick: int) -> None:
        alarm.callbacks.insert(0, partial(self._reach, max(tick, self.now)))

    def _reach(self, tick: int, _: object) -> None:
        self._tick = max(tick, self._tick)
        self._told_at = self.env.now


def clock_for(env: simpy.Environment) -> Clock:
    return Clock(env) if ulp(env.now) * TICKS_PER_SECOND < 0.1 else CoarseClock(env)


class Alarm(simpy.Event):
    """A timeout that a process can wait on before its time is known, which saves waking it.

    It marks itself as triggered in the way that SimPy's own `Timeout` does.
    """

    __slots__ = ("_clock", "_ok", "_value", "callbacks", "env")

    def __init__(self, clock: Clock) -> None:
        self.env = clock.env
        self.callbacks = []
        self._ok = True
        self._value = PENDING
        self._clock = clock

    def set(self, tick: int = 0, priority: EventPriority = NORMAL) -> None:
        """For this tick, or by default for now. Those at one tick go off in the order set."""
        if self._value is not PENDING:
            raise RuntimeError(f"{self} has already been triggered")
        self._value = None
        clock = self._clock
        if clock.coarse:
            clock.coarse.follow(self, tick)
        now_s = self.env.now
        due_s = clock.origin + tick / 1e9
        if due_s <= now_s:
            self.env.schedule(self, priority)
        elif now_s + (due_s - now_s) == due_s:
            self.env.schedule(self, priority, due_s - now_s)
        else:
            self._approach(due_s, priority)

    def _approach(self, due_s: float, priority: EventPriority) -> None:
        """SimPy adds a delay to its time, and all the sums for a tick must be the very same float.

        That is certain from half way.
        """
        now_s = self.env.now
        nearest = due_s - now_s
        for delay_s in (nearest, nextafter(nearest, inf), nextafter(nearest, 0.0)):
            if now_s + delay_s == due_s:
                self.env.schedule(self, priority, delay_s)
                return
        self.env.timeout(nearest / 2).callbacks.append(lambda _: self._approach(due_s, priority))

    def ring(self, value: Any = None) -> None:
        """Now, and before the ordinary events of this tick, as a new process starts."""
        if self._value is not PENDING:
            raise RuntimeError(f"{self} has already been triggered")
        self._value = value
        self.env.schedule(self, URGENT)


class Workers:
    """A node's processes, each of which takes up new work when it has finished.

    If none is idle, another is made. Either way the work begins when a new process would.
    """

    __slots__ = ("_clock", "_idle")

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._idle: list[Alarm] = []

    def start(self, work: Process) -> None:
        if self._idle:
            self._idle.pop().ring(work)
        else:
            self._clock.env.process(self._work_on(work))

    def _work_on(self, work: Process) -> Process:
        while True:
            yield from work
            call = Alarm(self._clock)
            self._idle.append(call)
            work = yield call


class Inbox(Generic[Item]):
    """Items for one process. It takes one event to wake that, where a `simpy.Store` takes two.

    A reader waits for `filled()` and then takes the `items`, so none is lost if it stops waiting.
    """

    __slots__ = ("_awaited", "_clock", "items")

    def __init__(self, clock: Clock) -> None:
        self.items = deque[Item]()
        self._clock = clock
        self._awaited: Alarm | None = None

    def put(self, item: Item) -> None:
        self.items.append(item)
        if awaited := self._awaited:
            self._awaited = None
            awaited.ring()

    def filled(self) -> Alarm:
        alarm = self._awaited or Alarm(self._clock)
        if self.items:
            alarm.ring()
        else:
            self._awaited = alarm
        return alarm
