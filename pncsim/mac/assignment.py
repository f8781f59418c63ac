"""Who goes on which channel: groups that are kept apart, or full reuse up to a load."""

import math

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.base.clock import ticks
from pncsim.contract.needs import Air
from pncsim.mac.adaptation import workable_sinr_db
from pncsim.mac.channel_admission import ChannelAdmission
from pncsim.mac.coverage import Coverage
from pncsim.mac.group_admission import GroupAdmission
from pncsim.mac.pairing.contract import Groups, Pairing, unpadded
from pncsim.mac.pairing.user_centric import UserCentric
from pncsim.mac.reuse import Grants, assign_channels
from pncsim.mac.steering import Steering
from pncsim.mac.zones import Zones
from pncsim.metrics.ledger import Account
from pncsim.radio.gains import Gains
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import NetworkConfig

# An adaptive threshold starts 8 dB below `auto`. Goodput follows it only slowly, so it moves far.
_DB_A_LEVEL = 20.0
_LEVEL_OF_AUTO = -0.4


class Assignment:
    """Under a policy it has the admission of groups or of channels, as the strategy takes them."""

    def __init__(
        self,
        config: NetworkConfig,
        coverage: Coverage,
        zones: Zones,
        streams: Streams,
        air: Air,
        of_groups: GroupAdmission | None,
        of_channels: ChannelAdmission | None,
        accounts: list[Account],
    ) -> None:
        radio = config.radio
        self._pairing = config.pairing.require(Pairing)
        setting = self._pairing.load if isinstance(self._pairing, UserCentric) else radio.reuse_sinr
        self.steering = None
        if setting == "adaptive":
            cost_by_block = of_channels.cost_by_block if of_channels else 1.0
            self.steering = Steering(streams.generator("steering"), cost_by_block)
        self.is_limited = False  # whether the load turned anybody away from the latest slot
        self._admission = of_channels or of_groups
        # Of the latest slot: the MTs that asked, the refusals before the grants, and the grants.
        self._asking = self._early_refusals = self._granted = 0
        self._takes_channels = air == "channels"
        self._of_groups = of_groups
        self._of_channels = of_channels
        self._coverage = coverage
        self._zones = zones
        self._accounts = accounts
        self._random = streams.generator("pairing")
        self._frame = radio.frame
        self._channels = radio.channels
        self._antennas = float(np.mean(config.aps.own("antennas")))
        self._slot_ticks = ticks(radio.slot)
        auto_db = workable_sinr_db(self._frame.levels)
        self._target_db = auto_db if isinstance(radio.reuse_sinr, str) else radio.reuse_sinr

    def grant(self, waiting: Ints, backlogs: Ints) -> Grants | None:
        """`waiting` is in the order of priority. `backlogs` has every MT's, and one for padding."""
        if self._takes_channels or isinstance(self._pairing, UserCentric):
            is_served = self._coverage.usable[self._coverage.usable_gains.ranked[waiting, 0]]
            self._hold(waiting[~is_served].tolist())
            waiting = waiting[is_served]
        self._asking = len(waiting)
        if self._of_channels:
            waiting = self._of_channels.admissible(waiting)
        if not len(waiting):
            return None
        if isinstance(self._pairing, UserCentric):
            grants = self._reuse_in_full(self._pairing, waiting, backlogs)
        else:
            grants = self._keep_apart(waiting, backlogs)
        if self._admission and grants:
            self._early_refusals = self._admission.refused.total()
            self._granted = int(np.count_nonzero(grants.mts >= 0))
        return grants

    @property
    def refused_share(self) -> float:
        """Of the MTs, in a slot that has sent any. A policy refuses before the grants and after."""
        assert self._admission
        late_refusals = self._admission.refused.total() - self._early_refusals
        let_ask = 1 - self._early_refusals / self._asking
        return 1 - let_ask * (1 - late_refusals / self._granted)

    def _keep_apart(self, waiting: Ints, backlogs: Ints) -> Grants | None:
        coverage = self._coverage
        channels = self._channels
        groups = self._zones.pair(waiting, self._pair)
        if np.count_nonzero(coverage.usable) < len(coverage.usable):
            served = (coverage.usable[groups.aps] | (groups.aps < 0)).all(axis=1)
            self._hold([mt for row in unpadded(groups.mts[~served]) for mt in row])
            groups = Groups(groups.mts[served], groups.aps[served])
        groups = Groups(groups.mts.copy(), groups.aps.copy())  # a policy may rewrite them
        if self._of_groups:
            groups = self._of_groups.admissible(groups, waiting, self._frame)
        if not len(groups.mts):
            return None
        eased_db = _DB_A_LEVEL * (self.steering.level - _LEVEL_OF_AUTO) if self.steering else 0.0
        wanted = backlogs[groups.mts].min(axis=1)
        target = 10 ** ((self._target_db - eased_db) / 10)
        grants = assign_channels(
            groups, wanted, coverage.gains, channels, target, self._pairing.reuse
        )
        self.is_limited = (
            bool(self.steering) and len(grants.mts) < np.minimum(wanted, channels).sum()
        )
        return grants

    def _reuse_in_full(self, pairing: UserCentric, waiting: Ints, backlogs: Ints) -> Grants | None:
        """On whole channels, grants are each of one MT."""
        gains = self._coverage.usable_gains
        channels = self._channels
        if self._of_groups:
            alone = Groups(waiting[:, None], gains.ranked[waiting, :1])
            waiting = self._of_groups.admissible(alone, waiting, self._frame).mts[:, 0]
            if not len(waiting):
                return None
        # An MT splits its power only while each part stays workable.
        parts = gains.ranked_snr[waiting, 0] * self._antennas / 10 ** (self._target_db / 10)
        wanted = np.minimum(backlogs[waiting], parts.clip(1, channels).astype(np.int64))
        load = math.exp(self.steering.level) if self.steering else float(pairing.load)
        mts, on, self.is_limited = pairing.fill_channels(
            waiting, wanted, gains, channels, load * self._antennas
        )
        groups = Groups(mts[:, None], gains.ranked[mts, :1])
        if not self._takes_channels:
            used = np.unique(on)
            paired = [self._zones.pair(mts[on == each], self._pair) for each in used]
            groups = Groups(*map(np.concatenate, zip(*paired, strict=True)))
            on = used.repeat([len(each.mts) for each in paired])
        return Grants(*groups, on, 1 / np.bincount(mts)[groups.mts[:, 0]])

    def _pair(self, waiting: Ints, gains: Gains) -> Groups:
        return self._pairing.pair(waiting, gains, self._random)

    def _hold(self, mts: list[int]) -> None:
        """These have no AP that the CPU can reach."""
        for mt in mts:
            self._accounts[mt].held_ticks += self._slot_ticks
