"""Whether the strategies that work on the way will meet any messages there, and have the time."""

from collections.abc import Iterator

from pncsim.backhaul.routing import hops_as_set, path
from pncsim.backhaul.topologies.contract import Graph, find_cpus
from pncsim.base.units import TIME
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.site_strategies import in_use
from pncsim.strategies.families.options import EnRoute
from pncsim.strategies.sequential_mmse import SequentialMmse


def doubts_on_the_way(config: LinkConfig | NetworkConfig, graph: Graph | None) -> Iterator[str]:
    """A link has no graph."""
    strategies = [each for _, each in in_use(config)]
    with_rows = [each for each in strategies if isinstance(each, EnRoute) and each.en_route]
    stripes = [each for each in strategies if isinstance(each, SequentialMmse)]
    if not (with_rows or stripes):
        return
    cure = "a network's 'backhaul.topology: chain' has routes that do"
    if isinstance(config, NetworkConfig) and graph:
        (cpu,) = find_cpus(graph, [])
        routes = hops_as_set(graph, cpu, [cpu], config.backhaul)
        if hops := max(len(path(routes, node)) for node in routes) - 1:
            a_hop = [each.wait_s * (1 + each.come_back) for each in with_rows]
            yield from _of_waits(config, hops * max(a_hop + [each.wait_s for each in stripes]))
            return
        if graph.number_of_edges() > len(routes):
            cure = "'backhaul.routing: overlap' finds routes that do"
    if with_rows:
        yield f"strategies: 'en_route' only pushes rows here, as none passes another node; {cure}"
    if stripes:
        yield f"strategies: sequential-mmse refines nothing here, as no AP passes another; {cure}"


def _of_waits(config: NetworkConfig, longest_s: float) -> Iterator[str]:
    given = config.cpu.payload_wait
    if given != "auto" and given < longest_s:
        yield (
            f"cpu.payload_wait: a node may wait {TIME.show(longest_s, 3)} for a lost message, and"
            f" all that it holds then misses these {TIME.show(given)}; shorten its 'wait'"
        )
