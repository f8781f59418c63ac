"""Measure every row of the reference outage table, and fill in validation/README.md."""

import math
from typing import Any

import numpy as np
import pandas as pd
import yaml
from pages import REPORTS, fill_table, link, measure_all, wants_redraw

from pncsim.results.statistics import share_interval

FOLDER = REPORTS / "validation"
REFERENCE = REPORTS.parent / "tests/strategies/reference-outage.csv"
CURVE = ["modulation", "strategy", "pilots"]


def measure(row: dict[str, Any]) -> dict[str, Any]:
    radio = {"modulation": row["modulation"], "pilots": yaml.safe_load(row["pilots"])}
    errors = 200 if row["outage"] < 0.002 else 500 if row["outage"] < 0.02 else 1000
    totals = link(yaml.safe_load(row["strategy"]), radio, row["ebn0_db"]).run(errors, 10**6)
    low, high = share_interval(totals["errors"], totals["slots"])
    kept = {key: row[key] for key in (*CURVE, "ebn0_db", "tolerance_db")}
    counts = {key: totals[key] for key in ("errors", "slots")}
    ours = {"outage": totals["errors"] / totals["slots"], "low": low, "high": high}
    return kept | {"reference": row["outage"]} | ours | counts


def shift_db(table: pd.DataFrame, row: Any) -> float:
    """How far right our curve lies, by the reference's own slope, or 1.6 a dB if it has none."""
    curve = table[(table[CURVE] == row[CURVE]).all(axis=1) & (table["ebn0_db"] != row["ebn0_db"])]
    slope = math.log(1.6)
    if len(curve):
        near = curve.iloc[np.abs(curve["ebn0_db"] - row["ebn0_db"]).argmin()]
        slope = math.log(row["reference"] / near["reference"]) / (near["ebn0_db"] - row["ebn0_db"])
    return math.log(row["outage"] / row["reference"]) / slope


def main() -> None:
    if not wants_redraw(__doc__):
        measure_all(measure, pd.read_csv(REFERENCE).to_dict("records"), FOLDER / "outage.csv")
    table = pd.read_csv(FOLDER / "outage.csv")
    table["shift"] = [shift_db(table, row) for _, row in table.iterrows()]
    table["agrees"] = table["shift"].abs() <= table["tolerance_db"]
    rows = [
        [
            modulation,
            f"{tolerance:g}",
            f"{own['agrees'].sum()} of {len(own)}",
            f"{own['shift'].min():+.2f} to {own['shift'].max():+.2f}",
        ]
        for (modulation, tolerance), own in table.groupby(["modulation", "tolerance_db"])
    ]
    headings = ["Modulation", "Tolerance (dB)", "Points within it", "Shifts (dB)"]
    fill_table(FOLDER / "README.md", "outage", headings, rows)
    print(f"{table['agrees'].sum()} of {len(table)} rows agree")


if __name__ == "__main__":
    main()
