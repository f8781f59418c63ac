import numpy as np
import pytest

import pncsim


@pytest.fixture
def run(load, tmp_path):
    """One MT beside the first AP of a ring of three, with a packet of one block every slot."""

    def tables(failures, **overrides):
        (tmp_path / "aps.csv").write_text("name,x,y\na,0,0\nb,100,0\nc,200,0\n")
        (tmp_path / "mt.csv").write_text("x,y\n5,0\n")
        links = [["cpu", "a"], ["a", "b"], ["b", "c"], ["c", "cpu"]]
        content = {
            "duration": "100 ms",
            "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "retries": 0},
            "aps": {"file": "aps.csv"},
            "mts": {
                "file": "mt.csv",
                "traffic": {"use": "periodic", "period": "0.5 ms", "start": "0.4 ms", "size": 50},
            },
            "backhaul": {"topology": {"links": links}, "detection": "5 ms", "buffer": "1 kB"},
            "failures": failures,
            "strategies": ["pnc"],
        }
        return pncsim.run(
            load(content, {k.replace("__", "."): v for k, v in overrides.items()})
        ).tables

    return tables


def test_a_cut_loses_packets_until_it_is_detected_and_then_traffic_goes_the_long_way(run):
    tables = run([{"link": ["a", "cpu"], "at": "20.2 ms", "until": "60.2 ms"}])
    assert tables["runs"]["dropped_backhaul"][0] == tables["runs"]["packets_dropped"][0] == 10
    # Each hop takes 50 us to send and 100 us to cross. The way back is noticed 5 ms late too.
    assert tables["latency"]["latency_s"].tolist() == pytest.approx([750e-6, 1050e-6])
    assert tables["latency"]["packets"][1] == 80
    assert tables["failures"][["time_s", "element", "is_up"]].to_numpy().tolist() == [
        [0.0202, "a to cpu", False],
        [0.0602, "a to cpu", True],
    ]


def test_mts_turn_to_another_ap_once_theirs_is_known_to_be_down(run):
    tables = run([{"ap": "a", "at": "20.2 ms"}], mts__power="40 dBm")
    assert tables["runs"]["packets_dropped"][0] == 11  # the one on the air at detection too
    carried = tables["links"].groupby("source")["packets_carried"].sum()
    assert carried[1] == pytest.approx(75 * 2, abs=3)


def test_with_every_ap_down_packets_wait_and_are_sent_on_its_return(run):
    runs = run([{"ap": "all", "until": "40 ms"}], backhaul__detection=0, backhaul__buffer="64 kB")[
        "runs"
    ]
    assert (runs["packets_dropped"][0], runs["packets_pending"][0]) == (0, 0)
    assert runs["latency_p99_s"][0] == pytest.approx(0.04, rel=0.03)


def test_random_failures_have_their_mean_times(run):
    failures = [{"link": "all", "mean_up": "30 ms", "mean_down": "10 ms"}]
    log = run(failures, duration=40, radio__slot=1, mts__traffic__period=1)["failures"]
    spells = log.assign(lasts=log.groupby("element")["time_s"].diff(-1) * -1).dropna()
    assert spells.groupby("is_up")["lasts"].mean().tolist() == pytest.approx([0.01, 0.03], rel=0.05)


def test_overlapping_failures_end_with_the_last(run):
    both = [
        {"ap": "a", "at": "10 ms", "until": "30 ms"},
        {"link": ["a", "cpu"], "at": "20 ms", "until": "50 ms"},
    ]
    links = run(both)["links"].set_index(["source", "target"])["packets_carried"]
    assert np.isclose(links[0, 3], 2 * (10 + 45), atol=3)
