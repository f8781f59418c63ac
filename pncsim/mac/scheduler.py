"""Each slot's grants: from the MTs' backlogs to blocks on channels."""

import math
from collections import Counter

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.base.clock import ticks
from pncsim.contract.needs import Air
from pncsim.contract.strategy import Strategy
from pncsim.mac.adaptation import Adaptation, OwnModulations
from pncsim.mac.admission import is_policed
from pncsim.mac.air_model import AirModel
from pncsim.mac.allocation import Allocation, Sending
from pncsim.mac.assignment import Assignment
from pncsim.mac.buffer import Buffer, Requests
from pncsim.mac.channel_admission import ChannelAdmission
from pncsim.mac.channels import Channels
from pncsim.mac.counting import count_slot
from pncsim.mac.coverage import Coverage
from pncsim.mac.flat_admission import FlatAdmission
from pncsim.mac.group_admission import GroupAdmission
from pncsim.mac.pairing.contract import Groups, Pairing, set_row, unpadded
from pncsim.mac.priorities import RoundRobin, Scheduler, Waiting
from pncsim.mac.reuse import Grants
from pncsim.mac.steering import Steering
from pncsim.mac.transmission import Transmission
from pncsim.mac.zones import Zones
from pncsim.metrics.ledger import Ledger
from pncsim.metrics.packets import ACCEPTED
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import NetworkConfig

_FAINT = 4.0  # a mean SNR at which half of even a lone MT's blocks fail


