"""Which runs a chart of distributions draws: the answer's contenders, each at its best settings."""

from typing import Any, NamedTuple

import altair as alt
import pandas as pd

from pncsim.report.objective import Row
from pncsim.report.standings import Entry, Standing, fallbacks_among, standings
from pncsim.report.style import COLOURS, Chart, by_field, finished, inline, only_the_first
from pncsim.report.swept import roles, with_something_to_rank
from pncsim.report.words import key_words
from pncsim.results.results import Results

MOST_PANELS = 6


class Lines(NamedTuple):
    table: pd.DataFrame  # a row for each: its `case`, the name of its `line`, and its run's keys
    names: list[str]  # in the order of their colours
    notes: list[str]

    @classmethod
    def of(cls, results: Results) -> "Lines":
        labels = results.summary["strategy"].unique().tolist()
        own = roles(results) if labels[1:] else with_something_to_rank(results)
        points = standings(results, own, with_outsiders=True)
        notes = [only_the_first(MOST_PANELS, len(points))]
        is_alone = bool(own.chosen) and not labels[1:]
        most = len(COLOURS) if is_alone else len(labels)
        if is_alone and points[0].entries[most:]:
            notes.append(f"These are the best {most} of {len(points[0].entries)} settings.")
        elif own.chosen and not is_alone and points[1:]:
            notes.append("Each strategy is at the setting that the ranking gives it.")

        def name(entry: Entry) -> str:
            is_unlimited = entry.row["strategy"] in results.manifest["unlimited"]
            return (
                entry.name if points[1:] else entry.in_full
            ) + " (unlimited links)" * is_unlimited

        drawn = [
            (place_of(point, own.along), name(entry), entry.row)
            for point in points[:MOST_PANELS]
            for entry in point.entries[:most]
        ]
        by_colour = sorted(drawn, key=lambda each: labels.index(each[2]["strategy"]))
        return cls.of_rows(results, drawn, list(dict.fromkeys(e[1] for e in by_colour)), notes)

    @classmethod
    def of_rows(
        cls, results: Results, drawn: list[tuple[str, str, Row]], names: list[str], notes: list[str]
    ) -> "Lines":
        keys = ["strategy", *results.manifest["sweep"]]
        rows = [
            {"case": case, "line": name} | {k: row[k] for k in keys} for case, name, row in drawn
        ]
        return cls(pd.DataFrame(rows), names, [*notes, fallbacks_among(row for *_, row in drawn)])

    def groups(self, table: pd.DataFrame) -> Any:
        """Its rows, by case and line."""
        return self.table.merge(table).groupby(["case", "line"], sort=False)

    def chart(self, data: pd.DataFrame, x: alt.X, y: alt.Y, has_points: bool = False) -> Chart:
        """`data` has `case`, `strategy`, and the fields of the axes. Lines follow its order."""
        base = alt.Chart(width=300, height=180).encode(x, y)
        layers = [base.mark_line().encode(order="_order:Q", **by_field("strategy", self.names))]
        if has_points:
            points = base.mark_point(filled=True, opacity=1, size=50)
            layers.append(points.encode(**by_field("strategy", self.names, markers=True)))
        chart = alt.layer(*layers, data=inline(data.assign(_order=range(len(data)))))
        if data["case"].any():
            cases = alt.Facet("case:N", sort=data["case"].unique().tolist(), title=None)
            return finished(chart.facet(cases, columns=2), *self.notes)
        return finished(chart, *self.notes)


def place_of(point: Standing, along: str | None) -> str:
    return ", ".join(filter(None, [point.case, along and f"{key_words(along)} {point.at}"]))
