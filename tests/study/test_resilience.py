"""Runs that are stopped, killed, crowded out or broken, on one machine and on a cluster."""

import importlib
import json
import logging
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import distributed
import pandas as pd
import pytest

import pncsim
from pncsim.study import execution
from pncsim.study.jobs import Job, plan_jobs
from tests.effort import long

SCENARIO = """
duration: 20 ms
aps: {file: aps.csv}
mts: {count: 12, traffic: {use: troubled, rate: 200 kb/s}}
strategies: [pnc]
replications: 8
"""
PLUGIN = '''
import os, pathlib, time
from pncsim.extend import register
from pncsim.mac.traffic import Poisson

@register("troubled")
class Troubled(Poisson):
    """Dawdles or dies, by its size or by files in the folder that PNCSIM_TEST names."""

    def packets(self, random):
        folder = pathlib.Path(os.environ["PNCSIM_TEST"])
        (folder / f"worker-{os.getpid()}").touch()
        if (folder / "slow").exists():
            time.sleep(0.06)
        if self.size == 13:
            raise ZeroDivisionError("unlucky")
        if self.size == 66:
            os._exit(9)
        return super().packets(random)
'''


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.setenv("PNCSIM_TEST", str(tmp_path))
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})
    for name, text in (("s.yaml", SCENARIO), ("mine.py", PLUGIN), ("aps.csv", "x,y\n0,0\n60,60\n")):
        (tmp_path / name).write_text(text)
    return lambda **overrides: pncsim.load(
        tmp_path / "s.yaml", overrides, plugins=[tmp_path / "mine.py"]
    )


@pytest.fixture
def started(tmp_path):
    """Start commands that are all killed when the test ends."""
    with ExitStack() as stack:

        def start(*arguments, folder=tmp_path):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-m", *map(str, arguments)], cwd=folder, **quiet)
            )
            stack.callback(process.kill)
            return process

        yield start


def wait_for(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


def count_runs(monkeypatch):
    ran, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, progress: ran.append(job.key) or run(job, progress))
    return ran


def assert_same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


@pytest.mark.parametrize("blow", ["kill", "terminate"])
def test_a_killed_run_resumes_and_excludes_others_while_it_lives(
    scenario, started, tmp_path, monkeypatch, blow
):
    (tmp_path / "slow").touch()
    process = started("pncsim", "run", "s.yaml", "--plugin", "mine.py", "-o", "out", "--workers", 2)
    wait_for(lambda: list(tmp_path.glob("out/.unfinished/*.zip")))
    with pytest.raises(pncsim.InputError, match="another run is using"):
        pncsim.run(scenario(), output=tmp_path / "out")
    getattr(process, blow)()
    process.wait()
    (tmp_path / "slow").unlink()
    with pytest.raises(pncsim.InputError, match="another scenario's results"):
        pncsim.run(scenario(seed=2), output=tmp_path / "out")
    kept, ran = len(list(tmp_path.glob("out/.unfinished/*.zip"))), count_runs(monkeypatch)
    resumed = pncsim.run(scenario(), output=tmp_path / "out")
    assert 0 < len(ran) == 8 - kept
    assert_same(resumed, pncsim.run(scenario()))
    assert not (tmp_path / "out/.unfinished").exists()


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, OSError])
def test_ctrl_c_or_a_full_disk_loses_only_the_run_in_hand(scenario, tmp_path, monkeypatch, trouble):
    writes, write = [], Path.write_bytes

    def failing(path, content):
        writes.append(write(path, content[:50] if len(writes) == 4 else content))
        if len(writes) == 5:
            raise trouble

    with monkeypatch.context() as patch, pytest.raises(trouble):  # noqa: PT012
        patch.setattr(Path, "write_bytes", failing)
        pncsim.run(scenario(), output=tmp_path / "out")
    next(tmp_path.glob("out/.unfinished/*.zip")).write_bytes(b"damaged")
    ran = count_runs(monkeypatch)
    assert_same(
        pncsim.run(scenario(), output=tmp_path / "out"), pncsim.Results.open(tmp_path / "out")
    )
    assert len(ran) == 8 - 3 + 1


@pytest.mark.parametrize(
    ("size", "workers", "reason"), [(13, 1, "unlucky"), (13, 2, "unlucky"), (66, 2, "process died")]
)
def test_a_failing_run_takes_no_other_with_it(scenario, tmp_path, size, workers, reason):
    mixed = scenario(replications=1, sweep={"mts.traffic.size": [50, size, 100, 200]})
    with pytest.raises(
        pncsim.RunError, match=rf"1 run\(s\) failed; pnc, mts.traffic.size {size} B.*{reason}"
    ):
        pncsim.run(mixed, output=tmp_path / "out", workers=workers)
    saved = pncsim.Results.open(tmp_path / "out")
    assert saved.summary["mts.traffic.size"].tolist() == [50, 100, 200]
    assert reason in saved.warnings[0]


