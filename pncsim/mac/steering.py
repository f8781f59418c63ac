"""The load at which most blocks pass their CRC, found by trying a little more and less.

It wanders most where a slot's few blocks all pass or all fail, as with relaying on a short street.
It also climbs back only slowly from an early overshoot.
"""

from dataclasses import dataclass

import numpy as np

# Of the level, which is the logarithm of the load. Both shrink as slots are judged.
_FIRST_STEP = 0.25
_LAST_STEP = 0.015
_HALVED_AFTER = 30
_FIRST_DITHER = 0.15
_LAST_DITHER = 0.04
_LOWEST = -3.0
_HIGHEST = 2.5
_MEMORY = 12  # slots, of the running means
# Even slotted ALOHA does best where this share passes. Below it, the slope is too flat to follow.
_SWAMPED = 1 / np.e
_BACK_OFF = 0.3
_FEW_BLOCKS = 8  # in a slot, at which the dither seldom makes it one more or less
_NEARLY_ALL = 0.95


@dataclass
class _Trial:
    sign: int
    blocks: int
    is_limited: bool
    booked_bits: float
    judged: int = 0
    passed: int = 0
    faint: int = 0  # failed, from MTs too weak for any load to matter
    cut_off: int = 0  # failed while a message was missing


class Steering:
    """Stochastic gradient ascent, in the manner of Kiefer and Wolfowitz.

    `cost_by_block` is the share of the backhaul's bits that each further block adds to: all of
    them for rows, and next to none for samples.
    """

    def __init__(self, random: np.random.Generator, cost_by_block: float = 1.0) -> None:
        self._random = random
        self._cost_by_block = cost_by_block
        self._least_dither = _LAST_DITHER
        self._level = 0.0
        self._signs = list[int]()
        self._trials: dict[int, _Trial] = {}  # by slot
        self._judged = 0
        self._remembered = 0  # of those slots, the ones in the running means
        self._passed = self._sent = self._limited = self._booked_bits = 0.0
        self._held = 0.0  # the share of the MTs that the policy has lately turned away

    @property
    def level(self) -> float:
        """For the next slot."""
        self._signs = self._signs or self._random.permutation([-1, 1]).tolist()
        dither = max(_FIRST_DITHER / (1 + self._judged / _HALVED_AFTER) ** 0.5, self._least_dither)
        return self._level + dither * self._signs[-1]

    @property
    def middle(self) -> float:
        """The level about which it tries."""
        return self._level

    @property
    def judged_slots(self) -> int:
        return self._judged

    def survey_from(self, earlier: "Steering | None") -> None:
        """Before its first slot: go on from another, and keep a wide dither, which learns fastest.

        That costs goodput, so it is for runs that are not measured.
        """
        self._least_dither = _FIRST_DITHER
        if earlier:
            self._level = earlier._level
            self._judged = earlier._judged

    def granted(self, slot: int, blocks: int, is_limited: bool, booked_bits: float = 0) -> None:
        """`is_limited` says whether the load turned anybody away."""
        self._trials[slot] = _Trial(self._signs.pop(), blocks, is_limited, booked_bits)

    def held_back(self, share: float) -> None:
        """In each slot that any MT asked for, the policy has turned this share of them away."""
        self._held += (share - self._held) / _MEMORY

    def judged(
        self, slot: int, blocks: int, passed: int, is_complete: bool, faint: int = 0
    ) -> None:
        trial = self._trials[slot]
        trial.judged += blocks
        trial.passed += passed
        trial.faint += faint
        trial.cut_off += 0 if is_complete else blocks - passed - faint
        if trial.judged == trial.blocks:
            self._learn(self._trials.pop(slot))

    def _surprise(self, trial: _Trial) -> float:
        """As far as the policy holds MTs back, a slot that books more must also pass more."""
        expected = self._passed
        if self._held and self._booked_bits:
            dearer = trial.booked_bits / self._booked_bits - 1
            expected *= 1 + dearer * self._held
        return (trial.passed - expected) / max(self._passed, 1.0)

    def _learn(self, trial: _Trial) -> None:
        surprise = self._surprise(trial) if self._remembered else 0.0
        self._judged += 1
        self._remembered += 1
        weight = 1 / min(self._remembered, _MEMORY)
        self._passed += weight * (trial.passed - self._passed)
        self._booked_bits += weight * (trial.booked_bits - self._booked_bits)
        self._sent += weight * (trial.blocks - trial.faint - self._sent)
        self._limited += weight * (trial.is_limited - self._limited)
        success = self._passed / self._sent if self._sent else 1.0
        if self._limited < 0.1:  # the level decides nothing, so bring it within reach if need be
            slope = -_BACK_OFF * max(_NEARLY_ALL - success, 0.0)
        elif success < _SWAMPED:
            slope = -_BACK_OFF
        else:
            slope = trial.sign * min(max(surprise, -1.0), 1.0)
        is_easy = success > _NEARLY_ALL and 1 - self._held > _NEARLY_ALL
        if is_easy and trial.is_limited and self._sent < _FEW_BLOCKS:
            slope += _BACK_OFF
        # A block that fails has taken the place of one that was held back. That much is certain,
        # where the policy's refusals would drown the dither. On top of a back-off it overshoots.
        if success >= _SWAMPED:
            wasted = trial.blocks - trial.passed - trial.faint - trial.cut_off
            slope -= self._held * self._cost_by_block * wasted / max(self._sent, 1.0)
        # A full queue harms all slots alike, so the dither cannot show it.
        slope -= _BACK_OFF * trial.cut_off / trial.blocks
        step = max(_FIRST_STEP / (1 + self._judged / _HALVED_AFTER), _LAST_STEP)
        self._level = min(max(self._level + step * slope, _LOWEST), _HIGHEST)
