"""Which model of the air a scenario calls for."""

from functools import cache
from typing import TypeGuard

from pncsim.base.plugins import create
from pncsim.contract.strategy import Strategy
from pncsim.mac.pairing.user_centric import UserCentric
from pncsim.mac.policies.contract import Policy
from pncsim.radio.pilots import SharedPilots
from pncsim.scenario.radio import Radio
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.families.options import DecodesBlocks
from pncsim.strategies.families.wide import NetworkWide
from pncsim.strategies.pnc import Pnc


def is_wide(strategy: Strategy, config: NetworkConfig) -> TypeGuard[NetworkWide]:
    """Whether it takes each channel's slot as one problem, rather than group by group."""
    is_crowded = isinstance(config.pairing, UserCentric)
    return isinstance(strategy, NetworkWide) and (is_crowded or not strategy.serves_groups)


def why_superposed(config: NetworkConfig) -> str | None:
    """What needs the other MTs' real symbols, if anything does; otherwise they count as noise.

    Strategies that are compared meet the same air, so one that needs them decides for all.
    """
    if config.radio.nr:
        return None
    if isinstance(config.pairing, UserCentric):
        return f"the pairing {config.pairing.use}"
    if isinstance(config.radio.pilots, SharedPilots):
        return "shared pilots"
    if config.radio.reuse_sinr == "adaptive" and config.aps.most_antennas > 1:
        return "'reuse_sinr: adaptive' with several antennas"
    for strategy in config.strategies:
        if is_wide(strategy, config):
            return f"the strategy {strategy.use}"
    return None


def radio_for(config: NetworkConfig, strategy: Strategy) -> Radio:
    """With the strategy's own frame, unless its policy may turn to one that decodes rows."""
    others = config.backhaul.policy.require(Policy).alternatives()
    if all(isinstance(each, DecodesBlocks) for each in others):
        return config.radio.for_strategy(strategy)
    return config.radio


def wide_form(strategy: Strategy) -> NetworkWide | None:
    """What a policy's alternative comes to on a whole channel."""
    if type(strategy) is Pnc:
        return _successive()
    return strategy if isinstance(strategy, NetworkWide) else None


@cache
def _successive() -> NetworkWide:
    return create("strategies", "pnc-successive").require(NetworkWide)
