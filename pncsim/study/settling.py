"""`pairing.load: settled`: a strategy's load is found once, and then serves every replication."""

import math
from dataclasses import dataclass
from statistics import fmean

import pandas as pd
import simpy
from threadpoolctl import threadpool_limits

from pncsim.base.clock import TICKS_PER_SECOND, ticks
from pncsim.base.collecting import fewer_collections
from pncsim.contract.strategy import Strategy
from pncsim.mac.steering import Steering
from pncsim.network.world import World
from pncsim.results.summaries import SETTLED_LOAD
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Progress, Tables

_DEPLOYMENTS = 8
_ON_THE_WAY = 2  # the first of those, in which it may still be far off
_SLOTS = 40  # that are judged in each
_MOST_SLOTS = 400  # that pass in each, where there is little to send
# Loads are rounded to powers of this, which loses under half a percent. Strategies that come to the
# same one then grant the same slots and meet the same fading, which halves their gap's deviation.
_STEP = 1.1


@dataclass(frozen=True)
class Settling:
    """The search for one strategy's load at one sweep point, as a task for any worker."""

    config: NetworkConfig
    contender: int

    def run(self, progress: Progress) -> Tables:
        with threadpool_limits(1):
            load = settled_load(self.config, self.config.strategies[self.contender])
        return {"runs": pd.DataFrame({SETTLED_LOAD: [load]})}


def with_load(config: NetworkConfig, load: float | str) -> NetworkConfig:
    return config.model_copy(update={"pairing": config.pairing.model_copy(update={"load": load})})


@fewer_collections()
def settled_load(config: NetworkConfig, strategy: Strategy) -> float:
    """An adaptive load goes on from one deployment to the next. None is a replication's own.

    Failures are left out. Each deployment would meet the early ones again, and back off further.
    """
    adaptive = with_load(config, "adaptive").model_copy(update={"failures": []})
    steering = None
    levels = []
    for deployment in range(_DEPLOYMENTS):
        world = World(simpy.Environment(), adaptive, strategy, -1 - deployment)
        assert world.steering
        world.steering.survey_from(steering)
        steering = world.steering
        its_levels = _levels(world, steering)
        if deployment >= _ON_THE_WAY:
            levels.append(fmean(its_levels))
    steps = round(fmean(levels) / math.log(_STEP))
    return float(f"{_STEP**steps:.3g}")


def _levels(world: World, steering: Steering) -> list[float]:
    """After each slot, until enough have been judged and the queues have had their warm-up."""
    slot = ticks(world.config.radio.slot)
    warm_slots = ticks(world.config.warmup) // slot
    enough = steering.judged_slots + _SLOTS
    levels = []
    for count in range(1, max(_MOST_SLOTS, warm_slots) + 1):
        world.clock.env.run(until=count * slot / TICKS_PER_SECOND)
        levels.append(steering.middle)
        if steering.judged_slots >= enough and count >= warm_slots:
            break
    return levels
