"""Whether the strategies that `by-site` gives to the sites can work side by side."""

from itertools import combinations

from pncsim.base.errors import InputError
from pncsim.contract.needs import AIRS
from pncsim.contract.strategy import Strategy
from pncsim.mac.air_model import AirModel, radio_for
from pncsim.mac.policies.contract import Policy
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_strategies import members
from pncsim.scenario.sweep import Point
from pncsim.strategies.by_site import BySite


def check_mixed_sites(point: Point) -> list[str]:
    """The other checks depend on this, so it stops at an error. It returns notices."""
    config = point.config
    mixed = [(i, each) for i, each in enumerate(config.strategies) if isinstance(each, BySite)]
    for place, strategy in mixed:
        with point.blaming("strategies", place, fatal=True):
            if not isinstance(config, NetworkConfig):
                raise InputError("by-site is for a network; a link's APs all work together")
            members(config, strategy)
    if not isinstance(config, NetworkConfig):
        return []
    with point.blaming("backhaul", "policy", fatal=True):
        if any(
            isinstance(e, BySite) for e in config.backhaul.policy.require(Policy).alternatives()
        ):
            raise InputError("a policy turns to one strategy, and by-site is several")
    for place, strategy in mixed:
        with point.blaming("strategies", place, fatal=True):
            for one, other in combinations(members(config, strategy), 2):
                _check_pair(config, one, other)
    if not mixed and (sites := config.aps.sites) and sites.strategies:
        return [
            "aps.file: its strategy column is not used; list by-site under 'strategies' to use it"
        ]
    return []


def _check_pair(config: NetworkConfig, one: Strategy, other: Strategy) -> None:
    def refuse(reason: str) -> InputError:
        return InputError(
            f"{one.described} and {other.described} cannot be side by side, as {reason}"
        )

    if one.unlimited_backhaul != other.unlimited_backhaul:
        raise refuse("only one of them ignores the links' capacity")
    airs = [AirModel.of(config).taken_by(each) for each in (one, other)]
    if airs[0] != airs[1]:
        raise refuse(f"one runs on {AIRS[airs[0]]} and the other on {AIRS[airs[1]]}")
    if radio_for(config, one).layout != radio_for(config, other).layout:
        raise refuse("their MTs send different frames; leave 'interleaved' out")
