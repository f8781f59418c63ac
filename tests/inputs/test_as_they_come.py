"""Files as registers, probes and other tools hand them out."""

import gzip
import io
import json
import tarfile
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import pncsim
from pncsim.base import packed
from pncsim.inputs.graph_files import read_graph
from pncsim.inputs.site_files import read_sites
from pncsim.inputs.table_keys import Column
from pncsim.inputs.trace_files import read_capacity, read_packets
from pncsim.study.checking.readings import readings

SITES = "name,lat,lon\nGràcia,41.4,2.15\nSants,41.375,2.14\n"
BRIEF = {"duration": "5 ms", "replications": 1, "strategies": ["pnc"], "mts": {"count": 2}}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "zip": lambda content: zipped({"sites.csv": content}),
    "macOS": lambda content: zipped({"a/": "", "a/s.csv": content, "__MACOSX/a/._s.csv": "x"}),
}


@pytest.fixture
def config(load):
    return lambda **sections: load(BRIEF | sections).points[0].config


@pytest.fixture
def links(load):
    """Each link's capacity in a run, by its two ends."""

    def of_a_run(**sections):
        results = pncsim.run(load(BRIEF | sections), workers=1)
        names = results.tables["nodes"].set_index("node")["name"]
        table = results.tables["links"]
        ends = zip(names[table["source"]], names[table["target"]], strict=True)
        return dict(zip(map(frozenset, ends), table["capacity_bps"], strict=True))

    return of_a_run


def notices(config):
    return "\n".join(text for _, reading in readings(config) for text in reading.notices)


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_a_packed_file_is_read_and_its_results_stand_alone(pack, load, write, tmp_path):
    scenario = load(BRIEF | {"aps": write(pack(SITES.encode("cp1252")))})
    results = pncsim.run(scenario, output=tmp_path / "out", workers=1)
    assert any("is not UTF-8" in each for each in results.manifest["notices"])
    sites = pncsim.load(tmp_path / "out/scenario.yaml").points[0].config.aps.sites
    assert sites.names == ("Gràcia", "Sants")
    assert sites.coordinates.tolist() == [[2.15, 41.4], [2.14, 41.375]]


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_a_packed_file_has_the_limit_of_any_other(pack):
    assert packed.unpacked("f", pack(bytes(10**6)), 10**6) == bytes(10**6)
    with pytest.raises(pncsim.InputError, match="f unpacks to more than the limit of 1 MB"):
        packed.unpacked("f", pack(bytes(10**6 + 1)), 10**6)
    with pytest.raises(pncsim.InputError, match="f is damaged or cut short"):
        packed.unpacked("f", pack(SITES.encode())[:-30], 10**6)


def test_a_tar_archive_is_not_taken_for_a_table(source):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("sites.csv"))
    with pytest.raises(pncsim.InputError, match="holds a tar archive"):
        source(content.getvalue())


@pytest.mark.parametrize(
    "as_json", [json.dumps, lambda rows: "\n".join(map(json.dumps, rows))], ids=["list", "lines"]
)
def test_rows_of_json_are_a_table_of_any_kind(source, as_json):
    rates = [{"duration_ms": 500, "rate_kbps": 6000}, {"rate_kbps": 2000, "duration_ms": 1500}]
    assert read_capacity(source(as_json(rates))).mean_bps == 3e6
    sites = [{"lat": 1.5, "lon": 2.5}, {"lat": 1.25, "lon": 2.75, "name": "b"}]
    assert read_sites(source(as_json(sites))).coordinates.tolist() == [[2.5, 1.5], [2.75, 1.25]]
    edges = [{"from": "cpu", "to": each, "capacity": "4 Mb/s"} for each in "ab"]
    assert [each.capacity_bps for each in read_graph(source(as_json(edges))).edges] == [4e6] * 2
    with pytest.raises(pncsim.InputError, match=r"(row|line) 3 is not an object"):
        read_sites(source(as_json([*sites, 7])))
    with pytest.raises(pncsim.InputError, match="has text before or after its JSON"):
        read_sites(source("// sites\n" + as_json(sites) + "\n// end"))


@pytest.mark.parametrize(
    "header",
    [
        "NB_DG_LAT;NB_MN_LAT;NB_SC_LAT;CD_NS_LAT;NB_DG_LON;NB_MN_LON;NB_SC_LON;CD_EW_LON",
        "LATDEG;LATMIN;LATSEC;LATDIR;LONGDEG;LONGMIN;LONGSEC;LONGDIR",
        "lat;lat_minutos;lat_segundos;lat_hem;lon;lon_minutos;lon_segundos;lon_hem",
    ],
)
def test_minutes_and_seconds_in_columns_of_their_own(source, header):
    sites = read_sites(source(f"{header}\n47;12;36;S;1;33;0;W\n47;15;0;S;1;30;18;W\n"))
    assert sites.coordinates == pytest.approx(np.array([[-1.55, -47.21], [-1.505, -47.25]]))


