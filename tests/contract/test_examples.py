"""The manual's two receivers: at full reuse and on NR, under every policy, against their kin."""

import ast
from pathlib import Path

import pytest

import pncsim
from pncsim.base.plugins import create
from pncsim.extend import check_plugin

FOLDER = Path(__file__).parents[2] / "docs/example-plugin"
FILES = {"partial-mmse": FOLDER / "partial_mmse.py", "companded": FOLDER / "companded.py"}
SITES = {
    "duration": "16 ms",
    "warmup": "6 ms",
    "area": [150, 150],
    "aps": {"count": 4, "antennas": 2},
    "mts": {"count": 8, "traffic": "full-buffer"},
    "backhaul": {"capacity": 1e10, "buffer": "1 MB"},
}
AIRS = {
    "full reuse": {
        "pairing": {"use": "user-centric", "load": 0.7},
        "radio": {"channels": 1, "pathloss": "cell-free"},
    },
    "nr": {"radio": {"nr": {"bandwidth": "5 MHz", "layers": 2}}},
}
KIN = {
    ("partial-mmse", "full reuse"): {"use": "central-mmse", "aps": 3, "bits": 6, "format": "bfp"},
    ("partial-mmse", "nr"): {"use": "split-7.2x", "aps": 3, "bits": 6},
    ("companded", "full reuse"): {"use": "lsfd", "aps": 2, "bits": 4},
    ("companded", "nr"): {"use": "split-ulpi", "aps": 2, "bits": 4},
}
TIGHT = {"full reuse": (8e6, "8 kB"), "nr": (25e6, "20 kB")}
every_example = pytest.mark.parametrize("name", FILES)


def runs(air, strategies, **keys):
    content = SITES | AIRS[air] | {"strategies": strategies}
    scenario = pncsim.load(content, keys, plugins=list(FILES.values()))
    return pncsim.run(scenario).tables["runs"]


@every_example
def test_it_is_short_uses_public_names_alone_and_conforms(name):
    source = FILES[name].read_text()
    nodes = list(ast.walk(ast.parse(source)))
    modules = {each.module for each in nodes if isinstance(each, ast.ImportFrom)}
    assert len(source.splitlines()) < 100
    assert modules == {"functools", "pncsim.extend"}
    assert not [e.attr for e in nodes if isinstance(e, ast.Attribute) and e.attr.startswith("_")]
    pncsim.load("link", plugins=[FILES[name]])
    check_plugin(create("strategies", name))


@every_example
@pytest.mark.parametrize("air", AIRS)
def test_on_ample_links_it_carries_what_its_built_in_kin_does(name, air):
    example, kin = runs(air, [name, KIN[name, air]])["goodput_bps"]
    assert example == pytest.approx(kin, rel=0.1)
    assert kin > 2e6


@every_example
@pytest.mark.parametrize("air", AIRS)
@pytest.mark.parametrize("policy", ["postpone", "adapt", "switch", "fair", "feedback"])
def test_a_policy_keeps_it_within_links_that_it_would_overflow(name, air, policy):
    capacity, buffer = TIGHT[air]
    keys = {"backhaul.capacity": capacity, "backhaul.buffer": buffer}
    keys["sweep"] = {"backhaul.policy": ["drop", policy]}
    dropping, policed = runs(air, [name], **keys).to_dict("records")
    assert dropping["backhaul_packets_dropped"] > 0 == policed["backhaul_packets_dropped"]
    assert policed["goodput_bps"] >= max(dropping["goodput_bps"], 0.5e6)
    assert policy == "postpone" or policed["adapted_share"] > 0


@every_example
@pytest.mark.parametrize(
    "radio", [{}, {"nr": {"bandwidth": "5 MHz", "mcs": 4}}], ids=["flat", "nr"]
)
def test_it_runs_on_a_link(name, radio):
    level = "snr_db" if radio else "ebn0_db"
    content = {"kind": "link", "strategies": [name], "radio": radio, level: [-15, 20]}
    content |= {"aps": {"count": 2, "antennas": 2}, "stop": {"slots": 12}}
    low, high = pncsim.run(pncsim.load(content, plugins=[FILES[name]])).summary["outage"]
    assert (low, high) == (1, 0)