def test_a_scheduler_that_is_no_address_leaves_nothing_behind(scenario, tmp_path):
    with pytest.raises(pncsim.InputError, match="--scheduler: cannot reach"):
        pncsim.run(scenario(), output=tmp_path / "out", scheduler="nonsense://")
    assert not (tmp_path / "out").exists()


LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(started, tmp_path):
    """A scheduler's address, a way to start its workers in a folder apart, and its process."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    scheduler = started(
        "dask", "scheduler", "--port", 0, "--scheduler-file", "at.json", *LOOPBACK, folder=elsewhere
    )
    text = wait_for(
        lambda: [t for f in elsewhere.glob("at.json") if (t := f.read_text()).endswith("}")]
    )
    address = json.loads(text[0])["address"]
    line = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK]
    return address, lambda: started(*line, folder=elsewhere), scheduler


def test_no_workers_is_said_and_other_code_is_refused(
    scenario, cluster, tmp_path, monkeypatch, caplog
):
    address, start_worker, _ = cluster
    with monkeypatch.context() as patch:
        patch.setattr("pncsim.study.execution._GIVE_UP_S", 0.5)
        with pytest.raises(pncsim.InputError, match=r"has had no worker.*repeat the same command"):
            pncsim.run(scenario(), scheduler=address)
    assert f"{address} has no workers" in caplog.text
    copy = shutil.copytree(Path(pncsim.__file__).parent, tmp_path / "elsewhere/pncsim")
    with (copy / "extend.py").open("a") as file:
        file.write("# edited\n")
    start_worker()
    with pytest.raises(pncsim.RunError, match=r"a worker has pncsim \S+ \(code \w+\), and this is"):
        pncsim.run(scenario(), scheduler=address)


def test_a_lost_scheduler_is_said_and_the_study_resumes(
    scenario, cluster, tmp_path, monkeypatch, caplog
):
    address, start_worker, scheduler = cluster
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    start_worker()
    (tmp_path / "slow").touch()

    def kill_it_midway(share):
        if share > 0:
            scheduler.kill()

    lost = f"lost the Dask scheduler at {address}; .* repeat the same command or call"
    with pytest.raises(pncsim.RunError, match=lost):
        pncsim.run(scenario(), output=tmp_path / "out", scheduler=address, progress=kill_it_midway)
    assert "Traceback" not in caplog.text
    (tmp_path / "slow").unlink()
    kept, ran = len(list(tmp_path.glob("out/.unfinished/*.zip"))), count_runs(monkeypatch)
    assert not pncsim.run(scenario(), output=tmp_path / "out").summary.empty
    assert 0 < len(ran) == 8 - kept < 8


@long
def test_a_scheduler_lost_before_it_has_a_worker_is_said(scenario, cluster, monkeypatch):
    address, _, scheduler = cluster
    monkeypatch.setattr(logging.getLogger("pncsim"), "warning", lambda *_: scheduler.kill())
    with pytest.raises(pncsim.RunError, match="lost the Dask scheduler"):
        pncsim.run(scenario(), scheduler=address)


def test_a_worker_with_another_plug_in_module_is_refused(scenario, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "installed.py").write_text(PLUGIN)
    importlib.import_module("installed")
    sealed = execution._sealed(plan_jobs(pncsim.load(tmp_path / "s.yaml"))[0])
    assert "runs" in execution._run_sealed(*sealed)
    (tmp_path / "installed.py").write_text(PLUGIN + "EDITED = True\n")
    assert "other code in the plug-in module installed" in execution._run_sealed(*sealed).reason


@long
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(scenario, cluster, tmp_path):
    (address, start_worker, _), loaded = cluster, scenario()
    for name in ("aps.csv", "mine.py"):  # the workers get these only with the work
        (tmp_path / name).unlink()
    workers = [start_worker(), start_worker()]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    (tmp_path / "slow").touch()
    shares = []

    def kill_one_midway(share):
        if share > 0 and not shares:
            wait_for((tmp_path / f"worker-{workers[0].pid}").exists)
            workers[0].kill()
            shares.append(share)

    clustered = pncsim.run(loaded, scheduler=address, progress=kill_one_midway)
    assert shares[0] < 0.5
    assert (tmp_path / f"worker-{workers[1].pid}").exists()
    (tmp_path / "slow").unlink()
    assert_same(clustered, pncsim.run(loaded))


def test_runs_kept_from_an_edited_plug_in_package_are_not_mixed_in(scenario, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    sweep = {"replications": 1, "sweep": {"mts.traffic.size": [13, 50]}}

    def attempt(source):
        (tmp_path / "packaged.py").write_text(source)
        monkeypatch.delitem(sys.modules, "packaged", raising=False)
        importlib.invalidate_caches()
        importlib.import_module("packaged")
        with pytest.raises(pncsim.RunError):
            pncsim.run(pncsim.load(tmp_path / "s.yaml", sweep), output=tmp_path / "out")

    ran = count_runs(monkeypatch)
    for source in (PLUGIN, PLUGIN, PLUGIN + "EDITED = True\n"):
        attempt(source)
    assert [point for point, *_ in ran] == [0, 1, 0, 0, 1]
