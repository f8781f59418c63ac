"""Adaptive modulation: a choice from slow gains, corrected by what the CRCs then say."""

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.mac.reuse import Grants
from pncsim.mac.transmission import Transmission
from pncsim.metrics.packets import ACCEPTED
from pncsim.radio.gains import Gains, group_snr
from pncsim.radio.interference import mean_interference
from pncsim.scenario.radio import Radio

_STEP_DB = 1.0  # up on a failure; a success steps down by what balances that at the target
_MOST_DB = 30.0  # so that a long run at the lowest or highest modulation is soon unwound


def workable_sinr_db(levels: int) -> float:
    """About where one block in ten of a lone MT fails, at rate 1/2 in Rayleigh fading."""
    return 8 + 3.5 * levels


class Adaptation:
    """Each MT has a margin for when it is alone, and another for when it is superimposed."""

    def __init__(self, radio: Radio, mts: int, most_mts: int) -> None:
        self.frames = radio.frames_for(1)
        self._highest = np.array(
            [len(radio.frames_for(max(u, 1))) - 1 for u in range(most_mts + 1)]
        )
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
