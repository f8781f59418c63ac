"""Measure how far `radio.fidelity: fast` is from `bits`, and fill in fast-fidelity/README.md."""

from itertools import product
from typing import Any

import pandas as pd
from pages import REPORTS, fill_table, link, measure_all, wants_redraw

import pncsim
from pncsim.study.link.crossing import find_crossing

FOLDER = REPORTS / "fast-fidelity"
STRATEGIES: dict[str, Any] = {
    **{name: name for name in ("bmas", "r-bmas", "decode-forward", "pnc", "pnc-successive")},
    "pnc-successive, cooperative": {"use": "pnc-successive", "cooperative": True},
    **{f"comp-llr, {n} bit(s)": {"use": "comp-llr", "bits": n} for n in (1, 2)},
    "comp-iq, 5 bits": {"use": "comp-iq", "bits": 5},
    "comp-iq, bfp 9": {"use": "comp-iq", "bits": 9, "format": "bfp"},
    "comp-ideal": "comp-ideal",
    "comp-ideal, hard": {"use": "comp-ideal", "detector": "hard"},
}
# Each with the slots for an outage of 0.01.
RADIOS: dict[str, tuple[dict[str, Any], int]] = {
    "4QAM": ({}, 60_000),
    "16QAM": ({"modulation": "16qam"}, 20_000),
    "LDPC": ({"code": "nr-ldpc"}, 20_000),
    "Rate 3/4, 200 symbols": ({"code": {"rate": "3/4"}, "symbols": 200}, 60_000),
    "2 pilots": ({"pilots": 2}, 40_000),
    "K = 6 dB": ({"rician_k": 6}, 40_000),
    "Natural labels": ({"labelling": "natural", "modulation": "16qam", "symbols": 128}, 20_000),
}
TARGETS = (0.1, 0.01)
# Bundled ones of disjoint groups. network_fidelity.py has full reuse and NR.
NETWORKS = ("downtown", "factory", "lamp-posts", "pairings", "ring-cut", "stadium", "street")


def gap(case: tuple[str, str, float]) -> dict[str, Any]:
    """Both fidelities meet the same channels and estimates, which takes out most of the chance."""
    name, radio, target = case
    keys, slots = RADIOS[radio]
    row, start = {"strategy": name, "radio": radio, "outage": target}, 15.0
    for fidelity in ("fast", "bits"):
        path = link(STRATEGIES[name], keys | {"fidelity": fidelity}, start)
        found = find_crossing(path, target, slots if target < 0.1 else slots // 5).ebn0_db
        row[f"{fidelity}_db"], start = found, min(found, 60)
    return row


def goodputs(name: str) -> pd.DataFrame:
    fast, bits = (
        pncsim.run(pncsim.load(name, {"radio.fidelity": each, "replications": 1})).summary
        for each in ("fast", "bits")
    )
    both = {"fast_bps": fast["goodput_bps"], "bits_bps": bits["goodput_bps"]}
    return pd.DataFrame({"scenario": name, "strategy": bits["strategy"], **both})


def main() -> None:
    page, links, networks = (FOLDER / each for each in ("README.md", "links.csv", "networks.csv"))
    if not wants_redraw(__doc__):
        pd.concat(map(goodputs, NETWORKS)).to_csv(networks, index=False, float_format="%.6g")
        measure_all(gap, list(product(STRATEGIES, RADIOS, TARGETS)), links)
    table = pd.read_csv(links).set_index(["strategy", "radio"]).sort_index(kind="stable")
    gaps = table["fast_db"] - table["bits_db"]
    rows = [
        [name, *(" / ".join(map(_shown, gaps[name, radio])) for radio in RADIOS)]
        for name in STRATEGIES
    ]
    fill_table(page, "links", ["Strategy", *RADIOS], rows)
    table = pd.read_csv(networks)
    shares = (table["fast_bps"] / table["bits_bps"] - 1).fillna(0).groupby(table["scenario"])
    rows = [[name, str(len(own)), f"{own.min():+.1%}", f"{own.max():+.1%}"] for name, own in shares]
    fill_table(page, "networks", ["Scenario", "Cases", "Lowest", "Highest"], rows)


def _shown(gap_db: float) -> str:
    if pd.isna(gap_db):
        return "never"
    return f"{gap_db:+.2f}" if abs(gap_db) <= 0.5 else f"**{gap_db:+.2f}**"


if __name__ == "__main__":
    main()
