"""Whether a strategy that uses the rows on their way will meet any."""

from collections.abc import Iterator

from pncsim.backhaul.routing import hops_by_overlap, next_hops
from pncsim.backhaul.topologies.contract import Graph, find_cpus
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.site_strategies import in_use
from pncsim.strategies.families.options import EnRoute


def idle_on_the_way(config: LinkConfig | NetworkConfig, graph: Graph | None) -> Iterator[str]:
    """A link has no graph."""
    if not any(isinstance(each, EnRoute) and each.en_route for _, each in in_use(config)):
        return
    cure = "a network's 'backhaul.topology: chain' has routes that do"
    if isinstance(config, NetworkConfig) and graph:
        (cpu,) = find_cpus(graph, [])
        settings = config.backhaul
        if settings.routing == "overlap":
            hops = hops_by_overlap(graph, cpu, settings.detour)
        else:
            hops = next_hops(graph, cpu, settings.routing)
        if set(hops.values()) != {cpu}:
            return
        if graph.number_of_edges() > len(hops):
            cure = "'backhaul.routing: overlap' finds routes that do"
    yield f"strategies: 'en_route' only pushes rows here, as none passes another node; {cure}"
