"""The time that it takes to be sure, and that of single runs, beside the latest release."""

import json
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.history import command, released
from benchmarks.network import DENSE, FULL_REUSE, ON_CHANNELS
from benchmarks.nr import CELLS
from benchmarks.racing import Row, race, require, served
from pncsim.results.statistics import mean_interval

LATEST = "140cf19"
LAMP = Path(__file__).with_name("lamp.yaml")
_CONTENDER = ["strategy", "backhaul.policy", "pairing"]


def best_choice() -> Iterator[Row]:
    """That release can only make every figure precise, or be told how many replications to run."""
    ours, raced = _study({}, LAMP, {"precision": {"within": "2%", "of": "lead"}})
    longest = raced.groupby(_CONTENDER).filter(lambda own: len(own) > raced["replication"].max())
    winner = longest.groupby(_CONTENDER)["goodput_bps"].mean().idxmax()
    for words, keys, goal in (
        ("each figure to 2%", {"precision": "2%"}, 4),
        ("ten replications of each", {"replications": 10}, None),
    ):
        theirs, alike = _study(released(LATEST), LAMP, keys)
        by_contender = alike.pivot_table("goodput_bps", "replication", _CONTENDER)
        means = by_contender.dropna().mean()
        short = 1 - means[winner] / means.max()
        evidence = f"{len(raced)} and {len(alike)} runs; our best is {short:.1%} behind there"
        yield Row(
            "The best of 24 choices, with its lead to 2%",
            f"{ours:.0f} s",
            f"{LATEST}, {words}, {theirs:.0f}",
            theirs / ours,
            goal,
            require(short <= 0.02, evidence),
        )


def gain() -> Iterator[Row]:
    """That release is told how many replications it takes, by today's study of the same runs."""
    options = {"tries": 2, "cooperative": True}
    keys: dict[str, Any] = {"backhaul.capacity": "4 Mb/s"}
    keys["strategies"] = [{"use": f"{each}-successive"} | options for each in ("pnc", "decode")]
    # The precision is a share of the leader's goodput, and the gain one of the other's.
    raced = keys | {"precision": {"within": "1.4%", "of": "lead"}}
    once = {"pairing.load": "settled", "warmup": "5 ms", "duration": "40 ms"}
    studies = {"adaptive": _study({}, "network-mimo", raced)}
    studies["settled"] = _study({}, "network-mimo", raced | once)
    count = int(studies["adaptive"][1]["replication"].max()) + 1
    theirs, alike = _study(released(LATEST), "network-mimo", keys | {"replications": count})
    then, their_half = _gain_points(alike)
    for load, (ours, runs) in studies.items():
        now, half = _gain_points(runs)
        evidence = f"{now:.1f} ± {half:.1f}% in {len(runs)} runs; {then:.1f} ± {their_half:.1f}%"
        yield Row(
            f"PNC's gain on `network-mimo`, to 1.5 points, `load: {load}`",
            f"{ours:.0f} s",
            f"{LATEST}, {theirs:.0f}",
            theirs / ours,
            3 if load == "settled" else None,
            require(half <= 1.5 and abs(now - then) < math.hypot(half, their_half), evidence),
        )


def _gain_points(runs: pd.DataFrame) -> tuple[float, float]:
    """Of the first strategy over the second, and half of its 95% interval."""
    paired = runs.pivot_table("goodput_bps", "replication", "strategy", sort=False).dropna()
    coded, plain = paired.to_numpy().T
    mean, _, high = mean_interval(100 * (coded - plain) / plain.mean())
    return mean, high - mean


def single_runs() -> Iterator[Row]:
    """Each is timed for what it has done by the time that its outcomes are known."""
    full_reuse = FULL_REUSE | {"duration": "5 ms", "strategies": [ON_CHANNELS[0]]}
    for work, path, keys, done, goal in (
        ("`nr.yaml`, for each second simulated", CELLS, {}, "seconds", 2),
        ("Full reuse, for each block delivered", DENSE, full_reuse, "bits", 1.5),
        ("`dense.yaml`", DENSE, {}, "seconds", 1),
    ):
        given = {"scenario": str(path), "keys": json.dumps(keys)}
        with (
            served(sys.executable, "pncsim_world", {}, given) as today,
            served(sys.executable, "pncsim_world", released(LATEST), given) as earlier,
        ):
            (ours, (now, *_)), (theirs, (then, *_)) = race(today, earlier, rounds=3)
        rates = [each["goodput_bps"] / 1e6 for each in (now, then)]
        yield Row(
            work,
            f"{ours:.1f} s",
            f"{LATEST}, {theirs:.1f}",
            float(theirs / then[done] / (ours / now[done])),
            goal,
            require(abs(rates[0] / rates[1] - 1) < 0.05, "{:.0f} and {:.0f} Mb/s".format(*rates)),
        )


def _study(
    added: dict[str, str], scenario: Path | str, keys: dict[str, Any]
) -> tuple[float, pd.DataFrame]:
    """Its seconds on all cores, after a brief one that compiles; and its runs.csv."""
    brief = keys | {"precision": None, "replications": 1, "duration": "10 ms", "warmup": 0}
    if "pairing.load" in keys:
        brief["pairing.load"] = 1
    for each in (brief, keys):
        settings = [f"--set={key}={json.dumps(value)}" for key, value in each.items()]
        with tempfile.TemporaryDirectory() as folder:
            words = "run", str(scenario), "--no-report", "-o", f"{folder}/out", *settings
            seconds, _ = command(added, *words)
            runs = pd.read_csv(f"{folder}/out/runs.csv")
    return seconds, runs
