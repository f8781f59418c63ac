"""What all charts share: one colour and one marker for each strategy, and the names of cases."""

import json
from itertools import cycle, islice
from typing import Any

import altair as alt
import pandas as pd
from altair.utils.schemapi import debug_mode

from pncsim.report.swept import case_names
from pncsim.report.words import capital, key_words
from pncsim.results.results import Results

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = ["circle", "square", "diamond", "triangle-up", "cross", "triangle-right"]

NOTE = "a label"  # describes the marks that a printed figure leaves to its legend

Chart = Any  # altair's layered, faceted and joined charts share no useful type


def by_strategy(results: Results, markers: bool = False) -> dict[str, Any]:
    """Encodings of the field `strategy`."""
    return by_field("strategy", results.summary["strategy"].unique().tolist(), markers)


def by_field(field: str, labels: list[str], markers: bool = False) -> dict[str, Any]:
    legend = alt.Legend(title=None, labelLimit=0, symbolOpacity=1)

    def scale(values: list[str]) -> alt.Scale:
        return alt.Scale(domain=labels, range=list(islice(cycle(values), len(labels))))

    encodings: dict[str, Any] = {
        "color": alt.Color(f"{field}:N", scale=scale(COLOURS), legend=legend)
    }
    if markers:
        encodings["shape"] = alt.Shape(f"{field}:N", scale=scale(MARKERS), legend=legend)
    return encodings


def first_cases(results: Results, table: str, most: int) -> pd.DataFrame:
    """The table with a column `case`, cut to as many sweep points as a chart can show."""
    keys = list(results.manifest["sweep"])
    rows = results.tables[table]
    cases = case_names(results, results.summary, keys).unique()[:most]
    rows = rows.assign(case=case_names(results, rows, keys) if len(rows) else "")
    return rows[rows["case"].isin(cases)]


def by_case(chart: Chart, cases: "pd.Series[str]") -> Chart:
    """A row for each case, if there is a sweep."""
    if not any(cases):
        return chart
    header = alt.Header(labelOrient="top", labelAnchor="start", labelAngle=0, labelPadding=2)
    return chart.facet(
        row=alt.Row("case:N", sort=cases.unique().tolist(), title=None, header=header)
    )


def swept_axis(data: pd.DataFrame, key: str) -> alt.X:
    """Of the column `x`, with a tick at each value as `shown`."""
    ticks = data.drop_duplicates("x")
    labels = f"{json.dumps(ticks['shown'].tolist())}[indexof({ticks['x'].tolist()}, datum.value)]"
    is_wide = 0 < 8 * data["x"].min() <= data["x"].max()
    kind: dict[str, Any] = {"type": "log"} if is_wide else {"zero": False}
    x = alt.X("x:Q", title=capital(key_words(key))).scale(nice=False, padding=44, **kind)
    return x.axis(values=ticks["x"].tolist(), labelExpr=labels, labelOverlap="greedy")


def only_the_first(most: int, count: int, things: str = "sweep points") -> str:
    """A note for a chart that cannot show them all."""
    return f"Only the first {most} of {count} {things} are drawn." if count > most else ""


def points_left_out(results: Results, most: int) -> str:
    keys = list(results.manifest["sweep"])
    return only_the_first(most, len(results.summary[keys].drop_duplicates()) if keys else 1)


def finished(chart: Chart, *notes: str) -> Chart:
    """Any notes stand above it, so that they go wherever it goes."""
    if text := " ".join(filter(None, notes)):
        chart = chart.properties(title=alt.Title(text, anchor="start", fontWeight="normal"))
    return chart.configure(  # in one call, as each copies all of the chart's data
        view=alt.ViewConfig(stroke=None),
        axis=alt.AxisConfig(gridColor="#e8e8e8", labelFontSize=11, titleFontSize=12, labelLimit=0),
        legend=alt.LegendConfig(labelFontSize=12, labelLimit=0),
        header=alt.HeaderConfig(labelFontSize=12, labelLimit=0),
    )


def inline(table: pd.DataFrame) -> alt.InlineData:
    """Rows that travel inside the chart, however many, with null for NaN."""
    with debug_mode(False):  # or each row is checked against the schema
        return alt.InlineData(json.loads(table.to_json(orient="records", double_precision=12)))
