"""Earlier commits, taken from this repository's history and run in processes of their own."""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.racing import PEERS_PYTHON

FOLDER = PEERS_PYTHON.parents[1].absolute()
_ROOT = Path(__file__).parents[1]


def command(added: dict[str, str], *words: str) -> tuple[float, str]:
    line, start = [sys.executable, "-P", "-m", "pncsim", *words], time.perf_counter()
    done = subprocess.run(line, env=os.environ | added, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"error: pncsim {words[0]} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def released(commit: str) -> dict[str, str]:
    """What the environment needs in order to run it."""
    compileall.compile_dir(_ROOT / "pncsim", quiet=1)  # as pip does for that release
    source, site = FOLDER / commit / "source", FOLDER / commit / "site"
    if not site.exists():
        source.mkdir(parents=True, exist_ok=True)
        packed = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", source], input=packed, check=True)
        install = ["install", "--quiet", "--no-deps", "--target", site, source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return {"PYTHONPATH": str(site)}
