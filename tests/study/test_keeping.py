"""A finished study grows by what is new, and its folder never costs the user a file."""

import logging
from pathlib import Path

import pandas as pd
import pytest

import pncsim
from pncsim.study.jobs import Job

NETWORK = {
    "duration": "3 ms",
    "aps": {"count": 2},
    "mts": {"count": 3, "traffic": "full-buffer"},
    "strategies": ["pnc"],
}
NR = {"nr": {"bandwidth": "5 MHz"}, "fidelity": "fast"}
LINK = {"kind": "link", "stop": {"slots": 20}, "ebn0_db": [10], "strategies": ["pnc"]}
SITES = "x,y\n0,0\n60,60\n"
PLUGIN = """
from pncsim.extend import register
from pncsim.strategies.pnc import Pnc

@register("mine")
class Mine(Pnc):
    pass
"""


@pytest.fixture(autouse=True)
def ran(monkeypatch):
    """The titles of the jobs that were computed."""
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})
    titles, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, tell: titles.append(job.title) or run(job, tell))
    return titles


@pytest.mark.parametrize(
    ("first", "more", "runs"),
    [
        (NETWORK, {"replications": 2, "sweep": {"backhaul.delay": ["1 ms", "100 us"]}}, 4),
        (NETWORK | {"pairing": "user-centric"}, {"strategies": ["local-mmse", "pnc"]}, 2),
        (
            NETWORK | {"duration": "8 ms", "radio": NR, "strategies": ["split-6"]},
            {"strategies": ["split-2", "split-6"]},
            2,
        ),
        (LINK, {"ebn0_db": [5, 10], "strategies": ["decode-successive", "pnc"]}, 4),
    ],
    ids=["groups", "full reuse", "NR", "link"],
)
def test_a_study_grows_by_what_is_new_to_what_it_would_have_been(
    load, ran, tmp_path, caplog, first, more, runs
):
    """What is added comes first in each list, so that the kept run changes its place."""
    pncsim.run(load(first), output=tmp_path / "out")
    with caplog.at_level(logging.WARNING):
        pncsim.run(load(first | more), output=tmp_path / "out")
    assert len(ran) == 1 + (runs - 1)
    assert f"reused 1 of {runs} runs" in caplog.text
    pncsim.run(load(first | more), output=tmp_path / "out")
    assert len(ran) == runs
    stored = pncsim.Results.open(tmp_path / "out")
    for name, table in pncsim.run(load(first | more)).tables.items():
        pd.testing.assert_frame_equal(stored.tables[name], table, check_exact=True)


def test_nothing_is_lost_unasked_and_nothing_outdated_is_reused(
    load, ran, tmp_path, monkeypatch, caplog
):
    (tmp_path / "aps.csv").write_text(SITES)
    content, out = NETWORK | {"aps": {"file": "aps.csv"}}, tmp_path / "out"
    pncsim.run(load(content | {"replications": 2}), output=out)
    for other in (content, content | {"replications": 2, "seed": 5}):
        with pytest.raises(pncsim.InputError, match="would replace and not add to"):
            pncsim.run(load(other), output=out)
    pncsim.run(load(content), output=out, overwrite=True)
    assert (len(ran), len(list(out.glob(".runs/*.zip")))) == (2, 1)
    (tmp_path / "aps.csv").write_text(SITES.replace("60,60", "60,61"))
    pncsim.run(load(content), output=out, overwrite=True)
    assert len(ran) == 3
    monkeypatch.setattr("pncsim.study.code.OWN_DIGEST", "another release")
    pncsim.run(load(content), output=out)
    assert len(ran) == 4
    assert "1 kept runs were computed again" in caplog.text


def test_overwriting_spares_every_input_and_leaves_nothing_stale(invoke, tmp_path):
    (tmp_path / "inputs").mkdir()
    own = {
        "scenario.yaml": "# mine\nduration: 2 ms\naps: {file: inputs/aps.csv}\nmts: {count: 2}\n"
        "strategies: [pnc]\n",
        "inputs/aps.csv": SITES,
        "figures/photo.png": "mine",
    }
    (tmp_path / "figures").mkdir()
    for name, text in own.items():
        (tmp_path / name).write_text(text)
    assert invoke("run", "scenario.yaml", "-o", ".", "--overwrite", "--no-report")[0] == 0
    assert pncsim.Results.open(tmp_path).manifest["kind"] == "network"
    assert pncsim.load(tmp_path / "scenario.as-run.yaml").kind == "network"
    for drawn in ("figures/map.svg", "report.html"):
        (tmp_path / drawn).touch()
    link = ["link", "--set", "stop.slots=1", "--set", "ebn0_db=5", "--no-report"]
    assert invoke("run", *link, "-o", ".", "--overwrite")[0] == 0
    assert {name: (tmp_path / name).read_text() for name in own} == own
    left = {
        str(p.relative_to(tmp_path)) for p in tmp_path.rglob("[!.]*.*") if ".runs" not in p.parts
    }
    results = {"scenario.as-run.yaml", "manifest.json", "summary.csv", "differences.csv"}
    assert left == {*own, *results, "choices.csv"}


