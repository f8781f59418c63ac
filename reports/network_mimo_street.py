"""Every family on a street's chain, and routes by overlap; fill in network-mimo/README.md."""

from itertools import product
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import simpy
from pages import REPORTS, fill_table, measure_all, network_run, wants_redraw, with_interval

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

FOLDER = REPORTS / "network-mimo"
PAGE = FOLDER / "README.md"
MEDIA = {"wires": "wire", "wireless": {"use": "wireless", "conflicts": "node"}}
ANTENNAS = (1, 2, 4)
MEGABITS = (6, 15, 40, 100)  # for each antenna of an AP
REPLICATIONS = 3
TIMES = {"duration": "100 ms", "warmup": "50 ms"}

PNC = {"use": "pnc-successive", "tries": 2}
LEVELS = PNC | {"use": "decode-successive"}
EN_ROUTE = {"en_route": True}
BACK = EN_ROUTE | {"come_back": True}
RELAYED = {"cooperative": True}
SAMPLES = {"cancel": True, "aps": "all", "interleaved": True, "coefficient_bits": 16}
RESIDUES = {"use": "decode-compress", "aps": "all", "coefficient_bits": 16}
MIXED = "decode-compress, on the way"
# Each family's settings, with the fewest bits first. The best of them counts in each case.
FAMILIES: dict[str, list[dict[str, Any]]] = {
    MIXED: [RESIDUES | EN_ROUTE, RESIDUES | BACK],
    "PNC on the way": [PNC | EN_ROUTE],
    "PNC out and back": [PNC | BACK],
    "PNC on the way, relayed": [PNC | EN_ROUTE | RELAYED],
    "PNC relayed": [PNC | RELAYED],
    "PNC forwarded": [PNC],
    "levels on the way": [LEVELS | EN_ROUTE],
    "levels out and back": [LEVELS | BACK],
    "central-mmse": [SAMPLES | {"use": "central-mmse", "bits": bits} for bits in (2, 3, 5)],
    "sequential-mmse": [SAMPLES | {"use": "sequential-mmse", "bits": bits} for bits in (2, 3, 4)],
    "lsfd": [{"use": "lsfd", "bits": 3, "aps": 2, "interleaved": True}],
    "local-mmse": [{"use": "local-mmse", "interleaved": True}],
    "bmas": [{"use": "bmas", "coefficient_bits": 16}],
}
DRAWN = [MIXED, "PNC on the way", "PNC out and back", "PNC relayed", "PNC forwarded"]
DRAWN += ["central-mmse", "sequential-mmse", "local-mmse"]
BOUND = "cut-set bound"
KEPT = ["goodput_bps", "latency_p50_s", "backhaul_up_bps", "backhaul_down_bps"]
CASE = ["medium", "antennas", "megabits"]
GAINS = {
    "on the way over forwarded": ("PNC on the way", "PNC forwarded"),
    "out and back over forwarded": ("PNC out and back", "PNC forwarded"),
    "relayed over forwarded": ("PNC relayed", "PNC forwarded"),
    "PNC over levels, on the way": ("PNC on the way", "levels on the way"),
    "PNC over levels, out and back": ("PNC out and back", "levels out and back"),
}
# Some of those are small, so they have more replications, on wires that do not bind rows.
GAIN_MEGABITS, GAIN_REPLICATIONS = 40, 6

TOPOLOGIES = ("ring", "mesh")
ROUTINGS = ("least-delay", "overlap")
ROUTE_MEGABITS = (5, 50)


def street_keys(medium: str, antennas: int, megabits: float) -> dict[str, Any]:
    """The MTs, the links and their buffers all grow with the antennas."""
    return TIMES | {
        "aps.antennas": antennas,
        "mts.count": 27 * antennas,
        "backhaul.capacity": megabits * antennas * 1e6,
        "backhaul.buffer": 16_000 * antennas,
        "backhaul.medium": MEDIA[medium],
    }


