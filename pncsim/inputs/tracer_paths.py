"""Paths as a ray tracer had them, whichever format they came in."""

from typing import NamedTuple

from pncsim.base.arrays import Array

ANGLES = ("theta_r", "phi_r", "theta_t", "phi_t")


class TracerPaths(NamedTuple):
    """Paths that do not exist have a gain of 0."""

    gains: Array  # (receivers, their antennas, transmitters, their antennas, paths)
    delays_s: Array  # (receivers, transmitters, paths)
    angles: Array | None  # (4, receivers, transmitters, paths), in the order of `ANGLES`
    positions: tuple[Array | None, Array | None]  # (receivers, 3) and (transmitters, 3)
    carrier_hz: float | None
