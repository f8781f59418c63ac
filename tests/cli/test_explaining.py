import re
import threading

import pytest

import pncsim
from pncsim.cli.progress import progress_bar

ONE_PACKET = {"use": "periodic", "period": "1 s", "size": "50 B", "start": "0.2 ms"}
HOPS = {"links": [["ap0", "hub", "1 Mb/s", "1 ms"], ["hub", "cpu", "2 Mb/s", "2 ms"]]}


@pytest.fixture(autouse=True)
def brief_run_on(monkeypatch):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)


def timeline(out):
    return [
        (float(ms), text.strip()) for ms, text in re.findall(r"^ *(-?\d+\.\d{3})  (.*)", out, re.M)
    ]


def words(out):
    return " ".join(out.split())


def test_a_packets_timeline_is_what_the_links_rates_and_delays_give(measured, invoke, tmp_path):
    keys = {"mts__traffic": ONE_PACKET, "backhaul__topology": HOPS, "backhaul__header": 0}
    pncsim.run(measured([[40]], duration="10 ms", **keys), output=tmp_path / "out")
    status, out, error = invoke("explain", "out", "--mt", "mt0")
    assert (status, "warning" in error) == (0, False)
    assert "mt0 lost none of its 1 packet." in out
    assert "ap0 > hub > cpu" in out
    # Two words of 250 bits take 0.5 ms on the first link and 0.25 on the second, and 3 on the way.
    assert timeline(out) == [
        (0.0, "born, with 50 B"),
        (0.3, "try 1: on the air alone, heard by ap0"),
        (0.8, "try 1: payload from ap0, 500 bits; in after 3.75 ms, slowest on ap0 to hub"),
        (4.55, "try 1: is decoded"),
        (4.55, "try 1: acknowledgement to ap0, 1 bit; in after 3 ms, slowest on hub to ap0"),
        (4.55, "delivered"),
    ]


def test_the_worst_run_is_replayed_and_its_loss_traced_to_a_link(measured, invoke, tmp_path):
    thin = {"links": [["ap0", "cpu", "1 Gb/s"], ["ap1", "cpu"]]}
    keys = {"duration": "12 ms", "backhaul__topology": thin, "backhaul__buffer": "2 packets"}
    keys |= {"cpu__payload_wait": "4 ms", "cpu__report_wait": "4 ms"}
    keys |= {"radio__retries": 0, "sweep": {"backhaul.capacity": ["1 Gb/s", "400 kb/s"]}}
    scenario = measured([[40, 34], [34, 40]], strategies=["decode-forward"], backhaul=None, **keys)
    tables = pncsim.run(scenario, output=tmp_path / "out").tables
    own = tables["mts"].query("name == 'mt1'").iloc[1]
    out = invoke("explain", "out", "--mt", "MT1")[1]
    assert "--at 'backhaul.capacity=400 kb/s' --replication 0 (its worst of 2)" in out
    assert f"mt1 lost {own['packets_dropped']} of its {own['packets_offered']} packets" in out
    assert re.search(rf"^backhaul .* {own['dropped_backhaul']}$", out, re.M)
    assert re.search(r"^mt0 +ap0 +\d+", out, re.M)
    events = [text for _, text in timeline(out)]
    assert "try 1: on the air with mt0, heard by" in events[1]
    assert any(each.endswith("dropped on ap1 to cpu") for each in events)
    assert "lost; cause: backhaul" in events
    ample = invoke("explain", "out", "--mt", "mt1", "--at", "backhaul.capacity=1e9", "--packet", 3)
    assert "Packet 3 of mt1 was born 1 ms into the run." in ample[1]
    link = tables["links"].query("source_name == 'ap1'").iloc[1]
    out = words(invoke("explain", "out", "--link", "cpu to ap1")[1])
    assert f"of its 400 kb/s, and dropped {link['packets_dropped']} of" in out
    assert "which had a message dropped there" in out
    assert re.search(r"ap1 to cpu +--strategy decode-forward --at", invoke("explain", "out")[1])
    for arguments, message in [
        (["--mt", "mt11"], "no MT called 'mt11'; did you mean 'mt1'?"),
        (["--link", "ap0 to ap1"], "there is no link 'ap0 to ap1'"),
        (["--mt", "mt1", "--strategy", "bmas"], "choose from decode-forward"),
        (["--mt", "mt1", "--at", "backhaul.capacity=7"], "choose from 1 Gb/s, 400 kb/s"),
        (["--mt", "mt1", "--packet", 999], "mt1 has 24 packets here"),
    ]:
        status, out, error = invoke("explain", "out", *arguments)
        assert (status, out) == (2, "")
        assert message in error


def test_a_replay_that_gives_other_counts_warns(measured, invoke, tmp_path, caplog):
    results = pncsim.run(measured([[40]], duration="5 ms"))
    results.tables["mts"]["packets_delivered"] += 1  # as another release might have found
    results.save(tmp_path / "out")
    assert invoke("explain", "out", "--mt", "mt0")[0] == 0
    assert "this replay differs from the run" in caplog.text


def test_under_full_reuse(measured, invoke, tmp_path):
    keys = {"pairing": {"use": "user-centric", "load": 3}, "radio__pilots": "perfect"}
    keys |= {"duration": "2 ms", "strategies": ["pnc-successive"]}
    pncsim.run(measured([[40, 20], [20, 40], [30, 30]], **keys), output=tmp_path / "out")
    events = [text for _, text in timeline(invoke("explain", "out", "--mt", "mt0")[1])]
    kinds = [re.sub(r"try 1: (\w+).*", r"\1", each) for each in events]
    assert re.search("with mt[12], mt[12], heard by ap0, ap1", events[1])
    assert kinds[2:5] == ["report", "instruction", "payload"]
    assert events[-1] == "delivered"
    assert any(each.endswith("is decoded") for each in events)


@pytest.mark.parametrize(
    ("split", "backhaul", "expected"),
    [
        ("split-6", {}, ["request from ap0", "grant to ap0", "payload from ap0", "delivered"]),
        ("split-2", {}, ["on the air", "is decoded", "payload from ap0", "delivered"]),
        ("split-7.2x", {"delay": "300 us"}, ["symbols from ap0", "too late for the window"]),
    ],
)
def test_on_nr(load, invoke, tmp_path, split, backhaul, expected):
    content = {
        "duration": "12 ms",
        "area": [50, 50],
        "radio": {"nr": {"bandwidth": "5 MHz"}, "fidelity": "fast"},
        "aps": {"count": 1},
        "mts": {"count": 1, "traffic": ONE_PACKET},
        "backhaul": backhaul,
        "strategies": [split],
    }
    pncsim.run(load(content), output=tmp_path / "out")
    _, out, error = invoke("explain", "out", "--mt", "mt0")
    assert "warning" not in error
    assert re.search(".*".join(expected), " ".join(text for _, text in timeline(out))), out


def test_progress_is_shown_when_piped(capsys, monkeypatch):
    monkeypatch.setattr("pncsim.cli.progress._FIRST_LINE_S", 0.001)
    lines, is_shown = [], threading.Event()

    def show(line, **_):
        lines.append(line)
        if line.startswith("25%"):
            is_shown.set()

    monkeypatch.setattr("pncsim.cli.progress.print", show, raising=False)
    with progress_bar("a study") as progress:
        progress(0.25)
        assert is_shown.wait(60)
    assert lines[0] == "a study"
    assert re.fullmatch(r"25% done after 0:00:\d\d", lines[-1])