def on_the_street(case: tuple[int, str, int, float, str, int]) -> dict[str, Any]:
    replication, medium, antennas, megabits, family, setting = case
    row = dict(zip(["replication", *CASE, "family", "setting"], case, strict=True))
    keys = street_keys(medium, antennas, megabits)
    if family == BOUND:
        return row | {"goodput_bps": cut_set_bps(keys, replication, medium == "wireless")}
    keys["strategies"] = [FAMILIES[family][setting]]
    return row | network_run("stripe", keys, replication)[KEPT].to_dict()


def cut_set_bps(keys: dict[str, Any], replication: int, takes_turns: bool) -> float:
    """The least of the last link and all the antennas.

    Where the last two links take turns, only what the nearest AP hears itself crosses just one.
    """
    config = pncsim.load("stripe", keys | {"sweep": None}).points[0].config
    world = World(simpy.Environment(), config, config.strategies[0], replication)
    gains = world.coverage.gains
    snr = group_snr(gains, *(np.arange(len(xy))[None] for xy in (gains.mt_xy, gains.ap_xy)))[0].T
    antennas = keys["aps.antennas"]

    def by_radio_bps(snr: np.ndarray) -> float:
        channel = Channel(full_schedule(snr, None, antennas), Streams(1), Fading(antennas))
        bits = CutSet(capacity=1000, fades=20).compute(channel)
        return float(bits * config.radio.symbols / config.radio.slot)

    capacity = keys["backhaul.capacity"]
    cuts = [capacity, by_radio_bps(snr)]
    if takes_turns:
        nearest = min(range(snr.shape[1]), key=world.backhaul.hops)
        cuts.append((capacity + by_radio_bps(snr[:, [nearest]])) / 2)
    return float(min(cuts))


def on_routes(case: tuple[int, str, str, float]) -> dict[str, Any]:
    replication, topology, routing, megabits = case
    keys = {"backhaul.topology": topology, "backhaul.routing": routing, "backhaul.buffer": "16 kB"}
    keys |= {"backhaul.capacity": megabits * 1e6, "strategies": [PNC | EN_ROUTE]}
    row = dict(zip(("replication", "topology", "routing", "megabits"), case, strict=True))
    return row | network_run("network-mimo", keys, replication)[KEPT].to_dict()


def street_cases() -> list[tuple[int, str, int, float, str, int]]:
    cases = []
    for case in product(range(REPLICATIONS), MEDIA, ANTENNAS, MEGABITS):
        is_narrow = case[-1] <= MEGABITS[1]  # where more bits only hold more slots back
        cases.append((*case, BOUND, 0))
        for family, settings in FAMILIES.items():
            count = 1 if is_narrow and "bits" in settings[0] else len(settings)
            cases += [(*case, family, i) for i in range(count)]
    return cases


def measure() -> None:
    measure_all(on_the_street, street_cases(), FOLDER / "street.csv")
    families = dict.fromkeys(family for pair in GAINS.values() for family in pair)
    gains = product(range(GAIN_REPLICATIONS), ["wires"], ANTENNAS, [GAIN_MEGABITS], families, [0])
    measure_all(on_the_street, list(gains), FOLDER / "street-gains.csv")
    routes = product(range(4), TOPOLOGIES, ROUTINGS, ROUTE_MEGABITS)
    measure_all(on_routes, list(routes), FOLDER / "routes.csv")


def at_their_best(runs: pd.DataFrame) -> pd.DataFrame:
    keys = [*CASE, "family"]
    means = runs.groupby([*keys, "setting"])["goodput_bps"].transform("mean")
    most = means.groupby([runs[key] for key in keys]).transform("max")
    return runs[means == most].drop_duplicates([*keys, "replication"])


