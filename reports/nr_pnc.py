"""Measure what PNC gains on 5G NR, and fill in its tables in functional-splits/README.md."""

import math
from itertools import product
from typing import Any

import pandas as pd
from pages import REPORTS, config_of, fill_table, measure_all, network_run, wants_redraw

from pncsim.results.statistics import mean_interval
from pncsim.study.link.nr import NrLink

FOLDER = REPORTS / "functional-splits"
OUTAGE, STEP_DB, HIGHEST_DB = 0.1, 2, 30
TODAYS: dict[str, Any] = {
    **{f"`{name}`": name for name in ("decode-successive", "pnc-successive")},
    **{
        f"`{name}`, cooperative": {"use": name, "cooperative": True}
        for name in ("decode-successive", "pnc-successive")
    },
    **{f"`{name}`": name for name in ("split-7.2x", "split-6")},
}
MAPPED = {f"`{name}`": name for name in ("decode-forward", "pnc", "bmas")}
SCHEMES = {2: "QPSK, 0.19", 7: "QPSK, 0.51", 9: "QPSK, 0.66", 13: "16QAM, 0.48"}
WIDTHS, PROFILES = (1, 2, 4, 8, 24), ("TDLA30", "TDLC300")
NETWORK = {"mts.traffic": "full-buffer", "mts.count": 12, "aps.sectors": 1, "aps.count": 4}
NETWORK |= {"aps.layout": "grid", "aps.antennas": 1, "backhaul.policy": "drop", "mts.indoor": None}
NETWORK |= {"radio.fidelity": "bits", "duration": "250 ms", "warmup": "100 ms"}
IN_NETWORK = {
    "`decode-successive`, cooperative": (TODAYS["`decode-successive`, cooperative"], 2),
    "`pnc-successive`, cooperative": (TODAYS["`pnc-successive`, cooperative"], 2),
    "`split-6`, one MT on a PRB": ({"use": "split-6", "aps": 2}, 1),
    "`split-7.2x`, one MT on a PRB": ({"use": "split-7.2x", "aps": 2}, 1),
}
REPLICATIONS = 4


def needed_db(case: dict[str, Any]) -> dict[str, Any]:
    """The SNR for `OUTAGE` at the first try. Every strategy and SNR meets the same fading."""
    nr = {"bandwidth": "5 MHz", "spacing": "15 kHz", "transmissions": 1}
    radio = {"nr": nr | {key: case[key] for key in ("mcs", "prbs")}, "fading": case["profile"]}
    strategies = [(TODAYS | MAPPED)[case["strategy"]]]
    radio["layout"] = "levels" if case["strategy"] in MAPPED else "interleaved"
    aps, slots = {"count": 2, "antennas": 1}, 400 if case["prbs"] > 8 else 800
    config = config_of(
        {"kind": "link", "mts": 2, "aps": aps, "radio": radio, "strategies": strategies}
    )
    outages: dict[int, float] = {}
    snr_db = case["mcs"] + 2 + 2 * (case["strategy"] in MAPPED)
    while snr_db not in outages and snr_db <= HIGHEST_DB:
        link = NrLink(config, 0, snr_db)
        outages[snr_db] = max(link.summary(link.run(slots, slots))["outage"], 0.5 / slots)
        last, snr_db = snr_db, snr_db + (STEP_DB if outages[snr_db] > OUTAGE else -STEP_DB)
        snr_db += 4 * (outages[last] > 0.5 and snr_db not in outages)
    if snr_db not in outages:
        return case | {"snr_db": math.nan}
    share = math.log(OUTAGE / outages[last]) / math.log(outages[snr_db] / outages[last])
    return case | {"snr_db": last + share * (snr_db - last)}


def in_network(case: tuple[str, int]) -> dict[str, Any]:
    strategy, layers = IN_NETWORK[case[0]]
    nr = {"bandwidth": "5 MHz", "spacing": "15 kHz", "layers": layers, "grants": 2}
    nr["fill_layers"] = True
    run = network_run("nr-town", NETWORK | {"radio.nr": nr, "strategies": [strategy]}, case[1])
    kept = ("goodput_bps", "backhaul_up_bps", "backhaul_down_bps", "combined_share")
    return {"strategy": case[0], "replication": case[1]} | {name: run[name] for name in kept}


def _cases(*values: Any) -> list[dict[str, Any]]:
    names = ("strategy", "mcs", "prbs", "profile")
    return [dict(zip(names, each, strict=True)) for each in product(*values)]


def _decibels(value: float) -> str:
    return "never" if math.isnan(value) else f"{value:.1f}"


def main() -> None:
    page = FOLDER / "README.md"
    todays, mapped, networks = (FOLDER / f"{n}.csv" for n in ("todays", "mapped", "pnc-network"))
    if not wants_redraw(__doc__):
        measure_all(needed_db, _cases(TODAYS, SCHEMES, [4], ["TDLB100"]), todays)
        measure_all(needed_db, _cases(MAPPED, [9], WIDTHS, PROFILES), mapped)
        measure_all(in_network, list(product(IN_NETWORK, range(REPLICATIONS))), networks)
    table = pd.read_csv(todays).groupby("strategy", sort=False)["snr_db"]
    rows = [[name, *map(_decibels, own)] for name, own in table]
    fill_table(page, "todays", ["Strategy", *SCHEMES.values()], rows)
    table = pd.read_csv(mapped).groupby(["profile", "strategy"], sort=False)["snr_db"]
    rows = sorted(([*key, *map(_decibels, own)] for key, own in table), key=lambda row: row[0])
    fill_table(page, "mapped", ["Channel", "Strategy", *(f"{n} PRB" for n in WIDTHS)], rows)
    runs, rows = pd.read_csv(networks), []
    plain = runs["goodput_bps"].to_numpy()[:REPLICATIONS]
    for name, own in runs.groupby("strategy", sort=False):
        mean, low, high = mean_interval(own["goodput_bps"].to_numpy() / plain - 1)
        rates = (
            own[f"{each}_bps"].mean() / 1e6 for each in ("goodput", "backhaul_up", "backhaul_down")
        )
        change = f"{mean:+.1%}" + f" ({low:+.1%} to {high:+.1%})" * (not math.isnan(low))
        combined = f"{own['combined_share'].mean():.1%}".replace("nan%", "")
        rows.append([name, *(f"{each:.1f}" for each in rates), change, combined])
    headings = ["Goodput (Mb/s)", "Backhaul up", "Down", "Against the first", "XOR rows"]
    fill_table(page, "network", ["Strategy", *headings], rows)


if __name__ == "__main__":
    main()