class SlotScheduler:
    def __init__(
        self,
        config: NetworkConfig,
        strategies: list[Strategy],
        air: Air,
        coverage: Coverage,
        backhaul: Backhaul,
        streams: Streams,
        buffers: list[Buffer],
        requests: Requests,
        ledger: Ledger,
    ) -> None:
        """`strategies` has each AP's."""
        radio = config.radio
        zones = Zones(strategies, coverage)
        self._priorities = config.scheduler.require(Scheduler)
        self._takes_turns = type(self._priorities) is RoundRobin  # the order of the requests
        sizes = radio, len(buffers), config.pairing.require(Pairing).largest[0]
        own = OwnModulations(*sizes)
        self._adaptation = own if AirModel.of(config).why_symbols else Adaptation(*sizes)
        self._weighs_blocks = self._adaptation is own and len(own.frames) > 1
        # For the load's sake: by slot, MT and serial number, each block's size in the smallest.
        self._weights: dict[tuple[int, int, int], int] = {}
        self._strategies = strategies
        self._coverage = coverage
        self._buffers = buffers
        self.requests = requests
        self._backhaul = backhaul
        self.admission: FlatAdmission | None = None
        self._of_groups = self._channels = of_channels = None
        parts = config, strategies, backhaul, coverage, buffers
        if air == "channels":
            if is_policed(config, strategies[0]):
                self.admission = of_channels = ChannelAdmission(*parts)
            self._channels = Channels(config, zones, coverage, backhaul, buffers, of_channels, own)
        elif is_policed(config, strategies[0]):
            self.admission = self._of_groups = GroupAdmission(*parts)
        self._assignment = Assignment(
            config, coverage, zones, streams, air, self._of_groups, of_channels, ledger.accounts
        )
        self.steering = self._assignment.steering
        self._backlogs = np.full(len(buffers) + 1, radio.channels)  # the last is for padding
        self._granted_bits = np.zeros(len(buffers))
        memory_s = self._priorities.memory_s
        self._ledger = ledger
        self._accounts = ledger.accounts
        self._slot_ticks = ticks(radio.slot)
        self._latest = 0  # the start of the slot that it last granted
        self._kept = math.exp(-radio.slot / memory_s) if memory_s else 0.0

    @property
    def is_idle(self) -> bool:
        """Whether slots can pass unseen until there is a request."""
        return not self.requests and (not self.admission or self.admission.budget.is_at_rest)

    def allocate(self, now: int) -> Allocation | None:
        """Grant the slot, and take each MT's block."""
        if self.admission:
            self.admission.budget.turn_to(now // self._slot_ticks, now)
        if self._kept:
            self._granted_bits *= self._kept ** ((now - self._latest) // self._slot_ticks)
        grants = self._grant(now)
        self._latest = now
        sent = (
            (self._channels.send if self._channels else self._send)(grants, now) if grants else None
        )
        sendings = sent.sendings if sent else []
        for each in sendings if self._kept else ():
            bits = [frame.block_bits for frame in each.frames_of_blocks()]
            self._granted_bits[[block.mt for block in each.blocks]] += bits
        if self.admission and (shares := self.admission.shares):
            for each in sendings:
                for block, frame in zip(each.blocks, each.frames_of_blocks(), strict=True):
                    shares.note_grant(block.mt, frame.block_bits)
        if self.steering:
            self._steer(self.steering, sendings, now)
        if sent and now in self._ledger.measured:
            count_slot(self._ledger, sent, self._strategies, self._coverage.usable_gains)
        if self.admission and self.admission.refused and self.requests:
            granted = Counter(block.mt for each in sendings for block in each.blocks)
            for mt, count in self.admission.refused.items():
                self._accounts[mt].held_ticks += self._slot_ticks * count // (count + granted[mt])
        return sent

    def _steer(self, steering: Steering, sendings: list[Sending], now: int) -> None:
        if self.admission and (sendings or (self.admission.refused and self.requests)):
            steering.held_back(self._assignment.refused_share if sendings else 1.0)
        if sendings:
            slot = now // self._slot_ticks
            blocks = sum(self._weigh(slot, each) for each in sendings)
            bits = self.admission.budget.booked_bits if self.admission else 0
            steering.granted(slot, blocks, self._assignment.is_limited, bits)

    def _weigh(self, slot: int, sending: Sending) -> int:
        if not self._weighs_blocks:
            return len(sending.blocks)
        lowest = self._adaptation.frames[0].levels
        weights = [frame.levels // lowest for frame in sending.frames_of_blocks()]
        for block, weight in zip(sending.blocks, weights, strict=True):
            self._weights[slot, block.mt, block.serial] = weight
        return sum(weights)

    def _send(self, grants: Grants, now: int) -> Allocation | None:
        used = []
        sendings = []
        frames = self._adaptation.frames
        buffers = self._buffers
        choices = self._adaptation.choose(grants, self._coverage.gains).tolist()
        # Backlogs count blocks of the lowest modulation, so a higher one can leave grants over.
        may_run_out = len(frames) > 1 or self.admission
        for row, (mts, aps) in enumerate(
            zip(unpadded(grants.mts), unpadded(grants.aps), strict=True)
        ):
            frame = frames[choices[row]]
            strategy = self._strategies[aps[0]]
            booking = None
            is_adapted = False
            cpu = self._backhaul.master[aps[0]]
            if may_run_out and not all(buffers[mt].backlog(now) for mt in mts):
                continue
            if self._of_groups:
                if not (admitted := self._of_groups.admit(mts, aps, frame, now)):
                    continue
                sending, plan, booking = admitted
                is_adapted = plan.strategy is not strategy or plan.aps != aps or sending != mts
                mts = sending
                (strategy, aps) = plan
                if is_adapted:
                    set_row(Groups(grants.mts, grants.aps), row, mts, aps)
            blocks = [buffers[mt].send(frame.block_bits) for mt in mts]
            used.append(row)
            sendings.append(Sending(frame, strategy, blocks, aps, booking, is_adapted, cpu))
        if len(used) < len(choices):
            grants = Grants._make(each[used] for each in grants)
        return Allocation(grants, sendings) if used else None

    def planned(self, group: Transmission) -> None:
        """The CPU has sent a booked group's last instructions."""
        if self.admission and group.is_planned:
            self.admission.settle(group)

    def asked(self, transmission: Transmission) -> None:
        """The CPU has asked for some of a whole channel's payloads, and so knows their sizes."""
        if isinstance(self.admission, ChannelAdmission):
            self.admission.rebook(transmission)

    def finished(self, group: Transmission) -> None:
        self._adaptation.learn(group)
        if self.steering:
            weights = np.ones(len(group.blocks), np.int64)
            if self._weighs_blocks:
                weights[:] = [self._weights.pop((group.slot, b.mt, b.serial)) for b in group.blocks]
            failed = [i for i, verdict in enumerate(group.verdicts) if verdict not in ACCEPTED]
            mts = [group.blocks[i].mt for i in failed]
            snr = self._coverage.usable_gains.ranked_snr[mts, 0] * self._coverage.fading.antennas
            blocks = int(weights.sum())
            passed = blocks - int(weights[failed].sum())
            faint = int(weights[failed] @ (snr < _FAINT))
            self.steering.judged(group.slot, blocks, passed, group.is_complete, faint)
        if self.admission and group.booking:
            self.admission.settle(group)

    def _grant(self, now: int) -> Grants | None:
        buffers = self._buffers
        asking = np.fromiter(self.requests, np.int64)
        backlogs = np.array([buffers[mt].backlog(now) for mt in self.requests], np.int64)
        for mt in asking[backlogs == 0].tolist():
            del self.requests[mt]
        if not self.requests:
            return None
        waiting = asking[backlogs > 0]
        self._backlogs[waiting] = backlogs[backlogs > 0]
        return self._assignment.grant(self._in_order(waiting, now), self._backlogs)

    def _in_order(self, waiting: Ints, now: int) -> Ints:
        is_scarce = self.admission and self.admission.refused
        if self._takes_turns and not is_scarce:
            return waiting
        buffers = [self._buffers[mt] for mt in waiting.tolist()]
        snr = self._coverage.usable_gains.ranked_snr[waiting, 0]
        levels = self._adaptation.frames[-1].levels
        asking = Waiting(waiting, snr, self._granted_bits[waiting], levels, buffers, now)
        keys = [self._priorities.checked_keys(asking)]
        if is_scarce and self.admission and self.admission.shares:
            keys.append(self.admission.shares.had_bits(waiting))
        # Where the backhaul is scarce, half a packet that then expires wastes it.
        if is_scarce:
            keys.append(np.array([not each.is_partway for each in buffers]))
        return waiting[np.lexsort(keys)]