def test_an_input_that_is_named_like_a_result_stops_the_run_before_it_starts(load, ran, tmp_path):
    (tmp_path / "runs.csv").write_text(SITES)
    with pytest.raises(pncsim.InputError, match=r"runs\.csv is an input"):
        pncsim.run(load(NETWORK | {"aps": {"file": "runs.csv"}}), output=tmp_path, overwrite=True)
    assert not ran
    assert (tmp_path / "runs.csv").read_text() == SITES


def test_a_failed_write_names_its_file_and_report_says_how_to_resume(
    load, invoke, ran, monkeypatch
):
    load(NETWORK)
    line, write = (
        ["run", "s.yaml", "-o", "out", "--set", "name=a b", "--no-report"],
        Path.write_bytes,
    )

    def disk_fills(path, content):
        if content.startswith(b"strategy,offered_bps"):
            raise OSError(28, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", disk_fills)
        status, _, error = invoke(*line)
    assert status == 1
    assert error.endswith("error: cannot write out/summary.csv: No space left on device\n")
    status, _, error = invoke("report", "out")
    assert status == 2
    assert "with 1 run(s) kept; to resume" in error
    assert error.endswith(": pncsim run s.yaml -o out --set 'name=a b' --no-report\n")
    assert (invoke(*line)[0], len(ran)) == (0, 1)


def test_a_folder_made_with_a_plug_in_says_how_to_rerun_it(invoke, tmp_path, monkeypatch, ran):
    (tmp_path / "s.yaml").write_text("duration: 2 ms\nmts: {count: 2}\nstrategies: [mine]")
    (tmp_path / "p.py").write_text(PLUGIN)
    out = invoke("run", "s.yaml", "--plugin", "p.py", "-o", "out", "--no-report")[1]
    rerun = "run out/scenario.yaml --plugin out/plugins/p.py"
    assert f"Rerun:   pncsim {rerun}\n" in out
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    for words in (["run", "out/scenario.yaml"], ["explain", "out", "--mt", "mt0"]):
        assert "if you trust them, add --plugin out/plugins/p.py" in invoke(*words)[2]
    assert (invoke(*rerun.split(), "-o", "out", "--no-report")[0], len(ran)) == (0, 1)
    (tmp_path / "p.py").write_text(PLUGIN + "EDITED = True\n")
    assert invoke("run", "s.yaml", "--plugin", "p.py", "-o", "out", "--no-report")[0] == 0
    assert len(ran) == 2


def central_entry(content):
    """Where a zip archive's list of its members starts."""
    return content.index(b"PK\x01\x02", len(content) - 1000)


def with_byte(content, place, value):
    return content[:place] + bytes([value]) + content[place + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: with_byte(content, 99, content[99] ^ 0xFF),
        lambda content: with_byte(content, central_entry(content) + 10, 77),
        lambda content: with_byte(content, central_entry(content) + 8, 1),
        lambda content: with_byte(content, central_entry(content) + 33, 9),
    ],
    ids=["emptied", "cut", "data", "compression", "encrypted", "members lost"],
)
def test_a_damaged_kept_run_is_said_and_alone_computed_again(load, ran, tmp_path, caplog, damage):
    scenario, out = load(NETWORK | {"replications": 2}), tmp_path / "out"
    pncsim.run(scenario, output=out)
    before = {path: path.read_bytes() for path in out.glob("*.*") if path.is_file()}
    (kept,) = out.glob(".runs/*_1_*.zip")
    kept.write_bytes(damage(kept.read_bytes()))
    for _ in range(2):
        pncsim.run(scenario, output=out)
    assert ran[2:] == ["pnc, replication 1"]
    assert caplog.text.count("the kept run of pnc, replication 1 is damaged") == 1
    assert {path: path.read_bytes() for path in before} == before


def test_a_damaged_copy_of_a_kept_run_does_not_replace_the_sound_one(load, ran, tmp_path):
    scenario, out = load(NETWORK), tmp_path / "out"
    pncsim.run(scenario, output=out)
    (kept,) = out.glob(".runs/*.zip")
    (out / ".unfinished").mkdir()
    (out / ".unfinished" / kept.name).write_bytes(b"PK")
    for _ in range(2):
        pncsim.run(scenario, output=out)
    assert len(ran) == 1


def test_a_damaged_list_of_kept_runs_loses_none(load, ran, tmp_path):
    scenario, out = load(NETWORK), tmp_path / "out"
    pncsim.run(scenario, output=out)
    index = out / ".runs/manifest.json"
    index.write_text(index.read_text().replace('"runs"', '"rums"'))
    pncsim.run(scenario, output=out)
    assert len(ran) == 1
