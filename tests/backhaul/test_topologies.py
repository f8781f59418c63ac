import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from pncsim.backhaul.routing import next_hops, path
from pncsim.backhaul.topologies.contract import build_graph
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy

SQUARE = "name,x,y\nsw,0,0\nne,100,90\nse,100,0\nnw,0,90\n"


@pytest.fixture
def build(load, tmp_path):
    def links(topology, sites=SQUARE, file=None):
        (tmp_path / "aps.csv").write_text(sites)
        if file:
            (tmp_path / "net").write_text(file, encoding="utf-8")
        backhaul = {"topology": topology, "capacity": 1e6, "delay": 1e-4}
        scenario = load({"aps": {"file": "aps.csv"}, "backhaul": backhaul})
        config = scenario.points[0].config
        graph = build_graph(deploy(config, Streams(1)), config.backhaul)
        names = nx.get_node_attributes(graph, "name")
        found = {
            "-".join(sorted([names[a], names[b]])): (edge["capacity_bps"], edge["delay_s"])
            for a, b, edge in graph.edges(data=True)
        }
        return found, " ".join(scenario.notices)

    return links


@pytest.mark.parametrize(
    ("topology", "expected"),
    [
        ("ring", "cpu-sw se-sw ne-se ne-nw cpu-nw"),
        ("chain", "cpu-sw nw-sw ne-nw ne-se"),
        ({"use": "mesh", "range": 95}, "cpu-sw cpu-se cpu-ne cpu-nw nw-sw ne-se"),
        ("mesh", "cpu-sw cpu-se cpu-ne cpu-nw"),
        (
            {"use": "tree", "fanout": 2},
            "sw-switch0 nw-switch0 ne-switch1 se-switch1 cpu-switch0 cpu-switch1",
        ),
    ],
)
def test_generated(build, topology, expected):
    assert set(build(topology)[0]) == set(expected.split())


GML = """graph [ node [ id 0 label "A" ] node [ id 1 label "hub" ] node [ id 2 label "é" ]
edge [ source 0 target 1 LinkSpeedRaw 2000000.0 ] edge [ source 1 target 0 LinkSpeedRaw 3000000.0 ]
edge [ source 1 target 2 ] ]"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="label" attr.type="string"/>
<key id="c" for="edge" attr.name="capacity" attr.type="string"/><graph edgedefault="undirected">
<node id="0"><data key="n">A</data></node><node id="hub"/><node id="2"><data key="n">é</data></node>
<edge source="0" target="hub"><data key="c">2 Mb/s</data></edge>
<edge source="hub" target="0"><data key="c">3e6</data></edge>
<edge source="hub" target="2"/></graph></graphml>"""
JSON = json.dumps(
    {
        "nodes": [{"id": 0, "name": "A"}, {"id": "hub"}, {"id": "é"}],
        "links": [{"source": 0, "target": "hub", "capacity": c} for c in (2e6, 3e6)]
        + [{"source": "hub", "target": "é"}],
    }
)
CSV = "From;To;Speed (Mb/s)\nA;hub;2,5\nA;hub;2,5\nhub;é;\n"


@pytest.mark.parametrize("file", [GML, GRAPHML, JSON, CSV], ids=["gml", "graphml", "json", "csv"])
def test_every_format_gives_the_same_network(build, file):
    links, notices = build({"file": "net", "cpu": "é"}, "name,x,y\nA,0,0\n", file)
    assert links == {"A-hub": (5e6, 1e-4), "hub-é": (1e6, 1e-4)}
    assert "1 of 3 links have no speed" in notices
    assert "1 of 3 links have a parallel twin" in notices


def test_a_columns_name_can_carry_its_unit(build):
    file = "src,dst,Bandwidth_kbps,delay_us\nA,cpu,500,9000\n"
    assert build({"file": "net"}, "name,x,y\nA,0,0\n", file)[0] == {"A-cpu": (5e5, 9e-3)}


def test_aps_join_by_name_or_else_at_the_nearest_node(build):
    links = [["west", "cpu", "8 Mb/s", "1 ms"], {"from": "east", "to": "cpu"}, ["ne", "west"]]
    found, _ = build({"links": links, "nodes": {"west": [0, 50], "east": [100, 50]}})
    assert set(found) == {"cpu-west", "cpu-east", "ne-west", "sw-west", "nw-west", "east-se"}
    assert found["cpu-west"] == (8e6, 1e-3)


def test_degrees_give_the_nearest_node_and_the_delay_of_the_fibre(build):
    nodes = [
        {"id": 0, "name": "X", "lat": 45, "lon": 7},
        {"id": 1, "name": "X", "lat": 46, "lon": 7},
    ]
    file = json.dumps({"nodes": nodes, "edges": [{"source": 0, "target": 1}]})
    found, _ = build({"file": "net", "cpu": 0}, "name,lat,lon\na,45.9,7\n", file)
    assert found["X-X (1)"][1] == pytest.approx(1e-4 + 111_195 / 2e8)
    assert "X (1)-a" in found
    with pytest.raises(pncsim.InputError, match="2 nodes are called 'x'; give 'cpu' an id: 0, 1"):
        build({"file": "net", "cpu": "X"}, "lat,lon\n45.9,7\n", file)


@pytest.mark.parametrize(
    ("topology", "file", "message"),
    [
        (
            {"links": [["sw", "cpu"], ["ne", "se"], ["nw", "sw"]]},
            None,
            "no way to the CPU from ne, se",
        ),
        (
            {"links": [["sw", "cpu"]]},
            None,
            "no way to the CPU from ne, se, nw: no node has that name",
        ),
        (
            {"file": "net", "cpu": "hob"},
            CSV,
            "no node called 'hob' to be the CPU; did you mean 'hub'",
        ),
        ({"file": "net"}, "a,b,capacity\nx,y,fast", "net:2: capacity: 'fast' is not a number"),
        ({"file": "net"}, "a,b,delay\nx,y,5", "net:2: delay 5 needs a unit"),
        ({"file": "net"}, GML[:-9], "net is not valid GML"),
        ({"file": "net"}, '<!DOCTYPE g [<!ENTITY a "b">]><g/>', "entities"),
        ({"file": "net"}, '{"nodes": 3}', "not node-link JSON"),
    ],
)
def test_errors(build, topology, file, message):
    with pytest.raises(pncsim.InputError, match=message):
        build(topology, file=file)


@given(st.integers(0, 10**6))
def test_routes_are_the_best_of_all_simple_paths(seed):
    graph, random = (
        nx.connected_watts_strogatz_graph(7, 4, 0.5, seed=seed),
        np.random.default_rng(seed),
    )
    for edge in graph.edges.values():
        edge.update(capacity_bps=int(random.integers(1, 6)), delay_s=int(random.integers(0, 4)))
    merits = {
        "least-delay": lambda hops: -sum(graph.edges[hop]["delay_s"] for hop in hops),
        "widest": lambda hops: min(graph.edges[hop]["capacity_bps"] for hop in hops),
    }
    for routing, merit in merits.items():
        hops = next_hops(graph, 0, routing)
        for node in range(1, 7):
            best = max(
                merit(list(pairwise(nodes))) for nodes in nx.all_simple_paths(graph, node, 0)
            )
            assert merit(path(hops, node)) == best
