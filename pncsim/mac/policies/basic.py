"""Policies that leave the strategy as it is."""

import math
from collections.abc import Iterable, Iterator
from typing import ClassVar

from pncsim.mac.policies.contract import AdmissionPolicy, Offer, Plan, Policy

_WORTH_IT = 0.75  # a CoMP group saves that much by leaving an AP out; PNC saves just a report


class Drop(Policy):
    """Send regardless, and lose what overflows."""


class Postpone(AdmissionPolicy):
    """Grant only what the path can carry without overflowing, and in time."""

    splits_groups: ClassVar[bool] = True
    tells_mts_apart: ClassVar[bool] = False

    def plan(self, offer: Offer) -> Plan | None:
        if offer.halved().affords(offer.asked):
            return offer.asked
        return cheapest(offer, with_fewer_aps(offer, offer.asked))


def with_fewer_aps(offer: Offer, plan: Plan) -> Iterator[Plan]:
    """The plan, and then without one AP after another, those with the longest queues first.

    Under `drop`, the payloads that get through are often enough. To pay for every AP's, or to wait
    for room at them all, would do worse than that.
    """
    yield plan
    soonest = sorted(plan.aps, key=lambda ap: offer.backlog_s([ap]))
    for count in range(len(plan.aps) - 1, 0, -1):
        yield Plan(plan.strategy, [ap for ap in plan.aps if ap in soonest[:count]])


def cheapest(offer: Offer, plans: Iterable[Plan]) -> Plan | None:
    """The first that is affordable, or a later one that saves much."""
    chosen = None
    least = math.inf
    for plan in plans:
        if (load := offer.load(plan)) and load.total <= _WORTH_IT * least and offer.affords(plan):
            chosen = plan
            least = load.total
    return chosen
