"""Redo the paper's experiments, and fill in five-node/README.md."""

import math
from typing import Any, NamedTuple

import pandas as pd
from pages import REPORTS, TARGET, fill_table, link, measure_all, save_chart, wants_redraw

import pncsim
from pncsim.results.statistics import share_interval
from pncsim.study.link.crossing import find_crossing

FOLDER = REPORTS / "five-node"
FIGURES = {
    "outage": "outage",
    "regulated": "outage",
    "mismapping": "mismapping",
    "pilots": "outage",
}
SLOTS = {"4qam": 40_000, "16qam": 15_000}

CURVES: dict[str, dict[str, Any]] = {
    "4qam": {
        "hard": {"use": "comp-ideal", "detector": "hard"},
        "soft": "comp-ideal",
        "llr-4": {"use": "comp-llr", "bits": 4},
        "llr-2": {"use": "comp-llr", "bits": 2},
        "bmas": "bmas",
        "r-bmas": "r-bmas",
    },
    "16qam": {
        "hard": {"use": "comp-ideal", "detector": "hard"},
        **{f"bmas-{n}": {"use": "bmas", "principal": n} for n in (4, 12, 50)},
        **{f"r-bmas-{n}": {"use": "r-bmas", "principal": n} for n in (4, 50)},
    },
}


class Reading(NamedTuple):
    """One way to fill in what the paper leaves unsaid."""

    radio: dict[str, Any]
    per_mt: bool = False
    clip: float | None = None
    only: str | None = None  # the modulation, if it makes no difference to the other


READINGS = {
    "defaults": Reading({}),
    "32 symbols": Reading({"symbols": 32}),
    "no code": Reading({"code": "none"}),
    "per MT": Reading({}, per_mt=True),
    "natural": Reading({"labelling": "natural"}, only="16qam"),
    "clip 60": Reading({}, clip=60, only="4qam"),
    "clip 1": Reading({}, clip=1, only="4qam"),
    "32 symbols, per MT": Reading({"symbols": 32}, per_mt=True),
}

# The claim, its modulation, the curve that is behind, the one ahead, and the paper's decibels.
GAPS = [
    ("BMAS behind ideal CoMP", "4qam", "bmas", "hard", 3),
    ("4-bit LLRs behind ideal CoMP", "4qam", "llr-4", "hard", 8),
    ("2-bit LLRs behind ideal CoMP", "4qam", "llr-2", "hard", 13),
    ("R-BMAS behind BMAS", "4qam", "r-bmas", "bmas", 1),
    ("BMAS, 4 classes, behind ideal CoMP", "16qam", "bmas-4", "hard", 10),
    ("BMAS, 12 classes, behind ideal CoMP", "16qam", "bmas-12", "hard", 7),
    ("BMAS, 50 classes, behind ideal CoMP", "16qam", "bmas-50", "hard", 5),
    ("R-BMAS behind BMAS, 4 classes", "16qam", "r-bmas-4", "bmas-4", 5),
    ("R-BMAS behind BMAS, 50 classes", "16qam", "r-bmas-50", "bmas-50", 1),
    ("R-BMAS, 4 classes behind 50", "16qam", "r-bmas-4", "r-bmas-50", 7),
]
# At 15 dB with 4QAM: the figure, the pilots, and the paper's value.
SHARES = [
    ("outage", 1, 0.01),
    ("outage", 10, 0.003),
    ("mis-mapping", 1, 0.22),
    ("mis-mapping", 10, 0.08),
]


def measure_crossing(case: tuple[str, str, str]) -> dict[str, Any]:
    name, modulation, curve = case
    reading, strategy = READINGS[name], CURVES[modulation][curve]
    if reading.clip:
        strategy = strategy | {"clip": reading.clip}
    start_db = 15.0 if modulation == "4qam" else 28.0
    path = link(strategy, reading.radio | {"modulation": modulation}, start_db)
    slots = SLOTS[modulation] * (2 if name == "defaults" else 1)
    found = find_crossing(path, TARGET, slots, reading.per_mt)
    keys = {"reading": name, "modulation": modulation, "curve": curve}
    return keys | {"ebn0_db": found.ebn0_db, "margin_db": found.margin_db}


