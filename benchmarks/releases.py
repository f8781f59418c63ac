"""Today's code beside the first release, and beside the last commit with three contracts."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.history import FOLDER, command, released
from benchmarks.network import DENSE, FULL_REUSE, ON_CHANNELS
from benchmarks.nr import CELLS
from benchmarks.racing import Row, race, require

RELEASE = "a703c5c"
THREE_CONTRACTS = "875a821"  # the last commit before strategies had one
_STARTER = str(FOLDER / RELEASE / "source/scenarios/starter.yaml")  # the same work for both
_ROUNDS = 3  # of runs by turns. Each process lays its memory out anew, which moves its time by 2%
_TARGETS = ["--target", "loss<=1%", "--target", "latency_p99_s<=10 ms"]


def first_run() -> Iterator[Row]:
    """The starter on all cores, with no kernel compiled."""

    def cold(added: dict[str, str]) -> tuple[float, pd.DataFrame]:
        with tempfile.TemporaryDirectory() as folder:
            added = added | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
            seconds, _ = command(added, "run", _STARTER, "-o", f"{folder}/out")
            return seconds, pd.read_csv(f"{folder}/out/runs.csv")

    (ours, (now, *_)), (theirs, (then, *_)) = race(
        partial(cold, {}), partial(cold, released(RELEASE)), rounds=2
    )
    evidence = _same_packets(now.sum(numeric_only=True), then.sum(numeric_only=True))
    yield Row(
        "The first run", f"{ours:.0f} s", f"{RELEASE}, {theirs:.0f}", theirs / ours, 2, evidence
    )


def plan() -> Iterator[Row]:
    sides = [{}, released(RELEASE)]
    for each in sides:
        with tempfile.TemporaryDirectory() as folder:
            command(each, "run", _STARTER, "--set", "duration=25 ms", "-o", f"{folder}/out")
    (ours, mine), (theirs, found) = race(
        *(partial(command, each, "plan", _STARTER, *_TARGETS, "--json") for each in sides),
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


def contract() -> Iterator[Row]:
    works = [("`dense.yaml`", DENSE, {}, 2e-3), ("`nr.yaml`", CELLS, {}, 4e-3)]
    for strategy in ON_CHANNELS:
        keys = FULL_REUSE | {"duration": "8 ms", "strategies": [strategy]}
        works.append((f"Full reuse, `{strategy['use']}`", DENSE, keys, 1e-4))
    for name, path, keys, step_s in works:
        sides = [{}, released(THREE_CONTRACTS)]
        work = json.dumps([str(path), keys, step_s])
        _by_turns(sides, work)  # as a rare case may have a kernel of its own to compile
        rounds = [_by_turns(sides, work) for _ in range(_ROUNDS)]
        (ours, blocks), (theirs, before) = np.mean(rounds, axis=0)
        evidence = require(
            abs(blocks / before - 1) < 1e-3, f"{blocks:,.0f} and {before:,.0f} blocks"
        )
        against = f"{THREE_CONTRACTS}, {theirs:.1f}"
        yield Row(name, f"{ours:.1f} s", against, ours / theirs, 1.2, evidence, at_most=True)


def _by_turns(sides: list[dict[str, str]], work: str) -> list[list[float]]:
    """Each side's seconds and blocks. The machine's speed drifts far less than a turn takes."""
    line = [sys.executable, "-P", Path(__file__).parent / "peers/pncsim_turns.py", work]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ExitStack() as stack:
        runs = [
            stack.enter_context(subprocess.Popen(line, env=os.environ | added, text=True, **pipes))
            for added in sides
        ]
        said = [run.stdout.readline() for run in runs]
        while "\n" in said:
            for i, run in enumerate(runs):
                if said[i] == "\n":
                    print(file=run.stdin, flush=True)
                    said[i] = run.stdout.readline()
    if not all(said):
        sys.exit("error: a run failed; its message is above")
    return [list(map(float, each.split())) for each in said]


def _same_packets(now: Any, then: Any) -> str:
    """The first release left a run's last packets pending, and each could still go either way."""
    offered, delivered = int(now["packets_offered"]), int(now["packets_delivered"])
    least = int(then["packets_delivered"])
    most = int(then["packets_offered"] - then["packets_dropped"])
    return require(
        offered == then["packets_offered"] and least <= delivered <= most,
        f"{delivered:,} of {offered:,} packets delivered; and {least:,}, {most - least} pending",
    )
