"""A scenario's key as what a search turns."""

from dataclasses import dataclass, replace
from typing import Any

from pncsim.backhaul.spans import lay_out
from pncsim.backhaul.topologies.contract import Graph, build_graph, find_links
from pncsim.base.errors import InputError
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.sweep import Point, varied
from pncsim.study.checking.points import check
from pncsim.study.limits import check_size
from pncsim.study.planning.attempts import Case

CAPACITY = "backhaul.capacity"
_CAPACITIES_BPS = (1e4, 1e11)
_NR_CAPACITIES_BPS = (1e6, 1e12)
_OF_LINKS = {CAPACITY: "capacity_bps", "backhaul.delay": "delay_s"}


@dataclass(frozen=True)
class KeyKnob:
    point: Point
    key: str
    span: tuple[float, float, float]
    strategy: int
    reach: tuple[int, int] | None  # of a key that links take: how many do, and how many there are

    @property
    def config(self) -> NetworkConfig:
        return network_of(self.point)

    @property
    def is_capacity(self) -> bool:
        return self.key == CAPACITY

    @property
    def leaves_the_air(self) -> bool:
        return self.key.startswith(("backhaul.", "cpu."))

    @property
    def is_idle(self) -> bool:
        is_unlimited = self.is_capacity and self.config.strategies[self.strategy].unlimited_backhaul
        return is_unlimited or (self.reach is not None and not self.reach[0])

    def case(self, value: float, replication: int) -> Case:
        config = network_of(varied(self.point, self.key, value))
        # A memory of the air knows a strategy by its identity.
        strategies = (self.config if self.leaves_the_air else config).strategies
        return Case(config, strategies[self.strategy], replication)

    def shown(self, value: float) -> str:
        return varied(self.point, self.key, value).shown[self.key]

    def remark(self, is_idle: bool) -> str:
        """On what the key touches. `is_idle` if the runs at both of its ends were the same."""
        taking, links = self.reach or (1, 1)
        if not taking:
            cure = "use --each-link, or --vary" if self.is_capacity else "use --vary"
            return (
                f"{self.key} has no effect, as every link has its own; {cure} with the key of one"
                " link that the scenario lists"
            )
        if is_idle:
            return f"{self.key} has no effect on it"
        return f"only {taking} of the {links} links take {self.key}" * (taking < links)


def network_of(point: Point) -> NetworkConfig:
    assert isinstance(point.config, NetworkConfig)
    return point.config


def graph_of(config: NetworkConfig, replication: int = 0) -> Graph:
    return build_graph(deploy(config, Streams(config.seed, replication)), config.backhaul)


def set_rates(config: NetworkConfig, graph: Graph) -> dict[frozenset[int], str]:
    """The links whose rate their capacity does not decide, each with what does."""
    found = {}
    for ends, (span, name, medium, *_) in lay_out(graph, config.backhaul).items():
        if medium.rate_bps(span) == medium.rate_bps(
            replace(span, capacity_bps=span.capacity_bps * 2)
        ):
            found[frozenset(ends)] = f"has its rate from the medium {name}"
    for trace in config.backhaul.traces:
        found |= dict.fromkeys(map(frozenset, find_links(graph, trace.link)), "follows a trace")
    return found


def knobs(point: Point, key: str, between: tuple[Any, Any] | None) -> list[KeyKnob]:
    """One for each strategy."""
    span = _span(point, key, between)
    reach = _reach(point, key, span)
    return [KeyKnob(point, key, span, i, reach) for i in range(len(point.config.strategies))]


def _reach(point: Point, key: str, span: tuple[float, float, float]) -> tuple[int, int] | None:
    if key not in _OF_LINKS or span[0] == span[2]:
        return None
    low, high = (graph_of(network_of(varied(point, key, each))) for each in span[::2])
    fixed = set_rates(network_of(point), low) if key == CAPACITY else {}
    changes = [
        data[_OF_LINKS[key]] != high.edges[one, other][_OF_LINKS[key]]
        for one, other, data in low.edges(data=True)
        if frozenset((one, other)) not in fixed
    ]
    return sum(changes), low.number_of_edges()


def _span(point: Point, key: str, between: tuple[Any, Any] | None) -> tuple[float, float, float]:
    ends = [varied(point, key, each) for each in between or ()]
    own = varied(point, key, None).values[key]
    own = ends[0].values[key] if ends and isinstance(own, str) else own
    if isinstance(own, str) or any(isinstance(end.values[key], str) for end in ends):
        raise InputError(f"--vary: {key} is {own!r} here; give numbers to search with --between")
    if not ends:
        if own <= 0:
            raise InputError(f"--vary: {key} is {own}, so say where to search with --between")
        wide = (max(1, own // 10), own * 10) if isinstance(own, int) else (own / 10, own * 10)
        capacities = _NR_CAPACITIES_BPS if point.config.radio.nr else _CAPACITIES_BPS
        laid = lay_out(graph_of(network_of(point)), network_of(point).backhaul).values()
        capacities = max(capacities[0], *(each.medium.least_bps for each in laid)), capacities[1]
        ends = [varied(point, key, each) for each in (capacities if key == CAPACITY else wide)]
    for end in ends:
        check_size([end])
        check(end)
    numbers: list[Any] = [end.values[key] for end in ends]
    low, high = sorted(numbers)
    return low, own, high
