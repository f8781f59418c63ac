"""Time in whole nanoseconds, so that it never drifts, over an environment that counts seconds."""

import math
from collections.abc import Callable, Generator
from typing import Any

import simpy

TICKS_PER_SECOND = 10**9

Process = Generator[simpy.Event, Any, Any]


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


class Clock:
    def __init__(self, env: simpy.Environment) -> None:
        self.env = env

    @property
    def now(self) -> int:
        return round(self.env.now * TICKS_PER_SECOND)

    def at(self, tick: int) -> simpy.Event:
        """An event at this tick. Those at one tick happen in the order in which they were made."""
        now, due = self.env.now, tick / TICKS_PER_SECOND
        delay = due - now
        if now + delay != due:  # the subtraction rounded
            delay = math.nextafter(delay, math.inf if now + delay < due else -math.inf)
        return simpy.Timeout(self.env, max(delay, 0.0))

    def after(self, delay: int) -> simpy.Event:
        return self.at(self.now + delay)

    def call_at(self, tick: int, action: Callable[[Any], None], argument: Any) -> None:
        """Cheaper than a process, for something that happens once."""
        self.at(tick).callbacks.append(lambda _: action(argument))


class Countdown:
    """`over` happens when `count` things have been ticked off, or else when the time is up."""

    def __init__(self, clock: Clock, count: int, limit: int) -> None:
        self.over = clock.env.event()
        self._left = count
        clock.after(limit).callbacks.append(self._end)

    def tick_off(self) -> None:
        self._left -= 1
        if not self._left:
            self._end(None)

    def _end(self, _: object) -> None:
        if not self.over.triggered:
            self.over.succeed()
