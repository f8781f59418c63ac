"""Each slot's grants: from the MTs' backlogs to blocks on channels."""

import math
from collections import Counter

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.base.clock import ticks
from pncsim.base.errors import InputError
from pncsim.mac.adaptation import Adaptation, workable_sinr_db
from pncsim.mac.admission import Admission
from pncsim.mac.allocation import Allocation, Sending
from pncsim.mac.buffer import Buffer, Requests
from pncsim.mac.channels import Channels
from pncsim.mac.coverage import Coverage
from pncsim.mac.modes import is_wide
from pncsim.mac.pairing.contract import Groups, Pairing, set_row, unpadded
from pncsim.mac.pairing.user_centric import UserCentric
from pncsim.mac.priorities import Scheduler, Waiting
from pncsim.mac.reuse import Grants, assign_channels
from pncsim.mac.steering import Steering
from pncsim.mac.transmission import Transmission
from pncsim.metrics.ledger import Ledger
from pncsim.metrics.packets import ACCEPTED
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy

# An adaptive threshold starts 8 dB below `auto`. Goodput follows it only slowly, so it moves far.
_DB_A_LEVEL, _LEVEL_OF_AUTO = 20.0, -0.4


class SlotScheduler:
    def __init__(
        self,
        config: NetworkConfig,
        strategy: Strategy,
        coverage: Coverage,
        backhaul: Backhaul,
        streams: Streams,
        buffers: list[Buffer],
        requests: Requests,
        admission: Admission | None,
        ledger: Ledger,
    ) -> None:
        radio = config.radio
        self._pairing, self._priorities = (
            config.pairing.require(Pairing),
            config.scheduler.require(Scheduler),
        )
        self._adaptation = Adaptation(radio, len(buffers), self._pairing.largest[0])
        self._strategy, self._coverage, self._admission = strategy, coverage, admission
        self._buffers, self.requests, self._channels = buffers, requests, radio.channels
        auto_db = workable_sinr_db(radio.frame.levels)
        self._target_db = auto_db if isinstance(radio.reuse_sinr, str) else radio.reuse_sinr
        self._backhaul = backhaul
        self._antennas, self._whole = config.aps.antennas, None
        if is_wide(strategy, config):
            self._whole = Channels(config, strategy, coverage, backhaul, buffers, admission)
        setting = self._pairing.load if isinstance(self._pairing, UserCentric) else radio.reuse_sinr
        self._steering = Steering(streams.generator("steering")) if setting == "adaptive" else None
        self._is_limited = False  # whether the load turned anybody away from the latest slot
        self._random = streams.generator("pairing")
        self._backlogs = np.full(len(buffers) + 1, radio.channels)  # the last is for padding
        self._granted_bits = np.zeros(len(buffers))
        memory_s = self._priorities.memory_s
        self._ledger, self._accounts, self._slot_ticks = ledger, ledger.accounts, ticks(radio.slot)
        self._latest = 0  # the start of the slot that it last granted
        self._kept = math.exp(-radio.slot / memory_s) if memory_s else 0.0

    @property
    def is_idle(self) -> bool:
        """Whether slots can pass unseen until there is a request."""
        return not self.requests and (not self._admission or self._admission.budget.is_at_rest)

    def allocate(self, now: int) -> Allocation | None:
        """Grant the slot, and take each MT's block."""
        if self._admission:
            self._admission.budget.open_slot(now)
        if self._kept:
            self._granted_bits *= self._kept ** ((now - self._latest) // self._slot_ticks)
        grants, self._latest = self._grant(now), now
        sent = (self._whole.send if self._whole else self._send)(grants, now) if grants else None
        sendings = sent.sendings if sent else []
        for each in sendings if self._kept else ():
            self._granted_bits[[block.mt for block in each.blocks]] += each.frame.block_bits
        if self._steering and sent:
            blocks = sum(len(each.blocks) for each in sendings)
            self._steering.granted(now // self._slot_ticks, blocks, self._is_limited)
        if sent and now in self._ledger.measured:
            kinds = Counter(
                (len(each.blocks), each.frame.constellation.name, each.is_adapted)
                for each in sent.sendings
            )
            for kind, groups in kinds.items():
                self._ledger.send(*kind, groups)
        if self._admission and self._admission.refused and self.requests:
            granted = Counter(block.mt for each in sendings for block in each.blocks)
            for mt, count in self._admission.refused.items():
                self._accounts[mt].held_ticks += self._slot_ticks * count // (count + granted[mt])
        return sent

    def _send(self, grants: Grants, now: int) -> Allocation | None:
        used, sendings = [], []
        frames, buffers = self._adaptation.frames, self._buffers
        choices = self._adaptation.choose(grants, self._coverage.gains).tolist()
        # Backlogs count blocks of the lowest modulation, so a higher one can leave grants over.
        may_run_out = len(frames) > 1 or self._admission
        for row, (mts, aps) in enumerate(
            zip(unpadded(grants.mts), unpadded(grants.aps), strict=True)
        ):
            frame, strategy, booking, is_adapted = frames[choices[row]], self._strategy, None, False
            cpu = self._backhaul.master[aps[0]]
            if may_run_out and not all(buffers[mt].backlog(now) for mt in mts):
                continue
            if self._admission:
                if not (admitted := self._admission.admit(mts, aps, frame, now)):
                    continue
                sending, plan, booking = admitted
                is_adapted = plan.strategy is not strategy or plan.aps != aps or sending != mts
                mts, (strategy, aps) = sending, plan
                if is_adapted:
                    set_row(Groups(grants.mts, grants.aps), row, mts, aps)
            blocks = [buffers[mt].send(frame.block_bits) for mt in mts]
            used.append(row)
            sendings.append(Sending(frame, strategy, blocks, aps, booking, is_adapted, cpu))
        if len(used) < len(choices):
            grants = Grants._make(each[used] for each in grants)
        return Allocation(grants, sendings) if used else None

    def planned(self, group: Transmission) -> None:
        """The CPU has sent the group's last instructions."""
        if self._admission and group.booking and group.is_planned:
            self._admission.settle(group)

    def finished(self, group: Transmission) -> None:
        self._adaptation.learn(group)
        if self._steering:
            passed = sum(verdict in ACCEPTED for verdict in group.verdicts)
            self._steering.judged(group.slot, len(group.blocks), passed, group.is_whole)
        if self._admission and group.booking:
            (self._whole or self._admission).settle(group)

    def _grant(self, now: int) -> Grants | None:
        backlogs = {mt: self._buffers[mt].backlog(now) for mt in self.requests}
        for mt in [mt for mt, blocks in backlogs.items() if not blocks]:
            del self.requests[mt], backlogs[mt]
        if not backlogs:
            return None
        waiting, coverage = np.fromiter(backlogs, np.int64), self._coverage
        self._backlogs[waiting] = list(backlogs.values())
        waiting, level = self._in_order(waiting, now), self._steering.level if self._steering else 0
        if self._whole and not len(waiting := self._whole.admissible(self._reachable(waiting))):
            return None
        if isinstance(self._pairing, UserCentric):
            return self._crowd(self._pairing, waiting, level)
        groups = self._pairing.pair(waiting, coverage.usable_gains, self._random)
        served = (coverage.usable[groups.aps] | (groups.aps < 0)).all(axis=1)
        for mt in (mt for row in unpadded(groups.mts[~served]) for mt in row):
            self._accounts[mt].held_ticks += self._slot_ticks
        groups = Groups(groups.mts[served], groups.aps[served])
        if self._admission and not self._whole:
            groups = self._admission.admissible(groups, self._adaptation.frames[0])
        if not len(groups.mts):
            return None
        wanted, reuse = self._backlogs[groups.mts].min(axis=1), self._pairing.reuse
        eased_db = _DB_A_LEVEL * (level - _LEVEL_OF_AUTO) if self._steering else 0.0
        target = 10 ** ((self._target_db - eased_db) / 10)
        grants = assign_channels(groups, wanted, coverage.gains, self._channels, target, reuse)
        self._is_limited = len(grants.mts) < np.minimum(wanted, self._channels).sum()
        return grants

    def _reachable(self, waiting: Ints) -> Ints:
        is_served = self._coverage.usable[self._coverage.usable_gains.ranked[waiting, 0]]
        for mt in waiting[~is_served].tolist():
            self._accounts[mt].held_ticks += self._slot_ticks
        return waiting.compress(is_served)

    def _crowd(self, pairing: UserCentric, waiting: Ints, level: float) -> Grants | None:
        """Under full reuse. A network-wide strategy's grants are each of one MT."""
        gains = self._coverage.usable_gains
        if not self._whole:
            waiting = self._reachable(waiting)
            if self._admission:
                alone = Groups(waiting[:, None], gains.ranked[waiting, :1])
                waiting = self._admission.admissible(alone, self._adaptation.frames[0]).mts[:, 0]
            if not len(waiting):
                return None
        # An MT splits its power only while each part stays workable.
        parts = gains.ranked_snr[waiting, 0] * self._antennas / 10 ** (self._target_db / 10)
        wanted = np.minimum(self._backlogs[waiting], parts.clip(1, self._channels).astype(np.int64))
        load = math.exp(level) if pairing.load == "adaptive" else pairing.load
        mts, on, self._is_limited = pairing.crowd(
            waiting, wanted, gains, self._channels, load * self._antennas
        )
        groups = Groups(mts[:, None], gains.ranked[mts, :1])
        if not self._whole:
            used = np.unique(on)
            paired = [pairing.pair(mts[on == each], gains, self._random) for each in used]
            groups = Groups(*map(np.concatenate, zip(*paired, strict=True)))
            on = used.repeat([len(each.mts) for each in paired])
        return Grants(*groups, on, 1 / np.bincount(mts)[groups.mts[:, 0]])

    def _in_order(self, waiting: Ints, now: int) -> Ints:
        buffers = [self._buffers[mt] for mt in waiting.tolist()]
        snr, levels = (
            self._coverage.usable_gains.ranked_snr[waiting, 0],
            self._adaptation.frames[-1].levels,
        )
        asking = Waiting(waiting, snr, self._granted_bits[waiting], levels, buffers, now)
        keys = [np.asarray(self._priorities.keys(asking))]
        if keys[0].shape != waiting.shape:
            raise InputError(
                f"the scheduler {self._priorities.use} gave keys of shape {keys[0].shape}"
                f" for {len(waiting)} waiting MTs"
            )
        # Where the backhaul is scarce, half a packet that then expires wastes it.
        if self._admission and self._admission.refused:
            keys.append(np.array([not each.is_partway for each in buffers]))
        return waiting[np.lexsort(keys)]
