"""One replication of one strategy, ready to run."""

import simpy

from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.contract.strategy import Strategy
from pncsim.network.common import Network
from pncsim.network.world import World
from pncsim.nr.network.world import NrWorld
from pncsim.scenario.schema import NetworkConfig


def build_world(
    env: simpy.Environment,
    config: NetworkConfig,
    strategy: Strategy,
    replication: int = 0,
    rewiring: Rewiring = AS_GIVEN,
) -> Network:
    """With the scenario's air interface."""
    return (NrWorld if config.radio.nr else World)(env, config, strategy, replication, rewiring)
