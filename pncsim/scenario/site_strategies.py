"""Which strategy each site runs. Unless a run's is `by-site`, that is the same for all."""

from pncsim.base.errors import InputError, some, suggest
from pncsim.base.plugins import create, installed
from pncsim.contract.strategy import Strategy
from pncsim.scenario.schema import Config, NetworkConfig
from pncsim.strategies.by_site import BySite


def at_sites(config: NetworkConfig, strategy: Strategy) -> list[Strategy]:
    """Sites whose strategies have the same options get the same object."""
    if not isinstance(strategy, BySite):
        return [strategy] * config.site_counts[0]
    names = site_names(config)
    given = _from_the_file(config) or [None] * len(names)
    for name, own in (strategy.sites or {}).items():
        for site in _called(name, names):
            given[site] = own
    if not strategy.default and (bare := [n for n, e in zip(names, given, strict=True) if not e]):
        raise InputError(f"by-site has no strategy for {some(bare)}; give it a 'default'")
    distinct: list[Strategy] = []
    found = []
    for each in given:
        chosen = each or strategy.default
        assert chosen
        if isinstance(chosen, BySite):
            raise InputError("a site's strategy cannot be by-site again")
        if chosen not in distinct:
            distinct.append(chosen.require(Strategy))
        found.append(distinct[distinct.index(chosen)])
    return found


def members(config: Config, strategy: Strategy) -> list[Strategy]:
    """Those that some site runs, each once."""
    if not (isinstance(strategy, BySite) and isinstance(config, NetworkConfig)):
        return [strategy]
    return list({id(each): each for each in at_sites(config, strategy)}.values())


def in_use(config: Config) -> list[tuple[int, Strategy]]:
    """All that the scenario's runs use, each with the place of its run under `strategies`."""
    listed = enumerate(config.strategies)
    return [(place, each) for place, strategy in listed for each in members(config, strategy)]


def site_names(config: NetworkConfig) -> list[str]:
    given = sites.names if (sites := config.aps.sites) else config.survey and config.survey.ap_names
    return [name or f"ap{i}" for i, name in enumerate(given or [""] * config.site_counts[0])]


def _called(name: str, names: list[str]) -> list[int]:
    """A site also answers to its number, as in `ap3`."""
    found = [i for i, each in enumerate(names) if each.casefold() == name.casefold()]
    found = found or [i for i in range(len(names)) if f"ap{i}" == name.lower()]
    if not found:
        raise InputError(f"there is no AP called {name!r}; {suggest(name, names)}")
    return found


def _from_the_file(config: NetworkConfig) -> list[Strategy | None]:
    if not (sites := config.aps.sites):
        return []
    for name, place in zip(sites.strategies, sites.places, strict=False):
        if name and name.lower() not in installed("strategies"):
            hint = suggest(name, installed("strategies"))
            raise InputError(f"{place}: the strategy {name!r} is not installed; {hint}")
    return [_named(name.lower()) if name else None for name in sites.strategies]


def _named(name: str) -> Strategy:
    return create("strategies", name).require(Strategy)