def test_minutes_under_unknown_names_get_advice_that_finds_them(config, write):
    rows = "\n47,12,36,1,33,0\n47,15,0,1,30,18\n"
    said = notices(config(aps=write("lat,p,q,lon,r,t" + rows)))
    assert "2 sites stand at 1 position" in said
    assert "call them lat_min, lat_sec, lon_min and lon_sec" in said
    mended = config(aps=write("lat,lat_min,lat_sec,lon,lon_min,lon_sec" + rows))
    assert mended.aps.sites.coordinates[0] == pytest.approx([1.55, 47.21])
    assert not notices(mended)


def test_sites_that_coincide_are_spoken_of(config, write):
    rows = "".join(f"{x},0,{bearing}\n" for x in (0, 500) for bearing in (0, 120, 240))
    assert "6 sites stand at 2 positions; if they are the same" in notices(
        config(aps=write("x,y,other\n" + rows))
    )
    assert "if a row is a sector" in notices(config(aps=write("x,y,azimuth\n" + rows)))
    assert not notices(config(mts=write("x,y,other\n" + rows)))
    assert "stand at 1 position" in notices(config(mts=write("x,y\n5,5\n5,5\n")))


@pytest.mark.parametrize(
    "cell",
    [
        "{'lon': 4.8, 'lat':\u00a0-45.7}",
        '{""lat"":""45.7 S"",""lng"":4.8}',
        "lat=-45.7 lon=4.8",
        "Lat: 45°42'S, Lon: 4°48'E",
    ],
)
def test_a_point_that_names_its_coordinates(source, cell):
    sites = read_sites(source(f'code;geo_point_2d\na;"{cell}"\nb;"{cell}"\n'))
    assert sites.coordinates == pytest.approx(np.array([[4.8, -45.7]] * 2))


def test_a_list_of_two_coordinates_says_which_way_it_is_read(source):
    guessed = read_sites(source('[{"coordinates": [4.8, 45.7]}]'))
    assert "call it lon_lat" in guessed.reading.notices[0]
    told = read_sites(source('[{"lon_lat": [4.8, 45.7]}]'))
    assert (told.coordinates.tolist(), told.reading.notices) == ([[4.8, 45.7]], [])


def test_a_feature_with_no_position_is_left_out_aloud(source):
    shapes = [None, {"type": "Point", "coordinates": [10.5, 50.5]}, None]
    sites = read_sites(source(json.dumps({"features": [{"geometry": each} for each in shapes]})))
    assert sites.coordinates.tolist() == [[10.5, 50.5]]
    assert sites.reading.notices == [
        "f: feature 1: this (and 1 more) is a line, or has no position, and is left out"
    ]


@pytest.mark.parametrize("names", ["ue_lat,ue_lng", "rx_lat,rx_long", "gpsLat,gpsLon"])
def test_a_coordinate_is_no_ap(config, write, names):
    table = f"{names},LON-01,Long Street\n38.7,-79.14,-82,-97\n38.8,-79.15,-101,-88\n"
    survey = config(mts={}, radio={"gains": write(table)}).survey
    assert survey.ap_names == ("LON-01", "Long Street")


@pytest.mark.parametrize(
    ("name", "values", "is_said"),
    [("rnti", "1212", True), ("ownerId", "1212", True), ("pkt_id", "1234", False)],
)
def test_a_column_that_tells_users_apart_is_spoken_of(source, name, values, is_said):
    rows = "".join(f"{i / 100},{each},500\n" for i, each in enumerate(values))
    said = read_packets(source(f"time_s,{name},bytes\n{rows}")).reading.notices
    assert any("make one trace" in each for each in said) == is_said


def test_a_rate_with_a_unit_goes_before_one_with_none(config, write):
    def trace(**keys):
        given = write("time,bits_per_second,Throughput\n0,8e8,7\n1,16e8,9\n", **keys)
        return read_capacity(config(backhaul={"traces": [given]}).backhaul.traces[0].source)

    assert trace().mean_bps == 1.2e9
    assert "Throughput has no unit" in trace().reading.notices[0]
    assert trace(columns={"rate": {"column": "Throughput", "unit": "Mb/s"}}).mean_bps == 8e6
    assert trace(columns={"rate": {"unit": "Mb/s"}}).mean_bps == 8e6


