"""Charts of a link scenario."""

import altair as alt
import pandas as pd

from pncsim.report.style import (
    NOTE,
    Chart,
    by_field,
    by_strategy,
    finished,
    first_cases,
    inline,
    points_left_out,
)
from pncsim.report.swept import outsiders
from pncsim.report.table import link_figures
from pncsim.results.results import Results

_X = alt.X("ebn0_db:Q", title="Eb/N0 (dB)", scale=alt.Scale(zero=False, nice=False, padding=34))
MOST_LABELS = 12  # along a curve
_POWERS = [10.0**-n for n in range(12)]


def outage(results: Results) -> Chart:
    data = _data(results, ["outage", "outage_low", "outage_high", "errors", "slots"])
    data["_value"] = data["outage"].where(data["errors"] > 0, data["outage_high"])
    share = "MTs" if results.manifest.get("is_by_mt") else "slots"
    base = _base(f"Outage (share of {share})", "_value")
    seen = base.transform_filter("datum.errors > 0")
    colour = colour_of(results)
    bars = seen.mark_rule().encode(y="outage_low:Q", y2="outage_high:Q", **colour)
    unseen = base.transform_filter("datum.errors == 0").mark_point(shape="triangle-down", size=50)
    rivals = data[(data["errors"] > 0) & ~data["strategy"].isin(outsiders(results))]
    best = rivals.groupby(["case", "ebn0_db"])["outage"].idxmin()
    data["_is_best"] = data.index.isin(best) & (data["ebn0_db"].nunique() <= MOST_LABELS)
    labels = seen.transform_filter("datum._is_best").mark_text(
        align="right", dx=-6, dy=10, description=NOTE
    )
    labels = labels.encode(text=alt.Text("outage:Q", format=".2~g"), **colour)
    layers = [*_curves(results, seen, "outage"), bars, labels] if data["errors"].any() else []
    return panels(results, data, layers + [unseen.encode(**colour)] * (not data["errors"].all()))


def mismapping(results: Results) -> Chart | None:
    """None where no mapping was chosen from estimates."""
    data = _data(results, ["mismapping"]).query("mismapping > 0")
    curves = _curves(results, _base("Mis-mapping (share of slots)"))
    return (
        panels(results, data.rename(columns={"mismapping": "value"}), curves) if len(data) else None
    )


def load(results: Results) -> Chart:
    data = _data(results, ["backhaul_bits_per_symbol"]).dropna()
    means = data.groupby(["strategy", "case"], sort=False)["backhaul_bits_per_symbol"].mean()
    spans = means.groupby("strategy", sort=False).agg(["min", "max"]).reset_index()
    spans["_text"] = [
        " to ".join(dict.fromkeys(f"{end:.3g}" for end in ends))
        for ends in zip(spans["min"], spans["max"], strict=True)
    ]
    base = alt.Chart(inline(spans), width=420).encode(
        alt.X("max:Q", title="Payload, all APs (bits a symbol period)"),
        alt.Y("strategy:N", sort=None, title=None),
    )
    bars = base.mark_bar().encode(color=by_strategy(results)["color"].legend(None))
    return finished(
        bars + base.mark_text(align="left", dx=4).encode(text="_text:N"),
        points_left_out(results, 12),
    )


def rates(results: Results) -> Chart | None:
    if "rates" not in results.tables:
        return None
    each = first_cases(results, "rates", 12).groupby(["scheme", "ebn0_db", "case"], sort=False)
    data = each["bits_per_symbol"].sum().reset_index()
    schemes = data["scheme"].unique().tolist()
    base = alt.Chart().encode(_X, alt.Y("bits_per_symbol:Q", title="Sum rate (bits a symbol)"))
    points = base.mark_point(filled=True, opacity=1, size=50)
    layers = [
        base.mark_line().encode(detail="case:N", **by_field("scheme", schemes)),
        points.encode(**by_field("scheme", schemes, True)),
    ]
    return panels(results, data, layers)


def _data(results: Results, columns: list[str]) -> pd.DataFrame:
    summary = link_figures(results, first_cases(results, "summary", 12))
    is_bound = summary["strategy"].isin(results.manifest["bounds"])
    return summary[["strategy", "ebn0_db", "case", *columns]].assign(is_bound=is_bound)


def _by_case(results: Results) -> bool:
    """With one strategy, the colours are free to tell the sweep's points apart."""
    return bool(results.manifest["sweep"]) and results.summary["strategy"].nunique() == 1


def colour_of(results: Results, markers: bool = False) -> dict[str, Chart]:
    if _by_case(results):
        return by_field(
            "case", first_cases(results, "summary", 12)["case"].unique().tolist(), markers
        )
    return by_strategy(results, markers)


def _base(title: str, field: str = "value") -> Chart:
    y = alt.Y(f"{field}:Q", title=title, scale=alt.Scale(type="log")).axis(
        values=_POWERS, format="~g"
    )
    return alt.Chart().encode(_X, y)


def _curves(results: Results, base: Chart, field: str = "value") -> list[Chart]:
    dashes = alt.condition("datum.is_bound", alt.value([6, 4]), alt.value([1, 0]))
    tips = ["strategy:N", "ebn0_db:Q", alt.Tooltip(f"{field}:Q", format=".3~g")]
    points = base.mark_point(filled=True, opacity=1, size=50)
    return [
        base.mark_line().encode(strokeDash=dashes, **colour_of(results)),
        points.encode(tooltip=tips, **colour_of(results, markers=True)),
    ]


def panels(results: Results, data: pd.DataFrame, layers: list[Chart]) -> Chart:
    chart = alt.layer(*layers, data=inline(data))
    note = points_left_out(results, 12)
    if _by_case(results) or not results.manifest["sweep"]:
        return finished(chart.properties(width=480, height=340), note)
    cases = alt.Facet("case:N", sort=data["case"].unique().tolist(), title=None)
    return finished(chart.properties(width=340, height=320).facet(cases, columns=2), note)
