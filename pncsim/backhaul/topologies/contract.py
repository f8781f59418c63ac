"""The backhaul's graph.

Nodes 0 to n - 1 are the APs, node n is the CPU, and switches follow. A node has `name`, `kind`,
`x_m` and `y_m`; an edge has `capacity_bps` and `delay_s`, which hold for each direction. It may
also have `length_m`, and any of the `OwnFigures`. The graph's `notices` list what had to be
assumed, and `unplaced` has the nodes whose positions are only for the map.
"""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING

import networkx as nx

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError, some, suggest
from pncsim.base.plugins import Choice
from pncsim.scenario.deployment import Deployment
from pncsim.scenario.transport import BackhaulSettings

if TYPE_CHECKING:
    Graph = nx.Graph[int]
else:
    Graph = nx.Graph

_MOST_HOPS = 5_000_000  # each is an entry in a routing table


class Topology(Choice):
    """Subclass this and name it in `pncsim.topologies`."""

    plugin_kind = "topologies"

    @abstractmethod
    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        """Add switches and links to a graph that holds the APs and the CPU.

        It is a networkx graph. Nodes 0 to n - 1 are the APs, which stand at `sites.aps.xy`, and
        node n is the CPU. Use `add_switch` and `add_link`. A link's `capacity_bps` and `delay_s`
        may then be changed.
        """


def add_node(graph: Graph, name: str, kind: str, xy: Reals) -> int:
    node = len(graph)
    graph.add_node(node, name=name, kind=kind)
    move_node(graph, node, xy)
    return node


def add_switch(graph: Graph, name: str, xy: Reals) -> int:
    """Returns its node."""
    return add_node(graph, name, "switch", xy)


def move_node(graph: Graph, node: int, xy: Reals) -> None:
    graph.nodes[node].update(x_m=float(xy[0]), y_m=float(xy[1]))


def add_link(graph: Graph, one: int, other: int, backhaul: BackhaulSettings) -> None:
    """With the scenario's capacity and delay."""
    graph.add_edge(one, other, capacity_bps=backhaul.capacity, delay_s=backhaul.delay)


def build_graph(sites: Deployment, backhaul: BackhaulSettings) -> Graph:
    """Unless the topology moves it, the CPU stands at the mean of the APs' positions."""
    graph = Graph(notices=[], unplaced=set())
    aps = sites.aps
    for name, xy in zip(aps.names, aps.xy, strict=True):
        add_node(graph, name, "ap", xy)
    cpu = add_node(graph, "cpu", "cpu", aps.xy.mean(axis=0))
    backhaul.topology.require(Topology).connect(graph, sites, backhaul)
    _check(graph, backhaul.topology.use or type(backhaul.topology).__name__)
    reached = nx.single_source_shortest_path_length(graph, cpu)
    if stranded := [name for ap, name in enumerate(aps.names) if ap not in reached]:
        raise InputError(f"there is no way to the CPU from {some(stranded)}")
    if (hops := sum(reached[ap] for ap in range(cpu))) > _MOST_HOPS:
        raise InputError(f"the APs' routes have {hops} hops in all, past the limit of {_MOST_HOPS}")
    return graph


def _check(graph: Graph, topology: str) -> None:
    for node, data in graph.nodes(data=True):
        if node not in range(len(graph)) or "kind" not in data:
            raise InputError(
                f"the topology {topology} must make its node {node!r} by add_switch; nodes are"
                " numbers, with the APs first and then the CPU"
            )
    for one, other, data in graph.edges(data=True):
        if not (0 < data.get("capacity_bps", 0) < math.inf and data.get("delay_s", -1) >= 0):
            raise InputError(
                f"the topology {topology} must give its link from {one} to {other} a finite"
                " 'capacity_bps' above 0 and a 'delay_s', as add_link does"
            )


def find_node(graph: Graph, name: str, kind: str | None = None) -> int:
    """By its name, or as `cpu` or `ap3` whatever it is called."""
    nodes = [(n, data) for n, data in graph.nodes(data=True) if kind in (None, data["kind"])]
    found = [n for n, data in nodes if data["name"].casefold() == name.casefold()]
    generic = {"ap": "ap{}", "cpu": "cpu", "switch": ""}
    found = found or [n for n, data in nodes if generic[data["kind"]].format(n) == name.lower()]
    if len(found) > 1:
        raise InputError(
            f"{len(found)} nodes are called {name!r}; an AP also answers to 'ap{found[0]}'"
        )
    if not found:
        hint = suggest(name, {data["name"] for _, data in nodes})
        raise InputError(f"there is no {'AP' if kind else 'node'} called {name!r}; {hint}")
    return found[0]


def find_links(graph: Graph, ends: str | list[str]) -> list[tuple[int, int]]:
    """The link between two named nodes, or `all` of them."""
    if isinstance(ends, str):
        return list(graph.edges)
    one, other = (find_node(graph, name) for name in ends)
    if not graph.has_edge(one, other):
        neighbours = some([graph.nodes[n]["name"] for n in graph[one]])
        raise InputError(f"{ends[0]} has no link to {ends[1]}, only to {neighbours}")
    return [(one, other)]


def find_cpus(graph: Graph, names: list[str]) -> list[int]:
    """The node `cpu`, and then these switches or `all` of them."""
    kinds = {node: data["kind"] for node, data in graph.nodes(data=True)}
    found = [node for node, kind in kinds.items() if kind == "cpu"]
    for name in names:
        is_all = name == "all"
        nodes = [n for n in kinds if kinds[n] == "switch"] if is_all else [find_node(graph, name)]
        if not nodes or any(kinds[node] == "ap" for node in nodes):
            problem = "there is none" if is_all else f"{name} is an AP"
            raise InputError(
                f"a further CPU stands at a switch, and {problem};"
                " the topologies tree, links and file have switches"
            )
        found += nodes
    return list(dict.fromkeys(found))
