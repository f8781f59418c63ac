"""Policies that leave the strategy as it is."""

from pncsim.network.policies.contract import Offer, Plan, Policy, Watchful


class Drop(Policy):
    """Send regardless, and lose what overflows."""


class Postpone(Watchful):
    """Grant only what the path can carry without overflowing, and in time."""

    def plan(self, offer: Offer) -> Plan | None:
        return offer.asked if offer.affords(offer.asked) else None
