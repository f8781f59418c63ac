"""Path loss. A model gives the states that a path can be in, such as in and out of sight."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Reals
from pncsim.errors import InputError
from pncsim.plugins import Plugin

_LIGHT_M_PER_S = 299_792_458.0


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


class PathLoss(Plugin):
    """Subclass this and name it in `pncsim.pathloss`."""

    shadowing: bool = True

    @abstractmethod
    def states(self, paths: Paths) -> list[State]:
        """States whose probabilities add up to one. Raise InputError outside the model's range."""


class UrbanMicro(PathLoss):
    """UMi street canyon of 3GPP TR 38.901, tables 7.4.1-1 and 7.4.2-1."""

    def states(self, paths: Paths) -> list[State]:
        ap, mt = paths.ap_height_m, paths.mt_height_m
        if min(ap, mt) <= 1:
            raise InputError(f"{self.use} needs heights above 1 m, but one is {min(ap, mt):g} m")
        ground = np.maximum(paths.ground_m, 10.0)
        lg_d, lg_f = np.log10(np.hypot(ground, ap - mt)), np.log10(paths.carrier_hz / 1e9)
        breakpoint_m = 4 * (ap - 1) * (mt - 1) * paths.carrier_hz / _LIGHT_M_PER_S
        beyond = 40 * lg_d - 9.5 * np.log10(breakpoint_m**2 + (ap - mt) ** 2)
        in_sight = 32.4 + 20 * lg_f + np.where(ground <= breakpoint_m, 21 * lg_d, beyond)
        hidden = np.maximum(in_sight, 22.4 + 35.3 * lg_d + 21.3 * lg_f - 0.3 * (mt - 1.5))
        near = np.minimum(18 / ground, 1.0)
        seen = near + np.exp(-ground / 36) * (1 - near)
        return [State(seen, in_sight, 4.0), State(1 - seen, hidden, 7.82)]


class CellFree(PathLoss):
    """The model of Demir, Bjornson and Sanguinetti's cell-free book: APs 10 m above the MTs."""

    def states(self, paths: Paths) -> list[State]:
        return [State(1.0, 30.5 + 36.7 * np.log10(np.hypot(paths.ground_m, 10.0)), 4.0)]
