import json
import re

import numpy as np
import pytest

import pncsim
from pncsim.base.plugins import create
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy


@pytest.fixture
def place(load, tmp_path):
    def deployed(content, **more):
        (tmp_path / "aps.csv").write_bytes(content if type(content) is bytes else content.encode())
        scenario = load({"aps": {"file": "aps.csv"}, "mts": {"count": 2000}} | more)
        return deploy(scenario.points[0].config, Streams(1))

    return deployed


# On WGS 84 at 45 degrees, a degree is 111,132 m of latitude and 78,847 m of longitude.
@pytest.mark.parametrize("rows", ["44.995,7\n45.005,7.01", "-45.005,179.995\n-44.995,-179.995"])
def test_degrees_become_metres(place, rows):
    xy = place(f"lat,lon\n{rows}").aps.xy
    assert xy[1] - xy[0] == pytest.approx([788.47, 1111.32], abs=0.02)


@pytest.mark.parametrize(
    "content",
    [
        "Name,X,Y\nGràcia,1.5,2\nb,3,4",
        "\ufeffname, x, y\r\n\r\nGràcia,1.5,2\r\nb,3,4\r\n,,\r\n",
        "Y;X;NAME\n2;1,5;Gràcia\n4;3;b\n".encode("cp1252"),
        "name\tx\ty\nGràcia\t1.5\t2\nb\t3\t4\n".encode("utf-16"),
    ],
)
def test_a_file_as_people_save_it(place, content):
    aps = place(content).aps
    assert (aps.xy.tolist(), aps.names) == ([[1.5, 2], [3, 4]], ("Gràcia", "b"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n", "has no rows"),
        ("a,b\n1,2", "aps.csv:1: found the columns a, b"),
        ("x,y\n1,2\n3", "aps.csv:3: y: '' is not a number"),
        ("x,y\n1,nan", "aps.csv:2: y: 'nan' is not a number"),
        ("x,y\n1,5,2,5", "aps.csv:2: 4 values, for 2 columns"),
        ("lat,lon\n144.9,-37.8", "lat: '144.9' is not a number between -90 and 90"),
        ('x,y\n"1,2\n3,4', "this is not CSV"),
    ],
)
def test_no_row_is_dropped_in_silence(place, content, message):
    with pytest.raises(pncsim.InputError, match=re.escape(message)):
        place(content)


@pytest.mark.parametrize(
    ("more", "box"), [({}, [100, 50, 400, 150]), ({"area": [20, 40]}, [240, 80, 260, 120])]
)
def test_generated_mts_fill_the_aps_box_or_an_area_around_its_middle(place, more, box):
    xy = place("x,y\n100,150\n400,50", **more).populations[0].xy
    assert [*xy.min(axis=0), *xy.max(axis=0)] == pytest.approx(box, abs=1)


def test_grid(random):
    xy = create("layouts", "grid").place(8, np.array([400.0, 200.0]), random)
    assert xy.tolist() == [[x, y] for y in (50, 150) for x in (50, 150, 250, 350)]


def test_hotspots_cluster_and_stay_inside(random):
    tight = create("layouts", {"use": "hotspots", "spots": 1, "spread": 5})
    assert tight.place(4000, np.full(2, 1e4), random).std(axis=0) == pytest.approx([5, 5], rel=0.05)
    xy = create("layouts", "hotspots").place(500, np.full(2, 10.0), random)
    assert 0 < xy.min() < xy.max() < 10


def test_columns_can_be_named_and_a_title_may_stand_above_them(place):
    content = "Survey, 2024\n\nE;N;mast;lat;lon\n1;2;a;40;3\n"
    named = {"file": "aps.csv", "columns": {"x": "E", "y": "N", "name": "mast"}}
    aps = place(content, aps=named).aps
    assert (aps.xy.tolist(), aps.names) == ([[1, 2]], ("a",))


def test_geojson_and_a_crop(place):
    def point(name, lon, lat):
        return {
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": [lon, lat, 9]},
        }

    points = [point("in", 7.0, 45.004), point("out", 7.0, 45.005), point("east", 7.006, 45.0)]
    crop = {"file": "aps.csv", "crop": {"centre": [45, 7], "radius": "500 m"}}
    assert place(json.dumps({"features": points}), aps=crop).aps.names == ("in", "east")
    with pytest.raises(pncsim.InputError, match="feature 2 is not a point"):
        place(json.dumps({"features": [points[0], {"geometry": {"type": "Polygon"}}]}))
    with pytest.raises(pncsim.InputError, match=r"no site is left.*latitude, then longitude"):
        place("lat,lon\n7,45", aps=crop)


@pytest.mark.parametrize(
    "content",
    [
        '"lat, lon"\n"45.0, 7.0"\n"45.005, 7.01"',
        "id;Koordinaten\n1;45,0 7,0\n2;45,005 7,01",
        'lon/lat\n"7,45"\n"(7.01, 45.005)"',
        "Breitengrad;Längengrad\n45;7\n45,005;7,01",
    ],
)
def test_coordinates_in_one_column_or_another_language(place, content):
    xy = place(content).aps.xy
    assert xy[1] - xy[0] == pytest.approx([788.4, 555.66], abs=0.1)


def test_projected_metres_with_two_aps_on_one_mast(place):
    xy = place("easting,northing\n429596.5,4583262\n429596.5,4583262\n429696.5,4583262").aps.xy
    assert (xy - xy[0]).tolist() == [[0, 0], [0, 0], [100, 0]]


def test_degrees_under_x_and_y_are_not_taken_for_metres(place):
    with pytest.raises(pncsim.InputError, match="may be degrees; name them under 'columns'"):
        place("X,Y\n2.157,41.397\n2.168,41.395")


def test_a_stray_byte_spoils_nothing_else_and_is_noticed(place, load):
    content = "name,x (km),y (km)\nGràcia,1,2\n".encode() + b"caf\xe9\0,3,4\n"
    aps = place(content).aps
    assert (aps.names, aps.xy.tolist()) == (("Gràcia", "café"), [[1000, 2000], [3000, 4000]])
    assert "aps.csv is not UTF-8" in load({"aps": {"file": "aps.csv"}}).notices[0]
