"""Grants for a strategy that takes whole channels: which APs listen, and what each may send."""

import math
from collections import Counter, defaultdict

import numpy as np

from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.contract.receiver import Receiver
from pncsim.mac.adaptation import OwnModulations
from pncsim.mac.allocation import Allocation, ChannelSending
from pncsim.mac.budget import Booking
from pncsim.mac.buffer import Buffer
from pncsim.mac.channel_admission import ChannelAdmission
from pncsim.mac.coverage import Coverage
from pncsim.mac.loads import Packing
from pncsim.mac.reuse import Grants
from pncsim.mac.zones import Zones
from pncsim.scenario.schema import NetworkConfig

_WITHIN = 10 ** (-20 / 10)  # of an MT's best AP, the weakest that listens for its sake


class Channels:
    def __init__(
        self,
        config: NetworkConfig,
        zones: Zones,
        coverage: Coverage,
        backhaul: Backhaul,
        buffers: list[Buffer],
        admission: ChannelAdmission | None,
        modulations: OwnModulations,
    ) -> None:
        self._zones = zones
        by_zone = dict(zip(zones.numbers.tolist(), zones.strategies, strict=True))
        self._strategies = {zone: each.require(Receiver) for zone, each in by_zone.items()}
        self._listeners = {zone: _listeners_of(each) for zone, each in self._strategies.items()}
        self._coverage = coverage
        self._backhaul = backhaul
        self._buffers = buffers
        self._admission = admission
        self._modulations = modulations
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
            together = defaultdict[tuple[int, int], list[int]](list)  # by their CPU and zone
            best = self._coverage.usable_gains.ranked[mts, 0]
            for mt, ap, zone in zip(
                mts, best.tolist(), self._zones.numbers[best].tolist(), strict=True
            ):
                together[self._backhaul.master[ap], zone].append(mt)
            for (cpu, zone), theirs in sorted(together.items()):
                if sending := self._sending(channel, cpu, zone, np.array(theirs)):
                    sendings.append(sending)
        self._share_links(sendings)
        return Allocation(grants, list(sendings)) if sendings else None

    def _sending(self, channel: int, cpu: int, zone: int, mts: Ints) -> ChannelSending | None:
        strategy = self._strategies[zone]
        listeners = self._listeners[zone]
        gains = self._zones.gains(zone)
        ranked = gains.ranked[mts, :listeners]
        snr = gains.ranked_snr[mts, :listeners]
        weakest = 0 if listeners is None else snr[:, :1] * _WITHIN
        is_usable = self._coverage.usable & (self._zones.numbers == zone)
        is_wanted = is_usable[ranked] & (snr >= weakest)
        serving = np.where(is_wanted, ranked, -1)
        asked = dict.fromkeys(ranked[is_wanted].tolist(), strategy)  # by the MTs' priority
        forms = asked
        bookings: list[Booking] = []
        frames = self._modulations.frames_of(mts)
        if self._admission:
            let_in, forms, bookings = self._admission.admit(mts, frames, serving)
            frames = [frames[i] for i in let_in.tolist()]
            mts = mts[let_in]
            serving = serving[let_in]
            if not len(mts):
                return None
        used = list(forms.values())
        queued_slots = []
        if self._admission and (used[0].asks_for_payloads or used[0].has_steps):
            queued_slots = list(map(self._admission.budget.left_slots, forms))
        routes = None
        if used[0].has_steps:
            routes = [self._backhaul.nodes_on_the_way(ap, cpu) for ap in forms]
        return ChannelSending(
            frame=self._modulations.frames[0],
            frames=frames,
            strategy=used[0],
            blocks=[
                self._buffers[mt].send(frame.block_bits)
                for mt, frame in zip(mts.tolist(), frames, strict=True)
            ],
            aps=list(forms),
            booking=bookings,
            is_adapted=len(forms) < len(asked) or any(each is not strategy for each in used),
            cpu=cpu,
            channel=channel,
            forms=used,
            share_bits=[],
            link_shares=[],
            queued_slots=queued_slots,
            down_ratios=[],
            serving=serving,
            routes=routes,
        )

    def _share_links(self, sendings: list[ChannelSending]) -> None:
        """Each link is shared equally among the APs that use it in this slot."""
        routes = self._backhaul.routes
        opposite = self._backhaul.opposite
        users = Counter(
            link for each in sendings for ap in each.aps for link in routes[each.cpu][ap]
        )
        rates = self._backhaul.sharing.equal_rates(users)
        down_rates = self._backhaul.sharing.equal_rates(self._down_users(users))
        if self._admission and (gauge := self._admission.budget.gauge):
            rates = {link: min(rates[link], gauge.rate_bps(link) / n) for link, n in users.items()}
        rates_back = {link: down_rates[opposite[link]] for link in users}
        shares = {
            link: (number, max(self._packing.without_headers(self._slot_s * rate), 1.0))
            for number, (link, rate) in enumerate(rates.items())
        }
        for each in sendings:
            for path in (routes[each.cpu][ap] for ap in each.aps):
                up = min(map(rates.__getitem__, path))
                down = min(map(rates_back.__getitem__, path))
                each.link_shares.append(dict(map(shares.__getitem__, path)))
                each.share_bits.append(min(each.link_shares[-1].values()))
                each.down_ratios.append(down / up)

    def _down_users(self, users: Counter[Link]) -> dict[Link, float]:
        """A relayed row is sent once for all the APs that want it, which its MT's listeners do."""
        broadcasting = self._backhaul.sharing.broadcasting
        down = {self._backhaul.opposite[link]: count for link, count in users.items()}
        hearing = Counter[object]()  # each transmission, at most
        for link, count in down.items():
            hearing[broadcasting.get(link, link)] += count
        most = min(each or math.inf for each in self._listeners.values())
        return {
            link: count / min(hearing[broadcasting.get(link, link)], most)
            for link, count in down.items()
        }


def _listeners_of(strategy: Receiver) -> int | None:
    needs = strategy.needs("channels")
    assert needs
    return needs.aps
