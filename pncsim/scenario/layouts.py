"""Generated positions."""

from abc import abstractmethod
from typing import Literal

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import Plugin
from pncsim.base.units import Count, Metres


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
        reach = np.arange(-int(count**0.5) - 1, int(count**0.5) + 2)
        # A site's first neighbour is due north, where its first sector faces.
        points = (reach[:, None] * 1j + reach * np.exp(1j * np.pi / 6)).ravel()
        order = np.lexsort((np.angle(points).round(9), np.abs(points).round(9)))
        xy = points[order[:count]].view(float).reshape(-1, 2)
        xy, span = xy - (xy.max(axis=0) + xy.min(axis=0)) / 2, np.ptp(xy, axis=0)
        spacing = (size_m / (span + 1)).min() if self.spacing == "auto" else self.spacing
        if (span * spacing > size_m * (1 + 1e-9)).any():
            east, north = np.ceil((span + 1) * spacing)
            raise InputError(
                f"{count} sites {spacing:g} m apart do not fit;"
                f" 'area: [{east:g}, {north:g}]' would do"
            )
        return np.asarray(size_m / 2 + xy * spacing)


class Hotspots(Layout):
    """Normal clusters, of deviation `spread`, around uniformly placed centres."""

    spots: Count = 4
    spread: Metres = 20.0

    def place(self, count: int, size_m: Reals, random: np.random.Generator) -> Reals:
        centres = random.random((min(self.spots, count), 2)) * size_m
        xy = centres[np.arange(count) % len(centres)] + random.normal(0, self.spread, (count, 2))
        return np.asarray(size_m - np.abs(xy % (2 * size_m) - size_m))  # reflected at the edges
