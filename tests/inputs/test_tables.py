"""What is assumed, ignored or left out of a table is said, and the scenario can settle it."""

import re

import numpy as np
import pytest

import pncsim
from pncsim.inputs.graph_files import read_graph
from pncsim.inputs.trace_files import read_capacity, read_packets

SECTIONS = {
    "sites": lambda keys: {"aps": keys},
    "gains": lambda keys: {"radio": {"gains": keys}},
    "edges": lambda keys: {"backhaul": {"topology": keys}},
    "packets": lambda keys: {"mts": {"traffic": {"use": "trace", **keys}}},
    "capacity": lambda keys: {"backhaul": {"traces": [keys]}},
}


@pytest.fixture
def read(load, write):
    def loaded(kind, content, **keys):
        usual = {"strategies": ["pnc"]} | ({"aps": {"count": 2}} if kind == "edges" else {})
        return load(usual | SECTIONS[kind](write(content, **keys)))

    return loaded


@pytest.mark.parametrize(
    "content",
    [
        "0 500\n0.01 500\n",
        "when,payloadbits\n0,4000\n0.01,4000\n",
        "arrivalms,nbits\n0,4000\n10,4000\n",
        "sizeKB,timeMs\n0.5,0\n0.5,10\n",
        "T [µs];Größe [Byte]\n0;500\n10000;500\n",
        "# time in ms, size in bits\n0 4000\n10 4000\n",
        "time,size\nms,bits\n0,4000\n10,4000\n",
        "time,size,unit\n0,500,B\n0.01,4,kbit\n",
        "```csv\ntime,size\n-,-\n0,500\n0.01,500\n```\n",
        "gap_ms,bytes\n10,500\n10,500\n",
        "time,size\n1700000000000000000,500\n1700000000000000000,500\n1700000000020000000,500\n",
        "time,size\n00:59.99,500\n01:00.00,500\n",
        "time,size\n23:59:59.995,500\n00:00:00.005,500\n",
        "time,size\n2024-03-01T10:00:00.000Z,500\n2024-03-01T11:00:00.010+01:00,500\n",
        'date,time,size\n31.01.2024,"23:59:59,995",500\n01.02.2024,"00:00:00,005",500\n',
        'time\tlen\n"Mar  1, 2024 10:00:00.00 CET"\t500\nMar  1, 2024 10:00:00.01 CET\t500',
    ],
)
def test_each_of_these_traces_is_of_400_kb_a_second(source, content):
    trace = read_packets(source(content))
    assert trace.values.sum() / trace.gaps_s.sum() == pytest.approx(400e3, rel=1e-4)


@pytest.mark.parametrize(
    ("heading", "bps"),
    [("rate_Mbps", 2e6), ("rate_MBps", 16e6), ("Throughput(kbits/sec)", 2e3), ("KiB/s", 16384)],
)
def test_case_tells_bytes_from_bits(source, heading, bps):
    assert read_capacity(source(f"time,{heading}\n0,2\n1,2\n")).values.tolist() == [bps] * 2


def test_links_may_be_called_by_their_speeds(source):
    graph = read_graph(source("from,to,speed\na,b,100M\nb,c,10GE\nc,d,2.5 G\n"))
    assert [each.capacity_bps for each in graph.edges] == [1e8, 1e10, 2.5e9]


def test_spaces_within_cells_do_not_split_a_table_of_tabs(source):
    graph = read_graph(source("link delay[s]\tfrom\tto\n0.25\ta\tb\n0.5\tb\tc\n"))
    assert [(*each.ends, each.delay_s) for each in graph.edges] == [
        ("a", "b", 0.25),
        ("b", "c", 0.5),
    ]


LINKS = "\nap0,cpu,100,6\nap1,cpu,100,3\n"


