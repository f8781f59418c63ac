"""From degrees to metres, on WGS 84. Points are longitude and then latitude."""

import numpy as np

from pncsim.base.arrays import Reals

_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_MEAN_RADIUS_M = 6_371_009.0


def middle(points: Reals) -> Reals:
    """Of the bounding box, which may straddle the 180th meridian."""
    offsets = _wrapped(points - points[0])
    return np.asarray(points[0] + (offsets.min(axis=0) + offsets.max(axis=0)) / 2)


def flattened(points: Reals, origin: Reals) -> Reals:
    """Metres east and north, on a map whose scale is true at the origin."""
    latitude = np.radians(origin[1])
    squash = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = [np.cos(latitude) / squash**0.5, (1 - _ECCENTRICITY_SQUARED) / squash**1.5]
    return np.asarray(np.radians(_wrapped(points - origin)) * _EQUATOR_M * np.array(radii))


def great_circle_m(one: Reals, other: Reals) -> float:
    """
    >>> round(great_circle_m(np.array([0, 0]), np.array([0, 90])) / 1000)
    10008
    """
    (east, north) = np.radians(other - one)
    latitudes = np.radians([one[1], other[1]])
    haversine = np.sin(north / 2) ** 2 + np.cos(latitudes).prod() * np.sin(east / 2) ** 2
    return float(2 * _MEAN_RADIUS_M * np.arcsin(min(1.0, haversine**0.5)))


def _wrapped(offsets: Reals) -> Reals:
    return (offsets + 180) % 360 - 180
