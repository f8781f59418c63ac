"""How MTs move. Their speed also sets how fast they fade."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import count, repeat
from typing import ClassVar

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.plugins import Plugin
from pncsim.base.units import MetresPerSecond, Number, Seconds


class Mobility(Plugin):
    """Subclass this and name it in `pncsim.mobility`."""

    plugin_kind = "mobility"

    speed: MetresPerSecond = 1.0

    moves: ClassVar[bool] = True

    @abstractmethod
    def walk(
        self, xy: Reals, size_m: Reals, step_s: float, random: np.random.Generator
    ) -> Iterator[Reals]:
        """Positions (MTs, 2) after each step, from `xy`, between (0, 0) and `size_m`."""


class InPlace(Mobility):
    """MTs stay where they are, and fade as if they moved at `speed`."""

    moves: ClassVar[bool] = False

    def walk(
        self, xy: Reals, size_m: Reals, step_s: float, random: np.random.Generator
    ) -> Iterator[Reals]:
        return repeat(xy)


class StraightLine(Mobility):
    """Each MT keeps its heading, and bounces off the edges of the area."""

    heading: Number | None = None  # degrees clockwise from north; by default random

    def walk(
        self, xy: Reals, size_m: Reals, step_s: float, random: np.random.Generator
    ) -> Iterator[Reals]:
        degrees = random.uniform(0, 360, len(xy)) if self.heading is None else [self.heading]
        stride = (
            self.speed * step_s * np.stack([f(np.radians(degrees)) for f in (np.sin, np.cos)], 1)
        )
        return (size_m - np.abs((xy + k * stride) % (2 * size_m) - size_m) for k in count(1))


class RandomWaypoint(Mobility):
    """Each MT heads for a random point of the area, pauses there, and picks another."""

    pause: Seconds = 0.0

    def walk(
        self, xy: Reals, size_m: Reals, step_s: float, random: np.random.Generator
    ) -> Iterator[Reals]:
        xy, goals, resting_s = xy.copy(), random.random(xy.shape) * size_m, np.zeros(len(xy))
        while True:
            left_s = np.full(len(xy), step_s)
            while self.speed and (left_s > 0).any():
                rested_s = np.minimum(resting_s, left_s)
                resting_s = resting_s - rested_s
                left_s = left_s - rested_s
                needed_s = np.linalg.norm(goals - xy, axis=1) / self.speed
                spent_s = np.minimum(needed_s, left_s)
                arrived = needed_s < left_s
                xy += (goals - xy) * (spent_s / np.maximum(needed_s, 1e-300))[:, None]
                left_s -= spent_s
                goals[arrived] = random.random((arrived.sum(), 2)) * size_m
                resting_s[arrived] = self.pause
            yield xy.copy()
