"""Measure how far `fast` is from `bits` in NR networks, and fill in fast-fidelity/README.md."""

from itertools import product
from typing import Any

import pandas as pd
from pages import REPORTS, fill_table, measure_all, network_run, wants_redraw

from pncsim.results.statistics import mean_interval

FOLDER = REPORTS / "fast-fidelity"
REPLICATIONS = 4
# Full buffers show every difference in the air. A narrow carrier keeps `bits` affordable.
FULL = {"mts.traffic": "full-buffer", "backhaul.capacity": "100 Gb/s", "backhaul.policy": "drop"}
FULL |= {"radio.nr": {"bandwidth": "10 MHz", "spacing": "30 kHz"}, "duration": "120 ms"}
FULL |= {"warmup": "40 ms", "mts.count": 18, "mts.indoor": None}
ARRAYS = FULL | {"aps.antennas": 32, "radio.correlation": {}, "aps.count": 1, "duration": "100 ms"}
ARRAYS["radio.nr"] = {"bandwidth": "5 MHz", "spacing": "30 kHz", "layers": 8, "sounding": "10 ms"}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "`nr-town`, `split-6`": ("nr-town", {"strategies": ["split-6"]}),
    "`nr-factory`, `split-7.2x`": ("nr-factory", {"strategies": ["split-7.2x"]}),
    "full, `split-6`": ("nr-town", FULL | {"strategies": ["split-6"]}),
    "full, `split-6`, one antenna": (
        "nr-town",
        FULL | {"strategies": ["split-6"], "aps.antennas": 1},
    ),
    "full, `split-6`, two layers": (
        "nr-town",
        FULL | {"strategies": ["split-6"], "radio.nr": FULL["radio.nr"] | {"layers": 2}},
    ),
    **{
        f"full, `{split}`, two cells": (
            "nr-town",
            FULL | {"strategies": [{"use": split, "aps": 2}]},
        )
        for split in ("split-7.2x", "split-ulpi", "split-7.3")
    },
    "full, `split-6`, correlated": (
        "nr-town",
        FULL | {"strategies": ["split-6"], "radio.correlation": {}},
    ),
    "arrays, `split-6`": ("nr-town", ARRAYS | {"strategies": ["split-6"]}),
    "arrays, `split-6`, TDLC300, one cell": (
        "nr-town",
        ARRAYS | {"strategies": ["split-6"], "radio.fading": "TDLC300", "aps.sectors": 1},
    ),
    "arrays, `split-7.2x`, 8 streams": (
        "nr-town",
        ARRAYS | {"strategies": [{"use": "split-7.2x", "streams": 8}]},
    ),
}


def goodputs(case: tuple[str, int]) -> dict[str, Any]:
    (name, keys), row = CASES[case[0]], dict(zip(("case", "replication"), case, strict=True))
    for each in ("fast", "bits"):
        run = network_run(name, keys | {"radio.fidelity": each}, case[1])
        row[f"{each}_bps"] = run["goodput_bps"]
    return row


def main() -> None:
    if not wants_redraw(__doc__):
        measure_all(goodputs, list(product(CASES, range(REPLICATIONS))), FOLDER / "nr.csv")
    rows = []
    for name, own in pd.read_csv(FOLDER / "nr.csv").groupby("case", sort=False):
        changes = (own["fast_bps"] / own["bits_bps"] - 1).to_numpy()
        ends = (f"{each:+.1%}" for each in (mean_interval(changes)[0], min(changes), max(changes)))
        rows.append([str(name), f"{own['bits_bps'].mean() / 1e6:.1f}", *ends])
    headings = ["Case", "Goodput on `bits` (Mb/s)", "Change", "Lowest", "Highest"]
    fill_table(FOLDER / "README.md", "nr", headings, rows)


if __name__ == "__main__":
    main()
