"""Each slot's grants: from the MTs' backlogs to blocks on channels."""

from typing import NamedTuple

import numpy as np

from pncsim.coding.frame import Frame
from pncsim.network.adaptation import Adaptation, workable_sinr_db
from pncsim.network.ledger import Block
from pncsim.network.pairing.contract import Pairing
from pncsim.network.reuse import Grants, assign_channels
from pncsim.network.terminal import Terminal
from pncsim.radio.gains import Gains
from pncsim.radio.streams import Streams
from pncsim.scenario.radio import Radio


class Transmissions(NamedTuple):
    """One slot's grants, each with its frame and its MTs' blocks."""

    grants: Grants
    frames: list[Frame]
    blocks: list[list[Block]]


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
        self.adaptation = Adaptation(radio, gains, pairing.largest[0])
        self._pairing, self._gains, self._channels = pairing, gains, radio.channels
        self._terminals, self._waiting = terminals, waiting
        auto_db = workable_sinr_db(radio.frame.levels)
        self._target = 10 ** ((auto_db if radio.reuse_sinr == "auto" else radio.reuse_sinr) / 10)
        self._random = streams.generator("pairing")
        self._backlogs = np.full(len(terminals) + 1, radio.channels)  # the last is for padding

    def start(self, slot: int, now: int) -> Transmissions | None:
        """Grant the slot, and take each MT's block."""
        grants = self._grant(now)
        if grants is None:
            return None
        used, frames, blocks = [], [], []
        choices = self.adaptation.choose(grants).tolist()
        for row, (mts, choice) in enumerate(zip(grants.mts.tolist(), choices, strict=True)):
            members = [self._terminals[mt] for mt in mts if mt >= 0]
            # Backlogs count blocks of the lowest modulation, so a higher one can leave grants over.
            if all(member.backlog(now) for member in members):
                used.append(row)
                frames.append(self.adaptation.frames[choice])
                blocks.append([member.send(slot, frames[-1].block_bits) for member in members])
        return Transmissions(Grants._make(column[used] for column in grants), frames, blocks)

    def _grant(self, now: int) -> Grants | None:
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
