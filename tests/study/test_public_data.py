"""Every public file of sites, topologies, traces and gains drives a run, and its folder reruns."""

from pathlib import Path

import pandas as pd
import pytest

import pncsim
from pncsim.study.checking.points import describe
from tests.effort import long

BRIEF = {"duration": "80 ms", "strategies": ["pnc"]}


def cases(data):
    def file(name, **more):
        return {"file": str(data / name), **more}

    def graph(name, cpu):
        return {"backhaul": {"topology": file(f"topologies/{name}", cpu=cpu)}}

    melbourne = {"aps": file("sites/melbourne_cbd_optus_sites.csv")}
    survey = file("channels/sod_HCXY_AP_avg.csv", measured_at="20 dBm", not_heard=-105)
    return {
        "melbourne": (
            melbourne | {"mts": file("sites/melbourne_cbd_users_generated.csv")},
            125,
            816,
            125,
        ),
        "barcelona": ({"aps": file("sites/barcelona_punts_wifi.csv")}, 587, 64, 587),
        "montreal": ({"aps": file("sites/montreal_wifi.geojson")}, 451, 64, 451),
        "rnp": (graph("zoo_Rnp.graphml", "Brasilia"), 16, 64, 34 + 16),
        "rediris": (graph("zoo_Rediris.gml", "Nacional"), 16, 64, 31 + 16),
        "germany50": (graph("sndlib_germany50.json", "Frankfurt"), 16, 64, 88 + 16),
        "xr": (
            {
                "mts": {
                    "count": 4,
                    "traffic": file("traces/nokia_xr_480_offloading.txt", use="trace"),
                }
            },
            16,
            4,
            16,
        ),
        "mahimahi": (
            {"backhaul": {"traces": file("traces/mahimahi_ATT-LTE-driving-2016.up")}},
            16,
            64,
            16,
        ),
        "survey": ({"radio": {"gains": survey}}, 56, 379, 56),
    }


@pytest.mark.parametrize("name", cases(Path()))
@long
def test_it_drives_a_run(load, shared, tmp_path, name):
    content, *counts = cases(shared / "data")[name]
    scenario = load(BRIEF | content)
    assert [describe(scenario)[key] for key in ("aps", "mts", "links")] == counts
    results = pncsim.run(scenario)
    assert results.summary["goodput_bps"][0] > 0
    results.save(tmp_path / "out")
    again = pncsim.run(pncsim.load(tmp_path / "out/scenario.yaml"))
    pd.testing.assert_frame_equal(again.summary, results.summary)


def test_the_mahimahi_trace_has_its_published_mean(load, shared):
    content, *_ = cases(shared / "data")["mahimahi"]
    whole = {
        "duration": 120.002,
        "radio": {"slot": 10},
        "mts": {"count": 1, "traffic": {"rate": 1}},
    }
    links = pncsim.run(load(BRIEF | content | whole)).tables["links"]
    assert links["capacity_bps"].tolist() == pytest.approx([1.91e6] * 32, rel=0.003)
