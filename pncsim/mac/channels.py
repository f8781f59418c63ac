"""Grants for a network-wide strategy: which APs listen on each channel, and what each may send."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.base.clock import ticks
from pncsim.coding.frame import Frame
from pncsim.contract.strategy import Shape, Strategy
from pncsim.mac.admission import Admission
from pncsim.mac.allocation import Allocation, ChannelSending, Sending
from pncsim.mac.budget import Booking
from pncsim.mac.buffer import Buffer
from pncsim.mac.coverage import Coverage
from pncsim.mac.loads import Load, Loads
from pncsim.mac.modes import wide_form
from pncsim.mac.policies.contract import AdmissionPolicy, HurriedOffer, Offer, Plan, checked_plan
from pncsim.mac.reuse import Grants
from pncsim.mac.transmission import Transmission
from pncsim.radio.pilots import SharedPilots
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.families.wide import Duty, NetworkWide

_WITHIN = 10 ** (-20 / 10)  # of an MT's best AP, the weakest that listens for its sake


class _DutyLoads(Loads):
    """For a policy: what a strategy is expected to send from the one AP that is on offer."""

    duty: Duty

    def of(self, strategy: Strategy, shape: Shape) -> Load | None:
        if (form := wide_form(strategy)) is None:
            return None
        bits = int(self.with_headers(np.array(max(form.usual_bits(self.duty), 1))))
        return Load([bits], bits)


class _Hearing(NamedTuple):
    """What one AP is asked to do on a channel."""

    ap: int
    mts: list[int]  # that it serves
    duty: Duty


class Channels:
    """A policy is asked about each AP in turn. An MT whose best AP is refused has to wait."""

    def __init__(
        self,
        config: NetworkConfig,
        strategy: NetworkWide,
        coverage: Coverage,
        backhaul: Backhaul,
        buffers: list[Buffer],
        admission: Admission | None,
    ) -> None:
        self._strategy, self._coverage, self._backhaul = strategy, coverage, backhaul
        self._buffers, self._admission, self._policy = buffers, admission, config.backhaul.policy
        self._frame: Frame = config.radio.frame
        self._slot_s, self._antennas, pilots = (
            config.radio.slot,
            config.aps.most_antennas,
            config.radio.pilots,
        )
        self._counts = config.aps.antenna_counts
        self._sequences = pilots.sequences if isinstance(pilots, SharedPilots) else math.inf
        self._loads = _DutyLoads(
            self._antennas, config.backhaul.header_bits, config.backhaul.room_bits
        )

    def admissible(self, mts: Ints) -> Ints:
        """Those whose best AP has room for them alone. The others must not take up the load."""
        if not self._admission:
            return mts
        duty = Duty(self._frame, self._antennas, 1, 1, self._antennas)
        best = self._coverage.usable_gains.ranked[mts, 0].tolist()
        tells_apart = self._policy.require(AdmissionPolicy).tells_mts_apart
        has_room: dict[Hashable, bool] = {}
        kept = np.zeros(len(mts), np.bool_)
        for i, (mt, ap) in enumerate(zip(mts.tolist(), best, strict=True)):
            lifetime = self._buffers[mt].lifetime
            case = mt if tells_apart else (ap, lifetime)
            if case not in has_room:
                self._admission.budget.turn_to_master_of(ap)
                has_room[case] = bool(
                    self._form(_Hearing(ap, [mt], duty), lifetime, self._strategy)
                )
            kept[i] = has_room[case]
        self._admission.refused = Counter(mts[~kept].tolist())
        return mts[kept]

    def send(self, grants: Grants, now: int) -> Allocation | None:
        """Take the blocks of all who may go on each channel."""
        sendings: list[Sending] = []
        for channel in np.unique(grants.channels).tolist():
            granted = grants.mts[grants.channels == channel].ravel().tolist()
            granted = [mt for mt in granted if mt >= 0]
            if self._admission:
                self._give_up_late(granted, now)
            mts = [mt for mt in granted if self._buffers[mt].backlog(now)]
            masters = np.array(self._backhaul.master)[self._coverage.usable_gains.ranked[mts, 0]]
            for cpu in np.unique(masters).tolist():
                if sending := self._admit(channel, cpu, np.array(mts)[masters == cpu]):
                    sendings.append(sending)
        routes, opposite = self._backhaul.routes, self._backhaul.opposite
        users = Counter(
            link for each in sendings for ap in each.aps for link in routes[each.cpu][ap]
        )
        for each in sendings:
            assert isinstance(each, ChannelSending)
            for path in (routes[each.cpu][ap] for ap in each.aps):
                up = min(link.known.rated_bps / users[link] for link in path)
                down = min(opposite[link].known.rated_bps / users[link] for link in path)
                each.share_bits.append(max(self._loads.without_headers(self._slot_s * up), 1.0))
                each.down_ratios.append(down / up)
        return Allocation(grants, sendings) if sendings else None

    def settle(self, transmission: Transmission) -> None:
        """Correct each AP's booking to what the CPU knows it to have sent."""
        assert self._admission
        booked = [each.load.total for each in transmission.booking]
        sizes = self._admission.known_sizes(transmission, booked)
        for booking, bits in zip(transmission.booking, sizes, strict=True):
            self._admission.budget.settle(booking, Load([bits], bits))

    def _give_up_late(self, mts: list[int], now: int) -> None:
        """Each goes by the path of its best AP, if that has a queue."""
        assert self._admission
        budget, by_ap = self._admission.budget, defaultdict[int, list[int]](list)
        for mt in mts:
            if self._buffers[mt].lifetime < math.inf:
                by_ap[int(self._coverage.usable_gains.ranked[mt, 0])].append(mt)
        for ap, own in by_ap.items():
            budget.turn_to_master_of(ap)
            if budget.is_busy([ap]):
                count = len(own)
                self._loads.duty = Duty(self._frame, self._antennas, count, count, self._antennas)
                load = self._loads.of(self._strategy, Shape(self._frame, 1, 1))
                assert load
                transit = budget.transit([ap], load, self._strategy.rounds - 1)
                self._admission.give_up_late(own, transit, self._frame, now)

    def _admit(self, channel: int, cpu: int, mts: Ints) -> ChannelSending | None:
        gains, count = self._coverage.usable_gains, self._strategy.listeners
        ranked, snr = gains.ranked[mts, :count], gains.ranked_snr[mts, :count]
        wanted = self._coverage.usable[ranked] & (snr >= snr[:, :1] * _WITHIN * (count is not None))
        served = Counter(ranked[wanted].tolist())  # in the order of the MTs' priority
        forms: dict[int, Strategy] = dict.fromkeys(served, self._strategy)
        bookings: list[Booking] = []
        serving = np.where(wanted, ranked, -1)
        if self._admission:
            self._admission.budget.turn_to_master_of(int(ranked[0, 0]))
            forms, bookings = self._book(serving, Counter(ranked[:, 0].tolist()), mts)
            is_let_in = np.isin(ranked[:, 0], list(forms))
            self._admission.refused.update(mts[~is_let_in].tolist())
            mts, serving = mts[is_let_in], serving[is_let_in]
            if not len(mts):
                for booking in bookings:
                    self._admission.budget.settle(booking, Load([0], 0))
                return None
        blocks = [self._buffers[mt].send(self._frame.block_bits) for mt in mts.tolist()]
        own = list(forms.values())
        is_adapted = len(own) < len(served) or any(form is not self._strategy for form in own)
        return ChannelSending(
            self._frame,
            own[0],
            blocks,
            list(forms),
            bookings,
            is_adapted,
            cpu,
            channel,
            own,
            [],
            [],
            serving,
        )

    def _book(
        self, serving: Ints, own: Counter[int], mts: Ints
    ) -> tuple[dict[int, Strategy], list[Booking]]:
        """A channel's APs may lighten its strategy each in its own way, but not mix strategies."""
        assert self._admission
        lifetime = min(self._buffers[mt].lifetime for mt in mts.tolist())
        sequences = int(min(len(mts), self._sequences))
        served: defaultdict[int, list[int]] = defaultdict(list)  # by AP
        for mt, aps in zip(mts.tolist(), serving.tolist(), strict=True):
            for ap in aps:
                served[ap].append(mt)
        served.pop(-1, None)  # the padding
        hearings = []
        for ap, heard in served.items():
            antennas = self._antennas if self._counts is None else int(self._counts[ap])
            duty = Duty(self._frame, antennas, own[ap], len(heard), antennas * sequences)
            hearings.append(_Hearing(ap, heard, duty))
        strategy, forms, bookings = self._strategy, dict[int, Strategy](), []
        if self._policy.require(AdmissionPolicy).alternatives():
            choices = [f for each in hearings if (f := self._form(each, lifetime, strategy))]
            kinds = Counter(map(type, choices))
            strategy = max(choices, key=lambda each: kinds[type(each)], default=strategy)
        for hearing in hearings:
            form = self._form(hearing, lifetime, strategy)
            load = form and self._loads.of(form, Shape(self._frame, 1, 1))
            if form and load and type(form) is type(strategy):
                forms[hearing.ap] = form
                bookings.append(self._admission.budget.book([hearing.ap], load))
        return forms, bookings

    def _form(self, hearing: _Hearing, lifetime: float, asked: Strategy) -> NetworkWide | None:
        assert self._admission
        policy, self._loads.duty = self._policy.require(AdmissionPolicy), hearing.duty
        slack, budget = lifetime - ticks(self._slot_s), self._admission.budget
        kind = HurriedOffer if lifetime < math.inf else Offer
        as_asked, senders = Plan(asked, [hearing.ap]), self._admission.senders(hearing.mts)
        offer = kind(self._frame, 1, as_asked, senders, budget, self._loads, policy.fill, slack)
        plan = checked_plan(policy, offer)
        return wide_form(plan.strategy) if plan else None
