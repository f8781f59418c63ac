"""Time in whole nanoseconds, so that it never drifts, over an environment that counts seconds.

The events here behave as any of SimPy's do. They take one short cut, in `_hand_over`.
"""

from collections import deque
from collections.abc import Callable, Generator
from functools import partial
from math import ceil, floor, inf, log10, nextafter, ulp
from typing import Any, Generic, TypeVar, TypeVarTuple

import simpy
from simpy.events import NORMAL, PENDING, URGENT, EventPriority

TICKS_PER_SECOND = 10**9

# Of what happens at one tick, grants come after all that they could take into account. Messages
# leave last of all, so that those with the same ends can share packets.
GRANT = EventPriority(NORMAL + 1)
DISPATCH = EventPriority(NORMAL + 2)

_SCHEDULE = simpy.Environment.schedule
_STEP = simpy.Environment.step

Process = Generator[simpy.Event, Any, Any]
Item = TypeVar("Item")
Work = TypeVarTuple("Work")


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


class Clock:
    """It counts from the moment at which it is made. `clock_for` makes the right kind."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.origin = env.now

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

    def schedule(self, alarm: "Alarm", tick: int, priority: EventPriority) -> None:
        """SimPy adds a delay to its time. All the sums for one tick must be the very same float."""
        now_s = self.env.now
        due_s = self.origin + tick / 1e9
        delay_s = due_s - now_s if due_s > now_s else 0.0
        if delay_s and now_s + delay_s != due_s:
            delay_s = nextafter(delay_s, inf if now_s + delay_s < due_s else 0.0)
            if now_s + delay_s != due_s:  # no float will do, but from half way the sum is exact
                half_way = self.env.timeout(delay_s / 2)
                half_way.callbacks.append(lambda _: Clock.schedule(self, alarm, tick, priority))
                return
        self.env.schedule(alarm, priority, delay_s)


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

    def schedule(self, alarm: "Alarm", tick: int, priority: EventPriority) -> None:
        alarm.callbacks.insert(0, partial(self._reach, max(tick, self.now)))
        super().schedule(alarm, tick, priority)

    def _reach(self, tick: int, _: object) -> None:
        self._tick = max(tick, self._tick)
        self._told_at = self.env.now


def clock_for(env: simpy.Environment) -> Clock:
    return Clock(env) if ulp(env.now) * TICKS_PER_SECOND < 0.1 else CoarseClock(env)


class Alarm(simpy.Event):
    """A timeout that a process can wait on before its time is known, which saves waking it.

    It marks itself as triggered in the way that SimPy's own `Timeout` does.
    """

    def __init__(self, clock: Clock) -> None:
        self.env = clock.env
        self.callbacks = []
        self._clock = clock

    def set(self, tick: int = 0, priority: EventPriority = NORMAL) -> None:
        """For this tick, or by default for now. Those at one tick go off in the order set."""
        if self._value is not PENDING:
            raise RuntimeError(f"{self} has already been triggered")
        self._ok = True
        self._value = None
        self._clock.schedule(self, tick, priority)

    def ring(self, value: Any = None) -> None:
        """Now, and before any other event of this tick."""
        if self._value is not PENDING:
            raise RuntimeError(f"{self} has already been triggered")
        self._ok = True
        self._value = value
        if not _hand_over(self, None):
            self.env.schedule(self, URGENT)


class Workers(Generic[*Work]):
    """A node's processes, each of which takes up new work when it has finished.

    Work begins at once: if no process is idle, another is made.
    """

    def __init__(self, clock: Clock, serve: Callable[[*Work], Process]) -> None:
        self._clock = clock
        self._serve = serve
        self._idle: list[Alarm] = []

    def start(self, *work: *Work) -> None:
        if self._idle:
            self._idle.pop().ring(work)
            return
        # Left to the queue, a new one would begin after idle ones that are given work later.
        _hand_over(self._clock.env.process(self._work_on(work)).target, [])

    def _work_on(self, work: tuple[*Work]) -> Process:
        while True:
            yield from self._serve(*work)
            del work  # which may hold a whole slot's samples
            self._idle.append(Alarm(self._clock))
            work = yield self._idle[-1]


class Inbox(Generic[Item]):
    """Items for one process. It takes one event to wake that, where a `simpy.Store` takes two.

    A reader waits for `filled()` and then takes the `items`, so none is lost if it stops waiting.
    """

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


def _hand_over(event: simpy.Event, callbacks_after: Any) -> bool:
    """If just one process waits on this triggered event, run that process there and then.

    It saves a turn in the environment's queue, and so a tenth of a dense network's time. Any other
    waiter, such as a condition, is left to the queue. So is every event of an environment whose
    `schedule` or `step` is not SimPy's own, as whoever changed that wants to see them all.
    """
    env = event.env
    try:
        (resume,) = event.callbacks
        is_usual = (
            type(resume.__self__) is simpy.Process  # type: ignore[attr-defined]
            and env.schedule.__func__ is _SCHEDULE  # type: ignore[attr-defined]
            and env.step.__func__ is _STEP  # type: ignore[attr-defined]
        )
    except (AttributeError, ValueError):
        return False
    if is_usual:
        event.callbacks = callbacks_after
        caller = env._active_proc
        resume(event)
        env._active_proc = caller
    return is_usual
