"""Small files that were once misread. Each gives the right value, or a cure that does."""

from pathlib import Path

import numpy as np
import pytest

import pncsim
from pncsim.inputs.trace_files import read_capacity, read_packets

CASES = Path(__file__).parent / "cases"
TRAFFIC, GRAPH, GAINS = "mts.traffic.", "backhaul.topology.", "radio.gains."


def packets_bps(config):
    trace = read_packets(config.populations[0].traffic.source)
    return trace.values.sum() / trace.gaps_s.sum()


def rates(config):
    trace = read_capacity(config.backhaul.traces[0].source)
    return np.c_[trace.gaps_s, trace.values]


def links(config):
    return [[each.capacity_bps, each.delay_s or 0] for each in config.backhaul.topology.given.edges]


def nodes(config):
    return [[*n.position, n.geographic] for n in config.backhaul.topology.given.nodes.values()]


def sites(config):
    return config.aps.sites.coordinates


def masts(config):
    return [config.aps.own("height"), config.aps.own("antennas")]


def gains(config):
    return 10 * np.log10(config.survey.gains)


def code(config):
    return [config.radio.frame.code.length, config.radio.frame.code.word_bits]


MUNICH = [[11.575, 48.137], [11.577, 48.138]]
READ = {
    "capacity-header-dropped-kbps": (rates, [[1, 2e6], [1, 2e6]]),
    "code-qc": (code, [16, 8]),
    "edges-delay-ignored": (links, [[1e10, 6e-3], [1e10, 3e-3]]),
    "gains-ap-order": (gains, [[-110, -70], [-72, -110]]),
    "gains-floor": (gains, [[-70, -80], [-85, -66]]),
    "gains-inf-nan": (gains, [[-80, -400], [-400, -90], [-85, -88]]),
    "gains-unheard-row-dropped": (gains, [[-80, -95], [-400, -400], [-85, -88]]),
    "graph-defaults": (links, [[1e9, 0.02]]),
    "graph-exponent": (links, [[1e10, 50e-6]]),
    "graph-planar-lon-lat": (nodes, [[20, 30, 0], [150, 70, 0], [310, 220, 0], [90, 400, 0]]),
    "graph-sndlib-native": (links, [[1e9, 0]]),
    "mahimahi-one-line": (rates, [[1e-3, 12e6]]),
    "sites-height": (masts, [[30, 6], [4, 2]]),
    "sites-no-header": (sites, MUNICH),
    "sites-xlsx": (sites, MUNICH),
    "trace-dated": (rates, [[1, 2e6], [1, 3e6]]),
    "trace-epoch-ms": (packets_bps, 400e3),
    "trace-header-dropped-bits": (packets_bps, 400e3),
    "trace-size-then-gap": (packets_bps, 8 * 161_000 / 0.1),
}
# What is said; the keys that it asks for; and the value with them.
SAID = {
    "edges-bare-units": (
        "capacity has no unit, and is read as 10 kb/s to 40 kb/s",
        {GRAPH + "columns": {"capacity": {"unit": "Mb/s"}, "delay": {"column": 4, "unit": "ms"}}},
        (links, [[1e10, 6e-4], [4e10, 3e-4]]),
    ),
    "edges-thousands": (
        "csv:2: capacity_mbps: '1,000' could be 1000 or 1; say which with 'decimal: point'",
        {GRAPH + "decimal": "point"},
        (links, [[1e9, 0], [4e8, 0]]),
    ),
    "gains-path-loss-or-linear": (
        "if the values are path losses give 'values: losses'",
        {GAINS + "values": "losses"},
        (gains, [[-80, -95], [-99, -90], [-85, -88]]),
    ),
    "gains-sentinel-advice": (
        "give 'not_heard: 100'",
        {GAINS + "not_heard": 100},
        (gains, [[-80, -400], [-400, -90]]),
    ),
    "gains-zero-is-no-path": (
        "gains.csv:2: bs1: '0' (and 1 more) makes a gain of 0 dB",
        {GAINS + "not_heard": 0},
        (gains, [[-80, -400], [-400, -90], [-85, -88]]),
    ),
    "sites-xy-degrees": (
        "may be degrees; say which with 'columns: {longitude: X, latitude: Y}'",
        {"aps.columns": {"longitude": "X", "latitude": "Y"}},
        (lambda config: config.aps.sites.geographic, 1),
    ),
    "sites-zero-zero": (
        "sites.csv:4: this site is 54",
        {"aps.crop": {"radius": "5 km"}},
        (sites, [*MUNICH, [11.578, 48.136]]),
    ),
    "trace-three-columns": (
        "found 3 column(s) and no header",
        {TRAFFIC + "columns": {"time": 1, "size": {"column": 2, "unit": "bits"}}},
        (packets_bps, 400e3),
    ),
    "uma-height-wrong-key": (
        "yaml:2: mts.height: uma needs MTs at up to 23 m",
        {"mts.height": 2},
        (lambda config: config.mts.height, 2),
    ),
}


def said(name, overrides=None):
    try:
        return "\n".join(pncsim.load(CASES / name / "scenario.yaml", overrides).notices)
    except pncsim.InputError as error:
        return str(error)


def test_every_case_is_listed():
    assert {path.name for path in CASES.iterdir()} == {*READ, *SAID}


@pytest.mark.parametrize("name", READ)
def test_it_is_read(name):
    value, right = READ[name]
    config = pncsim.load(CASES / name / "scenario.yaml").points[0].config
    np.testing.assert_allclose(value(config), right, rtol=1e-9)


@pytest.mark.parametrize("name", SAID)
def test_it_is_said_and_the_cure_works(name):
    words, cure, (value, right) = SAID[name]
    assert words in said(name)
    cured = pncsim.load(CASES / name / "scenario.yaml", cure)
    assert words not in "\n".join(cured.notices)
    np.testing.assert_allclose(value(cured.points[0].config), right, rtol=1e-9)
