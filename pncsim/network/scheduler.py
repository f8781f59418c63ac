"""Each slot's grants: from the MTs' backlogs to blocks on channels."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pncsim.arrays import Ints
from pncsim.coding.frame import Frame
from pncsim.network.adaptation import Adaptation, workable_sinr_db
from pncsim.network.admission import Admission
from pncsim.network.coverage import Coverage
from pncsim.network.group import Group
from pncsim.network.ledger import Block
from pncsim.network.pairing.contract import Groups, Pairing
from pncsim.network.ranking import Ranking, Waiting
from pncsim.network.reuse import Grants, assign_channels
from pncsim.network.terminal import Terminal
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy


@dataclass(slots=True)
class Sending:
    """What goes on one grant."""

    frame: Frame
    strategy: Strategy
    blocks: list[Block]
    aps: list[int]
    booking: Any
    is_adapted: bool


class Transmissions(NamedTuple):
    grants: Grants
    sendings: list[Sending]


class Scheduler:
    """`waiting` lists the MTs with a backlog, longest waiting first."""

    def __init__(
        self,
        config: NetworkConfig,
        strategy: Strategy,
        coverage: Coverage,
        streams: Streams,
        terminals: list[Terminal],
        waiting: dict[int, None],
        admission: Admission | None,
    ) -> None:
        radio = config.radio
        self._pairing, self._ranking = (
            config.pairing.require(Pairing),
            config.scheduler.require(Ranking),
        )
        self._adaptation = Adaptation(radio, len(terminals), self._pairing.largest[0])
        self._strategy, self._coverage, self._admission = strategy, coverage, admission
        self._terminals, self._waiting, self._channels = terminals, waiting, radio.channels
        auto_db = workable_sinr_db(radio.frame.levels)
        self._target = 10 ** ((auto_db if radio.reuse_sinr == "auto" else radio.reuse_sinr) / 10)
        self._random = streams.generator("pairing")
        self._backlogs = np.full(len(terminals) + 1, radio.channels)  # the last is for padding
        self._granted_bits = np.zeros(len(terminals))
        memory_s = self._ranking.memory_s
        self._kept = math.exp(-radio.slot / memory_s) if memory_s else 0.0

    def start(self, slot: int, now: int) -> Transmissions | None:
        """Grant the slot, and take each MT's block."""
        if self._admission:
            self._admission.budget.open_slot(now)
        if self._kept:
            self._granted_bits *= self._kept
        if not (grants := self._grant(now)):
            return None
        used, sendings = [], []
        frames, terminals = self._adaptation.frames, self._terminals
        choices = self._adaptation.choose(grants, self._coverage.gains).tolist()
        # Backlogs count blocks of the lowest modulation, so a higher one can leave grants over.
        may_run_out = len(frames) > 1 or self._admission
        for row, (mts, aps) in enumerate(
            zip(_unpadded(grants.mts), _unpadded(grants.aps), strict=True)
        ):
            frame, strategy, booking, is_adapted = frames[choices[row]], self._strategy, None, False
            if may_run_out and not all(terminals[mt].backlog(now) for mt in mts):
                continue
            if self._admission:
                members = [terminals[mt] for mt in mts]
                if not (admitted := self._admission.admit(members, aps, frame, now)):
                    continue
                plan, booking = admitted
                is_adapted = plan.strategy is not strategy or plan.aps != aps
                strategy, aps = plan
                grants.aps[row] = aps + [-1] * (grants.aps.shape[1] - len(aps))
            blocks = [terminals[mt].send(slot, frame.block_bits) for mt in mts]
            for mt in mts if self._kept else ():
                self._granted_bits[mt] += frame.block_bits
            used.append(row)
            sendings.append(Sending(frame, strategy, blocks, aps, booking, is_adapted))
        if len(used) < len(choices):
            grants = Grants._make(each[used] for each in grants)
        return Transmissions(grants, sendings) if used else None

    def put(self, group: Group) -> None:
        """A group that the CPU has finished with, or whose payloads' sizes it has just fixed."""
        if group.step == len(group.heard):
            self._adaptation.learn(group)
        if self._admission and group.booking:
            self._admission.settle(group)

    def _grant(self, now: int) -> Grants | None:
        backlogs = {mt: self._terminals[mt].backlog(now) for mt in self._waiting}
        for mt in [mt for mt, blocks in backlogs.items() if not blocks]:
            del self._waiting[mt], backlogs[mt]
        if not backlogs:
            return None
        waiting, coverage = np.fromiter(backlogs, np.int64), self._coverage
        self._backlogs[waiting] = list(backlogs.values())
        groups = self._pairing.pair(self._in_order(waiting), coverage.usable_gains, self._random)
        served = (coverage.usable[groups.aps] | (groups.aps < 0)).all(axis=1)
        groups = Groups(groups.mts[served], groups.aps[served])
        if self._admission:
            groups = self._admission.hopeful(groups, self._adaptation.frames[0])
        if not len(groups.mts):
            return None
        wanted, reuse = self._backlogs[groups.mts].min(axis=1), self._pairing.reuse
        return assign_channels(groups, wanted, coverage.gains, self._channels, self._target, reuse)

    def _in_order(self, waiting: Ints) -> Ints:
        terminals = [self._terminals[mt] for mt in waiting.tolist()]
        snr, levels = (
            self._coverage.usable_gains.ranked_snr[waiting, 0],
            self._adaptation.frames[-1].levels,
        )
        keys = [self._ranking.keys(Waiting(terminals, snr, self._granted_bits[waiting], levels))]
        # Where the backhaul is scarce, half a packet that then expires wastes it.
        if self._admission and self._admission.is_refusing:
            keys.append(np.array([not each.is_partway for each in terminals]))
        return waiting[np.lexsort(keys)]


def _unpadded(table: Ints) -> list[list[int]]:
    return [row if row[-1] >= 0 else row[: row.index(-1)] for row in table.tolist()]
