import math

import pytest

import pncsim

NOISE_DBM = -174 + 7 + 10 * math.log10(532 / 0.5e-3)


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
