"""Routes on which APs that hear the same MTs follow each other."""

import networkx as nx
import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

from pncsim.backhaul.routing import hops_by_overlap, path
from pncsim.network.world import World
from tests.full_reuse.test_networks import crowd  # noqa: F401


def with_delays(graph):
    nx.set_edge_attributes(graph, 1e-4, "delay_s")
    return graph


def test_a_ring_is_gone_round_unless_that_is_too_far():
    ring = with_delays(nx.cycle_graph(8))
    assert hops_by_overlap(ring, 0, 6) == {node: node - 1 for node in range(1, 8)}
    assert [len(path(hops_by_overlap(ring, 0, 2), n)) for n in range(1, 8)] == [1, 2, 3, 4, 5, 2, 1]
    cut = hops_by_overlap(ring, 0, 6, {frozenset((2, 3))})
    assert [len(path(cut, node)) for node in range(1, 8)] == [1, 2, 5, 4, 3, 2, 1]


@given(st.integers(0, 10**6), st.integers(0, 5))
def test_every_node_has_a_route_within_the_detour(seed, detour):
    graph = with_delays(nx.gnp_random_graph(14, 0.25, seed))
    random = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: random.random() for edge in graph.edges}, "overlap")
    hops = hops_by_overlap(graph, 0, detour)
    least = nx.single_source_shortest_path_length(graph, 0)
    assert hops.keys() == least.keys() - {0}
    assert all(graph.has_edge(*hop) for hop in hops.items())
    assert all(len(path(hops, node)) <= least[node] + detour for node in hops)


@given(st.integers(0, 10**6))
def test_with_no_limit_the_two_ends_of_every_link_are_on_one_route(seed):
    graph = with_delays(nx.connected_watts_strogatz_graph(12, 4, 0.3, seed=seed))
    hops = hops_by_overlap(graph, 0, 12)
    ahead = {node: {inner for _, inner in path(hops, node)} for node in graph}
    assert all(one in ahead[other] or other in ahead[one] for one, other in graph.edges)


def full_mesh(aps):
    names = [f"ap{ap}" for ap in range(aps)]
    return {"links": [list(link) for link in nx.complete_graph([*names, "cpu"]).edges]}


@pytest.mark.parametrize("twin", [1, 2, 3])
def test_an_ap_is_followed_by_the_one_that_hears_its_mts(measured, twin):
    snr_db = [[20 if (ap in (0, twin)) == side else -20 for ap in range(4)] for side in (0, 1)]
    backhaul = {"topology": full_mesh(4), "routing": "overlap"}
    config = measured(snr_db, backhaul=backhaul).points[0].config
    routed = World(simpy.Environment(), config, config.strategies[0]).backhaul
    assert routed.nodes_on_the_way(twin, routed.cpu) == [twin, 0]


def test_on_a_mesh_it_gives_the_rows_somewhere_to_pass(crowd):  # noqa: F811
    strategy = {"use": "pnc-successive", "en_route": True, "tries": 2}
    backhaul = {"topology": full_mesh(9), "capacity": "1 Gb/s", "delay": "10 us"}
    direct, chained = (
        crowd(strategy, 1.0, backhaul=backhaul | {"routing": routing}, duration="40 ms")
        for routing in ("least-delay", "overlap")
    )
    assert chained["goodput_bps"] > 1.3 * direct["goodput_bps"]
