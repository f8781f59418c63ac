"""Time in whole nanoseconds, so that it never drifts, over an environment that counts seconds."""

from collections.abc import Callable, Generator
from functools import partial
from heapq import heappush
from math import ceil, floor, log10, ulp
from typing import Any, Generic, TypeVar

import simpy
from simpy.events import NORMAL, EventPriority

TICKS_PER_SECOND = 10**9

# Of what happens at one tick, grants come after all that they could take into account. Messages
# leave last of all, so that those with the same ends can share packets.
GRANT, DISPATCH = EventPriority(NORMAL + 1), EventPriority(NORMAL + 2)
_MOST_SHARED = 256

Process = Generator[simpy.Event, Any, Any]
Item = TypeVar("Item")


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


class Clock:
    """It counts from the moment at which it is made. `clock_for` makes the right kind."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.origin = env, env.now
        self.coarse = self if isinstance(self, CoarseClock) else None
        self.scheduled: dict[int, Alarm] = {}  # recent events that later alarms can share, by tick

    @property
    def now(self) -> int:
        return floor((self.env._now - self.origin) * 1e9 + 0.5)  # twice as fast as `round`

    def at(self, tick: int) -> "Alarm":
        """An event at this tick, or now if that is past."""
        alarm = Alarm(self)
        alarm.set(tick)
        return alarm

    def after(self, delay: int) -> "Alarm":
        alarm = Alarm(self)
        alarm.set(self.now + delay)
        return alarm


class CoarseClock(Clock):
    """For an environment so late, as at a Unix time, that its seconds cannot tell ticks apart.

    Each alarm tells it the tick that it was set for. Other events are rounded to its `grain`.
    """

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self.grain = 10 ** ceil(log10(max(2 * ulp(env.now) * TICKS_PER_SECOND, 1)))
        self._tick, self._told_at = 0, env.now

    @property
    def now(self) -> int:
        if self.env.now == self._told_at:
            return self._tick
        return max(round(super().now / self.grain) * self.grain, self._tick)

    def follow(self, alarm: "Alarm", tick: int) -> None:
        alarm.callbacks.insert(0, partial(self._reach, max(tick, self.now)))

    def _reach(self, tick: int, _: object) -> None:
        self._tick, self._told_at = max(tick, self._tick), self.env.now


def clock_for(env: simpy.Environment) -> Clock:
    return Clock(env) if ulp(env.now) * TICKS_PER_SECOND < 0.1 else CoarseClock(env)


class Alarm(simpy.Event):
    """A timeout that a process can wait on before its time is known, which saves waking it.

    A slotted network does much at the same ticks, so alarms for one tick share a SimPy event.
    """

    def __init__(self, clock: Clock) -> None:
        self.callbacks, self._clock, self._tick = [], clock, -1
        self._ok, self._value = True, None  # SimPy reads an instance's own sooner than a class's

    @property
    def env(self) -> simpy.Environment:  # type: ignore[override]
        return self._clock.env

    def set(self, tick: int = 0) -> None:
        """For this tick, or by default for now. Those at one tick go off in the order set."""
        clock = self._clock
        if clock.coarse:
            clock.coarse.follow(self, tick)
        first = clock.scheduled.get(tick)
        if first and first._tick == tick and (shared := first.callbacks) is not None:
            shared += self.callbacks
            self.callbacks = shared
            return
        clock.scheduled[tick], self._tick = self, tick
        env, due = clock.env, clock.origin + tick / 1e9
        if len(clock.scheduled) > _MOST_SHARED:
            clock.scheduled = {tick: self}
        # As `env.schedule` does. That takes a delay, whose sum with the time would be rounded.
        heappush(env._queue, (due if due > env._now else env._now, NORMAL, next(env._eid), self))

    def reset(self) -> None:
        """Once it has gone off, for another use. That is quicker than making another."""
        self.callbacks, self._tick = [], -1

    def ring(self) -> None:
        """The process that waits on it, which must not be the running one, runs there and then."""
        _resume(self._clock.env, self)

    def set_late(self, tick: int, priority: EventPriority) -> None:
        """To go off after the ordinary events of its tick."""
        if self._clock.coarse:
            self._clock.coarse.follow(self, tick)
        env, due = self._clock.env, self._clock.origin + tick / 1e9
        heappush(env._queue, (due if due > env._now else env._now, priority, next(env._eid), self))


class Signal(simpy.Event, Generic[Item]):
    """An event that is handed straight to a process that waits on it, which runs there and then.

    That saves a turn in the environment's queue. The process must not be the one that is running.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.callbacks, self._ok = env, [], True

    def put(self, item: Item) -> None:
        self._value = item
        _resume(self.env, self)


class Inbox(Signal[Item]):
    """A node's work. Each item is dealt with at once: if no `reader` is waiting, another starts.

    An idle reader must keep no name for its last item, which may hold a whole slot's samples.
    """

    def __init__(self, env: simpy.Environment, reader: Callable[[], Process]) -> None:
        super().__init__(env)
        self._reader = reader

    def put(self, item: Item) -> None:
        if not self.callbacks:
            _resume(self.env, self.env.process(self._reader()).target)
        self._value = item
        _resume(self.env, self)
        self._value = None


def _resume(env: simpy.Environment, event: simpy.Event) -> None:
    """Run the process that waits on the event. The one that was active then is so again."""
    caller = env._active_proc
    event.callbacks.pop()(event)
    env._active_proc = caller
