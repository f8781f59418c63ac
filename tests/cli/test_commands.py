import json
import subprocess
import sys

import pandas as pd

from tests.effort import long

SHORT = ["--set", "duration=4 ms", "--set", "warmup=0", "--set", "replications=1"]


@long
def test_a_new_users_first_steps(command, tmp_path):
    assert command("init").returncode == 0
    facts = json.loads(command("check", "scenario.yaml", "--json").stdout)
    assert (facts["aps"], facts["mts"], facts["links"], facts["runs"]) == (6, 24, 6, 15)
    assert facts["extent_m"] == [133.33, 100]
    done = command("run", "scenario.yaml", *SHORT)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results/scenario"
    goodput = pd.read_csv(folder / "summary.csv")["goodput_bps"][0]
    assert f"{goodput / 1e6:.2f}" in done.stdout
    assert str(folder.resolve() / "report.html") in done.stdout
    command(
        "run",
        "scenario.yaml",
        *SHORT,
        "--set",
        "seed=2",
        "--no-report",
        "--workers",
        1,
        "--trace",
        "t.json",
    )
    assert json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    assert not (tmp_path / "results/scenario-2/report.html").exists()
    assert command("report", "results/scenario-2").returncode == 0
    assert (tmp_path / "results/scenario-2/report.html").exists()


def test_bad_input_is_one_line_with_status_2_and_nothing_is_written(invoke, tmp_path):
    (tmp_path / "bad.yaml").write_text("seed: 1\nbackhaul:\n  capacity: fast\n")
    for arguments, start in [
        (["run", "bad.yaml"], "bad.yaml:3: backhaul.capacity: 'fast' is not a bit rate"),
        (["run", "demmo"], "demmo is neither a file nor a bundled scenario; did you mean 'demo'?"),
        (["run", "demo", "--set", "radio.slots=1"], "--set: radio.slots: unknown key"),
        (["run", "demo", "--set", "seed"], "--set seed: write KEY=VALUE"),
        (["run", "demo", "-o", "."], ". holds other files"),
        (["run", "demo", "-o", "bad.yaml/out"], "cannot write results to bad.yaml/out"),
        (["run", "demo", "--trace", "bad.yaml"], "--trace bad.yaml: give a name of its own"),
        (["design", "4qam", "-o", "bad.yaml"], "bad.yaml holds something else"),
        (["init", "bad.yaml"], "bad.yaml already exists"),
        (["report", "."], ". is not a results folder"),
    ]:
        status, out, error = invoke(*arguments)
        assert (status, out, error.count("\n")) == (2, "", 1)
        assert error.startswith(f"error: {start}")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


def test_list_shows_scenarios_and_plug_ins_with_their_options(command):
    listed = command("list").stdout
    for word in (
        "demo",
        "r-bmas",
        "options: interleaved, bits, clip",
        "similar-strength",
        "cell-free",
        "tree",
    ):
        assert word in listed


def test_checking_loads_neither_numba_nor_pandas():
    code = "import sys, pncsim.cli.main; pncsim.load('demo'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "pandas"} & set(loaded)


def test_a_label_does_not_stop_the_command_in_an_ascii_locale(command, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "Gr\\xe0cia" in command("check", "link", "--set", "name=Gràcia").stdout
