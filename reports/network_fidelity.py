"""Measure how far `fast` is from `bits` on NR and at full reuse, for fast-fidelity/README.md."""

from itertools import product
from typing import Any

import pandas as pd
from pages import REPORTS, fill_table, measure_all, network_run, wants_redraw, with_interval

FOLDER = REPORTS / "fast-fidelity"
REPLICATIONS = {"nr": 4, "nr-pnc": 16, "full-reuse": 8}
# Full buffers show every difference in the air. A narrow carrier keeps `bits` affordable.
FULL = {"mts.traffic": "full-buffer", "backhaul.capacity": "100 Gb/s", "backhaul.policy": "drop"}
FULL |= {"radio.nr": {"bandwidth": "10 MHz", "spacing": "30 kHz"}, "duration": "120 ms"}
FULL |= {"warmup": "40 ms", "mts.count": 18, "mts.indoor": None}
ARRAYS = FULL | {"aps.antennas": 32, "radio.correlation": {}, "aps.count": 1, "duration": "100 ms"}
ARRAYS["radio.nr"] = {"bandwidth": "5 MHz", "spacing": "30 kHz", "layers": 8, "sounding": "10 ms"}
Cases = dict[str, tuple[str, dict[str, Any]]]
SPLITS: Cases = {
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

PAIRS = FULL | {"aps.count": 4, "aps.sectors": 1, "aps.layout": "grid", "mts.count": 12}
PAIRS |= {"aps.antennas": 1, "radio.nr": FULL["radio.nr"] | {"layers": 2, "fill_layers": True}}
LEVELS = PAIRS | {"radio.layout": "levels"}
COOPERATIVE = {"use": "pnc-successive", "cooperative": True, "tries": 2}
ROWS_ON_NR: Cases = {
    "`nr-town`, `pnc-successive`": ("nr-town", {"strategies": ["pnc-successive"]}),
    "pairs, `pnc-successive`, cooperative": ("nr-town", PAIRS | {"strategies": [COOPERATIVE]}),
    "pairs, `decode-successive`": ("nr-town", PAIRS | {"strategies": ["decode-successive"]}),
    "pairs, `pnc-successive`, four antennas": (
        "nr-town",
        PAIRS | {"strategies": ["pnc-successive"], "aps.antennas": 4},
    ),
    "pairs, `pnc-successive`, TDLC300": (
        "nr-town",
        PAIRS | {"strategies": ["pnc-successive"], "radio.fading": "TDLC300"},
    ),
    **{
        f"pairs, levels, `{name}`": ("nr-town", LEVELS | {"strategies": [name]})
        for name in ("pnc-successive", "pnc", "bmas")
    },
}

# A fixed load keeps the two runs' grants alike. Each is high enough for words to fail.
CROWDED = {"pairing.load": 1.3, "backhaul.capacity": "12 Mb/s", "duration": "50 ms"}
CROWDED |= {"warmup": "10 ms", "strategies": [COOPERATIVE]}
CENTRAL = {"use": "central-mmse", "cancel": True, "bits": 4}
AT_FULL_REUSE: dict[str, dict[str, Any]] = {
    "`pnc-successive`, cooperative": {},
    "the same, `nr-ldpc`": {"radio.code": "nr-ldpc"},
    "the same, 16QAM": {"radio.modulation": "16qam", "pairing.load": 0.6},
    "the same, adaptive modulation": {"radio.modulation": "adaptive", "pairing.load": 0.7},
    "`decode-successive`": {"strategies": ["decode-successive"], "pairing.load": 0.9},
    "`decode-compress`": {"strategies": ["decode-compress"], "pairing.load": 2.2},
    "`central-mmse`, 4 bits, `cancel`": {"strategies": [CENTRAL], "pairing.load": 2},
    "the same, overloaded": {"strategies": [CENTRAL], "pairing.load": 2.4},
    "the same, overloaded, interleaved `nr-ldpc`": {
        "strategies": [CENTRAL | {"interleaved": True}],
        "radio.code": "nr-ldpc",
        "pairing.load": 2.4,
    },
    "`lsfd`, two antennas": {"strategies": ["lsfd"], "aps.antennas": 2, "pairing.load": 0.6},
    "`local-mmse`, two antennas": {
        "strategies": ["local-mmse"],
        "aps.antennas": 2,
        "pairing.load": 0.5,
    },
}
TABLES: dict[str, Cases] = {
    "nr": SPLITS,
    "nr-pnc": ROWS_ON_NR,
    "full-reuse": {case: ("network-mimo", CROWDED | keys) for case, keys in AT_FULL_REUSE.items()},
}


def goodputs(run: tuple[str, str, int]) -> dict[str, Any]:
    table, case, replication = run
    name, keys = TABLES[table][case]
    row: dict[str, Any] = {"case": case, "replication": replication}
    for each in ("fast", "bits"):
        figures = network_run(name, keys | {"radio.fidelity": each}, replication)
        row[f"{each}_bps"] = figures["goodput_bps"]
    return row


def measure(table: str) -> None:
    runs = list(product([table], TABLES[table], range(REPLICATIONS[table])))
    measure_all(goodputs, runs, FOLDER / f"{table}.csv")


def draw(table: str) -> None:
    rows = []
    for name, own in pd.read_csv(FOLDER / f"{table}.csv").groupby("case", sort=False):
        changes = 100 * (own["fast_bps"] / own["bits_bps"] - 1)
        ends = (f"{each:+.1f}" for each in (changes.min(), changes.max()))
        goodput = f"{own['bits_bps'].mean() / 1e6:.1f}"
        rows.append([str(name), goodput, with_interval(changes, "+.1f"), *ends])
    headings = ["Case", "Goodput on `bits` (Mb/s)", "Change (%)", "Lowest", "Highest"]
    fill_table(FOLDER / "README.md", table, headings, rows)


def main() -> None:
    is_redrawn = wants_redraw(__doc__)
    for table in TABLES:
        if not is_redrawn:
            measure(table)
        draw(table)


if __name__ == "__main__":
    main()
