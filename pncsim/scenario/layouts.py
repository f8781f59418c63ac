"""Generated positions."""

from abc import abstractmethod
from typing import Literal

import numpy as np

from pncsim.base.arrays import Coefficients, Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import Plugin
from pncsim.base.units import Count, Metres
from pncsim.radio.wrapping import Wrap


class Layout(Plugin):
    """Subclass this and name it in `pncsim.layouts`."""

    plugin_kind = "layouts"

    @abstractmethod
    def place(self, count: int, size_m: Reals, random: np.random.Generator) -> Reals:
        """Positions (count, 2) between (0, 0) and `size_m`."""


class Uniform(Layout):
    """Independent and uniform over the area."""

    def place(self, count: int, size_m: Reals, random: np.random.Generator) -> Reals:
        return random.random((count, 2)) * size_m


class Grid(Layout):
    """Evenly spaced rows, each site at the centre of its cell."""

    def place(self, count: int, size_m: Reals, random: np.random.Generator) -> Reals:
        rows = min(count, max(1, round(float(np.sqrt(count * size_m[1] / size_m[0])))))
        lengths = np.diff(np.arange(rows + 1) * count // rows)
        cells = [
            ((place + 0.5) / length, (row + 0.5) / rows)
            for row, length in enumerate(lengths)
            for place in range(length)
        ]
        return np.asarray(np.array(cells) * size_m)


class Hexagonal(Layout):
    """Rings of sites around the middle, `spacing` apart; by default as far as the area allows."""

    spacing: Metres | Literal["auto"] = "auto"

    def place(self, count: int, size_m: Reals, random: np.random.Generator) -> Reals:
        xy = _rings(count).view(float).reshape(-1, 2)
        spacing = self.spacing_m(count, size_m)
        xy, span = xy - (xy.max(axis=0) + xy.min(axis=0)) / 2, np.ptp(xy, axis=0)
        if (span * spacing > size_m * (1 + 1e-9)).any():
            east, north = np.ceil((span + 1) * spacing)
            raise InputError(
                f"{count} sites {spacing:g} m apart do not fit;"
                f" 'area: [{east:g}, {north:g}]' would do"
            )
        return np.asarray(size_m / 2 + xy * spacing)

    def spacing_m(self, count: int, size_m: Reals) -> float:
        if self.spacing != "auto":
            return self.spacing
        return float((size_m / (_span(count) + 1)).min())

    def footprint_m(self, count: int, size_m: Reals) -> Reals:
        """The size of the rectangle that just holds all the sites' hexagons."""
        return np.asarray(
            (_span(count) + np.array([2 / 3**0.5, 1])) * self.spacing_m(count, size_m)
        )

    def wrap(self, count: int, size_m: Reals) -> Wrap | None:
        """How copies of these sites' hexagons tile the plane, if they can."""
        if (step := _tiling_step(count)) is None:
            return None
        width = abs(step) * self.spacing_m(count, size_m)
        return Wrap(width * np.array([1, 3**0.5 / 2]), step / abs(step))


def _lattice(count: int) -> Coefficients:
    """More than so many sites around the origin, as east + j north, a unit apart.

    A site's first neighbour is due north, where its first sector faces.
    """
    reach = np.arange(-2 * int(count**0.5) - 2, 2 * int(count**0.5) + 3)
    return np.asarray((reach[:, None] * 1j + reach * np.exp(1j * np.pi / 6)).ravel())


def _rings(count: int) -> Coefficients:
    points = _lattice(count)
    return points[np.lexsort((np.angle(points).round(9), np.abs(points).round(9)))[:count]]


def _span(count: int) -> Reals:
    return np.asarray(np.ptp(_rings(count).view(float).reshape(-1, 2), axis=0))


def _tiling_step(count: int) -> complex | None:
    """From the sites to a copy of them, such that no site of any copy falls on another."""
    points = _lattice(count)
    sites = _rings(count)
    for step in points[np.isclose(np.abs(points) ** 2, count)]:
        in_steps = sites / step
        up = in_steps.imag / (3**0.5 / 2)  # along the other step, which is turned by 60 degrees
        places = np.rint(count * np.column_stack([in_steps.real - up / 2, up])) % count
        if len(np.unique(places, axis=0)) == count:
            return complex(step)
    return None


class Hotspots(Layout):
    """Normal clusters, of deviation `spread`, around uniformly placed centres."""

    spots: Count = 4
    spread: Metres = 20.0

    def place(self, count: int, size_m: Reals, random: np.random.Generator) -> Reals:
        centres = random.random((min(self.spots, count), 2)) * size_m
        xy = centres[np.arange(count) % len(centres)] + random.normal(0, self.spread, (count, 2))
        return np.asarray(size_m - np.abs(xy % (2 * size_m) - size_m))  # reflected at the edges
