"""Run nr-town's splits against capacity and delay, and fill in functional-splits/README.md."""

from itertools import product
from typing import Any

import altair as alt
import pandas as pd
from pages import REPORTS, fill_table, measure_all, network_run, wants_redraw

from pncsim.base.units import RATE, TIME
from pncsim.report.page import render
from pncsim.report.style import by_field, finished, inline
from pncsim.results.statistics import mean_interval

FOLDER = REPORTS / "functional-splits"
REPLICATIONS = 3  # and one more, on which the settings are chosen
AMPLE_BPS, USUAL_S = 25e9, 100e-6
CAPACITIES_BPS = {
    "split-8": [16e9],
    "split-7.2x": [1e9, 2e9, 4e9, 8e9],
    "split-ulpi": [250e6, 500e6, 1e9, 2e9],
    "split-7.3": [250e6, 500e6, 1e9, 2e9],
    "split-6": [16e6, 32e6, 64e6, 125e6],
    "split-2": [16e6, 32e6, 64e6, 125e6],
}
OPTIONS = {"split-8": {"bits": 15}}  # as CPRI usually has, at which a site just fits 25 Gb/s
# Beside the usual one MT on a PRB and the granted PRBs, on ample links.
VARIANTS: dict[str, dict[str, Any]] = {
    "`split-8`": {"use": "split-8", "aps": 3, **OPTIONS["split-8"]},
    "`split-7.2x`, `prbs: all`": {"use": "split-7.2x", "aps": 3, "prbs": "all"},
    "`split-7.2x`": {"use": "split-7.2x", "aps": 3},
    "`split-7.2x`, one cell": {"use": "split-7.2x"},
    "`split-ulpi`, one cell": {"use": "split-ulpi"},
    "`split-6`, one cell": {"use": "split-6"},
    "`split-2`": {"use": "split-2"},
}
VARIANT_LOADS: dict[str, dict[str, Any]] = {
    "light": {"mts.traffic.rate": "200 kb/s"},
    "town": {},
    "full": {"mts.traffic": "full-buffer"},
    "two layers": {"mts.traffic": "full-buffer", "radio.nr.layers": 2},
}
DECODED = ("split-6", "split-2")
LOADS: dict[str, dict[str, Any]] = {"full": {"mts.traffic": "full-buffer"}, "town": {}}
POINT, SETTING = ["split", "capacity_bps", "delay_s"], ["policy", "aps"]
FIGURES = ["goodput_bps", "loss", "latency_p50_s", "latency_p99_s", "stalled_share"]


def measure(case: dict[str, Any]) -> dict[str, Any]:
    keys = {
        "strategies": [{"use": case["split"], "aps": case["aps"]} | OPTIONS.get(case["split"], {})],
        "backhaul.capacity": case["capacity_bps"],
        "backhaul.delay": case["delay_s"],
        "backhaul.policy": case["policy"],
    }
    if case["delay_s"] > 2e-3:  # link adaptation then needs longer to settle
        keys |= {"duration": "400 ms", "warmup": "200 ms"}
    run = network_run("nr-town", keys | LOADS[case["load"]], case["replication"])
    return case | {name: run[name] for name in FIGURES}


def measure_variant(case: tuple[str, str, int]) -> dict[str, Any]:
    variant, load, replication = case
    keys = {"strategies": [VARIANTS[variant]], "backhaul.capacity": AMPLE_BPS}
    run = network_run(
        "nr-town", keys | {"backhaul.policy": "drop"} | VARIANT_LOADS[load], replication
    )
    row = {"variant": variant, "load": load, "replication": replication}
    return row | {name: run[name] for name in ("goodput_bps", "backhaul_up_bps")}


def fill_variants(runs: pd.DataFrame) -> None:
    means = runs.groupby(["variant", "load"])[["goodput_bps", "backhaul_up_bps"]].mean() / 1e6
    sites, rows = 3, []
    for variant in VARIANTS:
        goodput, load = (means.loc[variant, name] for name in means)
        rows.append([variant, *(f"{load[each] / sites:,.0f}" for each in VARIANT_LOADS)])
        rows[-1] += [f"{goodput['full']:.0f}", f"{goodput['two layers']:.0f}"]
    headings = ["Load: light", "town", "full", "full, two layers", "Goodput: full", "two layers"]
    fill_table(FOLDER / "README.md", "variants", ["Split", *headings], rows)


def trials() -> list[dict[str, Any]]:
    """Every setting that can matter at each capacity."""
    return [
        dict(zip(POINT + SETTING, (split, bps, USUAL_S, policy, aps), strict=True))
        | {"load": "full", "replication": REPLICATIONS}
        for split, capacities in CAPACITIES_BPS.items()
        for bps in [*capacities, AMPLE_BPS]
        for policy in (
            ["drop"] if bps == AMPLE_BPS or split == "split-8" else ["drop", "postpone", "adapt"]
        )
        for aps in ([1] if split == "split-2" else [1, 3])
    ]


