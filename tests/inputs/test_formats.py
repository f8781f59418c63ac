"""Workbooks, maps, angles and graphs; and what is refused before it is unpacked."""

import datetime
import io
import pickle
import re
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

import pncsim
from pncsim.inputs import grids
from pncsim.inputs.graph_files import read_graph
from pncsim.inputs.site_files import read_sites
from pncsim.inputs.trace_files import read_capacity

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>
<Placemark><name>roof</name>
  <ExtendedData><Data name="azimuth"><value>120</value></Data></ExtendedData>
  <Point><altitudeMode>relativeToGround</altitudeMode>
  <coordinates> 11.575,48.137,22 </coordinates></Point></Placemark>
<Placemark><name>fibre</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>
<Placemark><name>lamp</name><Point><coordinates>11.577,48.138,520</coordinates></Point></Placemark>
</Folder></Document></kml>"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
# A ( 1 2 )
NODES (
  A ( 6.04 50.76 )
  B ( 10.90 48.33 )
  C ( 11.59 49.93 )
)
LINKS (
  L1 ( A B ) 155.00 0.00 0.00 0.00 ( 622.00 4.0 )
  L2 ( B C ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 160.00 9000.00 )
)
DEMANDS (
  D1 ( A C ) 1 34.00 UNLIMITED
)
"""


def workbook(**sheets):
    book, out = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def zipped(members, stated_size=None):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
            if stated_size:
                archive.getinfo(name).file_size = stated_size
    return out.getvalue()


def test_the_sheet_that_fits_is_read_unless_another_is_chosen(load, write):
    book = workbook(
        Notes=[["Plan of 2024"]],
        Now=[["x", "y"], [1.125, 2], [300, 4]],
        Later=[["x", "y"], [5, 6], [700, 8]],
    )
    first = load({"aps": write(book)})
    assert first.points[0].config.aps.sites.coordinates.tolist() == [[1.125, 2], [300, 4]]
    assert "sheet 'Now' is read, and not 'Notes', 'Later'" in first.notices[0]
    for sheet in ("later", 3):
        chosen = load({"aps": write(book, sheet=sheet)}).points[0].config
        assert chosen.aps.sites.coordinates.tolist() == [[5, 6], [700, 8]]
    with pytest.raises(pncsim.InputError, match="did you mean 'Later'"):
        load({"aps": write(book, sheet="Latter")})


def test_a_workbooks_dates(source):
    start = datetime.datetime(2024, 3, 1, 23, 59, 59)
    rows = [[start + datetime.timedelta(seconds=s), 2 + s] for s in (0, 1.5, 2)]
    trace = read_capacity(source(workbook(Log=[["Time", "Rate (Mb/s)"], *rows])))
    assert (trace.gaps_s.tolist(), trace.values.tolist()) == ([1.5, 0.5, 0.5], [2e6, 3.5e6, 4e6])


@pytest.mark.parametrize("content", [KML, zipped({"doc.kml": KML})], ids=["kml", "kmz"])
def test_placemarks_with_a_height_only_if_it_is_above_the_ground(source, content):
    sites = read_sites(source(content))
    assert sites.names == ("roof", "lamp")
    assert sites.coordinates.tolist() == [[11.575, 48.137], [11.577, 48.138]]
    np.testing.assert_equal(sites.own, {"height": [22, np.nan], "azimuth": [120, np.nan]})
    assert "placemark 2: this is not a point, and is left out" in sites.reading.notices[0]


@pytest.mark.parametrize(
    "content",
    [
        "lat\tlon\n33°52'30\"S\t70°45'09\"W",
        "lat;lon\nS 33 52,5;W 70 45,15",
        "lat,lon\n-33:52:30,-70:45:09",
        "lat,lon\n33.875 S,70.7525 W",
        "lat,lon\n335230S,0704509W",
        "position\n33°52\u203230\u2033S 70°45\u203209\u2033W",
        "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n33,52,30,S,70,45,9,W",
        "wkt\nPOINT (-70.7525 -33.875)",
    ],
)
def test_degrees_minutes_and_seconds(source, content):
    assert read_sites(source(content)).coordinates[0] == pytest.approx([-70.7525, -33.875])


def test_sndlib_links_have_what_is_installed_or_else_their_first_module(source):
    graph = read_graph(source(SNDLIB))
    assert [(*e.ends, e.capacity_bps) for e in graph.edges] == [("A", "B", 155e6), ("B", "C", 40e6)]
    assert (graph.nodes["B"].position, graph.nodes["B"].geographic) == ((10.9, 48.33), True)
    assert "1 links have nothing installed" in graph.reading.notices[0]


def test_gml_as_igraph_writes_it(source):
    gml = """Creator "igraph version 0.10.4"
Version 1
graph
[
  directed 0
  node
  [
    id 0
    name "R&amp;D"
  ]
  node [ id 1 name "cpu" ]
  edge [ source 1 target 0 capacity 1e+10 delayms 5e-05 length NaN ]
]"""
    graph = read_graph(source(gml))
    assert [node.name for node in graph.nodes.values()] == ["R&D", "cpu"]
    assert (graph.edges[0].capacity_bps, graph.edges[0].delay_s) == pytest.approx(
        (1e10, 5e-8), 1e-9
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"doc.kml": KML}, 10**9), "unpacks to more than the limit of 100 MB"),
        (zipped({"xl/workbook.xml": ""}, 10**9), "unpacks to more than the limit of 100 MB"),
        (zipped({"doc.kml": KML})[:-30], "is damaged or cut short"),
        (zipped({"xl/workbook.xml": "<a/>"}), "is a damaged workbook"),
        (zipped({"doc.kml": '<!DOCTYPE k [<!ENTITY a "b">]><kml/>'}), "defines XML entities"),
        (zipped({"xl/workbook.xml": '<!DOCTYPE k [<!ENTITY a "b">]><k/>'}), "defines XML entities"),
        (zipped({"sites.csv": "x,y", "more.csv": "x,y"}), "is a zip archive"),
        (b"PK\x03\x04" + b"PK\x01\x02" * 20_001, "more files than the limit of 20000"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "an old or locked Office file"),
        (pickle.dumps([1]), "a pickle, which could run code"),
        (bytes(range(256)), "is not text"),
    ],
    ids=lambda each: each if type(each) is str else "",
)
def test_a_refusal_names_the_cause_and_has_no_raw_bytes(load, write, content, words):
    with pytest.raises(pncsim.InputError, match=re.escape(words)) as refusal:
        load({"aps": write(content)})
    assert str(refusal.value).isprintable()


def test_a_sheet_has_a_limit(source, monkeypatch):
    monkeypatch.setattr(grids, "MAX_CELLS", 20)
    with pytest.raises(pncsim.InputError, match="passes the limit of 20 cells"):
        read_sites(source(workbook(Sites=[["x", "y"], *[[1, 2]] * 9])))
