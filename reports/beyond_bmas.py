"""Measure the Eb/N0 and backhaul that each strategy needs, and fill in beyond-bmas/README.md."""

from itertools import product
from typing import Any

import altair as alt
import pandas as pd
from pages import REPORTS, TARGET, fill_table, link, measure_all, wants_redraw

from pncsim.report.page import render
from pncsim.report.style import COLOURS, MARKERS, finished, inline
from pncsim.results.summaries import link_row
from pncsim.study.link.crossing import find_crossing

FOLDER = REPORTS / "beyond-bmas"
PANELS = list(product(("4qam", "16qam"), ("convolutional", "nr-ldpc")))
SLOTS = dict(zip(PANELS, (150_000, 30_000, 15_000, 10_000), strict=True))
BASELINE = "comp-ideal"

_SUCCESSIVE = {"use": "pnc-successive"}
STRATEGIES: dict[str, Any] = {
    "bmas": "bmas",
    "r-bmas": "r-bmas",
    "decode-forward": "decode-forward",
    "pnc, distance": {"use": "pnc", "metric": "distance"},
    "pnc": "pnc",
    "pnc, information": {"use": "pnc", "metric": "information"},
    "pnc-successive": _SUCCESSIVE,
    "pnc-successive, 2 tries": _SUCCESSIVE | {"tries": 2},
    "pnc-successive, push": _SUCCESSIVE | {"forward": "push"},
    "pnc-successive, cooperative": _SUCCESSIVE | {"cooperative": True},
    **{f"comp-llr, {bits} bits": {"use": "comp-llr", "bits": bits} for bits in (2, 4)},
    **{f"comp-iq, {bits} bits": {"use": "comp-iq", "bits": bits} for bits in (3, 4, 5, 6)},
    "comp-iq, bfp 9": {"use": "comp-iq", "bits": 9, "format": "bfp"},
    "comp-ideal, interleaved": "comp-ideal",
    BASELINE: "comp-ideal",
}


def measure(case: tuple[tuple[str, str], str]) -> dict[str, Any]:
    (modulation, code), name = case
    # One long codeword is CoMP at its best. The baseline keeps the frame that PNC must use.
    layout = "interleaved" if name.startswith("comp") and name != BASELINE else "levels"
    radio = {"modulation": modulation, "code": code, "layout": layout}
    path = link(STRATEGIES[name], radio, 14.0 if modulation == "4qam" else 21.0)
    found = find_crossing(path, TARGET, SLOTS[modulation, code])
    load = (
        link_row(found.totals, path.shape)["backhaul_bits_per_user_bit"] if found.totals else None
    )
    keys = radio | {"strategy": name}
    return keys | {"ebn0_db": found.ebn0_db, "margin_db": found.margin_db, "load": load}


def chart(table: pd.DataFrame) -> Any:
    data = table.dropna().assign(
        family=table["strategy"].str.partition(",")[0].replace({"r-bmas": "bmas"}),
        panel=table["modulation"].str.upper() + ", " + table["code"],
        number=table["strategy"].map({name: i for i, name in enumerate(STRATEGIES, 1)}),
        low=table["ebn0_db"] - table["margin_db"],
        high=table["ebn0_db"] + table["margin_db"],
    )
    families = data["family"].unique().tolist()
    base = alt.Chart(width=400, height=400).encode(
        alt.X("load:Q", title="Backhaul bits per user bit, control included")
        .scale(type="log", domain=[0.8, 45], nice=False)
        .axis(values=[1, 2, 4, 8, 16, 32]),
        alt.Y("ebn0_db:Q", title="Eb/N0 for an outage of 0.01 (dB)").scale(zero=False),
    )
    colour = alt.Color("family:N", title=None).scale(domain=families, range=COLOURS)
    shape = alt.Shape("family:N", title=None).scale(domain=families, range=[*MARKERS, "circle"])
    layers = [
        base.mark_rule().encode(colour, y="low:Q", y2="high:Q"),
        base.mark_point(filled=True, opacity=1, size=60).encode(colour, shape),
    ]
    for side, (align, dx) in enumerate((("left", 7), ("right", -7))):
        labels = base.transform_filter(f"datum.number % 2 == {side}")
        layers.append(labels.mark_text(align=align, dx=dx, fontSize=11).encode(text="number:N"))
    panels = alt.Facet("panel:N", sort=data["panel"].unique().tolist(), title=None)
    layered = alt.layer(*layers, data=inline(data)).facet(panels, columns=2)
    return finished(layered.resolve_scale(y="independent").resolve_axis(x="independent"))


def main() -> None:
    if not wants_redraw(__doc__):
        measure_all(measure, list(product(PANELS, STRATEGIES)), FOLDER / "crossings.csv")
    table = pd.read_csv(FOLDER / "crossings.csv")
    (FOLDER / "frontier.svg").write_bytes(render(chart(table).to_dict(validate=False), "svg"))
    found = {(r.modulation, r.code, r.strategy): r for r in table.itertuples()}

    def cell(panel: tuple[str, str], name: str) -> str:
        row = found[(*panel, name)]
        gap = row.ebn0_db - found[(*panel, BASELINE)].ebn0_db
        return "never" if pd.isna(row.load) else f"{row.ebn0_db:.1f} ({gap:+.1f}) at {row.load:.2f}"

    rows = [
        [str(i), name, *(cell(p, name) for p in PANELS)] for i, name in enumerate(STRATEGIES, 1)
    ]
    margins = table.groupby(["modulation", "code"])["margin_db"].median()
    rows.append(["", "typical 95% interval", *(f"± {margins[p]:.2f} dB" for p in PANELS)])
    headings = ["", "Strategy", *(f"{modulation.upper()}, {code}" for modulation, code in PANELS)]
    fill_table(FOLDER / "README.md", "frontier", headings, rows)


if __name__ == "__main__":
    main()
