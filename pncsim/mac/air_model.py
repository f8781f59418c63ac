"""The model of the air, which a scenario has one of, and how each strategy takes it."""

from functools import cache
from typing import NamedTuple

from pncsim.base.plugins import create
from pncsim.contract.needs import Air
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Strategy
from pncsim.mac.pairing.contract import Pairing
from pncsim.mac.policies.contract import Policy
from pncsim.radio.pilots import SharedPilots
from pncsim.scenario.radio import Radio
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_strategies import in_use
from pncsim.strategies.families.options import DecodesBlocks


class AirModel(NamedTuple):
    """All of a scenario's strategies meet the same, whichever of them a run is for."""

    is_nr: bool
    is_full_reuse: bool
    why_symbols: str | None  # what needs other MTs' real symbols; with None they count as noise

    @classmethod
    def of(cls, config: NetworkConfig) -> "AirModel":
        if config.radio.nr:
            return cls(True, False, None)
        is_full_reuse = config.pairing.require(Pairing).is_full_reuse
        return cls(False, is_full_reuse, _why_symbols(config, is_full_reuse))

    def taken_by(self, strategy: Strategy) -> Air:
        return "nr" if self.is_nr else flat_air(strategy, self.is_full_reuse)


def flat_air(strategy: Strategy, has_many_mts: bool) -> Air:
    """One that can do both takes whole channels if there are too many MTs for a group."""
    if strategy.needs_on("channels") and (has_many_mts or not strategy.needs_on("groups")):
        return "channels"
    return "groups"


def _why_symbols(config: NetworkConfig, is_full_reuse: bool) -> str | None:
    if is_full_reuse:
        return f"the pairing {config.pairing.use}"
    if isinstance(config.radio.pilots, SharedPilots):
        return "shared pilots"
    if config.radio.reuse_sinr == "adaptive" and config.aps.most_antennas > 1:
        return "'reuse_sinr: adaptive' with several antennas"
    for _, strategy in in_use(config):
        if flat_air(strategy, is_full_reuse) == "channels":
            return f"the strategy {strategy.use}"
    return None


def radio_for(config: NetworkConfig, strategy: Strategy) -> Radio:
    """With the strategy's own frame, unless its policy may turn to one that decodes rows."""
    others = config.backhaul.policy.require(Policy).alternatives()
    if all(isinstance(each, DecodesBlocks) for each in others):
        return config.radio.for_strategy(strategy)
    return config.radio


def form_on_channels(strategy: Strategy) -> Receiver | None:
    """What a policy's alternative comes to on a whole channel."""
    if not isinstance(strategy, Receiver):
        return None
    if strategy.needs_on("channels"):
        return strategy
    return _named(strategy.stand_in) if strategy.stand_in else None


@cache
def _named(name: str) -> Receiver:
    return create("strategies", name).require(Receiver)
