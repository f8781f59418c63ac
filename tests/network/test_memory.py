"""A process that has finished its work lets go of it, or memory would grow with the network."""

import gc

import pytest
import simpy

from pncsim.network.air.batch import Batch
from pncsim.nr.pusch.slot import Slot
from pncsim.simulation.building import build_world

NR = {"nr": {"bandwidth": "5 MHz", "spacing": "15 kHz"}, "fidelity": "fast"}


@pytest.mark.parametrize(
    ("radio", "strategy", "kind", "most"), [({}, "bmas", Batch, 2), (NR, "split-6", Slot, 1)]
)
def test_idle_nodes_hold_no_slots_that_are_over(load, radio, strategy, kind, most):
    """One MT after another sends, each in slots of its own. Only the last may still be held."""

    def alive():
        gc.collect()
        return sum(kind in type(each).__mro__ for each in gc.get_objects())

    mts = {"count": 9, "layout": "grid", "traffic": {"rate": "0.001 b/s"}}
    content = {"duration": 1, "radio": radio, "aps": {"count": 9, "layout": "grid"}, "mts": mts}
    config, before = load(content | {"strategies": [strategy]}).points[0].config, alive()
    world = build_world(env := simpy.Environment(), config, config.strategies[0])
    for buffer in world.buffers:
        buffer.offer(200)
        env.run(env.now + 0.05)
    assert sum(each.packets_delivered for each in world.ledger.accounts) == 9
    assert alive() - before <= most
