"""Every family at its best load, against each link's capacity; fill in network-mimo/README.md."""

from itertools import product
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import simpy
from pages import REPORTS, fill_table, measure_all, wants_redraw, with_interval
from public_data import MELBOURNE_SITES, MELBOURNE_USERS, require

import pncsim
from pncsim.network.world import World
from pncsim.radio.fading import Fading
from pncsim.radio.gains import group_snr
from pncsim.radio.streams import Streams
from pncsim.rates.compression import CutSet
from pncsim.rates.contract import Channel
from pncsim.report.page import render
from pncsim.report.style import COLOURS, by_field, finished, inline
from pncsim.study.link.channel import full_schedule
from pncsim.study.network import run_network

FOLDER = REPORTS / "network-mimo"
CROP = {"centre": [-37.8150, 144.9630], "radius": "220 m"}
SITES: dict[str, dict[str, Any]] = {
    "Cell-free square": {},
    "Melbourne": {
        "area": None,
        "radio.pathloss": "umi",
        "radio.wrap_around": False,
        "aps": {"file": str(MELBOURNE_SITES.path), "crop": CROP},
        "mts": {
            "file": str(MELBOURNE_USERS.path),
            "crop": CROP,
            "traffic": "full-buffer",
        },
    },
}
MEGABITS, REPLICATIONS = (0.5, 1, 2, 4, 7, 12), 4
DISJOINT = {"pairing": "similar-strength", "radio.reuse_sinr": "adaptive", "radio.pilots": 10}
CENTRAL = {"use": "central-mmse", "cancel": True, "aps": "all", "interleaved": True}
BMAS = {"use": "bmas", "coefficient_bits": 16}
RELAYED = {"tries": 2, "cooperative": True}
# Each family's settings. The best of them counts at each capacity.
FAMILIES: dict[str, list[dict[str, Any]]] = {
    "decode-compress": [
        {"strategies": {"use": "decode-compress", "aps": "all", "coefficient_bits": 16}}
    ],
    "central-mmse, cancel": [
        {"strategies": CENTRAL | {"bits": 6, "coefficient_bits": 16}},
        {"strategies": CENTRAL | {"bits": 6, "coefficient_bits": 12}},
        {
            "strategies": CENTRAL | {"bits": 2, "coefficient_bits": 12},
            "backhaul.policy": "postpone",
        },
    ],
    "pnc-successive, relayed": [{"strategies": {"use": "pnc-successive", **RELAYED}}],
    "decode-successive, relayed": [{"strategies": {"use": "decode-successive", **RELAYED}}],
    "pnc-successive": [{"strategies": {"use": "pnc-successive", "tries": 2}}],
    "decode-successive": [{"strategies": {"use": "decode-successive", "tries": 2}}],
    "lsfd": [
        {"strategies": {"use": "lsfd", "bits": 3, "aps": aps, "interleaved": True}}
        for aps in (2, 4)
    ],
    "local-mmse": [{"strategies": {"use": "local-mmse", "interleaved": True}}],
    "bmas, full reuse": [{"strategies": BMAS}],
    "bmas, disjoint": [{"strategies": BMAS, **DISJOINT}],
}
KEPT = ["goodput_bps", "latency_p50_s", "block_error_rate", "backhaul_up_bps", "backhaul_down_bps"]
BOUND, POOLED = "cut-set bound", "2 to 12 together"
# What network coding adds is small, so it has runs of its own, on links that seldom bind.
ANTENNAS, CODING_MEGABITS, CODING_REPLICATIONS = (1, 2, 4), 12, 12
CODING = {
    "without relaying": ("pnc-successive", "decode-successive"),
    "relayed": ("pnc-successive, relayed", "decode-successive, relayed"),
}
# So is any lead on thin links, where `decode-compress` is to be within 3% of these.
THIN_MEGABITS, THIN_REPLICATIONS = (0.5, 1, 2), 16
THIN_RIVALS = ("pnc-successive", "pnc-successive, relayed", "bmas, disjoint")


def config(site: str, megabits: float, keys: dict[str, Any]) -> Any:
    own = {"sweep": None, "backhaul.capacity": megabits * 1e6}
    return pncsim.load("network-mimo", SITES[site] | own | keys).points[0].config


