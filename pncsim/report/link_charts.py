"""Charts of a link scenario."""

import altair as alt
import pandas as pd

from pncsim.report.style import Chart, by_strategy, finished, inline
from pncsim.report.table import case_names
from pncsim.study.results import Results


def outage(results: Results) -> Chart:
    data = _data(results, ["outage", "outage_low", "outage_high", "errors", "slots"])
    seen, unseen = data[data["errors"] > 0], data[data["errors"] == 0]
    colour, y = by_strategy(results), _log_axis("outage", "Outage (share of slots)")
    bars = (
        alt.Chart(inline(seen))
        .mark_rule()
        .encode(_X, y="outage_low:Q", y2="outage_high:Q", **colour)
    )
    bounds = alt.Chart(inline(unseen.assign(outage=unseen["outage_high"])))
    bounds = bounds.mark_point(shape="triangle-down", size=60).encode(_X, y, **colour)
    return finished(_curves(results, seen, y) + bars + bounds)


def mismapping(results: Results) -> Chart | None:
    """None where no mapping was chosen from estimates."""
    data = _data(results, ["mismapping"]).query("mismapping > 0")
    y = _log_axis("mismapping", "Mis-mapping (share of slots)")
    return finished(_curves(results, data, y)) if len(data) else None


def load(results: Results) -> Chart:
    data = _data(results, ["backhaul_bits_per_symbol"]).dropna()
    means = data.groupby(["strategy", "case"], sort=False, as_index=False).mean()
    bars = alt.Chart(inline(means), width=420).encode(
        alt.X("backhaul_bits_per_symbol:Q", title="Payload, all APs (bits a symbol period)"),
        alt.Y("strategy:N", sort=None, title=None),
        yOffset=alt.YOffset("case:N", sort=None),
        tooltip=["strategy:N", "case:N", "backhaul_bits_per_symbol:Q"],
    )
    text = alt.Text("backhaul_bits_per_symbol:Q", format=".3~g")
    figures = bars.mark_text(align="left", dx=4).encode(text=text)
    return finished(
        bars.mark_bar().encode(color=by_strategy(results)["color"].legend(None)) + figures
    )


_X = alt.X("ebn0_db:Q", title="Eb/N0 (dB)", scale=alt.Scale(zero=False, nice=False, padding=12))


def _log_axis(field: str, title: str) -> alt.Y:
    powers = [10.0**-n for n in range(12)]
    return alt.Y(f"{field}:Q", title=title, scale=alt.Scale(type="log")).axis(
        values=powers, format="~g"
    )


def _data(results: Results, columns: list[str]) -> pd.DataFrame:
    summary = results.summary
    cases = case_names(results, summary, list(results.manifest["sweep"]))
    return summary[["strategy", "ebn0_db", *columns]].assign(case=cases)


def _curves(results: Results, data: pd.DataFrame, y: alt.Y) -> Chart:
    base = alt.Chart(inline(data), width=480, height=340).encode(_X, y)
    lines = base.mark_line().encode(**by_strategy(results))
    if results.manifest["sweep"]:
        legend = alt.Legend(title=None, labelLimit=320, symbolType="stroke", symbolSize=600)
        lines = lines.encode(strokeDash=alt.StrokeDash("case:N", sort=None, legend=legend))
    tips = [f"{name}:N" for name in data.columns]
    points = base.mark_point(filled=True, opacity=1, size=50)
    return lines + points.encode(tooltip=tips, **by_strategy(results, markers=True))