def finals(tried: pd.DataFrame) -> list[dict[str, Any]]:
    best = tried.loc[tried.groupby(POINT, sort=False)["goodput_bps"].idxmax(), POINT + SETTING]
    points = best.to_dict("records")
    points += [
        each | {"delay_s": delay_s}
        for each in points
        if each["capacity_bps"] == AMPLE_BPS
        for delay_s in (
            [1e-3, 5e-3, 10e-3, 20e-3] if each["split"] in DECODED else [200e-6, 300e-6]
        )
    ]
    return [
        each | {"load": load, "replication": replication}
        for each, load, replication in product(points, LOADS, range(REPLICATIONS))
    ]


def summarised(runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for key, own in runs.groupby(POINT + SETTING, sort=False):
        full, town = (own[own["load"] == load] for load in LOADS)
        mean, low, high = mean_interval(full["goodput_bps"].to_numpy() / 1e6)
        row = dict(zip(POINT + SETTING, key, strict=True))
        row |= {"goodput": mean, "half": (high - low) / 2, "stalled": full["stalled_share"].mean()}
        row |= {name: 1e3 * town[f"latency_{name}_s"].mean() for name in ("p50", "p99")}
        rows.append(row | {"loss": town["loss"].mean()})
    return pd.DataFrame(rows)


def chart(table: pd.DataFrame, x: "pd.Series[float]", title: str, ticks: list[float]) -> Any:
    data = table.assign(x=x, p50=table["p50"].where(table["loss"] < 0.9))
    splits = list(CAPACITIES_BPS)
    axis = alt.X("x:Q", title=title).scale(type="log", nice=False, padding=12)
    panels = []
    for y, words in (
        ("goodput", "Goodput with full buffers (Mb/s)"),
        ("p50", "Median latency (ms)"),
    ):
        base = alt.Chart(width=320, height=240).encode(
            axis.axis(values=ticks, format="~g"), alt.Y(f"{y}:Q", title=words)
        )
        points = base.mark_point(filled=True, opacity=1, size=45)
        lines = base.mark_line().encode(**by_field("split", splits))
        panels.append(lines + points.encode(**by_field("split", splits, True)))
    return finished(alt.hconcat(*panels, data=inline(data)))


def _cells(r: Any) -> list[str]:
    latencies = ("" if pd.isna(each) else f"{each:.1f}" for each in (r.p50, r.p99))
    goodput = f"{r.goodput:.0f} ± {r.half:.0f}".removesuffix(" ± nan")
    return [goodput, f"{r.loss:.1%}", *latencies]


def main() -> None:
    page, tried, runs = (FOLDER / each for each in ("README.md", "settings.csv", "runs.csv"))
    if not wants_redraw(__doc__):
        measure_all(measure, trials(), tried)
        measure_all(measure, finals(pd.read_csv(tried)), runs)
        variants = product(VARIANTS, VARIANT_LOADS, range(REPLICATIONS))
        measure_all(measure_variant, list(variants), FOLDER / "variants.csv")
    fill_variants(pd.read_csv(FOLDER / "variants.csv"))
    table = summarised(pd.read_csv(runs))
    table["order"] = table["split"].map(list(CAPACITIES_BPS).index)
    table = table.sort_values(["order", "capacity_bps", "delay_s"])
    narrow, slow = table[table["delay_s"] == USUAL_S], table[table["capacity_bps"] == AMPLE_BPS]
    charts = {
        "capacity": chart(
            narrow,
            narrow["capacity_bps"] / 1e9,
            "Capacity of a link (Gb/s)",
            [0.03, 0.1, 0.3, 1, 3, 10, 30],
        ),
        "delay": chart(slow, slow["delay_s"] * 1e3, "One-way delay (ms)", [0.1, 0.3, 1, 3, 10]),
    }
    for name, each in charts.items():
        (FOLDER / f"{name}.svg").write_bytes(render(each.to_dict(validate=False), "svg"))
    headings = ["Goodput (Mb/s)", "Loss", "Median (ms)", "99th percentile (ms)"]
    rows = [
        [f"`{r.split}`", RATE.show(r.capacity_bps, 3), f"`{r.policy}`, {r.aps}", *_cells(r)]
        for r in narrow.itertuples()
    ]
    fill_table(page, "capacity", ["Split", "Capacity", "Policy, `aps`", *headings], rows)
    rows = [
        [f"`{r.split}`", TIME.show(r.delay_s), *_cells(r), f"{r.stalled:.0%}".replace("nan%", "")]
        for r in slow.itertuples()
    ]
    fill_table(page, "delay", ["Split", "Delay", *headings, "HARQ stalled"], rows)


if __name__ == "__main__":
    main()
