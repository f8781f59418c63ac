"""Adaptive modulation: what each MT can bear, as its CRCs show."""

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.coding.frame import Frame
from pncsim.mac.reuse import Grants
from pncsim.mac.transmission import Transmission
from pncsim.metrics.packets import ACCEPTED
from pncsim.radio.gains import Gains, group_snr
from pncsim.radio.interference import mean_interference
from pncsim.scenario.radio import Radio

_STEP_DB = 1.0  # up on a failure; a success steps down by what balances that at the target
_MOST_DB = 30.0  # so that a long run at the lowest or highest modulation is soon unwound
_FIRST_STEP = 1.5  # of a standing, in modulations, down on a failure
_LAST_STEP = 0.3
_SETTLING_BLOCKS = 10


def workable_sinr_db(levels: int) -> float:
    """About where one block in ten of a lone MT fails, at rate 1/2 in Rayleigh fading."""
    return 8 + 3.5 * levels


class OwnModulations:
    """Among other MTs' real symbols, slow gains say little of what a receiver will make of an MT.

    So each has a standing, whose whole part is its modulation, and which only its CRCs move.
    """

    def __init__(self, radio: Radio, mts: int, most_mts: int) -> None:
        self.frames = radio.frames_among_others()
        self._highest = _highest_by_size(radio, most_mts)
        self._standings = np.zeros(mts + 1)  # the last is for padding
        self._standings[-1] = len(self.frames)
        self._blocks = [0] * mts  # that each has learnt from
        self._odds = radio.target_block_error_rate / (1 - radio.target_block_error_rate)

    def frames_of(self, mts: Ints) -> list[Frame]:
        """On a whole channel."""
        if len(self.frames) == 1:
            return self.frames * len(mts)
        return [self.frames[each] for each in self._standings[mts].astype(np.int64).tolist()]

    def choose(self, grants: Grants, gains: Gains) -> Ints:
        """For each group, the lowest of its MTs'."""
        lowest = self._standings[grants.mts].min(axis=1).astype(np.int64)
        return np.asarray(np.minimum(lowest, self._highest[(grants.mts >= 0).sum(axis=1)]))

    def learn(self, sent: Transmission) -> None:
        """Steps up and down balance at the target. They start large, so that short runs settle.

        A block that the backhaul lost counts too, as larger blocks may be what overfills it.
        """
        if len(self.frames) == 1:
            return
        for block, verdict in zip(sent.blocks, sent.verdicts, strict=True):
            step = max(_LAST_STEP, _FIRST_STEP / (1 + self._blocks[block.mt] / _SETTLING_BLOCKS))
            self._blocks[block.mt] += 1
            change = step * self._odds if verdict in ACCEPTED else -step
            standing = self._standings[block.mt] + change
            self._standings[block.mt] = min(max(standing, 0), len(self.frames) - 1e-9)


def _highest_by_size(radio: Radio, most_mts: int) -> Ints:
    """The modulation that a group of each size may reach."""
    return np.array([len(radio.frames_for(max(u, 1))) - 1 for u in range(most_mts + 1)])


class Adaptation:
    """For groups that are kept apart.

    Each MT has a margin for when it is alone, and another for when it is superimposed.
    """

    def __init__(self, radio: Radio, mts: int, most_mts: int) -> None:
        self.frames = radio.frames_for(1)
        self._highest = _highest_by_size(radio, most_mts)
        self._needs_db = [workable_sinr_db(frame.levels) for frame in self.frames[1:]]
        self._margins_db = np.zeros((mts, 2))
        target = radio.target_block_error_rate
        self._relief_db = _STEP_DB * target / (1 - target)

    def choose(self, grants: Grants, gains: Gains) -> Ints:
        """For each grant, the highest of `frames` that its weakest MT can bear."""
        if len(self.frames) == 1:
            return np.zeros(len(grants.mts), np.int64)
        sizes = (grants.mts >= 0).sum(axis=1)
        scale = grants.share[:, None] / (1 + mean_interference(gains, *grants))
        best = (group_snr(gains, grants.mts, grants.aps) * scale[..., None]).max(axis=1)
        sinr_db = 10 * np.log10(np.where(grants.mts >= 0, best, np.inf))
        spare_db = sinr_db - self._margins_db[grants.mts, np.minimum(sizes, 2)[:, None] - 1]
        borne = np.searchsorted(self._needs_db, spare_db.min(axis=1))
        return np.asarray(np.minimum(borne, self._highest[sizes]))

    def learn(self, group: Transmission) -> None:
        """Learn from a finished group, unless a message was missing and could be to blame."""
        if len(self.frames) > 1 and (group.is_complete or set(group.verdicts) <= set(ACCEPTED)):
            for block, verdict in zip(group.blocks, group.verdicts, strict=True):
                place = block.mt, int(len(group.blocks) > 1)
                change_db = -self._relief_db if verdict in ACCEPTED else _STEP_DB
                margin = self._margins_db[place] + change_db
                self._margins_db[place] = min(max(margin, -_MOST_DB / 3), _MOST_DB)