def measure(case: tuple[int, str, float, str, int]) -> dict[str, Any]:
    replication, site, megabits, family, setting = case
    row = dict(zip(("replication", "site", "megabits", "family", "setting"), case, strict=True))
    given = config(site, megabits, {} if family == BOUND else FAMILIES[family][setting])
    if family != BOUND:
        run = run_network(given, given.strategies[0], replication)["runs"].iloc[0]
        return row | run[KEPT].to_dict()
    gains = World(simpy.Environment(), given, given.strategies[0], replication).coverage.gains
    snr = group_snr(gains, *(np.arange(len(xy))[None] for xy in (gains.mt_xy, gains.ap_xy)))[0].T
    symbols = given.radio.symbols / given.radio.slot
    channel = Channel(full_schedule(snr, None, 1), Streams(1), Fading())
    bound = CutSet(capacity=megabits * 1e6 / symbols, fades=20).compute(channel)
    return row | {"goodput_bps": bound * symbols}


def measure_coding(case: tuple[int, str, int, str]) -> dict[str, Any]:
    replication, site, antennas, family = case
    given = config(site, CODING_MEGABITS, FAMILIES[family][0] | {"aps.antennas": antennas})
    run = run_network(given, given.strategies[0], replication)["runs"].iloc[0]
    row = dict(zip(("replication", "site", "antennas", "family"), case, strict=True))
    return row | {"goodput_bps": run["goodput_bps"]}


def fill_coding(runs: pd.DataFrame) -> None:
    wide = runs.pivot_table("goodput_bps", ["site", "antennas", "replication"], "family")
    rows = []
    for site, (name, (coded, plain)) in product(SITES, CODING.items()):
        rows.append([site, name])
        for antennas in ANTENNAS:
            both = wide.loc[site, antennas]
            gain = with_interval(100 * (both[coded] / both[plain] - 1), "+.1f")
            rows[-1].append(f"{gain} ({both[plain].mean() / 1e6:.1f})")
    headings = ["Site", "Protocol", *(f"{n} antenna{'s' * (n > 1)}" for n in ANTENNAS)]
    fill_table(FOLDER / "README.md", "coding", headings, rows)


def fill_thin(runs: pd.DataFrame) -> None:
    wide = runs.pivot_table("goodput_bps", ["megabits", "replication"], "family")
    rows = []
    for rival in THIN_RIVALS:
        gains = 100 * (wide["decode-compress"] / wide[rival] - 1)
        rows.append([rival, *(with_interval(gains[each], "+.1f") for each in THIN_MEGABITS)])
    headings = ["Over", *(f"{each:g} Mb/s" for each in THIN_MEGABITS)]
    fill_table(FOLDER / "README.md", "thin", headings, rows)


def best(runs: pd.DataFrame) -> pd.DataFrame:
    means = runs.groupby(["site", "family", "megabits", "setting"])["goodput_bps"].transform("mean")
    most = means.groupby([runs["site"], runs["family"], runs["megabits"]]).transform("max")
    return runs[means == most].drop_duplicates(["site", "family", "megabits", "replication"])


def chart(runs: pd.DataFrame) -> alt.FacetChart:
    data = runs.groupby(["site", "family", "megabits"], sort=False)["goodput_bps"].mean() / 1e6
    x = alt.X("megabits:Q", title="Capacity of each link, each way (Mb/s)")
    y = alt.Y("goodput_bps:Q", title="Goodput (Mb/s)").scale(domain=[0, 45])
    base = alt.Chart(width=340, height=340).encode(
        x.scale(type="log", nice=False, padding=12).axis(values=MEGABITS), y
    )
    shape = by_field("family", list(FAMILIES), True)["shape"]
    colour = alt.Color("family:N", legend=alt.Legend(title=None, labelLimit=320, symbolOpacity=1))
    colour = colour.scale(domain=list(FAMILIES), range=[*COLOURS, "#888888", "#8B5A2B", "#5D3A9B"])
    own, bound = (base.transform_filter(f"datum.family {o} '{BOUND}'") for o in ("!=", "=="))
    layers = alt.layer(
        bound.mark_line(color="black", strokeDash=[6, 4], clip=True),
        bound.transform_filter("datum.megabits == 2")
        .mark_text(align="right", dx=-8)
        .encode(text="family:N"),
        own.mark_line().encode(colour),
        own.mark_point(filled=True, opacity=1).encode(colour, shape=shape),
        data=inline(data.reset_index()),
    )
    return finished(layers.facet(column=alt.Column("site:N", title=None)))


