"""An area whose opposite edges are joined, so that no site is at an edge."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.simd.kernels import kernel, leaf_kernel

_MOST_PAIRS = 10**6  # at once


class Wrap(NamedTuple):
    """The plane is tiled with copies of a rectangle of this `size_m`. With no size it is not.

    A cluster of hexagonal cells tiles it as bricks do: each row of copies is shifted by half a
    copy. `rows` is then the direction in which they run, as east + j north.
    """

    size_m: Reals
    rows: complex = 0j

    def shortest(self, offsets_m: Reals) -> Reals:
        """These offsets (..., 2), each the short way round."""
        if not self.size_m.any():
            return offsets_m
        if not self.rows:  # which needs no compiling
            return np.asarray(offsets_m - self.size_m * np.rint(offsets_m / self.size_m))
        flat = np.array(offsets_m, np.float64, order="C").reshape(-1, 2)
        return _shorten(flat, self.size_m, self.rows).reshape(offsets_m.shape)

    def laid(self, xy: Reals) -> Reals:
        """Positions (n, 2) within the rectangle, as they lie on the plane."""
        turned = (xy[:, 0] + 1j * xy[:, 1]) * (self.rows or 1)
        return np.column_stack([turned.real, turned.imag])


NO_WRAP = Wrap(np.zeros(2))


def nearest(xy: Reals, sites_xy: Reals, count: int, wrap: Wrap) -> Ints:
    """For each position, so many of the sites (positions, count), nearest first."""
    from scipy.spatial import KDTree

    if wrap.rows:
        found = []
        for some in np.array_split(xy, 1 + len(xy) * len(sites_xy) // _MOST_PAIRS):
            squared = (wrap.shortest(some[:, None] - sites_xy) ** 2).sum(axis=2)
            found.append(squared.argsort(axis=1)[:, :count])
        return np.concatenate(found)
    box = wrap.size_m if wrap.size_m.any() else None
    # Twice, since a tiny negative number comes out as the size itself.
    tree = KDTree(sites_xy if box is None else sites_xy % box % box, boxsize=box)
    return np.reshape(tree.query(xy, count)[1], (-1, count)).astype(np.int64)


@leaf_kernel
def short_way(east: float, north: float, size_m: Reals, rows: complex) -> tuple[float, float]:
    width = size_m[0]
    height = size_m[1]
    if not width:
        return east, north
    if rows == 0:
        return east - width * np.rint(east / width), north - height * np.rint(north / height)
    offset = complex(east, north) * rows.conjugate()
    best = complex(np.inf, 0)
    below = np.floor(offset.imag / height)
    for row in (below, below + 1):
        along = offset.real - row * width / 2
        found = complex(along - width * np.rint(along / width), offset.imag - row * height)
        if abs(found) < abs(best):
            best = found
    return (best * rows).real, (best * rows).imag


@kernel
def _shorten(offsets: Reals, size_m: Reals, rows: complex) -> Reals:
    for i in range(len(offsets)):
        offsets[i, 0], offsets[i, 1] = short_way(offsets[i, 0], offsets[i, 1], size_m, rows)
    return offsets
