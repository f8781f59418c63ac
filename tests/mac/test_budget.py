"""The books of the uplink queues, against a queue that is worked out afresh for each question."""

import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from pncsim.mac.flat_budget import FlatBudget
from pncsim.mac.loads import Load
from pncsim.simulation.building import build_world

SLOT, DRAINED = 500_000, 500  # ticks; and bits a slot
CONFIG = {"aps": {"count": 1}, "mts": {"count": 1}, "backhaul": {"capacity": "1 Mb/s"}}
# Slots that pass; how far ahead a grant is; its booking; what it sends; and which one is settled.
STEPS = st.tuples(*(st.integers(0, most) for most in (3, 4, 1500, 1500, 3)))


@given(st.lists(STEPS, max_size=25))
def test_slots_are_booked_in_any_order_and_corrected_where_they_were_booked(steps):
    config = pncsim.load(CONFIG).points[0].config
    world = build_world(simpy.Environment(), config, config.strategies[0])
    budget, present, open_bookings, bits = FlatBudget(world.backhaul, SLOT), 0, [], [0] * 90
    for gap, ahead, booked, sent, which in steps:
        present += gap
        budget.turn_to(present + ahead, present * SLOT)
        open_bookings.append((budget.book([0], Load([booked], booked)), sent))
        bits[present + ahead] += booked
        if which < len(open_bookings):
            booking, size = open_bookings.pop(which)
            budget.settle(booking, Load([size], size))
            bits[booking.slot] += size - booking.load.total
        for slot in (present + 4, present):
            queue = 0
            for earlier in bits[:slot]:
                queue = max(queue + earlier - DRAINED, 0)
            budget.turn_to(slot, present * SLOT)
            assert budget.backlog([0]) == pytest.approx((queue + bits[slot]) * 1000)
