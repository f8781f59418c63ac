"""Each node's way to the CPU. Messages come back the way that they went."""

import heapq
import math
from collections.abc import Container

from pncsim.backhaul.topologies.contract import Graph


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


def path(hops: dict[int, int], node: int) -> list[tuple[int, int]]:
    """The links from a node to the CPU; none if it is cut off."""
    links = []
    while node in hops:
        links.append((node, node := hops[node]))
    return links
