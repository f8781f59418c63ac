"""The chart of a network's answer: each strategy's goodput or objective, at its best settings."""

import altair as alt
import numpy as np
import pandas as pd

from pncsim.report.objective import GOODPUT, Objective, Row
from pncsim.report.standings import fallbacks_among, standings
from pncsim.report.style import (
    NOTE,
    Chart,
    by_case,
    by_field,
    finished,
    inline,
    only_the_first,
    swept_axis,
)
from pncsim.report.swept import roles
from pncsim.report.words import capital, percent
from pncsim.results.leads import BY_A_FALLBACK
from pncsim.results.results import Results

_HEIGHT_PX = 300
_LINE_PX = 14
_FIELDS = ("value", "low", "high")
_MOST_CASES = 6
_MOST_LABELS = 10
_MOST_MARKS = 2000


def goodput(results: Results) -> Chart:
    return _chart(results, Objective.of_a_network(results, GOODPUT))


def objective(results: Results) -> Chart | None:
    """None if that is goodput, or if no strategy has the figure."""
    figure = Objective.of(results)
    is_new = figure.column != GOODPUT and results.summary[figure.column].notna().any()
    return _chart(results, figure) if is_new else None


def _title(figure: Objective) -> str:
    words = figure.words if figure.column.endswith("_s") else capital(figure.words)  # as in p99
    return f"{words} ({figure.unit.name})"


def _chart(results: Results, figure: Objective) -> Chart:
    """Curves along the swept circumstance, or bars if there is none."""
    along = roles(results).along
    unlimited = results.manifest["unlimited"]
    points = standings(results, roles(results), with_outsiders=True)
    data = pd.DataFrame(
        {
            "case": point.case,
            "strategy": entry.name,
            "setting": entry.setting,
            **({"x": entry.row[along], "shown": point.at} if along else {}),
            "value": (mean := figure.unit.factor * entry.row[figure.column]),
            "low": figure.unit.factor * entry.row[f"{figure.column}_low"],
            "high": figure.unit.factor * entry.row[f"{figure.column}_high"],
            "_name": (entry.name if along else entry.in_full)
            + _remark(entry.row, is_unlimited, along),
            "_text": f"{mean:#.3g}".rstrip(".") if mean < 100 else f"{mean:.0f}",
            "_is_unlimited": is_unlimited,
        }
        for point in points
        for entry in point.entries
        for is_unlimited in [entry.row["strategy"] in unlimited]
    )
    data = data.dropna(subset="value")
    notes = [only_the_first(_MOST_CASES, data["case"].nunique(), "cases")]
    data = data[data["case"].isin(data["case"].unique()[:_MOST_CASES])]
    notes.append(only_the_first(_MOST_MARKS, len(data), "points"))
    notes += [fallbacks_among(e.row for p in points for e in p.entries)] * bool(along)
    data = data.head(_MOST_MARKS)
    data = data.assign(_top=data[["value", "high"]].max(axis=1))
    known = results.summary["strategy"].unique().tolist()
    names = known if data["strategy"].isin(known).all() else sorted(data["strategy"].unique())
    chart = _curves(data, names, along, figure) if along else _bars(data, names, figure)
    padding = {"left": 5, "top": 5, "bottom": 5, "right": 25}  # a viewer's font may be wider
    chart = finished(by_case(chart, data["case"]), *notes).properties(padding=padding)
    return chart.configure_legend(orient="bottom", columns=4, columnPadding=20, labelFontSize=12)


def _remark(row: Row, is_unlimited: bool, along: str | None) -> str:
    if not along and row["fallback_share"] > BY_A_FALLBACK:
        return f", {percent(row['fallback_share'])} by {row['fallback']}"
    return " (unlimited links)" * is_unlimited


def _bars(data: pd.DataFrame, names: list[str], figure: Objective) -> Chart:
    order = data["_name"].unique().tolist()
    scale = alt.Scale(domain=[0, 1.12 * data["_top"].max() or 1], nice=False)
    base = alt.Chart(width=460, height=alt.Step(26)).encode(
        alt.Y("_name:N", sort=order, title=None)
    )
    bars = base.mark_bar().encode(
        alt.X("value:Q", title=_title(figure), scale=scale),
        color=by_field("strategy", names)["color"].legend(None),
        opacity=alt.condition("datum._is_unlimited", alt.value(0.4), alt.value(1)),
    )
    intervals = [base.mark_rule().encode(x="low:Q", x2="high:Q")] * int(data["low"].notna().any())
    values = base.mark_text(align="left", dx=4).encode(x="_top:Q", text="_text:N")
    return alt.layer(bars, *intervals, values, data=inline(data)).resolve_scale(y="shared")


def _curves(data: pd.DataFrame, names: list[str], along: str, figure: Objective) -> Chart:
    top = 1.1 * data["_top"].max() or 1.0
    is_last = data["x"] == data.groupby(["case", "strategy"])["x"].transform("max")
    ends = data[is_last].groupby("case")["value"].transform(_apart, top * _LINE_PX / _HEIGHT_PX)
    scored = data.assign(value=figure.sign * data["value"])
    rivals = scored[~data["_is_unlimited"]].groupby(["case", "x"])["value"]
    is_few = data["x"].nunique() <= _MOST_LABELS
    data = data.assign(_end=ends, _is_best=data.index.isin(rivals.idxmax()) & is_few)
    scale = alt.Scale(domain=[0, max(top, ends.max())], nice=False)
    base = alt.Chart(width=520, height=_HEIGHT_PX).encode(
        swept_axis(data, along), alt.Y("value:Q", title=_title(figure), scale=scale)
    )
    colour = by_field("strategy", names)
    dotted = "datum._is_unlimited"
    tips = ["strategy:N", "shown:N", *(alt.Tooltip(f"{f}:Q", format=".4~g") for f in _FIELDS)]
    points = base.mark_point(filled=True, opacity=1, size=60)
    intervals = base.mark_rule().encode(y="low:Q", y2="high:Q", **colour)
    layers = [
        base.mark_line().encode(
            strokeDash=alt.condition(dotted, alt.value([2, 3]), alt.value([1, 0])), **colour
        ),
        *[intervals] * int(data["low"].notna().any()),
        points.encode(tooltip=tips, **by_field("strategy", names, markers=True)),
        base.transform_filter("datum._is_best")
        .mark_text(align="right", dx=-6, dy=-9, fontWeight="bold", description=NOTE)
        .encode(text="_text:N", **colour),
        base.transform_filter("isValid(datum._end)")
        .mark_text(align="left", dx=10, fontSize=12, description=NOTE)
        .encode(y="_end:Q", text="_name:N", **colour),
    ]
    return alt.layer(*layers, data=inline(data))


def _apart(heights: "pd.Series[float]", gap: float) -> "pd.Series[float]":
    """Labels at these heights, moved as little as keeps them from overlapping.

    >>> _apart(pd.Series([5.0, 1.0, 5.0]), 1).round(9).sort_index().tolist()
    [4.5, 1.0, 5.5]
    """
    from scipy.optimize import isotonic_regression

    ordered = heights.sort_values(kind="stable")
    steps = gap * np.arange(len(ordered))
    level = isotonic_regression(ordered.to_numpy() - steps).x.clip(min=gap / 2)
    return pd.Series(level + steps, ordered.index).reindex(heights.index)
