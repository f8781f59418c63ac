"""The command's workers: copies of it where that is safe, and fresh processes elsewhere."""

import os
import subprocess
import sys
import threading

import psutil
import pytest

import pncsim
from pncsim.study import worker
from tests.study.test_resilience import assert_same, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
SCENARIO = "{duration: 60 ms, mts: {count: 30}, strategies: [pnc], replications: 8}"


def test_forked_workers_give_the_same_tables_though_one_is_killed(load, tmp_path):
    wanted = pncsim.run(load(SCENARIO))
    words = ["run", "s.yaml", "-o", "out", "--workers", "2", "--no-report"]
    with psutil.Popen([sys.executable, "-m", "pncsim", *words], cwd=tmp_path) as process:
        wait_for((tmp_path / "out/.unfinished").exists)
        workers = process.children()
        assert [each.cmdline() for each in workers] == [process.cmdline()] * 2
        workers[0].kill()
    assert process.returncode == 0
    assert not any(each.is_running() for each in workers)
    assert_same(wanted, pncsim.Results.open(tmp_path / "out"))


def test_workers_that_are_not_needed_end_with_the_block():
    script = """
from multiprocessing import active_children
from pncsim.study.worker import forked_ahead
with forked_ahead([], tasks=2, workers=5):
    print(len(active_children()))
print(len(active_children()))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"2", b"0"]


@pytest.mark.parametrize("obstacle", ["thread", "file", "package", None])
def test_nothing_is_forked_beside_a_thread_or_a_plug_in(monkeypatch, obstacle):
    monkeypatch.setattr(threading, "active_count", lambda: 1 + (obstacle == "thread"))
    monkeypatch.setattr(worker.plugin_files, "loaded", lambda: obstacle == "file")
    monkeypatch.setattr(worker, "module_digests", lambda _: obstacle == "package")
    monkeypatch.setattr(os, "fork", lambda: 1 / 0)
    try:
        with worker.forked_ahead([], 2, 2):
            has_forked = False
    except ZeroDivisionError:
        has_forked = True
    assert has_forked == (obstacle is None)


def test_killing_workers_halfway_through_a_result_does_not_hang():
    script = """
import os, time
from multiprocessing.connection import Connection
from pncsim.study.worker import forked_ahead, take_pool

def half(pipe, _):
    pipe._send(b"0000")
    os.write(out, b"!")
    time.sleep(99)

def stall():
    Connection._send_bytes = half

stalled, out = os.pipe()
with forked_ahead([], 2, 2):
    (pool := take_pool(2)).submit(stall)
    os.read(stalled, 1)
    time.sleep(0.2)
    pool.shutdown(kill_workers=True)
"""
    subprocess.run([sys.executable, "-c", script], timeout=90, check=True)
