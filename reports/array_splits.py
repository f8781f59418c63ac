"""Run the splits in nr-array, with 32 antennas to a cell; fill in functional-splits/README.md."""

from itertools import product
from typing import Any

import pandas as pd
from pages import REPORTS, fill_table, measure_all, network_run, wants_redraw

FOLDER = REPORTS / "functional-splits"
REPLICATIONS, SITES, UPLINK_SHARE = 3, 3, 0.2
AMPLE = {"backhaul.capacity": "400 Gb/s", "backhaul.buffer": "10 MB", "backhaul.policy": "drop"}
SAMPLES, CPRI = {"use": "split-7.2x"}, {"use": "split-8", "bits": 15}
YARDSTICK = "`split-6`"
FOUR = {"aps.antennas": 4}
VARIANTS: dict[str, dict[str, Any]] = {
    "`split-6`, four antennas": FOUR | {"strategies": ["split-6"]},
    YARDSTICK: {"strategies": ["split-6"]},
    "`split-ulpi`": {"strategies": ["split-ulpi"]},
    "`split-7.2x`, every antenna": {"strategies": [SAMPLES]},
    **{
        f"`split-7.2x`, {count} streams": {"strategies": [SAMPLES | {"streams": count}]}
        for count in (16, 8, 4)
    },
    "`split-7.2x`, 8 streams, no sounding": {
        "strategies": [SAMPLES | {"streams": 8}],
        "radio.nr.sounding": None,
    },
    "`split-7.2x`, 8 streams, at 30 km/h": {
        "strategies": [SAMPLES | {"streams": 8}],
        "radio.fading.doppler": "97 Hz",
    },
    "`split-7.2x`, 8 streams, at 30 km/h, no sounding": {
        "strategies": [SAMPLES | {"streams": 8}],
        "radio.fading.doppler": "97 Hz",
        "radio.nr.sounding": None,
    },
    "`split-8`, 8 streams": {"strategies": [CPRI | {"streams": 8}]},
}
LOADS: dict[str, dict[str, Any]] = {"full": {"mts.traffic": "full-buffer"}, "town": {}}


def measure(case: tuple[str, str, int]) -> dict[str, Any]:
    variant, load, replication = case
    run = network_run("nr-array", AMPLE | VARIANTS[variant] | LOADS[load], replication)
    row = {"variant": variant, "load": load, "replication": replication}
    return row | {name: run[name] for name in ("goodput_bps", "backhaul_up_bps", "loss")}


def main() -> None:
    if not wants_redraw(__doc__):
        cases = product(VARIANTS, LOADS, range(REPLICATIONS))
        measure_all(measure, list(cases), FOLDER / "arrays.csv")
    runs = pd.read_csv(FOLDER / "arrays.csv")
    goodputs = runs[runs["load"] == "full"].pivot_table("goodput_bps", "replication", "variant")
    rows = []
    for variant, own in runs.groupby("variant", sort=False):
        full, town = (own[own["load"] == load] for load in LOADS)
        sending = 1 if "split-8" in str(variant) else UPLINK_SHARE
        gigabits = full["backhaul_up_bps"].mean() / SITES / sending / 1e9
        shares = 100 * goodputs[variant] / goodputs[YARDSTICK]
        spread = "" if variant == YARDSTICK else f"{shares.min():.0f} to {shares.max():.0f}%"
        goodput = f"{goodputs[variant].mean() / 1e6:.0f}"
        rows.append(
            [str(variant), goodput, spread, f"{gigabits:.1f}", f"{town['loss'].mean():.1%}"]
        )
    headings = ["Split", "Goodput (Mb/s)", f"Of {YARDSTICK}'s", "A site's load (Gb/s)", "Loss"]
    fill_table(FOLDER / "README.md", "arrays", headings, rows)


if __name__ == "__main__":
    main()
