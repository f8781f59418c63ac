"""Redo the paper's experiments, and fill in five-node/README.md."""

import math
from typing import Any, NamedTuple

import pandas as pd
from pages import REPORTS, TARGET, fill_table, link, measure_all, save_chart, wants_redraw

import pncsim
from pncsim.results.statistics import share_interval
from pncsim.study.link.crossing import find_crossing
from pncsim.study.paper import CURVES, FIGURES, GAPS, SHARE_SLOTS, SHARES, SLOTS, START_DB

FOLDER = REPORTS / "five-node"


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


def measure_crossing(case: tuple[str, str, str]) -> dict[str, Any]:
    name, modulation, curve = case
    reading, strategy = READINGS[name], CURVES[modulation][curve]
    if reading.clip:
        strategy = strategy | {"clip": reading.clip}
    path = link(strategy, reading.radio | {"modulation": modulation}, START_DB[modulation])
    slots = SLOTS[modulation] // (1 if name == "defaults" else 2)
    found = find_crossing(path, TARGET, slots, reading.per_mt)
    keys = {"reading": name, "modulation": modulation, "curve": curve}
    return keys | {"ebn0_db": found.ebn0_db, "margin_db": found.margin_db}


def measure_pilots(case: tuple[str, int]) -> dict[str, Any]:
    name, pilots = case
    totals = link("bmas", READINGS[name].radio | {"pilots": pilots}).run(10**9, SHARE_SLOTS)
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
        claim = claim.replace("ideal CoMP", "hard-decision CoMP")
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
