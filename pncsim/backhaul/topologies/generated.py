"""Topologies that follow from where the APs stand."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

import numpy as np

from pncsim.backhaul.topologies.contract import Graph, Topology, add_link, add_node, move_node
from pncsim.base.arrays import Ints, Reals
from pncsim.base.errors import InputError
from pncsim.base.units import BitsPerSecond, Count, Metres
from pncsim.scenario.deployment import Deployment
from pncsim.scenario.transport import BackhaulSettings

_MOST_MESHED = 10_001
_MOST_LINKS = 200_000
_SPARE_RANGE = 1.25  # over the least that connects a mesh, so that it has other ways round


class Star(Topology):
    """Each AP has a link of its own to the CPU."""

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        for ap in range(len(sites.aps.xy)):
            add_link(graph, ap, len(sites.aps.xy), backhaul)


class Tree(Topology):
    """Up to `fanout` neighbouring APs share a switch, which has a trunk to the CPU."""

    fanout: Count = 8
    trunk: BitsPerSecond | Literal["auto"] = "auto"

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        xy = sites.aps.xy
        trunk = self.fanout * backhaul.capacity if self.trunk == "auto" else self.trunk
        for i, aps in enumerate(self._neighbourhoods(np.arange(len(xy)), xy)):
            switch = add_node(graph, f"switch{i}", "switch", xy[aps].mean(axis=0))
            graph.add_edge(switch, len(xy), capacity_bps=trunk, delay_s=backhaul.delay)
            for ap in aps.tolist():
                add_link(graph, ap, switch, backhaul)

    def _neighbourhoods(self, aps: Ints, xy: Reals) -> Iterator[Ints]:
        """Halve across the longer side, at a multiple of the fanout, until each part fits."""
        if len(aps) <= self.fanout:
            yield aps
            return
        along = aps[_along_longer_side(xy[aps])]
        cut = -(-len(aps) // self.fanout) // 2 * self.fanout
        yield from self._neighbourhoods(along[:cut], xy)
        yield from self._neighbourhoods(along[cut:], xy)


class Ring(Topology):
    """The CPU and the APs in one loop, anticlockwise around their middle from the west."""

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        xy = sites.aps.xy
        east, north = (xy - xy.mean(axis=0)).T
        order = np.argsort(np.arctan2(north, east), kind="stable").tolist()
        move_node(graph, len(xy), (xy[order[0]] + xy[order[-1]]) / 2)
        for one, other in pairwise([len(xy), *order, len(xy)]):
            add_link(graph, one, other, backhaul)


class Chain(Topology):
    """The CPU and then each AP in turn, along the longer side of the area."""

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        xy = sites.aps.xy
        order = _along_longer_side(xy).tolist()
        move_node(graph, len(xy), xy[order[0]] - (xy[order[-1]] - xy[order[0]]) / len(xy) / 2)
        for one, other in pairwise([len(xy), *order]):
            add_link(graph, one, other, backhaul)


class Mesh(Topology):
    """A wireless link between any two of the APs and the CPU that are within `range`."""

    range: Metres | Literal["auto"] = "auto"

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        from scipy.spatial import KDTree

        xy = np.vstack([sites.aps.xy, sites.aps.xy.mean(axis=0)])
        if len(xy) > _MOST_MESHED:
            raise InputError(f"{len(xy) - 1} APs pass the limit of {_MOST_MESHED - 1} for a mesh")
        reach = _SPARE_RANGE * _least_range(xy) if self.range == "auto" else self.range
        tree = KDTree(xy)
        if (links := (tree.count_neighbors(tree, reach) - len(xy)) // 2) > _MOST_LINKS:
            raise InputError(f"{links} links pass the limit of {_MOST_LINKS}; shorten the 'range'")
        for one, other in sorted(tree.query_pairs(reach * (1 + 1e-9))):
            add_link(graph, one, other, backhaul)


def _along_longer_side(xy: Reals) -> Ints:
    return np.argsort(xy[:, np.ptp(xy, axis=0).argmax()], kind="stable")


def _least_range(xy: Reals) -> float:
    """The longest edge of a minimum spanning tree, by Prim's method."""
    gaps = np.full(len(xy), np.inf)
    joined = np.zeros(len(xy), np.bool_)
    longest = 0.0
    gaps[0] = 0
    for _ in xy:
        nearest = np.where(joined, np.inf, gaps).argmin()
        joined[nearest] = True
        longest = max(longest, float(gaps[nearest]))
        gaps = np.minimum(gaps, np.linalg.norm(xy - xy[nearest], axis=1))
    return longest
