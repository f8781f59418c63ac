"""Each node's way to the CPU. Messages come back the way that they went."""

import heapq
import math
from collections.abc import Collection, Container
from functools import partial

import networkx as nx
import numpy as np

from pncsim.backhaul.topologies.contract import Graph
from pncsim.radio.gains import Gains
from pncsim.scenario.transport import BackhaulSettings


def hops_as_set(
    graph: Graph,
    target: int,
    cpus: Collection[int],
    settings: BackhaulSettings,
    broken: Container[frozenset[int]] = (),
) -> dict[int, int]:
    """By the scenario's `routing`. Overlap decides only the routes to a CPU."""
    if settings.routing == "overlap" and target in cpus:
        return hops_by_overlap(graph, target, settings.detour, broken, set(cpus) - {target})
    return next_hops(graph, target, settings.routing, broken)


def next_hops(
    graph: Graph, cpu: int, routing: str, broken: Container[frozenset[int]] = ()
) -> dict[int, int]:
    """For every node that can reach the CPU, by Dijkstra's method.

    `widest` takes the greatest least capacity, and then the least delay. Ties go to fewer hops.
    """
    hops: dict[int, int] = {}
    frontier = [(-math.inf, 0, 0, cpu, cpu)]
    while frontier:
        narrowness, delay_ps, length, inner, node = heapq.heappop(frontier)
        if node not in hops:
            hops[node] = inner
            for outer, edge in graph[node].items():
                if outer not in hops and frozenset((node, outer)) not in broken:
                    width = max(narrowness, -edge["capacity_bps"]) if routing == "widest" else 0.0
                    farther = delay_ps + round(edge["delay_s"] * 1e12)
                    heapq.heappush(frontier, (width, farther, length + 1, node, outer))
    del hops[cpu]
    return hops


def hops_by_overlap(
    graph: Graph,
    cpu: int,
    detour: int,
    broken: Container[frozenset[int]] = (),
    other_cpus: Container[int] = (),
) -> dict[int, int]:
    """Routes on which APs that hear the same MTs follow each other: a depth-first tree.

    From the CPU outward, each node takes on the neighbour whose MTs overlap most with its own. So
    a ring is gone round, and the two ends of a link mostly lie on one route. No route is more than
    `detour` hops longer than the shortest. Other CPUs are passed through only as a last resort.
    """
    usable = nx.subgraph_view(graph, filter_edge=lambda a, b: frozenset((a, b)) not in broken)
    least = nx.single_source_shortest_path_length(usable, cpu)

    def preference(node: int, neighbour: int) -> tuple[bool, float, float, int]:
        edge = graph.edges[node, neighbour]
        return neighbour in other_cpus, -edge.get("overlap", 0.0), edge["delay_s"], neighbour

    hops = {cpu: cpu}
    route = [cpu]
    while route:
        node = route[-1]
        free = [n for n in usable[node] if n not in hops and len(route) <= least[n] + detour]
        if free:
            route.append(min(free, key=partial(preference, node)))
            hops[route[-1]] = node
        else:
            route.pop()
    del hops[cpu]
    return hops


def note_overlaps(graph: Graph, gains: Gains) -> None:
    """On each link between APs: how much they hear the same MTs.

    An MT is spread over its APs in proportion to its amplitudes, and adds the product of the two
    shares.
    """
    from scipy.sparse import csr_array

    amplitudes = np.sqrt(gains.ranked_snr)
    shares = amplitudes / np.maximum(amplitudes.sum(axis=1, keepdims=True), 1e-30)
    mts, near = shares.shape
    aps = len(gains.ap_xy)
    by_ap = csr_array(
        (shares.ravel(), (gains.ranked.ravel(), np.arange(mts).repeat(near))), (aps, mts)
    )
    overlaps = (by_ap @ by_ap.T).todok()
    for one, other, edge in graph.edges(data=True):
        if max(one, other) < aps:  # the APs are the first nodes
            edge["overlap"] = float(overlaps[one, other])


def path(hops: dict[int, int], node: int) -> list[tuple[int, int]]:
    """The links from a node to the CPU; none if it is cut off."""
    links = []
    while node in hops:
        links.append((node, node := hops[node]))
    return links
