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


@dataclass(frozen=True)
class State:
    """One state of each path. Shadowing is the deviation of a normal term in decibels."""

    probability: Reals | float
    loss_db: Reals
    shadowing_db: float


class Validity(NamedTuple):
    """Outside these ranges a model still gives figures, and the user is told."""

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
    """UMa of 3GPP TR 38.901, for MTs below 13 m."""

    validity: ClassVar[Validity | None] = Validity((10, 50), (1.5, 13), 5000)

    def states(self, paths: Paths) -> list[State]:
        if paths.mt_height_m >= 13:
            raise InputError(f"{self.use} needs MTs below 13 m, not at {paths.mt_height_m:g} m")
        street = _Street(paths, self.use)
        in_sight = 28 + street.two_slopes(22, 9)
        hidden = 13.54 + 39.08 * street.lg_d + 20 * street.lg_f - 0.6 * (paths.mt_height_m - 1.5)
        return _seen_or_not(street.chance_in_sight(63), in_sight, 4.0, hidden, 6.0)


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
        self._rise = ap - mt
        self._breakpoint_m = 4 * (ap - 1) * (mt - 1) * paths.carrier_hz / LIGHT_M_PER_S
        self.lg_d = np.log10(np.hypot(self._ground, self._rise))
        self.lg_f = np.log10(paths.carrier_hz / 1e9)

    def two_slopes(self, first: float, at_break: float) -> Reals:
        beyond = 40 * self.lg_d - at_break * np.log10(self._breakpoint_m**2 + self._rise**2)
        by_distance = np.where(self._ground <= self._breakpoint_m, first * self.lg_d, beyond)
        return np.asarray(20 * self.lg_f + by_distance)

    def chance_in_sight(self, decay_m: float) -> Reals:
        near = np.minimum(18 / self._ground, 1.0)
        return np.asarray(near + np.exp(-self._ground / decay_m) * (1 - near))


def _seen_or_not(
    chance: Reals, in_sight: Reals, its_shadowing: float, hidden: Reals, shadowing: float
) -> list[State]:
    hidden = np.maximum(in_sight, hidden)
    return [State(chance, in_sight, its_shadowing), State(1 - chance, hidden, shadowing)]
