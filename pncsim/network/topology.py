"""The backhaul's graph.

Nodes 0 to n - 1 are the APs, node n is the CPU, and switches follow. A node has `name`, `kind`,
`x_m` and `y_m`; an edge has `capacity_bps` and `delay_s`, which hold for each direction.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import networkx as nx
import numpy as np

from pncsim.arrays import Ints, Reals
from pncsim.plugins import Plugin
from pncsim.scenario.deployment import Sites
from pncsim.scenario.schema import Backhaul
from pncsim.units import BitsPerSecond, Count

if TYPE_CHECKING:
    Graph = nx.Graph[int]
else:
    Graph = nx.Graph


class Topology(Plugin):
    """Subclass this and name it in `pncsim.topologies`."""

    @abstractmethod
    def connect(self, graph: Graph, ap_xy: Reals, backhaul: Backhaul) -> None:
        """Add switches and links to a graph that holds the APs and the CPU."""


class Star(Topology):
    """Each AP has a link of its own to the CPU."""

    def connect(self, graph: Graph, ap_xy: Reals, backhaul: Backhaul) -> None:
        for ap in range(len(ap_xy)):
            graph.add_edge(ap, len(ap_xy), capacity_bps=backhaul.capacity, delay_s=backhaul.delay)


class Tree(Topology):
    """Up to `fanout` neighbouring APs share a switch, which has a trunk to the CPU."""

    fanout: Count = 8
    trunk: BitsPerSecond | Literal["auto"] = "auto"

    def connect(self, graph: Graph, ap_xy: Reals, backhaul: Backhaul) -> None:
        trunk = self.fanout * backhaul.capacity if self.trunk == "auto" else self.trunk
        for i, aps in enumerate(self._neighbourhoods(np.arange(len(ap_xy)), ap_xy)):
            switch = add_node(graph, f"switch{i}", "switch", ap_xy[aps].mean(axis=0))
            graph.add_edge(switch, len(ap_xy), capacity_bps=trunk, delay_s=backhaul.delay)
            for ap in aps.tolist():
                graph.add_edge(ap, switch, capacity_bps=backhaul.capacity, delay_s=backhaul.delay)

    def _neighbourhoods(self, aps: Ints, xy: Reals) -> Iterator[Ints]:
        """Halve across the longer side, at a multiple of the fanout, until each part fits."""
        if len(aps) <= self.fanout:
            yield aps
            return
        along = aps[np.argsort(xy[aps, np.ptp(xy[aps], axis=0).argmax()], kind="stable")]
        cut = -(-len(aps) // self.fanout) // 2 * self.fanout
        yield from self._neighbourhoods(along[:cut], xy)
        yield from self._neighbourhoods(along[cut:], xy)


def add_node(graph: Graph, name: str, kind: str, xy: Reals) -> int:
    node = len(graph)
    graph.add_node(node, name=name, kind=kind, x_m=float(xy[0]), y_m=float(xy[1]))
    return node


def build_graph(aps: Sites, backhaul: Backhaul) -> Graph:
    """The CPU stands at the mean of the APs' positions."""
    graph = Graph()
    for name, xy in zip(aps.names, aps.xy, strict=True):
        add_node(graph, name, "ap", xy)
    add_node(graph, "cpu", "cpu", aps.xy.mean(axis=0))
    backhaul.topology.require(Topology).connect(graph, aps.xy, backhaul)
    return graph


def routes(graph: Graph, cpu: int) -> list[list[int]]:
    """For each AP, the nodes of the path of least delay, from the CPU to it."""
    paths = nx.single_source_dijkstra_path(graph, cpu, weight="delay_s")
    return [paths[ap] for ap in range(cpu)]
