"""Time in whole nanoseconds, so that it never drifts, over an environment that counts seconds."""

import math
from collections.abc import Callable, Generator, Iterator
from heapq import heappop, heappush
from typing import Any

import simpy

TICKS_PER_SECOND = 10**9

Process = Generator[simpy.Event, Any, Any]


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


class Clock:
    """It gives events for processes to wait on, and makes calls, which cost far less.

    All the calls that fall between two of the environment's events share one event of their own.
    `env.now` lags meanwhile, so a call reaches a process, or another model, only through `at`.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self._origin = env, env.now
        self._calls: dict[int, list[tuple[Callable[[Any], None], Any]]] = {}  # by tick
        self._ticks: list[int] = []  # their keys, as a heap
        self._alarm: float = math.inf  # when the event for the next calls is due
        self._calling = 0  # the tick whose calls are being made, if any
        self._next_event_s = math.inf  # meanwhile, when they must give way

    @property
    def now(self) -> int:
        return self._calling or round((self.env.now - self._origin) * TICKS_PER_SECOND)

    def at(self, tick: int) -> simpy.Event:
        """An event at this tick. Those at one tick happen in the order in which they were made."""
        now, due = self.env.now, self._origin + tick / TICKS_PER_SECOND
        delay, self._next_event_s = due - now, min(self._next_event_s, due)
        if now + delay != due:  # the subtraction rounded
            delay = math.nextafter(delay, math.inf if now + delay < due else -math.inf)
        return simpy.Timeout(self.env, max(delay, 0.0), tick)

    def after(self, delay: int) -> simpy.Event:
        return self.at(self.now + delay)

    def call_at(self, tick: int, action: Callable[[Any], None], argument: Any) -> None:
        """The tick must not be past. Its calls are made in the order they were asked for."""
        if tick in self._calls:
            self._calls[tick].append((action, argument))
        else:
            self._calls[tick] = [(action, argument)]
            heappush(self._ticks, tick)
            if tick < self._alarm:
                self._set_alarm(tick)

    def follow(self, steps: Iterator[int]) -> None:
        """Run a process that waits for nothing but time, and yields the ticks that it waits for."""
        if (tick := next(steps, None)) is not None:
            self.call_at(max(tick, self.now), self.follow, steps)

    def _set_alarm(self, tick: int) -> None:
        self._alarm = tick
        self.at(tick).callbacks.append(self._make_calls)

    def _make_calls(self, alarm: simpy.Event) -> None:
        if alarm.value != self._alarm:  # an earlier one took its place
            return
        calls, due, self._next_event_s = self._calls, self._ticks, self.env.peek()
        self._alarm, second = -1, float(TICKS_PER_SECOND)
        while True:
            tick = self._calling = heappop(due)
            for action, argument in calls[tick]:  # which they may add to
                action(argument)
            del calls[tick]
            if not due or self._origin + due[0] / second >= self._next_event_s:
                break
        self._calling, self._alarm = 0, math.inf
        if due:
            self._set_alarm(due[0])
        else:
            self.at(tick)  # so that a run with nothing left to do ends at the right time