def measure_pilots(case: tuple[str, int]) -> dict[str, Any]:
    name, pilots = case
    totals = link("bmas", READINGS[name].radio | {"pilots": pilots}).run(10**9, 20_000)
    failed = round(totals["mt_errors"] / 2) if READINGS[name].per_mt else totals["errors"]
    counts = {"slots": totals["slots"], "outage": failed, "mis-mapping": totals["mismapped"]}
    return {"reading": name, "pilots": pilots} | counts


def measure() -> None:
    for name, chart in FIGURES.items():
        results = pncsim.run(pncsim.load(f"paper-{name}"))
        save_chart(results, chart, FOLDER / f"{name}.svg")
    cases = [
        (name, modulation, curve)
        for name, reading in READINGS.items()
        for modulation, curves in CURVES.items()
        for curve in curves
        if reading.only in (None, modulation) and (not reading.clip or curve.startswith("llr"))
    ]
    measure_all(measure_crossing, cases, FOLDER / "crossings.csv")
    whole = [(name, p) for name, reading in READINGS.items() if not reading.only for p in (1, 10)]
    measure_all(measure_pilots, whole, FOLDER / "pilots.csv")


def gap_rows() -> list[tuple[str, str, dict[str, tuple[float, str, str]]]]:
    """Each claim, the paper's figure, and by reading: its miss, our figure and its interval."""
    table = pd.read_csv(FOLDER / "crossings.csv")
    found = {(r.reading, r.modulation, r.curve): r for r in table.itertuples()}
    rows = []
    for claim, modulation, behind, ahead, paper in GAPS:
        cells = {}
        for name in (name for name in READINGS if (name, modulation, behind) in found):
            one = found[name, modulation, behind]
            other = found.get((name, modulation, ahead)) or found["defaults", modulation, ahead]
            gap, margin = one.ebn0_db - other.ebn0_db, math.hypot(one.margin_db, other.margin_db)
            cells[name] = (
                abs(gap - paper),
                f"{gap:.1f}",
                f"{gap - margin:.1f} to {gap + margin:.1f}",
            )
        rows.append((f"{modulation.upper()}: {claim} (dB)", str(paper), cells))
    return rows


def share_rows() -> list[tuple[str, str, dict[str, tuple[float, str, str]]]]:
    table, rows = pd.read_csv(FOLDER / "pilots.csv"), []
    for figure, pilots, paper in SHARES:
        cells = {}
        for row in table[table["pilots"] == pilots].to_dict("records"):
            share, (low, high) = (
                row[figure] / row["slots"],
                share_interval(row[figure], row["slots"]),
            )
            miss = round(abs(math.log(share / paper)), 6)
            cells[row["reading"]] = miss, f"{share:.3f}", f"{low:.3f} to {high:.3f}"
        plural = "s" * (pilots > 1)
        rows.append((f"4QAM: {figure} at 15 dB, {pilots} pilot{plural}", str(paper), cells))
    return rows


def main() -> None:
    if not wants_redraw(__doc__):
        measure()
    claims, readings = [], []
    for claim, paper, cells in [*gap_rows(), *share_rows()]:
        best = min(cells, key=lambda name, cells=cells: cells[name][0])
        claims.append([claim, paper, *cells["defaults"][1:], f"{cells[best][1]} ({best})"])
        readings.append([claim, paper, *(cells[n][1] if n in cells else "" for n in READINGS)])
    page = FOLDER / "README.md"
    fill_table(
        page, "claims", ["Claim", "Paper", "pncsim", "95% interval", "Closest reading"], claims
    )
    fill_table(page, "readings", ["Claim", "Paper", *READINGS], readings)


if __name__ == "__main__":
    main()
