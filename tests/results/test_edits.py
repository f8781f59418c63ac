"""A folder whose scenario, input or plug-in was edited never passes for the study that made it."""

import pytest

import pncsim

SCENARIO = "duration: 3 ms\naps: {file: aps.csv}\nmts: {count: 2}\nstrategies: [mine]\n"
PLUGIN = """
from pncsim.extend import register
from pncsim.strategies.pnc import Pnc

@register("mine")
class Mine(Pnc):
    pass
"""
EXPLAIN = ["explain", "out", "--mt", "mt0", "--plugin"]
EDITS = {
    "scenario.yaml": ("seed: 1", "seed: 2"),
    "inputs/aps.csv": ("60,60", "60,61"),
    "plugins/p.py": ("pass", "open('it-ran', 'w').close()"),
}


@pytest.fixture(autouse=True)
def out(invoke, tmp_path, monkeypatch):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})
    for name, text in (("s.yaml", SCENARIO), ("p.py", PLUGIN), ("aps.csv", "x,y\n0,0\n60,60\n")):
        (tmp_path / name).write_text(text)
    assert invoke("run", "s.yaml", "--plugin", "p.py", "-o", "out", "--no-report")[0] == 0
    return tmp_path / "out"


def edit(out, name):
    (out / name).write_text((out / name).read_text().replace(*EDITS[name]))


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_stops_a_replay_and_is_said_by_a_rerun_and_by_the_results(out, invoke, name):
    assert not pncsim.load(out / "scenario.yaml", plugins=[out / "plugins/p.py"]).notices
    before = pncsim.Results.open(out).warnings
    edit(out, name)
    said = f"out/{name} " + ("is not the plug-in" if "plugins" in name else "has been edited since")
    status, printed, error = invoke(*EXPLAIN, "out/plugins/p.py")
    assert (status, printed) == (2, "")
    assert error.startswith(f"error: {said}")
    assert "put the original back" in error
    assert not (out.parent / "it-ran").exists()
    rerun = ["run", "out/scenario.yaml", "--plugin", "out/plugins/p.py", "--no-report"]
    status, _, error = invoke(*rerun, "-o", "again")
    assert (status, f"notice: {said}" in error) == (0, True)
    *same, new = pncsim.Results.open(out).warnings
    assert same == before
    assert new.startswith(f"{name}: edited or removed since the run")


def test_a_removed_input_is_said(out, invoke):
    (out / "inputs/aps.csv").unlink()
    assert "out/inputs/aps.csv has been removed since" in invoke(*EXPLAIN, "p.py")[2]


def test_a_plug_in_counts_by_its_code_and_not_by_its_place(out, invoke, tmp_path):
    edit(out, "plugins/p.py")
    (tmp_path / "renamed.py").write_bytes(PLUGIN.replace("\n", "\r\n").encode())
    (tmp_path / "further.py").write_text("")
    assert invoke(*EXPLAIN, "renamed.py", "--plugin", "further.py")[0] == 0
    (tmp_path / "p.py").write_text(PLUGIN + "EDITED = True\n")
    assert "error: p.py is not the plug-in" in invoke(*EXPLAIN, "p.py")[2]


def test_a_report_is_drawn_without_a_scenario_that_is_no_longer_yaml(out, invoke):
    (out / "scenario.yaml").write_text("{[")
    status, _, error = invoke("report", "out")
    assert status == 0
    assert "warning: scenario.yaml: edited or removed since the run" in error