def fill(runs: pd.DataFrame) -> None:
    page, capacities = FOLDER / "README.md", [f"{each:g} Mb/s" for each in MEGABITS]
    wide = runs.pivot_table("goodput_bps", ["site", "family", "replication"], "megabits") / 1e6

    def cells(table: pd.DataFrame, sign: str = "") -> list[str]:
        return [with_interval(table[each], f"{sign}.1f") for each in table]

    rows = [[s, f, *cells(wide.loc[s, f])] for s, f in product(SITES, FAMILIES)]
    fill_table(page, "goodput", ["Site", "Family", *capacities], rows)
    wide[POOLED] = wide[[each for each in MEGABITS if each >= 2]].mean(axis=1)
    rows = [
        [site, name, *cells(100 * (wide.loc[site, one] / wide.loc[site, other] - 1), "+")]
        for site in SITES
        for name, one, other in (
            ("relayed PNC over decoding", "pnc-successive, relayed", "decode-successive, relayed"),
            ("BMAS: full reuse over disjoint", "bmas, full reuse", "bmas, disjoint"),
            ("samples over relayed PNC", "central-mmse, cancel", "pnc-successive, relayed"),
        )
    ]
    for site in SITES:
        means = wide.loc[site].groupby("family").mean()
        lead = means.loc["decode-compress"] / means.drop(["decode-compress", BOUND]).max() - 1
        rows.append(
            [site, "decode-compress over the best other", *(f"{100 * e:+.0f}" for e in lead)]
        )
    fill_table(page, "gains", ["Site", "Gain (%)", *capacities, POOLED], rows)
    means = runs.groupby(["site", "family", "megabits"])[KEPT].mean()
    rows = [
        [
            site,
            family,
            f"{megabits} Mb/s",
            *(
                f"{row[name] / 1e6:.1f}"
                for name in ("goodput_bps", "backhaul_up_bps", "backhaul_down_bps")
            ),
            f"{row['latency_p50_s'] * 1e3:.1f}",
        ]
        for site, megabits, family in product(
            SITES, (2, 12), [*list(FAMILIES)[:3], "pnc-successive"]
        )
        for row in [means.loc[site, family, megabits]]
    ]
    headings = ["Site", "Family", "Links", "Goodput", "To the CPU", "To the APs", "Median (ms)"]
    fill_table(page, "costs", headings, rows)


def main() -> None:
    if not wants_redraw(__doc__):
        require(MELBOURNE_SITES, MELBOURNE_USERS)
        settings = [(name, i) for name, each in FAMILIES.items() for i in range(len(each))]
        cases = product(range(REPLICATIONS), SITES, MEGABITS, [*settings, (BOUND, 0)])
        measure_all(measure, [(*case, *setting) for *case, setting in cases], FOLDER / "runs.csv")
        families = [family for pair in CODING.values() for family in pair]
        coding = product(range(CODING_REPLICATIONS), SITES, ANTENNAS, families)
        measure_all(measure_coding, list(coding), FOLDER / "coding.csv")
        families = ["decode-compress", *THIN_RIVALS]
        thin = product(range(THIN_REPLICATIONS), ["Melbourne"], THIN_MEGABITS, families, [0])
        measure_all(measure, list(thin), FOLDER / "thin.csv")
    runs = best(pd.read_csv(FOLDER / "runs.csv"))
    (FOLDER / "goodput.svg").write_bytes(render(chart(runs).to_dict(validate=False), "svg"))
    fill(runs)
    fill_coding(pd.read_csv(FOLDER / "coding.csv"))
    fill_thin(pd.read_csv(FOLDER / "thin.csv"))


if __name__ == "__main__":
    main()
