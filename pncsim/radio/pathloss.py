"""Path loss. A model gives the states that a path can be in, such as in and out of sight."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import Plugin
from pncsim.base.units import Metres

LIGHT_M_PER_S = 299_792_458.0


@dataclass(frozen=True)
class Paths:
    """Paths between MTs of one height and APs of one height."""

    ground_m: Reals
    ap_height_m: float
    mt_height_m: float
    carrier_hz: float
    inside_m: Reals | float = 0.0  # the part of `ground_m` that is within the MT's building


@dataclass(frozen=True)
class State:
    """One state of each path. Shadowing is the deviation of a normal term in decibels."""

    probability: Reals | float
    loss_db: Reals
    shadowing_db: float


class Validity(NamedTuple):
    """Outside these ranges a model still gives figures, and the user is told.

    TR 38.901 gives one height for each model's APs, and for the indoor office's MTs, so those
    ranges are pncsim's own.
    """

    ap_height_m: tuple[float, float]
    mt_height_m: tuple[float, float]
    farthest_m: float
    carrier_hz: tuple[float, float] = (0.5e9, 100e9)


class PathLoss(Plugin):
    """Subclass this and name it in `pncsim.pathloss`."""

    plugin_kind = "pathloss"

    shadowing: bool = True
    correlation_distance: Metres | None = None  # of shadowing, and of being in sight

    validity: ClassVar[Validity | None] = None

    @abstractmethod
    def states(self, paths: Paths) -> list[State]:
        """States whose probabilities add up to one. Raise InputError outside the model's range."""


class UrbanMicro(PathLoss):
    """UMi street canyon of 3GPP TR 38.901, tables 7.4.1-1 and 7.4.2-1."""

    validity: ClassVar[Validity | None] = Validity((3, 25), (1.5, 22.5), 5000)

    def states(self, paths: Paths) -> list[State]:
        street = _Street(paths, self.use)
        in_sight = 32.4 + street.two_slopes(21, 9.5)
        hidden = 22.4 + 35.3 * street.lg_d + 21.3 * street.lg_f - 0.3 * (paths.mt_height_m - 1.5)
        return _seen_or_not(street.chance_in_sight(36), in_sight, 4.0, hidden, 7.82)


class UrbanMacro(PathLoss):
    """UMa of 3GPP TR 38.901. An MT above 13 m is more often in sight, at times over roofs."""

    validity: ClassVar[Validity | None] = Validity((10, 50), (1.5, 22.5), 5000)

    def states(self, paths: Paths) -> list[State]:
        mt_m = paths.mt_height_m
        if mt_m > 23:
            raise InputError(f"{self.use} needs MTs at up to 23 m, not at {mt_m:g} m")
        street = _Street(paths, self.use)
        chance = street.chance_in_sight(63) * (1 + _high_up(street.outside_m, mt_m))
        in_sight = 28 + street.two_slopes(22, 9)
        hidden = 13.54 + 39.08 * street.lg_d + 20 * street.lg_f - 0.6 * (mt_m - 1.5)
        seen, unseen = _seen_or_not(np.minimum(chance, 1), in_sight, 4.0, hidden, 6.0)
        # Roofs take the place of the ground, which brings the breakpoint nearer.
        roofs_m = [each for each in (12, 15, 18, 21) if each <= mt_m - 1.5]
        roofs_m = [each for each in roofs_m if each < paths.ap_height_m]
        if not roofs_m:
            return [seen, unseen]
        over_ground = seen.probability / (1 + _high_up(paths.ground_m, mt_m))
        over_each = (seen.probability - over_ground) / len(roofs_m)
        over_roofs = [State(over_each, 28 + street.two_slopes(22, 9, m), 4.0) for m in roofs_m]
        return [State(over_ground, in_sight, 4.0), *over_roofs, unseen]


def _high_up(distance_m: Reals, mt_m: float) -> Reals:
    """The report's C(d, h), which is 0 for an MT below 13 m."""
    by_distance = 1.25 * (distance_m / 100) ** 3 * np.exp(-distance_m / 150)
    return np.where(distance_m > 18, (max(mt_m - 13, 0) / 10) ** 1.5 * by_distance, 0.0)


class Indoor(PathLoss):
    """The open office of 3GPP TR 38.901."""

    validity: ClassVar[Validity | None] = Validity((2, 10), (0.5, 3), 150)

    def states(self, paths: Paths) -> list[State]:
        ground = paths.ground_m
        lg_f = np.log10(paths.carrier_hz / 1e9)
        lg_d = np.log10(np.maximum(np.hypot(ground, paths.ap_height_m - paths.mt_height_m), 1.0))
        near = np.exp(-np.maximum(ground - 5, 0) / 70.8)
        seen = np.where(ground <= 49, near, 0.54 * np.exp(-(ground - 49) / 211.7))
        in_sight = 32.4 + 17.3 * lg_d + 20 * lg_f
        hidden = 17.3 + 38.3 * lg_d + 24.9 * lg_f
        return _seen_or_not(seen, in_sight, 3.0, hidden, 8.03)


class CellFree(PathLoss):
    """The model of Demir, Bjornson and Sanguinetti's cell-free book: APs 10 m above the MTs."""

    def states(self, paths: Paths) -> list[State]:
        return [State(1.0, 30.5 + 36.7 * np.log10(np.hypot(paths.ground_m, 10.0)), 4.0)]


class _Street:
    """What the two urban models share."""

    def __init__(self, paths: Paths, name: str) -> None:
        ap = paths.ap_height_m
        mt = paths.mt_height_m
        if min(ap, mt) <= 1:
            raise InputError(f"{name} needs heights above 1 m, but one is {min(ap, mt):g} m")
        self._ground = np.maximum(paths.ground_m, 10.0)
        self.outside_m = np.maximum(paths.ground_m - paths.inside_m, 10.0)
        self._paths = paths
        self._rise = ap - mt
        self.lg_d = np.log10(np.hypot(self._ground, self._rise))
        self.lg_f = np.log10(paths.carrier_hz / 1e9)

    def two_slopes(self, first: float, at_break: float, clutter_m: float = 1) -> Reals:
        """The breakpoint goes by both ends' heights over the clutter."""
        paths = self._paths
        heights = (paths.ap_height_m - clutter_m) * (paths.mt_height_m - clutter_m)
        breakpoint_m = 4 * heights * paths.carrier_hz / LIGHT_M_PER_S
        beyond = 40 * self.lg_d - at_break * np.log10(breakpoint_m**2 + self._rise**2)
        by_distance = np.where(self._ground <= breakpoint_m, first * self.lg_d, beyond)
        return np.asarray(20 * self.lg_f + by_distance)

    def chance_in_sight(self, decay_m: float) -> Reals:
        near = np.minimum(18 / self.outside_m, 1.0)
        return np.asarray(near + np.exp(-self.outside_m / decay_m) * (1 - near))


def _seen_or_not(
    chance: Reals, in_sight: Reals, its_shadowing: float, hidden: Reals, shadowing: float
) -> list[State]:
    hidden = np.maximum(in_sight, hidden)
    return [State(chance, in_sight, its_shadowing), State(1 - chance, hidden, shadowing)]
