"""What starting a process costs: the commands, and a study's workers."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import pncsim
from benchmarks.network import DENSE
from benchmarks.racing import Row, own, race, require


def start_up() -> Iterator[Row]:
    for name, words in (("--help", ["--help"]), ("check dense.yaml", ["check", str(DENSE)])):
        line = [sys.executable, "-m", "pncsim", *words]
        ((seconds, _),) = race(own(partial(subprocess.check_output, line)))
        told = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
        imported = subprocess.run(line, env=told, capture_output=True, text=True).stderr.split()
        evidence = require("pncsim" in imported and "numba" not in imported, "numba is not loaded")
        yield Row(f"`pncsim {name}`", f"{seconds:.2f} s", "a second", seconds, 1, evidence, True)


def workers() -> Iterator[Row]:
    """The one benchmark with a second thread."""
    demo = pncsim.load("demo", {"duration": "250 ms", "replications": 2})
    (two, shared), (one, alone) = race(
        *(own(lambda n=n: pncsim.run(demo, workers=n).summary) for n in (2, 1)), rounds=1
    )
    evidence = require(shared[0].equals(alone[0]), "the same figures")
    yield Row(
        "The demo on two workers", f"{two:.0f} s", f"one, {one:.0f}", one / two, None, evidence
    )
