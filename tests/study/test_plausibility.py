"""What is unlikely to be meant is said, with its line and a cure; and `check` shows each file."""

import json
import re

import pytest
from typer.testing import CliRunner

import pncsim
from pncsim.base import bundled
from pncsim.cli.main import app
from pncsim.study.checking.plausibility import doubts


@pytest.mark.parametrize(
    ("text", "notice", "cured"),
    [
        ("mts: {power: @}", "mts.power: 23 W is 43.6 dBm", ("23", "23 dBm")),
        ("mts: {traffic: {use: xr-video, rate: @}}", "rate: 9 b/s is next to", ("9", "9 Mb/s")),
        ("mts: [{traffic: {deadline: @}}]", "deadline: 5 s outlasts the run", ("5", "5 ms")),
        ("cpu: {decoding_time: @}", "cpu.decoding_time: 500 ms outlasts", ("0.5", "0.5 ms")),
        ("backhaul: {capacity: @}", "100 b/s is less than one block", ("100", "100 Mb/s")),
        ("backhaul: {delay: @}", "backhaul.delay: a delay of 2 s outlasts", ("2", "2 ms")),
        ("aps: {height: @}", "aps.height: umi is for heights of 3 to 25 m", ("90", "9")),
        ("mts: {height: @}", "mts.height: umi is for heights of 1.5 to 22.5 m", ("30", "3")),
        ("radio: {carrier: @}", "umi is for 500 MHz to 100 GHz", ("35 MHz", "3.5 GHz")),
        ("mts: {count: 9}\narea: [@, 99]", "have no AP within the 5 km", ("900 km", "900 m")),
    ],
)
def test_it_is_said_with_its_line_until_it_is_cured(load, text, notice, cured):
    before, after = (load(f"strategies: [pnc]\n{text.replace('@', each)}") for each in cured)
    (said,) = before.notices
    assert said.startswith("s.yaml:2: ")
    assert notice in said
    assert not after.notices


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("mts: {power: -10}", "write '-10 dBm'"),
        ("mts: {power: 0}", "write '0 dBm'"),
        ("radio: {carrier: 3.5}", "like '3.5 GHz'"),
        ("radio: {carrier: 2600}", "like '2600 MHz'"),
    ],
)
def test_a_bare_number_that_cannot_be_si_is_given_its_likely_unit(load, text, cure):
    with pytest.raises(pncsim.InputError, match=re.escape(cure)):
        load(text)


@pytest.mark.parametrize("name", ["starter", "street", "ring-cut"])
def test_nothing_is_doubted_in_a_bundled_scenario(name):
    assert not doubts(pncsim.load(bundled.scenarios()[name], {"sweep": None}).points[0])


def test_check_shows_what_it_understood(load, tmp_path):
    (tmp_path / "t.csv").write_text("frame,time_ms,size\nI,0,1500\nP,20,500\nP,40,1000\n")
    load("mts: {traffic: {use: trace, file: t.csv}}")
    line = ["check", str(tmp_path / "s.yaml")]
    shown = " ".join(CliRunner().invoke(app, line).stdout.split())
    assert (
        "mts.traffic: t.csv (text with commas): 3 packets in 60 ms, at a mean of 400 kb/s" in shown
    )
    assert (
        "size size B, assumed 500 B to 1.5 kB time time_ms ms 0 s to 40 ms ignored: frame" in shown
    )
    (file,) = json.loads(CliRunner().invoke(app, [*line, "--json"]).stdout)["files"]
    assert [(each["meaning"], each["unit"]) for each in file["columns"]] == [
        ("size", "B"),
        ("time", "ms"),
    ]
