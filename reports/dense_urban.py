"""Run IMT-2020's dense-urban uplink, and fill in validation/README.md."""

from itertools import product
from typing import Any

import pandas as pd
from pages import REPORTS, fill_table, measure_all, wants_redraw

import pncsim
from pncsim.study.network import run_network

FOLDER = REPORTS / "validation"
ANTENNAS, REPLICATIONS = (4, 16, 32), 2
CELLS, BANDWIDTH_HZ = 57, 10e6
REQUIRED = 5.4, 0.15  # b/s/Hz: of a cell, and of the MT at the 5th percentile


def measure(case: tuple[int, int]) -> dict[str, Any]:
    antennas, replication = case
    config = pncsim.load("dense-urban", {"aps.antennas": antennas}).points[0].config
    tables = run_network(config, config.strategies[0], replication)
    efficiencies = tables["mts"]["goodput_bps"] / BANDWIDTH_HZ
    run = tables["runs"].iloc[0]
    return {
        "antennas": antennas,
        "replication": replication,
        "of_a_cell": efficiencies.sum() / CELLS,
        "fifth_percentile": efficiencies.quantile(0.05),
        "mts_on_a_prb": run["blocks_sent"] / run["group_slots"],
    }


def main() -> None:
    if not wants_redraw(__doc__):
        cases = product(reversed(ANTENNAS), range(REPLICATIONS))
        measure_all(measure, list(cases), FOLDER / "dense-urban.csv")
    rows = [["required", *map(str, REQUIRED), ""]]
    for antennas, own in pd.read_csv(FOLDER / "dense-urban.csv").groupby("antennas"):
        of_a_cell = " and ".join(f"{each:.1f}" for each in own["of_a_cell"])
        fifth = " and ".join(f"{each:.3f}" for each in own["fifth_percentile"])
        rows.append([str(antennas), of_a_cell, fifth, f"{own['mts_on_a_prb'].mean():.1f}"])
    headings = ["Antennas", "A cell (b/s/Hz)", "5th percentile (b/s/Hz)", "MTs in a group"]
    fill_table(FOLDER / "README.md", "dense-urban", headings, rows)


if __name__ == "__main__":
    main()