@pytest.mark.parametrize(
    ("kind", "content", "words"),
    [
        (
            "edges",
            "from,to,mbps,RTT (ms)" + LINKS,
            "RTT (ms): not used, though it looks like the d",
        ),
        ("edges", "from,to,mbps,air_us" + LINKS, "'columns: {delay: air_us}' would use it"),
        ("edges", "from,to,mbps,fibre_km" + LINKS, "'columns: {length: fibre_km}' would use it"),
        ("edges", "from,to,mbps,dist" + LINKS, "dist has no unit, and is read as 3 km to 6 km"),
        ("edges", "a,b\nb,cpu\nap0,cpu\nap1,cpu\n", "f:1: this is taken as the header"),
        ("edges", "a,b,7\nap0,cpu,8\nap1,cpu,9\n", "f:1: this is taken as the header"),
        ("edges", "a,b\nap0,Hub\nap1,hub\nhub,cpu\nHub,cpu", "'Hub' and 'hub' are taken as two"),
        ("edges", "a,b,delay_ms\nap0,cpu,1\nap1,cpu,", "f:3: this link has no delay"),
        ("sites", "name,x,y\na,0,0\nb,90,0\nTotal,90,0\n", "f:4: 'Total' is taken for a total"),
        ("sites", "x,y,elevation\n0,0,400\n90,0,420\n", "elevation: not used"),
        ("sites", "x,y,z\n0,0,0\n90,0,0\n", "so the column is ignored"),
        ("packets", "time,size\n0,500\n10,500\n", "time has no unit, so its rows are 10 s apart"),
        ("packets", "time,size\n00:01,9000\n00:02,9000\n", "is read as hours and minutes"),
        ("packets", "time,size\n45352.4,500\n45352.5,500\n", "may be a spreadsheet's dates"),
        ("packets", "time,size,ue\n0,500,a\n0.1,500,b\n", "ue is not used"),
        ("packets", "time;size\n0;1.500\n0,1;1.200\n", "f:2: size: '1.500' is read as 1500"),
        ("capacity", "time,kbit\n0,2000\n2,3000\n", "kbit is taken as kb/s"),
        ("capacity", "time,mbps\n0,2\n0,3\n1,3\n", "f:2: this rate lasts no time"),
        ("capacity", "20000\n30000\n", "if these are rates, say how long each"),
        ("gains", "a,b\n-80,-0.5\n-90,-70\n", "f:2: b: '-0.5' makes a gain near 0 dB"),
        ("gains", "AP1,AP2,west\n-80,-90,-73\n", "west: taken as an AP, though not named like"),
        ("gains", "a,b,Longitude_WGS84,best_rssi\n-80,-90,-73,-80\n", "WGS84, best_rssi; the"),
        ("gains", "1,1,-80\n1,2,-90\n2,1,-85\n2,2,-70\n", "{mt: 1, ap: 2, value: 3}"),
        ("gains", "ue,cell,rsrp\n1,1,-80\n1,2,-90\n", "named like received powers"),
        ("gains", "mt,ap,gain\nm,a,-80\nn,b,-90\n", "2 of the 4 pairs of MT and AP have no row"),
    ],
)
def test_it_is_said(read, kind, content, words):
    assert words in "\n".join(read(kind, content).notices)


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("edges", "source,target,capacity_mbps,delay_ms" + LINKS),
        ("sites", "name,lat,lon,operator\na,48.1,11.5,x\nb,48.101,11.5,y\n"),
        ("packets", "time,size\n0,500\n0.01,500\n"),
        ("capacity", "time_s,rate_mbps\n0,2\n1,3\n"),
        ("gains", "name,AP1,AP2\nm,-80,-90\nn,-85,-70\n"),
    ],
)
def test_nothing_is_said_of_a_plain_file(read, kind, content):
    assert not read(kind, content).notices


