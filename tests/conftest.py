import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, settings

import pncsim
from pncsim.base import plugins
from pncsim.cli.main import main

NOISE_DBM = -174 + 7 + 10 * math.log10(532 / 0.5e-3)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Tests already run side by side, and most runs are shorter than a worker's start."""
    for module in ("execution", "worker"):
        monkeypatch.setattr(f"pncsim.study.{module}.usable_cores", lambda: 1)


@pytest.fixture(autouse=True)
def nothing_stays_registered(monkeypatch):
    own = {kind: dict(named) for kind, named in plugins._registered.items()}
    monkeypatch.setattr(plugins, "_registered", own)


@pytest.fixture
def random():
    return np.random.default_rng(20_240_229)


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "scenarios").is_dir():
        pytest.skip("needs ../shared")
    return folder


@pytest.fixture
def load(tmp_path):
    """Load a scenario from YAML text or a dict, through a file."""

    def from_content(content, overrides=None):
        path = tmp_path / "s.yaml"
        text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        path.write_text(text, encoding="utf-8")
        return pncsim.load(path, overrides)

    return from_content


@pytest.fixture
def command(tmp_path):
    """Run the real command in an empty folder."""

    def run(*arguments):
        line = [sys.executable, "-m", "pncsim", *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture
def invoke(tmp_path, monkeypatch, capsys):
    """The command in this process, in an empty folder. It gives the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pncsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def measured(load, tmp_path):
    """From each MT's mean SNR in dB at each AP, with one channel and full buffers."""

    def scenario(snr_db, **overrides):
        lines = [[f"ap{i}" for i in range(len(snr_db[0]))]]
        lines += [[f"{value + NOISE_DBM - 23:.9f}" for value in row] for row in snr_db]
        (tmp_path / "gains.csv").write_text("".join(",".join(line) + "\n" for line in lines))
        content = {
            "duration": "100 ms",
            "radio": {"gains": {"file": "gains.csv"}, "channels": 1},
            "mts": {"traffic": "full-buffer"},
            "backhaul": {"capacity": "1 Gb/s"},
            "strategies": ["pnc"],
        }
        return load(content, {key.replace("__", "."): v for key, v in overrides.items()})

    return scenario


@pytest.fixture
def figures(measured):
    """The row of runs.csv of such a network."""
    return lambda *args, **keys: pncsim.run(measured(*args, **keys)).tables["runs"].iloc[0]
