"""What starting a process costs: the commands, and a study's workers."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import pncsim
from benchmarks.link import link_scenario
from benchmarks.network import DENSE, FULL_REUSE, ON_CHANNELS
from benchmarks.racing import Row, own, race, require


def start_up() -> Iterator[Row]:
    for name, words in (("--help", ["--help"]), ("check dense.yaml", ["check", str(DENSE)])):
        line = [sys.executable, "-m", "pncsim", *words]
        ((seconds, _),) = race(own(partial(subprocess.check_output, line)))
        told = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
        imported = subprocess.run(line, env=told, capture_output=True, text=True).stderr.split()
        evidence = require("pncsim" in imported and "numba" not in imported, "numba is not loaded")
        yield Row(f"`pncsim {name}`", f"{seconds:.2f} s", "a second", seconds, 1, evidence, True)


def threads() -> Iterator[Row]:
    """One point of the reference link."""
    keys = {"strategies": ["pnc"], "ebn0_db": 20, "radio.modulation": "16qam"}
    scenario = link_scenario(50_000, keys)
    (two, shared), (one, alone) = race(
        *(own(lambda n=n: pncsim.run(scenario, workers=n).summary) for n in (2, 1)), rounds=2
    )
    evidence = require(shared[0].equals(alone[0]), "the same figures")
    yield Row(
        "One link's run on two cores", f"{two:.1f} s", f"one, {one:.1f}", one / two, 1.5, evidence
    )


def network_threads() -> Iterator[Row]:
    """One bit-true run of 400 APs. Only long kernels are shared out, and 4QAM has few."""
    keys = FULL_REUSE | {"strategies": [ON_CHANNELS[0]]}
    for name, more, goal in (
        ("16QAM", {"radio.modulation": "16qam", "pairing.load": 0.5}, 1.3),
        ("4QAM", {}, None),
    ):
        scenario = pncsim.load(DENSE, keys | more)
        (two, shared), (one, alone) = race(
            *(own(partial(pncsim.run, scenario, workers=n)) for n in (2, 1)), rounds=2
        )
        tables = alone[0].tables.items()
        is_same = all(table.equals(shared[0].tables[kind]) for kind, table in tables)
        yield Row(
            f"One network's run on two cores: full reuse, {name}",
            f"{two:.1f} s",
            f"one, {one:.1f}",
            one / two,
            goal,
            require(is_same, "the same tables"),
        )


def workers() -> Iterator[Row]:
    demo = pncsim.load("crowded-groups", {"duration": "250 ms", "replications": 2})
    (two, shared), (one, alone) = race(
        *(own(lambda n=n: pncsim.run(demo, workers=n).summary) for n in (2, 1)), rounds=1
    )
    evidence = require(shared[0].equals(alone[0]), "the same figures")
    yield Row(
        "A study on two workers", f"{two:.0f} s", f"one, {one:.0f}", one / two, None, evidence
    )
