"""Each slot's grants: from the MTs' backlogs to groups on channels."""

import numpy as np

from pncsim.network.pairing.contract import Pairing
from pncsim.network.reuse import Grants, assign_channels
from pncsim.network.terminal import Terminal
from pncsim.radio.gains import Gains
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import Radio


def reuse_sinr_db(radio: Radio) -> float:
    """`auto` is about where a lone MT's first try fails one time in ten, in Rayleigh fading."""
    return 8 + 3.5 * radio.frame.levels if radio.reuse_sinr == "auto" else radio.reuse_sinr


class Scheduler:
    """Round robin: `waiting` lists the MTs with a backlog, longest waiting first."""

    def __init__(
        self,
        radio: Radio,
        pairing: Pairing,
        gains: Gains,
        streams: Streams,
        terminals: list[Terminal],
        waiting: dict[int, None],
    ) -> None:
        self._pairing, self._gains, self._channels = pairing, gains, radio.channels
        self._terminals, self._waiting = terminals, waiting
        self._target = 10 ** (reuse_sinr_db(radio) / 10)
        self._random = streams.generator("pairing")
        self._backlogs = np.full(len(terminals) + 1, radio.channels)  # the last is for padding

    def grant(self, now: int) -> Grants | None:
        backlogs = {mt: self._terminals[mt].backlog(now) for mt in self._waiting}
        for mt in [mt for mt, blocks in backlogs.items() if not blocks]:
            del self._waiting[mt], backlogs[mt]
        if not backlogs:
            return None
        waiting = np.fromiter(backlogs, np.int64)
        self._backlogs[waiting] = list(backlogs.values())
        groups = self._pairing.pair(waiting, self._gains, self._random)
        if not len(groups.mts):
            return None
        wanted = self._backlogs[groups.mts].min(axis=1)
        reuse = self._pairing.reuse
        return assign_channels(groups, wanted, self._gains, self._channels, self._target, reuse)
