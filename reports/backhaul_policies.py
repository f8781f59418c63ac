"""Run the bundled scenario backhaul-policies, and fill in backhaul-policies/README.md."""

from typing import Any

import altair as alt
import pandas as pd
from pages import REPORTS, fill_table, wants_redraw

import pncsim
from pncsim.report.page import render
from pncsim.report.style import by_field, finished, inline

FOLDER = REPORTS / "backhaul-policies"
KEYS = {"mts.traffic.rate": "rate", "backhaul.policy": "policy", "backhaul.capacity": "capacity"}
FIGURES = ("goodput_bps", "loss", "latency_p99_s", "paired_share", "combined_share")
MTS = 200


def measure() -> None:
    summary = pncsim.run(pncsim.load("backhaul-policies")).summary
    kept = [f"{name}{end}" for name in FIGURES for end in ("", "_low", "_high")]
    table = summary[["strategy", *KEYS, *kept]].rename(columns=KEYS)
    table.to_csv(FOLDER / "summary.csv", index=False, float_format="%.5g")


def chart(table: pd.DataFrame) -> alt.FacetChart:
    data = table[["strategy", "policy"]].assign(
        load=[f"{MTS * rate / 1e6:g} Mb/s offered" for rate in table["rate"]],
        x=table["capacity"] / 1e6,
        **{
            name: table[f"goodput_bps{end}"] / 1e6
            for name, end in (("y", ""), ("low", "_low"), ("high", "_high"))
        },
    )
    strategies = table["strategy"].unique().tolist()
    x = alt.X("x:Q", title="Capacity of a link (Mb/s)").scale(type="log", nice=False, padding=12)
    base = alt.Chart(width=180, height=180).encode(
        x.axis(values=[1, 2, 4, 16]), alt.Y("y:Q", title="Goodput (Mb/s)")
    )
    layers = alt.layer(
        base.mark_line().encode(**by_field("strategy", strategies)),
        base.mark_rule().encode(y="low:Q", y2="high:Q", **by_field("strategy", strategies)),
        base.mark_point(filled=True, opacity=1).encode(**by_field("strategy", strategies, True)),
        data=inline(data),
    )
    rows = alt.Row("load:N", title=None, sort=data["load"].unique().tolist())
    columns = alt.Column("policy:N", title=None, sort=data["policy"].unique().tolist())
    return finished(layers.facet(row=rows, column=columns).resolve_scale(y="independent"))


def _with_interval(row: Any) -> str:
    half = (row.goodput_bps_high - row.goodput_bps) / 1e6
    return f"{row.goodput_bps / 1e6:.1f} ± {half:.1f}".removesuffix(" ± nan")


def main() -> None:
    if not wants_redraw(__doc__):
        measure()
    table, page = pd.read_csv(FOLDER / "summary.csv"), FOLDER / "README.md"
    (FOLDER / "goodput.svg").write_bytes(render(chart(table).to_dict(validate=False), "svg"))
    heavy = table[table["rate"] == table["rate"].max()]
    capacities = [f"{each / 1e6:g} Mb/s" for each in table["capacity"].unique()]
    rows = [
        [
            strategy,
            policy,
            *map(_with_interval, own.itertuples()),
        ]
        for strategy, all_own in heavy.groupby("strategy", sort=False)
        for policy, own in all_own.groupby("policy", sort=False)
    ]
    fill_table(page, "goodput", ["Strategy", "Policy", *capacities], rows)
    ample = table[(table["capacity"] == table["capacity"].max()) & (table["policy"] == "drop")]
    rows = [
        [
            f"{MTS * r.rate / 1e6:g} Mb/s",
            r.strategy,
            f"{r.paired_share:.0%}",
            f"{r.combined_share:.0%}",
        ]
        for r in ample.dropna(subset="combined_share").itertuples()
    ]
    fill_table(
        page,
        "combined",
        ["Offered", "Strategy", "Blocks sent in pairs", "Rows that combine two MTs"],
        rows,
    )


if __name__ == "__main__":
    main()