@pytest.mark.parametrize(
    ("kind", "content", "keys", "words"),
    [
        ("packets", "time,size_kb\n0,4\n1,4\n", {}, "'kb' could be bits or bytes"),
        ("packets", "time,size\n0,1.500 B\n1,80 B\n", {}, "f:2: 1.500 B is not whole bytes"),
        ("packets", "time (frames),size\n0,4\n1,4\n", {}, "'frames' is no unit of time"),
        ("packets", "0,4\n1,4\n", {"columns": {"size": 3}}, "they count from 1 to 2"),
        ("packets", "0,4\n1,4\n", {"columns": {"size": {"unit": "ms"}}}, "no clear unit for"),
        ("packets", "t,size\n1/2/2024 0:00,4\n2/2/2024 0:00,4\n", {}, "the day or the month"),
        ("capacity", "time,bitrateBps\n0,4e6\n1,4e6\n", {}, "'Bps' could be bits or bytes"),
        ("capacity", "t,dl_mbps,ul_mbps\n0,9,2\n1,9,2\n", {}, "any of dl_mbps, ul_mbps could be"),
        ("gains", "ue,cell,rsrp_dbm\n1,1,-80\n", {}, "like 'measured_at: 20 dBm'"),
        ("packets", "t,size\n0,4\n#DIV/0!,4\n2,4\n", {}, "f:3: t: '#DIV/0!' is not a number"),
        ("edges", '// links\n{"nodes": []}', {}, "has text before or after its JSON"),
        ("gains", "a,b\n-80,inf\n-70,-90\n", {}, "f:2: b: 'inf' is not a number"),
        ("gains", "a,b\n1e-8,2e-9\n", {}, "if they are ratios 'values: linear'"),
        ("gains", "a,b,c\n-80,-90,-1.5\n-90,-70,0.5\n", {}, "choose those that are with 'aps'"),
        ("sites", "x,y,antennas\n0,0,128\n", {}, "'columns: {antennas: none}' ignores it"),
        ("sites", "x,y\n0,0\n", {"sheet": "a"}, "is not a workbook"),
    ],
)
def test_it_is_refused(read, kind, content, keys, words):
    with pytest.raises(pncsim.InputError, match=re.escape(words)):
        read(kind, content, **keys)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("mt,ap,pathloss_db\nm,a,80\nm,b,90\nn,b,70\n", {}),
        ("cell,ue,rsrp (dBm)\n7,1,-60\n8,1,-70\n8,2,-50\n", {"measured_at": "20 dBm"}),
        ("m,a,-80\nm,b,-90\nn,b,-70\n", {"columns": {"mt": 1, "ap": 2, "value": 3}}),
        ("mt,ap,gain\nm,a,-80\nm,\u00e9,-90\nn,e\u0301,-70\n", {}),
        ("a,b\n1e-8,1e-9\n0,1e-7\n", {"values": "linear"}),
        ("a (mW),b (mW)\n1e-6,1e-7\n0,1e-5\n", {"measured_at": "100 mW"}),
        ("a;b\n80,000;90,000\n;70,000\n", {"values": "losses", "decimal": "comma"}),
        (",0,1\n0,-80,-90\n1,,-70\n", {}),
        ("-80,-90\n-inf,-70\n", {"header": False}),
    ],
)
def test_each_of_these_holds_the_same_gains(read, content, keys):
    survey = read("gains", content, **keys).points[0].config.survey
    np.testing.assert_allclose(10 * np.log10(survey.gains), [[-80, -90], [-400, -70]])


def test_a_pair_that_is_measured_twice_gets_its_mean_power(read):
    survey = read("gains", "mt,ap,gain\nm,a,-80\nm,a,-90\n").points[0].config.survey
    assert survey.gains.item() == pytest.approx(5.5e-9)


def test_the_settling_keys_are_stored_with_the_results(read):
    keys = {"columns": {"time": {"column": 2, "unit": "ms"}, "size": 1}, "decimal": "comma"}
    stored = read("packets", "500;0\n500;2,5\n", **keys).points[0].config.model_dump(mode="json")
    again = {key: stored["mts"]["traffic"][key] for key in keys}
    traffic = read("packets", "500;0\n500;2,5\n", **again).points[0].config.mts.traffic
    assert read_packets(traffic.source).gaps_s.tolist() == [2.5e-3] * 2
