"""Networks that are built with one bottleneck each, as the accounts and --why see them."""

import json

import pandas as pd
import pytest

import pncsim
from pncsim.report.limits import limits

PAIR = [[30, 27], [27, 30]]
TIMED = {"use": "poisson", "rate": "100 kb/s", "size": "50 B", "deadline": "8 ms"}
TOGETHER = {"use": "periodic", "period": "2 ms", "size": "50 B", "start": 0, "deadline": "8 ms"}
THIN = {"links": [["ap0", "hub", "1 Gb/s"], ["ap1", "hub", "1 Gb/s"], ["hub", "cpu", "300 kb/s"]]}
UNKNOWN = "not known"


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)


@pytest.mark.parametrize(
    ("snr_db", "keys", "proven", "shown"),
    [
        (PAIR, {"mts__traffic": TIMED}, "nothing", "nothing"),
        (PAIR, {"mts__traffic": "none"}, "no traffic", "no traffic"),
        (PAIR, {}, "air", "air"),
        ([[3, -9]], {"mts__traffic": TIMED}, "air", "air"),
        (PAIR, {"backhaul__topology": THIN}, *["link capacity (hub to cpu)"] * 2),
        (PAIR, {"backhaul__capacity": "150 kb/s"}, *["link capacity (upward)"] * 2),
        (
            PAIR,
            {"backhaul__capacity": "100 b/s"},
            "link capacity (upward)",
            "link capacity (both ways)",
        ),
        (
            PAIR,
            {"mts__traffic": TIMED | {"rate": "300 kb/s"}, "mts__queue": 50},
            UNKNOWN,
            "MT queues",
        ),
        (PAIR, {"mts__traffic": TIMED, "backhaul__delay": "2.4 ms"}, UNKNOWN, "link delay"),
        (PAIR, {"mts__traffic": TIMED, "aps__decoding_time": "5 ms"}, UNKNOWN, "decoders"),
        (PAIR, {"mts__traffic": TOGETHER, "cpu__candidate_time": "300 us"}, UNKNOWN, "decoders"),
        (PAIR, {"mts__traffic": TIMED, "failures": {"ap": "all", "at": "9 ms"}}, *["failures"] * 2),
        (
            PAIR,
            {"mts__traffic": TIMED, "backhaul__delay": "9 ms", "aps__decoding_time": "9 ms"},
            UNKNOWN,
            "several together",
        ),
        (
            PAIR,
            {"strategies": ["comp-llr"], "backhaul__buffer": "100 B", "backhaul__policy": "drop"},
            UNKNOWN,
            "link buffers",
        ),
    ],
)
def test_the_bottleneck_is_named(measured, snr_db, keys, proven, shown):
    results = pncsim.run(measured(snr_db, **{"duration": "25 ms"} | keys))
    (found,) = limits(results)
    assert (found.name, pncsim.why(results)["limited_by"][0]) == (proven, shown), found.evidence


@pytest.mark.parametrize(
    ("backhaul", "split", "proven", "shown"),
    [
        ({}, "split-7.2x", "air", "air"),
        ({"capacity": "20 Mb/s"}, "split-7.2x", UNKNOWN, "link capacity (ap0 to cpu)"),
        ({"delay": "300 us"}, "split-7.2x", "link delay (ap0 to cpu)", "link delay"),
        ({"delay": "3 ms"}, "split-6", UNKNOWN, "link delay"),
    ],
)
def test_on_nr(load, backhaul, split, proven, shown):
    content = {
        "duration": "25 ms",
        "area": [50, 50],
        "radio": {"nr": {"bandwidth": "5 MHz", "processes": 2 if "6" in split else 16}},
        "aps": {"count": 1},
        "mts": {"count": 1, "traffic": "full-buffer"},
        "backhaul": backhaul,
        "strategies": [split],
    }
    results = pncsim.run(load(content, {"radio.fidelity": "fast"}))
    (found,), lifts = limits(results), pncsim.why(results).set_index("lifted")
    assert (found.name, lifts["limited_by"].iloc[0]) == (proven, shown), found.evidence
    assert lifts["gain_bps"]["capacity upward"] >= -0.05 * lifts["goodput_bps"]["nothing"]


def test_a_lift_gains_what_changing_the_scenario_would(measured):
    keys = {"mts__traffic": TIMED, "duration": "25 ms", "replications": 3}
    slow = keys | {"backhaul__delay": "2.4 ms", "backhaul__capacity": "150 kb/s"}
    lifts = pncsim.why(pncsim.run(measured(PAIR, **slow))).set_index("lifted")["goodput_bps"]
    for lifted, change in (
        ("nothing", {}),
        ("delay", {"backhaul__delay": 0}),
        ("capacity both ways", {"backhaul__capacity": "150 Mb/s"}),
    ):
        summary = pncsim.run(measured(PAIR, **slow | change)).summary
        assert lifts[lifted] == pytest.approx(summary["goodput_bps"][0])
    assert lifts["delay"] != lifts["nothing"] != lifts["capacity both ways"]


def test_the_commands(measured, invoke, tmp_path):
    sweep = {"backhaul.delay": ["0.1 ms", "2.4 ms"]}
    scenario = measured(PAIR, mts__traffic=TIMED, duration="25 ms", sweep=sweep)
    pncsim.run(scenario, output=tmp_path / "out")
    rows = json.loads(invoke("explain", "out", "--why", "--json")[1])
    assert [(row["backhaul.delay"], row["limited_by"]) for row in rows] == [
        (1e-4, "nothing"),
        (2.4e-3, "link delay"),
    ]
    text = invoke("explain", "out", "--why", "--at", "backhaul.delay=2400 us")[1]
    assert text.count("is limited by") == text.count("is limited by: link delay") == 1
    assert UNKNOWN in invoke("report", "out")[1]
    for more in (
        ["--why"],
        [],
        ["--set", "objective=loss"],
    ):  # a run with nothing new keeps what the experiments found
        status, text, _ = invoke("run", "out/scenario.yaml", "-o", "out", *more)
        assert (status, UNKNOWN in text) == (0, False)
        assert "capacity downward" in (tmp_path / "out/report.html").read_text()
    stored = pncsim.Results.open(tmp_path / "out").tables["why"]
    pd.testing.assert_frame_equal(stored, pncsim.why(tmp_path / "out"))
    invoke("run", "out/scenario.yaml", "-o", "out", "--set", "replications=2")
    assert not (tmp_path / "out/why.csv").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (["run", "link", "--why"], "a link scenario has no backhaul"),
        (["explain", "out", "--why", "--mt", "mt0"], "it takes no --mt"),
        (["explain", "out", "--json"], "go with --why"),
    ],
)
def test_what_does_not_go_together(invoke, line, message):
    status, _, error = invoke(*line)
    assert (status, message in error) == (2, True)


def test_explain_from_python_says_what_the_command_does(measured, invoke, tmp_path):
    results = pncsim.run(measured(PAIR, duration="10 ms", backhaul__capacity="150 kb/s"))
    results.save(tmp_path / "out")
    assert pncsim.explain(results, mt=1) == invoke("explain", "out", "--mt", "mt1")[1].rstrip()
