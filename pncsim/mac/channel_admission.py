"""Admission on whole channels. The policy is asked about each AP in turn."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.coding.frame import Frame
from pncsim.contract.receiver import Duty, Receiver
from pncsim.contract.strategy import Strategy
from pncsim.detection.estimates import COEFFICIENT_BITS
from pncsim.mac.air_model import form_on_channels
from pncsim.mac.budget import Booking
from pncsim.mac.flat_admission import FlatAdmission
from pncsim.mac.loads import Load
from pncsim.mac.policies.contract import Demand, Plan
from pncsim.mac.transmission import Transmission
from pncsim.radio.pilots import SharedPilots


def duty_of(frame: Frame, antennas: int, best_for: int, served: int, sequences: int) -> Duty:
    """Of an AP that is the best for so many MTs, and has estimates of so many pilot sequences."""
    block_bits = best_for * frame.words * frame.code.word_bits
    estimate_bits = COEFFICIENT_BITS * antennas * sequences
    return Duty(antennas, frame.symbols, served, block_bits, estimate_bits, best_for=best_for)


class ChannelAdmission(FlatAdmission):
    """An MT whose best AP is refused has to wait."""

    @cached_property
    def _frame(self) -> Frame:
        return self._config.radio.frame

    @cached_property
    def _antenna_counts(self) -> Ints | None:
        return self._config.aps.antenna_counts

    @cached_property
    def _forms(self) -> dict[int, tuple[Strategy, Receiver | None]]:
        """By identity, as options need not be hashable; holding the strategy keeps that unique."""
        return {}

    @property
    def cost_by_block(self) -> float:
        """The share by which an AP's usual bits grow, if it has two MTs in the place of one."""
        one, two = (duty_of(self._frame, self._antennas, n, n, n) for n in (1, 2))
        strategies = [each.require(Receiver) for each in self._strategies]
        growth = [each.usual_bits(two) / max(each.usual_bits(one), 1) - 1 for each in strategies]
        return float(np.clip(growth, 0, 1).mean())

    def admissible(self, mts: Ints) -> Ints:
        """Those whose best AP has room for them alone. The others must not take up the load."""
        duty = duty_of(self._frame, self._antennas, 1, 1, 1)
        best = self._coverage.usable_gains.ranked[mts, 0].tolist()
        has_room: dict[Hashable, bool] = {}
        kept = np.zeros(len(mts), np.bool_)
        for i, (mt, ap) in enumerate(zip(mts.tolist(), best, strict=True)):
            lifetime = self._buffers[mt].lifetime
            case = mt if self.policy.tells_mts_apart else (ap, lifetime)
            self.budget.turn_to_master_of(ap)
            if case not in has_room:
                demand = self._demand([mt], duty, lifetime)
                has_room[case] = (
                    self.plan_form(demand, Plan(self._strategies[ap], [ap])) is not None
                )
            kept[i] = has_room[case] and not self.stands_back([mt], ap)
            if not has_room[case]:
                self.note_refusal([mt], ap)
        self.refused = Counter(mts[~kept].tolist())
        return mts[kept]

    def give_up_late(self, mts: list[int], now: int) -> None:
        """Each goes by the path of its best AP, if that has a queue."""
        by_ap = defaultdict[int, list[int]](list)
        for mt in mts:
            if self._buffers[mt].lifetime < math.inf:
                by_ap[int(self._coverage.usable_gains.ranked[mt, 0])].append(mt)
        for ap, theirs in by_ap.items():
            self.budget.turn_to_master_of(ap)
            if self.budget.is_busy([ap]):
                strategy = self._strategies[ap].require(Receiver)
                duty = duty_of(self._frame, self._antennas, len(theirs), len(theirs), 1)
                transit = self.budget.transit([ap], self._load(strategy, duty), strategy.rounds - 1)
                self._drop_late(theirs, transit, self._frame, now)

    def admit(
        self, mts: Ints, frames: list[Frame], serving: Ints
    ) -> tuple[Ints, dict[int, Receiver], list[Booking]]:
        """Which MTs may send, and the APs that listen, with their forms and bookings.

        The MTs are of one CPU and zone. `serving` has each one's APs, best first, padded with -1.
        The APs may lighten the strategy each in its own way, but not mix strategies.
        """
        best = serving[:, 0]
        self.budget.turn_to_master_of(int(best[0]))
        demands = self._demands(mts, frames, serving)
        strategy = self._strategies[best[0]]
        if self.policy.alternatives():
            wishes = [self.plan_form(each, Plan(strategy, [ap])) for ap, each in demands.items()]
            kinds = Counter(type(each) for each in wishes if each)
            strategy = max(filter(None, wishes), key=lambda w: kinds[type(w)], default=strategy)
        forms = {}
        bookings = []
        for ap, demand in demands.items():
            form = self.plan_form(demand, Plan(strategy, [ap]))
            if form and type(form) is type(strategy) and (load := demand.load_of(Plan(form, [ap]))):
                forms[ap] = form
                bookings.append(self.budget.book([ap], load))
        is_let_in = np.array([ap in forms for ap in best.tolist()])
        self.refused.update(mts[~is_let_in].tolist())
        for mt, ap in zip(mts[~is_let_in].tolist(), best[~is_let_in].tolist(), strict=True):
            self.note_refusal([mt], ap)
        for booking in () if is_let_in.any() else bookings:
            self.budget.settle(booking, Load([0], 0))
        return np.flatnonzero(is_let_in), forms, bookings

    def settle(self, transmission: Transmission) -> None:
        if transmission.stops_on_the_way:
            self._settle_by_link(transmission)
            return
        booked = [each.load.total for each in transmission.booking]
        sizes = self._known_sizes(transmission, booked)
        for booking, bits in zip(transmission.booking, sizes, strict=True):
            self.budget.settle(booking, Load([bits], bits))

    def rebook(self, transmission: Transmission) -> None:
        """At what each AP has sent, or been asked for, so far."""
        sizes = self._round_sizes(transmission).sum(axis=0).tolist()
        transmission.booking = [
            self.budget.rebook(booking, Load([bits], bits))
            for booking, bits in zip(transmission.booking, sizes, strict=True)
        ]

    def _settle_by_link(self, transmission: Transmission) -> None:
        """An AP with a message missing keeps at least its booking."""
        for index, booking in enumerate(transmission.booking):
            known = transmission.link_bits(index)
            if not transmission.is_heard_out(index):
                both = zip_longest(booking.paths[0], known, fillvalue=0)
                known = [max(bits, booking.load.total) for _, bits in both]
            self.budget.settle_by_link(booking, known)

    def plan_form(self, demand: Demand, asked: Plan) -> Receiver | None:
        plan = self.plan(demand, asked)
        return self._form_of(plan.strategy) if plan else None

    def _form_of(self, strategy: Strategy) -> Receiver | None:
        if id(strategy) not in self._forms:
            self._forms[id(strategy)] = strategy, form_on_channels(strategy)
        return self._forms[id(strategy)][1]

    def _demands(self, mts: Ints, frames: list[Frame], serving: Ints) -> dict[int, Demand]:
        """By AP, in the order of the MTs' priority."""
        pilots = self._config.radio.pilots
        sequences = min(
            len(mts), pilots.sequences if isinstance(pilots, SharedPilots) else len(mts)
        )
        lifetime = self._lifetime(mts.tolist())
        best_for = Counter(serving[:, 0].tolist())
        block_bits = Counter[int]()
        for ap, frame in zip(serving[:, 0].tolist(), frames, strict=True):
            block_bits[ap] += frame.words * frame.code.word_bits
        served = defaultdict[int, list[int]](list)
        for mt, aps in zip(mts.tolist(), serving.tolist(), strict=True):
            for ap in aps:
                served[ap].append(mt)
        served.pop(-1, None)  # the padding
        demands = {}
        for ap, theirs in served.items():
            counts = self._antenna_counts
            antennas = self._antennas if counts is None else int(counts[ap])
            duty = duty_of(self._frame, antennas, best_for[ap], len(theirs), sequences)
            if duty.block_bits != block_bits[ap]:  # as some have higher modulations
                duty = replace(duty, block_bits=block_bits[ap])
            demands[ap] = self._demand(theirs, duty, lifetime)
        return demands

    def _demand(self, mts: list[int], duty: Duty, lifetime: float) -> Demand:
        def load_of(plan: Plan) -> Load | None:
            form = self._form_of(plan.strategy)
            return self._load(form, duty) if form else None

        facts = self._frame, mts, 1, self._antennas, lifetime, load_of, self._hops
        return Demand(*facts, is_hurried=lifetime < math.inf)

    def _load(self, form: Receiver, duty: Duty) -> Load:
        bits = self.packing.with_headers(max(int(form.usual_bits(duty)), 1))
        return Load([bits], bits)
