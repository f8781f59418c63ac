"""What differs on Windows and macOS, as far as any system can imitate it."""

import ntpath
import os
import shutil
import subprocess
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest
from typer.testing import CliRunner

import pncsim
from pncsim.base import shell
from pncsim.cli.main import app
from pncsim.cli.reporting import short_names
from pncsim.results.folder import how_to_resume
from pncsim.scenario import extending
from pncsim.study.jobs import Job
from tests.study.test_resilience import wait_for

ROOT = Path(__file__).parents[1]
SMALL = "duration: 5 ms\nreplications: 1\nstrategies: [pnc]\nmts: {count: 2}\n"

# Its one worker is spawned, and is told what Windows would tell it.
WINDOWS_PARENT = """
import multiprocessing, os, time, types
from pncsim.study import worker

def work(parent):
    worker.sys = types.SimpleNamespace(platform="win32")
    os.getppid = lambda: parent
    worker._start_worker(parent)
    print(os.getpid(), flush=True)
    time.sleep(999)

if __name__ == "__main__":
    multiprocessing.get_context("spawn").Process(target=work, args=(os.getpid(),)).start()
"""
OWN_PARENT = """
import os, time
from pncsim.study.worker import take_pool

pool = take_pool(1)
print(pool.submit(os.getpid).result(), flush=True)
pool.submit(time.sleep, 999).result()
"""


@pytest.fixture
def base(tmp_path):
    """A scenario with a file of its own."""
    (folder := tmp_path / "base").mkdir()
    (folder / "aps.csv").write_text("x,y\n0,0\n60,60\n30,0\n")
    (folder / "base.yaml").write_text(SMALL + "aps: {file: aps.csv}\n")
    return folder / "base.yaml"


def runs_and_stands_alone(scenario, base, out):
    """It finds the file of what it extends, and its results keep a copy."""
    first = pncsim.run(pncsim.load(scenario), output=out, workers=1)
    shutil.rmtree(base.parent)
    again = pncsim.load(out / "scenario.yaml")
    assert again.points[0].config.aps.file.text.endswith("30,0\n")
    assert pncsim.run(again, workers=1).summary.equals(first.summary)


def test_a_scenario_extends_one_on_another_drive(base, tmp_path, monkeypatch):
    drives = SimpleNamespace(relpath=lambda to, start: ntpath.relpath(f"C:{to}", f"D:{start}"))
    monkeypatch.setattr(extending, "os", SimpleNamespace(path=drives))
    (scenario := tmp_path / "s.yaml").write_text(f"extends: {base.as_posix()}")
    runs_and_stands_alone(scenario, base, tmp_path / "out")


@pytest.mark.skipif(os.name != "posix", reason="making a link needs a privilege")
def test_a_scenario_in_a_linked_folder_extends_one_outside_it(base, tmp_path):
    """The folder /tmp of macOS is such a link."""
    (tmp_path / "private/work").mkdir(parents=True)
    (tmp_path / "work").symlink_to(tmp_path / "private/work")
    (scenario := tmp_path / "work/s.yaml").write_text(f"extends: {base}")
    runs_and_stands_alone(scenario, base, tmp_path / "out")


@pytest.mark.parametrize(
    ("kind", "paths", "names"),
    [
        (PureWindowsPath, ["C:/runs/out", "D:/runs/out"], ["C:/runs/out", "D:/runs/out"]),
        (PureWindowsPath, ["C:/out", "//lab/share/out"], ["C:/out", "//lab/share/out"]),
        (PureWindowsPath, ["C:/Runs/a/out", "c:/runs/b/out"], ["a/out", "b/out"]),
        (PurePosixPath, ["/runs/a", "/runs/a/b"], ["a", "a/b"]),
        (PurePosixPath, ["/runs/out"], ["out"]),
    ],
)
def test_folders_are_named_by_what_tells_them_apart(kind, paths, names):
    assert short_names([kind(each) for each in paths]) == names


def test_printed_commands_have_the_quotes_of_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    assert 'pncsim run "my study.yaml"' in CliRunner().invoke(app, ["init", "my study.yaml"]).stdout

    def interrupt(*_):
        raise KeyboardInterrupt

    Path("my study.yaml").write_text(SMALL)
    monkeypatch.setattr(sys, "argv", ["pncsim.exe", "run", "my study.yaml", "-o", r"D:\out"])
    monkeypatch.setattr(Job, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pncsim.run(pncsim.load("my study.yaml"), output="out", workers=1)
    assert how_to_resume(Path("out")).endswith(r'pncsim run "my study.yaml" -o D:\out')


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("script", [WINDOWS_PARENT, OWN_PARENT], ids=["windows", "this system"])
def test_a_spawned_worker_ends_when_its_parent_is_killed(tmp_path, script):
    (tmp_path / "parent.py").write_text(script)
    with subprocess.Popen(
        [sys.executable, tmp_path / "parent.py"], stdout=subprocess.PIPE
    ) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        was_working = is_working(worker)
        parent.kill()
    try:
        assert was_working
        wait_for(lambda: not is_working(worker))
    finally:
        if is_working(worker):
            worker.kill()


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(("system", "folder"), [("Windows_NT", "Scripts"), ("other", "bin")])
def test_make_finds_the_programs_of_a_virtual_environment(system, folder):
    targets = ["demo", "test", "lint", "docs", "bench"]
    line = ["make", "--dry-run", f"OS={system}", "VENV=new", "PEERS=new-peers", *targets]
    words = subprocess.check_output(line, cwd=ROOT, text=True).split()
    programs = [Path(each) for each in words if each.startswith("new") and each.count("/") == 2]
    assert {each.parent.name for each in programs} == {folder}


@pytest.mark.parametrize(
    ("script", "origin"), [("calibration", "handoverlab"), ("network_mimo", "eua-dataset")]
)
def test_a_report_says_where_to_get_its_public_data(tmp_path, script, origin):
    line, env = [sys.executable, ROOT / f"reports/{script}.py"], {"PNCSIM_DATA": str(tmp_path)}
    done = subprocess.run(line, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == 1
    assert origin in done.stderr
    assert f"save it as {tmp_path.resolve()}" in done.stderr
    assert "Traceback" not in done.stderr
