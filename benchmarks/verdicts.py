"""The time that it takes to be sure, and that of single runs, beside the latest release."""

import json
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
    """That release is told how many replications it takes."""
    options = {"tries": 2, "cooperative": True}
    keys: dict[str, Any] = {"backhaul.capacity": "4 Mb/s"}
    keys["strategies"] = [{"use": f"{each}-successive"} | options for each in ("pnc", "decode")]
    # The precision is a share of the leader's goodput, and the gain one of the other's.
    ours, raced = _study({}, "network-mimo", keys | {"precision": {"within": "1.4%", "of": "lead"}})
    count = int(raced["replication"].max()) + 1
    theirs, alike = _study(released(LATEST), "network-mimo", keys | {"replications": count})
    means = [each.groupby("strategy", sort=False)["goodput_bps"].mean() for each in (raced, alike)]
    now, then = (100 * (each.iloc[0] / each.iloc[1] - 1) for each in means)
    yield Row(
        "PNC's gain on `network-mimo`, to 1.5 points",
        f"{ours:.0f} s",
        f"{LATEST}, {theirs:.0f}",
        theirs / ours,
        3,
        require(abs(now - then) < 1.5, f"{now:.1f} and {then:.1f}%, from {count} replications"),
    )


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
    for each in (brief, keys):
        settings = [f"--set={key}={json.dumps(value)}" for key, value in each.items()]
        with tempfile.TemporaryDirectory() as folder:
            words = "run", str(scenario), "--no-report", "-o", f"{folder}/out", *settings
            seconds, _ = command(added, *words)
            runs = pd.read_csv(f"{folder}/out/runs.csv")
    return seconds, runs
