"""Measure TS 38.104's PUSCH requirements, and fill in their table in validation/README.md."""

from typing import Any

import pandas as pd
from pages import REPORTS, config_of, fill_table, measure_all, wants_redraw

from pncsim.study.link.nr import NrLink

FOLDER = REPORTS / "validation"
CONDITIONS = ["bandwidth_mhz", "scs_khz", "rx", "channel", "doppler_hz", "mcs", "snr_db"]
REQUIRED = 0.7  # of the peak throughput
TRIALS = {"at": (0, 300), "below": (5, 120)}  # the decibels below the requirement, and the slots


def measure(row: dict[str, Any]) -> dict[str, Any]:
    nr = {"bandwidth": 1e6 * row["bandwidth_mhz"], "spacing": 1e3 * row["scs_khz"]}
    fading = {"profile": row["channel"], "doppler": row["doppler_hz"]}
    radio = {"nr": nr | {"mcs": row["mcs"]}, "fading": fading}
    aps = {"count": 1, "antennas": row["rx"]}
    config = config_of(
        {"kind": "link", "mts": 1, "aps": aps, "radio": radio, "strategies": ["split-6"]}
    )
    for name, (below_db, slots) in TRIALS.items():
        link = NrLink(config, 0, row["snr_db"] - below_db)
        found = link.summary(link.run(slots, slots))
        row |= {name + end: found[f"throughput_share{end}"] for end in ("", "_low", "_high")}
    return row


def main() -> None:
    path = FOLDER / "pusch.csv"  # which also holds the conditions
    if not wants_redraw(__doc__):
        measure_all(measure, pd.read_csv(path)[CONDITIONS].to_dict("records"), path)
    table = pd.read_csv(path)
    is_right = (table["at_low"] >= REQUIRED) & (table["below_high"] < REQUIRED)
    rows = [
        [
            f"{channel}, MCS {mcs}",
            f"{is_right[own.index].sum()} of {len(own)}",
            *(f"{own[each].min():.0%} to {own[each].max():.0%}" for each in ("at", "below")),
        ]
        for (channel, mcs), own in table.groupby(["channel", "mcs"], sort=False)
    ]
    headings = ["Channel", "Met, and not by 5 dB", "Throughput", "5 dB lower"]
    fill_table(FOLDER / "README.md", "pusch", headings, rows)


if __name__ == "__main__":
    main()
