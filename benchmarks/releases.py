"""Today's code beside the first release, which is taken from this repository's history."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.network import DENSE, run_figures
from benchmarks.racing import PEERS_PYTHON, Row, own, race, require, served
from pncsim import load

RELEASE = "a703c5c"
_ROOT = Path(__file__).parents[1]
_FOLDER = PEERS_PYTHON.parents[1].absolute() / RELEASE
_STARTER = str(_FOLDER / "source/scenarios/starter.yaml")  # the same work for both
_TARGETS = ["--target", "loss<=1%", "--target", "latency_p99_s<=10 ms"]


def dense() -> Iterator[Row]:
    scenario = load(DENSE)
    with served(sys.executable, "pncsim_run", _released(), {"scenario": str(DENSE)}) as earlier:
        (ours, mine), (theirs, found) = race(own(lambda: run_figures(scenario)), earlier, rounds=2)
    evidence = _same_packets(mine[0], found[0])
    yield Row(
        "`dense.yaml`", f"{ours:.1f} s", f"{RELEASE}, {theirs:.1f}", theirs / ours, 1.5, evidence
    )


def first_run() -> Iterator[Row]:
    """The starter on all cores, with no kernel compiled."""

    def cold(added: dict[str, str]) -> tuple[float, pd.DataFrame]:
        with tempfile.TemporaryDirectory() as folder:
            added = added | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
            seconds, _ = _command(added, "run", _STARTER, "-o", f"{folder}/out")
            return seconds, pd.read_csv(f"{folder}/out/runs.csv")

    (ours, (now, *_)), (theirs, (then, *_)) = race(
        partial(cold, {}), partial(cold, _released()), rounds=2
    )
    evidence = _same_packets(now.sum(numeric_only=True), then.sum(numeric_only=True))
    yield Row(
        "The first run", f"{ours:.0f} s", f"{RELEASE}, {theirs:.0f}", theirs / ours, 2, evidence
    )


def plan() -> Iterator[Row]:
    sides = [{}, _released()]
    for each in sides:
        with tempfile.TemporaryDirectory() as folder:
            _command(each, "run", _STARTER, "--set", "duration=25 ms", "-o", f"{folder}/out")
    (ours, mine), (theirs, found) = race(
        *(partial(_command, each, "plan", _STARTER, *_TARGETS, "--json") for each in sides),
        rounds=2,
    )
    now, then = (pd.DataFrame(json.loads(each[0])) for each in (mine, found))
    # The first release can answer more: it delivers nothing until all of a group's payloads are in,
    # and takes a late burst for growing queues.
    ratios = ", ".join(f"{each:.2f}" for each in (now["value"] / then["value"]).dropna())
    overlap = ~((now["low"] > then["high"]) | (now["high"] < then["low"]))
    is_alike = now["verdict"].equals(then["verdict"]) and overlap.all()
    evidence = require(is_alike, f"the same verdicts, and {ratios} times the capacities")
    yield Row(
        "The starter's `pncsim plan`",
        f"{ours:.0f} s",
        f"{RELEASE}, {theirs:.0f}",
        theirs / ours,
        4,
        evidence,
    )


def _same_packets(now: Any, then: Any) -> str:
    """The first release left a run's last packets pending, and each could still go either way."""
    offered, delivered = int(now["packets_offered"]), int(now["packets_delivered"])
    least = int(then["packets_delivered"])
    most = int(then["packets_offered"] - then["packets_dropped"])
    return require(
        offered == then["packets_offered"] and least <= delivered <= most,
        f"{delivered:,} of {offered:,} packets delivered; and {least:,}, {most - least} pending",
    )


def _command(added: dict[str, str], *words: str) -> tuple[float, str]:
    line, start = [sys.executable, "-P", "-m", "pncsim", *words], time.perf_counter()
    done = subprocess.run(line, env=os.environ | added, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"error: pncsim {words[0]} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def _released() -> dict[str, str]:
    """What the environment needs in order to run it."""
    compileall.compile_dir(_ROOT / "pncsim", quiet=1)  # as pip does for that release
    source, site = _FOLDER / "source", _FOLDER / "site"
    if not site.exists():
        source.mkdir(parents=True, exist_ok=True)
        packed = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", source], input=packed, check=True)
        install = ["install", "--quiet", "--no-deps", "--target", site, source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return {"PYTHONPATH": str(site)}
