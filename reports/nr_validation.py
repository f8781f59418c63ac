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


def _shown(row: Any, name: str, is_right: bool) -> str:
    share, low, high = (100 * getattr(row, name + end) for end in ("", "_low", "_high"))
    text = f"{share:.0f}% ({low:.0f} to {high:.0f})"
    return text if is_right else f"**{text}**"


def main() -> None:
    path = FOLDER / "pusch.csv"  # which also holds the conditions
    if not wants_redraw(__doc__):
        measure_all(measure, pd.read_csv(path)[CONDITIONS].to_dict("records"), path)
    table = pd.read_csv(path)
    rows = [
        [
            f"{r.bandwidth_mhz} MHz, {r.scs_khz} kHz",
            str(r.rx),
            f"{r.channel}, {r.doppler_hz} Hz",
            str(r.mcs),
            f"{r.snr_db:.1f}",
            _shown(r, "at", r.at_low >= REQUIRED),
            _shown(r, "below", r.below_high < REQUIRED),
        ]
        for r in table.itertuples()
    ]
    headings = ["Carrier", "Antennas", "Channel", "MCS", "SNR (dB)", "Throughput", "5 dB lower"]
    fill_table(FOLDER / "README.md", "pusch", headings, rows)
    is_right = (table["at"] >= REQUIRED) & (table["below"] < REQUIRED)
    print(f"{is_right.sum()} of {len(table)} rows are met, and not by 5 dB")


if __name__ == "__main__":
    main()
