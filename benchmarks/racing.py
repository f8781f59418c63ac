"""Two ways to do the same work, timed by turns so that both meet the same machine."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

_IN_A_VENV = "Scripts/python.exe" if sys.platform == "win32" else "bin/python"
PEERS_PYTHON = Path(os.environ.get("PEERS", ".venv-peers"), _IN_A_VENV)

Runner = Callable[[], tuple[float, Any]]  # one round: its seconds, and what it found


@dataclass(frozen=True)
class Row:
    """One line of the table. `goal` is the least ratio wanted, or with `at_most` the greatest."""

    work: str
    ours: str
    other: str
    ratio: float
    goal: float | None
    evidence: str
    at_most: bool = False


class DisagreementError(Exception):
    """The two sides did not do the same work, so their ratio would mean nothing."""


def require(holds: object, evidence: str) -> str:
    if not holds:
        raise DisagreementError(evidence)
    return evidence


def own(work: Callable[[], Any], is_warm: bool = False) -> Runner:
    """Work in this process. Unless it `is_warm`, it is done once beforehand, which compiles it."""
    if not is_warm:
        work()

    def timed() -> tuple[float, Any]:
        start = time.perf_counter()
        found = work()
        return time.perf_counter() - start, found

    return timed


def peer(name: str, **given: Any) -> AbstractContextManager[Runner]:
    """A script of peers/, in the peers' own environment."""
    if not PEERS_PYTHON.exists():
        sys.exit(f"error: there is no {PEERS_PYTHON}; `make bench` installs the peers")
    return served(str(PEERS_PYTHON), name, {"TQDM_DISABLE": "1"}, given)


@contextmanager
def served(
    python: str, name: str, added: dict[str, str], given: dict[str, Any]
) -> Iterator[Runner]:
    """With these variables `added` to its environment. It sleeps between its rounds."""
    script = Path(__file__).parent / "peers" / f"{name}.py"
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder) / "given.npz", **given)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        line, variables = [python, script, folder], os.environ | added
        with subprocess.Popen(line, text=True, env=variables, **pipes) as process:

            def timed() -> tuple[float, Any]:
                print(file=process.stdin, flush=True)
                if not (seconds := process.stdout.readline()):
                    sys.exit(f"error: the peer {name} failed; its message is above")
                with np.load(Path(folder) / "found.npz") as found:
                    return float(seconds), dict(found)

            yield timed


def race(*runners: Runner, rounds: int = 5) -> list[tuple[float, list[Any]]]:
    """For each runner, the seconds of its best round, and what every round found."""
    results = [[runner() for runner in runners] for _ in range(rounds)]
    return [
        (min(seconds for seconds, _ in each), [found for _, found in each])
        for each in zip(*results, strict=True)
    ]
