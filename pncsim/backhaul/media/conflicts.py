"""Which wireless links cannot send together."""

import math
from collections import defaultdict
from itertools import islice

import networkx as nx

from pncsim.backhaul.media.ports import Port
from pncsim.base.errors import InputError

_MOST_CLIQUES = 50_000


def cliques_within(ports: list[Port], distance_m: float) -> list[list[Port]]:
    """Sets of links of which one sends at a time. Any two that conflict are together in one.

    Two conflict if they share a node, or if an end of one is so near an end of the other.
    """
    if distance_m == math.inf:
        return [ports]
    at_node = defaultdict[int, list[Port]](list)
    for port in ports:
        at_node[port.span.source].append(port)
        at_node[port.span.target].append(port)
    crowds = _crowds(ports, distance_m) if distance_m else [[node] for node in at_node]
    cliques = (dict.fromkeys(port for node in crowd for port in at_node[node]) for crowd in crowds)
    return list(map(list, cliques))


def _crowds(ports: list[Port], distance_m: float) -> list[list[int]]:
    """The largest sets of nodes that are all within the distance of each other."""
    from scipy.spatial import KDTree

    places = {}
    for port in ports:
        if (place := port.span.places[0]) is None:
            raise InputError(
                f"'conflicts' as a distance needs positions for both ends of {port.span.name};"
                " give them, or use 'conflicts: node'"
            )
        places[port.span.source] = place
    nodes = list(places)
    pairs = KDTree(list(places.values())).query_pairs(distance_m * (1 + 1e-9))
    near: nx.Graph[int] = nx.Graph()
    near.add_nodes_from(nodes)
    near.add_edges_from((nodes[one], nodes[other]) for one, other in pairs)
    crowds = list(islice(nx.find_cliques(near), _MOST_CLIQUES + 1))
    if len(crowds) > _MOST_CLIQUES:
        raise InputError(
            f"'conflicts' makes over {_MOST_CLIQUES} sets of links that take turns; shorten it, or"
            " use 'conflicts: all'"
        )
    return sorted(map(sorted, crowds))
