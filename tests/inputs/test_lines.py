"""Links that are drawn on a map, and JSON as web services and GIS tools write it."""

import json

import pytest

import pncsim
from pncsim.inputs.graph_files import read_graph
from pncsim.inputs.site_files import read_sites
from pncsim.inputs.trace_files import read_capacity

METRES_A_DEGREE = 111_195  # on the equator, and along a meridian
HUB, EAST, FAR = [0, 0], [0.001, 0], [0.002, 0.001]
CORNER = [0.002, 0]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def lines(near=(), far=()):
    """The second is drawn toward the hub, and round a corner."""
    return [
        feature("LineString", [HUB, EAST], capacity_mbps=40, **dict(near)),
        feature("MultiLineString", [[FAR, CORNER], [CORNER, EAST]], capacity_mbps=7, **dict(far)),
    ]


POINTS = [
    feature("Point", [HUB[0], 0.00005], name="hub", id=1),  # 6 m from the line's end
    feature("Point", EAST, name="east", id=2),
    feature("Point", FAR, name="far", id=3),
]
NAMED = lines({"from": "hub", "to": "east"}, {"from": "east", "to": "far"})
MAPS = {
    "points": collection(*lines(), *POINTS),
    "names": collection(*NAMED),
    "both": collection(*POINTS, *NAMED),
    "ids": collection(*POINTS, *lines({"from": 1, "to": 2}, {"from": 2, "to": 3})),
    "one to a line": "\n".join(map(json.dumps, NAMED)),
    "OpenStreetMap": collection(
        *lines(
            {"source": "Bing", "from": "hub", "to": "east"},
            {"source": "Bing", "from": "east", "to": "far"},
        )
    ),
    "a survey's source": collection(*POINTS, *lines({"source": "survey"})),
}


@pytest.mark.parametrize("form", MAPS)
def test_lines_are_links_as_long_as_they_are_drawn(source, form):
    graph = read_graph(source(MAPS[form]))
    assert [set(each.ends) for each in graph.edges] == [{"hub", "east"}, {"east", "far"}]
    assert [each.capacity_bps for each in graph.edges] == [40e6, 7e6]
    lengths = [each.length_m / METRES_A_DEGREE for each in graph.edges]
    assert lengths == pytest.approx([0.001, 0.002], rel=1e-4)
    assert graph.nodes["far"].position == tuple(FAR)
    assert graph.nodes["east"].position == tuple(EAST)
    assert not graph.reading.notices


def test_an_ap_at_the_end_of_a_line_is_that_node_and_any_other_is_spoken_of(load, write):
    sites = write("name,lon,lat\nA,0.00103,0\nB,0.002,0.001\nC,0.0025,0.001\n", "sites.csv")
    topology = write(collection(*lines(), feature("Point", HUB, name="cpu")))
    backhaul = {"topology": topology, "capacity": "1 Mb/s", "delay": 0}
    brief = {"duration": "2 ms", "replications": 1, "strategies": ["pnc"], "mts": {"count": 2}}
    results = pncsim.run(load(brief | {"aps": sites, "backhaul": backhaul}), workers=1)
    links = results.tables["links"].set_index(["source_name", "target_name"])
    assert len(links) == 6
    assert links["capacity_bps"][[("A", "cpu"), ("B", "A"), ("C", "B")]].tolist() == [
        40e6,
        7e6,
        1e6,
    ]
    assert links["delay_s"]["B", "A"] == pytest.approx(222.4 * 5e-9, rel=0.01)
    assert any("C: joined to the nearest node" in each for each in results.manifest["notices"])


def test_one_map_serves_for_the_sites_too(source):
    assert read_sites(source(MAPS["points"])).names == ("hub", "east", "far")


def test_a_point_that_a_line_only_passes_is_spoken_of(source):
    graph = read_graph(source(collection(*lines(), feature("Point", CORNER, name="corner"))))
    assert "no line ends within 10 m of 'corner'" in graph.reading.notices[0]


@pytest.mark.parametrize(
    ("features", "words"),
    [
        (POINTS, "has no lines"),
        ([feature("LineString", [[5e5, 4e6], [5e5, 4.1e6]])], "not in degrees"),
        ([feature("LineString", [HUB])], "feature 1 is not a valid line"),
        ([feature("MultiLineString", [[HUB, EAST], [CORNER, FAR]])], "do not follow on"),
        ([*lines(), *POINTS, feature("Point", CORNER, name="far")], "second point called 'far'"),
    ],
)
def test_maps_that_are_refused(source, features, words):
    with pytest.raises(pncsim.InputError, match=words):
        read_graph(source(collection(*features)))


@pytest.mark.parametrize("text", [json.dumps(POINTS), "\n".join(map(json.dumps, POINTS))])
def test_points_need_no_collection_around_them(source, text):
    assert read_sites(source(text)).coordinates.tolist() == [[0, 0.00005], EAST, FAR]


def test_rows_may_stand_within_an_answer(source):
    rows = [{"time_s": 0, "rate_mbps": 2}, {"time_s": 1, "rate_mbps": 4}]
    assert read_capacity(source(json.dumps({"count": 2, "results": rows}))).mean_bps == 3e6
    with pytest.raises(pncsim.InputError, match=r"lists of them under 'up'.* 'down'"):
        read_capacity(source(json.dumps({"up": rows, "down": rows})))


def test_a_table_of_links_may_stand_deep_within_one(source):
    rows = [{"source": "a", "target": "b", "capacity_mbps": 3}]
    (edge,) = read_graph(source(json.dumps({"result": {"links": rows}}))).edges
    assert (edge.ends, edge.capacity_bps) == (("a", "b"), 3e6)


def test_a_name_that_is_far_from_its_line_is_spoken_of(source):
    drawn = collection(*POINTS, *lines({"from": "hub", "to": "east"}, {"from": "hub", "to": "far"}))
    assert (
        "names 'hub' as an end, but stops 111 m from it"
        in read_graph(source(drawn)).reading.notices[0]
    )


@pytest.fixture
def capacities(load, write):
    def of_a_run(*features):
        sites = write("name,lon,lat\nA,0,0\nB,0.002,0\n", "sites.csv")
        backhaul = {"topology": write(collection(*features), cpu="A"), "capacity": "1 Mb/s"}
        brief = {"duration": "2 ms", "strategies": ["pnc"], "mts": {"count": 2}}
        results = pncsim.run(load(brief | {"aps": sites, "backhaul": backhaul}), workers=1)
        return results.tables["links"].groupby("source_name")["capacity_bps"].max()

    return of_a_run


@pytest.mark.parametrize(("route", "megabits"), [([CORNER, FAR, HUB], 11), ([CORNER, HUB], 10)])
def test_two_routes_add_up_whichever_way_they_run_and_a_reverse_does_not(
    capacities, route, megabits
):
    straight = feature("LineString", [HUB, CORNER], capacity_mbps=10)
    found = capacities(straight, feature("LineString", route, capacity_mbps=1))
    assert found["B"] == megabits * 1e6


def test_lines_that_do_not_meet_are_refused_with_the_cure(capacities):
    trunk = feature("LineString", [HUB, EAST, [0.001, 0.001]])
    with pytest.raises(pncsim.InputError, match=r"from B\. Lines meet only at their tips"):
        capacities(trunk, feature("LineString", [EAST, CORNER]))