def chart(runs: pd.DataFrame) -> alt.FacetChart:
    drawn = runs[runs["family"].isin([*DRAWN, BOUND])]
    data = drawn.groupby([*CASE, "family"], as_index=False)["goodput_bps"].mean()
    data["goodput"] = data["goodput_bps"] / data["antennas"] / 1e6
    data["each AP"] = [f"{n} antenna{'s' * (n > 1)}" for n in data["antennas"]]
    x = alt.X("megabits:Q", title="Last link (Mb/s an antenna)")
    y = alt.Y("goodput:Q", title="Goodput (Mb/s an antenna)").scale(domain=[0, 25])
    base = alt.Chart(width=220, height=220).encode(
        x.scale(type="log", nice=False, padding=12).axis(values=MEGABITS), y
    )
    colour = alt.Color("family:N", legend=alt.Legend(title=None, labelLimit=320, symbolOpacity=1))
    colour = colour.scale(domain=DRAWN, range=[*COLOURS, "#888888"])
    own, bound = (base.transform_filter(f"datum.family {o} '{BOUND}'") for o in ("!=", "=="))
    layers = alt.layer(
        bound.mark_line(color="black", strokeDash=[6, 4], clip=True),
        own.mark_line().encode(colour),
        own.mark_point(filled=True, opacity=1).encode(
            colour, shape=by_field("family", DRAWN, True)["shape"]
        ),
        data=inline(data),
    )
    rows = alt.Row("medium:N", title=None, sort=list(MEDIA))
    return finished(layers.facet(row=rows, column=alt.Column("each AP:N", title=None)))


def fill_street(runs: pd.DataFrame) -> None:
    means = runs.groupby([*CASE, "family"])[KEPT].mean()
    places = list(product(MEDIA, MEGABITS))
    headings = [f"{medium}, {megabits}" for medium, megabits in places]
    rows = []
    for family in [*FAMILIES, BOUND]:
        found = (means.loc[medium, 1, megabits, family] for medium, megabits in places)
        cells = (f"{g / 1e6:.1f} ({t * 1e3:.1f})" for g, t, *_ in found)
        rows.append([family, *(each.removesuffix(" (nan)") for each in cells)])
    fill_table(PAGE, "street-1", ["Family", *headings], rows)
    goodputs = means["goodput_bps"].unstack()
    lead = 100 * (goodputs[MIXED] / goodputs.drop(columns=[MIXED, BOUND]).max(axis=1) - 1)
    rows = [[str(n), *(f"{lead[m, n, each]:+.0f}" for m, each in places)] for n in ANTENNAS]
    fill_table(PAGE, "street-lead", ["Antennas", *headings], rows)


def fill_gains(runs: pd.DataFrame) -> None:
    goodputs = runs.pivot_table("goodput_bps", ["antennas", "replication"], "family")
    rows = []
    for name, (one, other) in GAINS.items():
        gains = 100 * (goodputs[one] / goodputs[other] - 1)
        rows.append([name, *(with_interval(gains[antennas], "+.1f") for antennas in ANTENNAS)])
    headings = [f"{n} antenna{'s' * (n > 1)}" for n in ANTENNAS]
    fill_table(PAGE, "street-gains", ["Gain (%)", *headings], rows)


def fill_routes(runs: pd.DataFrame) -> None:
    wide = runs.pivot_table(KEPT, ["topology", "megabits", "replication"], "routing")
    rows = []
    for topology, megabits in product(TOPOLOGIES, ROUTE_MEGABITS):
        both = wide.loc[topology, megabits]
        goodputs, latencies = both["goodput_bps"], both["latency_p50_s"]
        cells = [
            f"{goodputs[each].mean() / 1e6:.1f} ({latencies[each].mean() * 1e3:.1f})"
            for each in ROUTINGS
        ]
        gain = with_interval(100 * (goodputs["overlap"] / goodputs["least-delay"] - 1), "+.1f")
        rows.append([topology, f"{megabits} Mb/s", *cells, gain])
    headings = ["Topology", "Links", "`least-delay`", "`overlap`", "Gain (%)"]
    fill_table(PAGE, "routes", headings, rows)


def main() -> None:
    if not wants_redraw(__doc__):
        measure()
    runs = at_their_best(pd.read_csv(FOLDER / "street.csv"))
    (FOLDER / "street.svg").write_bytes(render(chart(runs).to_dict(validate=False), "svg"))
    fill_street(runs)
    fill_gains(pd.read_csv(FOLDER / "street-gains.csv"))
    fill_routes(pd.read_csv(FOLDER / "routes.csv"))


if __name__ == "__main__":
    main()