@pytest.mark.parametrize("row", [",2e6", "2,", "9,2 Mb/s"])
def test_an_empty_column_or_units_in_the_cells_settle_which_is_the_rate(source, row):
    assert read_capacity(source(f"t,Mbps,rate\n0,{row}\n1,{row}\n")).mean_bps == 2e6


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("DL_bitrate,UL_bitrate\n9e6,4e6\n7e6,2e6\n", {"columns": {"rate": "UL_bitrate"}}),
        ("rate (Mb/s),rsrp,cqi\n4,-80,9\n2,-90,7\n", {}),
        ("rate_mbps,rsrp\n4,-80\n2,-90\n", {}),
        ("4000\n2000\n", {"columns": {"rate": {"unit": "kb/s"}}}),
    ],
)
def test_rates_with_no_times_ask_for_a_step_and_take_it(config, write, text, keys):
    with pytest.raises(pncsim.InputError, match="like 'step: 1 s'"):
        config(backhaul={"traces": [write(text, **keys)]})
    given = config(backhaul={"traces": [write(text, step="250 ms", **keys)]}).backhaul.traces[0]
    trace = read_capacity(given.source)
    assert (trace.gaps_s.tolist(), trace.values.tolist()) == ([0.25, 0.25], [4e6, 2e6])


@pytest.mark.parametrize("name", ["time", "duration_s"])
def test_a_step_does_not_override_a_column_in_silence(source, name):
    trace = read_capacity(replace(source(f"{name},rate_mbps\n5,10\n20,20\n"), step_s=1))
    assert trace.reading.notices == [f"f: {name} is not used, as 'step' is given"]


def test_a_run_on_steps_is_the_run_on_times(load, write):
    def summary(trace):
        busy = {"mts": {"count": 4, "traffic": "full-buffer"}, "aps": {"count": 2}}
        content = BRIEF | busy | {"duration": "20 ms", "backhaul": {"traces": [trace]}}
        return pncsim.run(load(content), workers=1).summary

    stepped = summary(write("Mb/s\n4\n1\n", step="2 ms"))
    assert stepped.equals(summary(write("ms,Mb/s\n0,4\n2,1\n")))
    assert not stepped.equals(summary(write("Mb/s\n4\n1\n", step="7 ms")))


@pytest.mark.parametrize(
    ("first", "count"), [("tx_site,rx_site", 2), ("von,nach", 2), ("cpu,elm", 3), ("oak,elm", 3)]
)
def test_a_header_of_unknown_names_is_no_link(source, first, count):
    by_number = (("source", Column(1)), ("target", Column(2)))
    graph = read_graph(replace(source(f"{first}\nhub,ash\nash,oak\n"), columns=by_number))
    assert len(graph.edges) == count
    assert any("taken as the header" in each for each in graph.reading.notices) == ("von" in first)


def test_a_site_finds_its_node_across_a_no_break_space(links, write):
    aps = write("name,x,y\nNorth\u00a0Mast,0,0\n", "aps")
    graph = {
        "nodes": [{"id": "cpu", "x": 50, "y": 50}, {"id": "North Mast", "x": 0, "y": 0}],
        "links": [{"source": "cpu", "target": "North Mast", "capacity": "100 Mb/s"}],
    }
    found = links(aps=aps, backhaul={"topology": write(json.dumps(graph))})
    assert found == {frozenset({"cpu", "North\u00a0Mast"}): 100e6}


@pytest.mark.parametrize(("second", "capacity"), [("ap0 cpu", 100e6), ("cpu ap0", 200e6)])
def test_sndlib_s_reverse_is_the_same_link_and_a_twin_is_another(links, write, second, capacity):
    listed = f"L1 ( cpu ap0 ) 100 0 0 0 ( )\nL2 ( {second} ) 100 0 0 0 ( )"
    topology = write(f"NODES (\ncpu\nap0\n)\nLINKS (\n{listed}\n)\n")
    assert list(links(aps={"count": 1}, backhaul={"topology": topology}).values()) == [capacity]


def test_sndlib_s_xml(source):
    module = "<additionalModules><addModule><capacity>4</capacity></addModule></additionalModules>"
    installed = "<preInstalledModule><capacity>2.5</capacity></preInstalledModule>"
    ends = "<source>a</source><target>b</target>"
    graph = read_graph(
        source(
            '<network xmlns="http://sndlib.zib.de/network"><meta><unit>GBITPERSEC</unit></meta>'
            '<networkStructure><nodes coordinatesType="geographical"><node id="a"><coordinates>'
            '<x>10.5</x><y>50.25</y></coordinates></node><node id="b"/></nodes>'
            f"<links><link>{ends}{module}</link><link>{ends}{installed}{module}</link></links>"
            f"</networkStructure><demands><demand>{ends}</demand></demands></network>"
        )
    )
    assert [each.capacity_bps for each in graph.edges] == [4e9, 2.5e9]
    places = [(each.position, each.geographic) for each in graph.nodes.values()]
    assert places == [((10.5, 50.25), True), (None, False)]


@pytest.mark.parametrize(("own", "position"), [("", (3, 4)), ("lon 8.5 lat 47.5", (8.5, 47.5))])
def test_gml_is_placed_as_drawn_unless_it_has_positions(source, own, position):
    nodes = f"node [ id 0 {own} graphics [ x 3.0 y 4.0 ] ] node [ id 1 ]"
    graph = read_graph(source(f"graph [ {nodes} edge [ source 0 target 1 ] ]"))
    assert graph.nodes["0"].position == position
