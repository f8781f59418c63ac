"""Whatever is done to a file, the outcome is a scenario or our own error."""

import json
import os
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pncsim
from pncsim.base import bundled
from tests.backhaul.test_topologies import CSV, GML, GRAPHML, JSON
from tests.coding.test_codes import HAMMING

JUNK = st.sampled_from(
    [
        "",
        "0",
        "-1",
        "1e999",
        "nan",
        "999999999999",
        "null",
        "true",
        "[]",
        "{}",
        "[[1]]",
        "{a: 1}",
        "x",
        ":",
        "\n",
        "  ",
        ",",
        "]",
        '"',
        "\0",
        "é",
        "*a",
        "<",
        "1 kB",
        "all",
    ]
)
GRAPH = "aps: {file: a.csv}\nbackhaul: {topology: {file: f}}"
POINT = {"geometry": {"type": "Point", "coordinates": [7, 45]}, "properties": {"name": "a"}}
FILES = [
    (
        "kind: link\nradio: {symbols: 8, code: {use: alist, file: f}}",
        HAMMING.replace("7 3\n3 4\n2 2 2 3 1 1 1", "8 3\n3 4\n2 2 2 3 1 1 1 0"),
    ),
    ("mts: {traffic: {use: trace, file: f}}", "0 100\n0.01 200\n0.03 50\n"),
    ("backhaul: {traces: {file: f}}", "1\n4\n4\n9\n"),
    ("backhaul: {traces: {file: f}}", "time,rate\n0,1e6\n0.5,2e6\n"),
    ("aps: {file: f}", "name,lat,lon\na,45,7\nb,45.01,7.01\n"),
    ("aps: {file: f}", json.dumps({"features": [POINT, POINT]})),
    ("radio: {gains: {file: f}}", "a,b,x,y\n-50,-60,0,0\n-70,-55,9,9\n"),
    *((GRAPH, text) for text in (CSV, GML, GRAPHML, JSON)),
]


@st.composite
def mangled(draw, text):
    pieces = re.findall(r"[\w.]+|\W", re.sub(r"#.*", "", text))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.randoms(use_true_random=False)).randrange(len(pieces) or 1)
        pieces[at : at + draw(st.sampled_from([0, 1, 1, 1, 3, 200]))] = [draw(JUNK)]
    return "".join(pieces)


def outcome(load, text):
    try:
        return load(text).kind
    except pncsim.InputError as error:
        return "refused" if "s.yaml" in str(error) else str(error)


@settings(max_examples=60)
@pytest.mark.parametrize(
    "name", ["starter", "link", "stadium", "street", "ring-cut", "beyond-bmas"]
)
@given(st.data())
def test_a_mangled_scenario(load, name, data):
    text = data.draw(mangled(bundled.scenarios()[name].read_text()))
    assert outcome(load, text) in ("refused", "link", "network")


@settings(max_examples=60)
@pytest.mark.parametrize("which", range(len(FILES)))
@given(st.data())
def test_a_mangled_input_file(load, tmp_path, which, data):
    scenario, text = FILES[which]
    (tmp_path / "a.csv").write_text("name,x,y\nA,0,0\n")
    (tmp_path / "f").write_text(text, encoding="utf-8")
    assert outcome(load, scenario) != "refused"
    (tmp_path / "f").write_text(data.draw(mangled(text)), encoding="utf-8")
    assert outcome(load, scenario) in ("refused", "link", "network")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)
TOO_LARGE = {
    LAUGHS: "200000 values",
    "a: " + "[" * 100 + "]" * 100: "32 levels",
    "#" * 1_000_001: "1000000 characters",
    "aps: {count: 1000000}": "limit of 100000",
    "mts: [{count: 900000}, {count: 900000}]": "limit of 1000000",
    "mts: {count: 900000}": "GB of memory",
    "replications: 10000\nmts: {count: 20000}": "GB of memory",
    "duration: 1e6\nradio: {slot: 1 us}": "slots pass the limit",
    "replications: 10000\nsweep: {seed: {from: 1, to: 50, step: 1}}": "runs pass the limit",
    "sweep: {seed: &many {from: 1, to: 200, step: 1}, mts.count: *many}": "points pass",
    "aps: {count: 5000}\nbackhaul: {topology: chain}": "hops in all",
    "aps: {count: 5000}\nbackhaul: {topology: {use: mesh, range: 1 km}}": "links pass the limit",
    "mts: {traffic: {rate: 1 Tb/s, size: 1}}": "packets a second",
    "aps: {file: huge.csv}": "limit of 100 MB",
}
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import pncsim
for path in sys.argv[1:]:
    try:
        print(pncsim.load(path))
    except pncsim.InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource caps")
def test_past_a_limit_the_refusal_fits_a_cap_on_memory_and_time(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(8 << 30)
    paths = [tmp_path / f"{i}.yaml" for i in range(len(TOO_LARGE))]
    for path, text in zip(paths, TOO_LARGE, strict=True):
        path.write_text(text)
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *paths], text=True, env=one_thread
    ).splitlines()
    (tmp_path / "huge.csv").unlink()
    for line, message in zip(lines, TOO_LARGE.values(), strict=True):
        assert message in line
