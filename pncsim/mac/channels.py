"""Grants for a strategy that takes whole channels: which APs listen, and what each may send."""

from collections import Counter

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.contract.receiver import Receiver
from pncsim.mac.allocation import Allocation, ChannelSending
from pncsim.mac.budget import Booking
from pncsim.mac.buffer import Buffer
from pncsim.mac.channel_admission import ChannelAdmission
from pncsim.mac.coverage import Coverage
from pncsim.mac.loads import Packing
from pncsim.mac.reuse import Grants
from pncsim.scenario.schema import NetworkConfig

_WITHIN = 10 ** (-20 / 10)  # of an MT's best AP, the weakest that listens for its sake


class Channels:
    def __init__(
        self,
        config: NetworkConfig,
        strategy: Receiver,
        coverage: Coverage,
        backhaul: Backhaul,
        buffers: list[Buffer],
        admission: ChannelAdmission | None,
    ) -> None:
        needs = strategy.needs("channels")
        assert needs
        self._strategy = strategy
        self._listeners = needs.aps
        self._coverage = coverage
        self._backhaul = backhaul
        self._buffers = buffers
        self._admission = admission
        self._frame = config.radio.frame
        self._slot_s = config.radio.slot
        self._packing = Packing(config.backhaul.header_bits, config.backhaul.room_bits)

    def send(self, grants: Grants, now: int) -> Allocation | None:
        """Take the blocks of all who may go on each channel."""
        sendings = []
        for channel in np.unique(grants.channels).tolist():
            granted = grants.mts[grants.channels == channel].ravel().tolist()
            granted = [mt for mt in granted if mt >= 0]
            if self._admission:
                self._admission.give_up_late(granted, now)
            mts = [mt for mt in granted if self._buffers[mt].backlog(now)]
            masters = np.array(self._backhaul.master)[self._coverage.usable_gains.ranked[mts, 0]]
            for cpu in np.unique(masters).tolist():
                if sending := self._sending(channel, cpu, np.array(mts)[masters == cpu]):
                    sendings.append(sending)
        self._share_links(sendings)
        return Allocation(grants, list(sendings)) if sendings else None

    def _sending(self, channel: int, cpu: int, mts: Ints) -> ChannelSending | None:
        gains = self._coverage.usable_gains
        ranked = gains.ranked[mts, : self._listeners]
        snr = gains.ranked_snr[mts, : self._listeners]
        weakest = 0 if self._listeners is None else snr[:, :1] * _WITHIN
        is_wanted = self._coverage.usable[ranked] & (snr >= weakest)
        serving = np.where(is_wanted, ranked, -1)
        asked = dict.fromkeys(ranked[is_wanted].tolist(), self._strategy)  # by the MTs' priority
        forms = asked
        bookings: list[Booking] = []
        if self._admission:
            let_in, forms, bookings = self._admission.admit(mts, serving)
            mts = mts[let_in]
            serving = serving[let_in]
            if not len(mts):
                return None
        used = list(forms.values())
        return ChannelSending(
            frame=self._frame,
            strategy=used[0],
            blocks=[self._buffers[mt].send(self._frame.block_bits) for mt in mts.tolist()],
            aps=list(forms),
            booking=bookings,
            is_adapted=len(forms) < len(asked) or any(each is not self._strategy for each in used),
            cpu=cpu,
            channel=channel,
            forms=used,
            share_bits=[],
            down_ratios=[],
            serving=serving,
        )

    def _share_links(self, sendings: list[ChannelSending]) -> None:
        """Each link is shared equally among the APs that use it in this slot."""
        routes = self._backhaul.routes
        opposite = self._backhaul.opposite
        users = Counter(
            link for each in sendings for ap in each.aps for link in routes[each.cpu][ap]
        )
        for each in sendings:
            for path in (routes[each.cpu][ap] for ap in each.aps):
                up = min(link.known.rated_bps / users[link] for link in path)
                down = min(opposite[link].known.rated_bps / users[link] for link in path)
                each.share_bits.append(max(self._packing.without_headers(self._slot_s * up), 1.0))
                each.down_ratios.append(down / up)
