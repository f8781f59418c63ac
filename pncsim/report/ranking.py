"""The answer's tables: the contenders in order, and each strategy's best value of each choice."""

import math
from collections.abc import Iterator
from operator import itemgetter

from pncsim.report.drawbacks import Drawbacks, of_a_fallback
from pncsim.report.objective import Objective, Row
from pncsim.report.standings import Entry, Standing
from pncsim.report.swept import Roles, texts_of
from pncsim.report.table import loss_text
from pncsim.report.text_table import TextTable, figure_text
from pncsim.report.words import key_words, spans
from pncsim.results.differences import Gap
from pncsim.results.results import Results

MOST_RANKS = 100  # at one point, as each is set against each


class Ranking:
    def __init__(self, results: Results, roles: Roles, points: list[Standing]) -> None:
        self._roles = roles
        self._points = points
        self._objective = points[0].objective
        self._drawbacks = Drawbacks(results)
        self._shown = {key: texts_of(results, key) for key in results.manifest["sweep"]}
        self._where = [*roles.given, *filter(None, [roles.along])]
        self._has_loss = results.manifest["kind"] == "network" and self._objective.column != "loss"

    def contenders(self) -> TextTable:
        unit = self._objective.unit.name
        rows = []
        for point in self._points:
            ranked = point.entries[:MOST_RANKS]
            rows += [self._ranked_row(point, ranked, rank) for rank in range(len(ranked))]
            rows += [self._aside_row(each) for each in point.aside]
        names = [*map(key_words, self._where), "rank", "strategy"]
        names += map(key_words, self._roles.chosen)
        figures = [f"{self._objective.words}\n{unit}", f"better than\nthe next, {unit}"]
        figures += ["95% interval", *["loss\n%"] * self._has_loss, "cannot be told\nfrom rank", ""]
        headings = [each.rstrip(", \n") for each in (*names, *figures)]
        return TextTable(headings, rows, len(names), len(self._where)).without_empty_columns()

    def choices(self) -> TextTable:
        """Each value counts at the best of the other choices."""
        rows = [
            [*self._texts(own[0], self._where), *cells]
            for point in self._points
            for own in _by_strategy(point)
            for key in self._roles.chosen
            for cells in self._choice_row(point, own, key)
        ]
        names = [*map(key_words, self._where), "strategy", "choice", "best", "runner-up"]
        gain = f"{self._objective.words} is\nbetter by, {self._objective.unit.name}".rstrip(", ")
        figures = [gain, "95% interval", "cannot be told\nfrom the best", ""]
        table = TextTable([*names, *figures], rows, len(names), len(self._where))
        return table.without_empty_columns()

    def _ranked_row(self, point: Standing, ranked: list[Entry], rank: int) -> list[str]:
        entry = ranked[rank]
        lead = ["", ""]
        if following := ranked[rank + 1 : rank + 2]:
            lead = _gap_texts(self._objective.gap(entry.row, following[0].row), self._objective)
        alike = [
            1 + other
            for other in range(len(ranked))
            if other != rank and not point.beats(ranked[min(rank, other)], ranked[max(rank, other)])
        ]
        if rank:
            found = [of_a_fallback(entry.row), self._drawbacks.starves(entry.row)]
        else:
            found = [*self._drawbacks.of(entry.row, point)]
        marks = "; ".join(each.mark for each in found if each)
        return self._row(entry, str(rank + 1), lead, [spans(alike), marks])

    def _aside_row(self, entry: Entry) -> list[str]:
        fallback = of_a_fallback(entry.row)
        return self._row(entry, "-", ["", ""], ["", fallback.mark if fallback else ""])

    def _row(self, entry: Entry, rank: str, lead: list[str], ending: list[str]) -> list[str]:
        row = entry.row
        objective = self._objective
        setting = self._texts(row, self._roles.chosen)
        if entry.rows[1:] and not entry.setting:
            setting = ["any"] * len(setting)
        figure = figure_text(objective.unit.factor * row[objective.column])
        figure = loss_text(row) if objective.column == "loss" else figure
        names = [*self._texts(row, self._where), rank, row["strategy"], *setting]
        return [*names, figure, *lead, *([loss_text(row)] if self._has_loss else []), *ending]

    def _choice_row(self, point: Standing, rows: list[Row], key: str) -> Iterator[list[str]]:
        values = point.by(rows, lambda row: self._shown[key][row[key]])
        best, *others = values.entries
        if all(self._objective.score(e.row) == self._objective.score(best.row) for e in others):
            return  # such as an option of another strategy
        gain = _gap_texts(self._objective.gap(best.row, others[0].row), self._objective)
        alike = ", ".join(each.name for each in others if not values.beats(best, each))
        fallback = of_a_fallback(best.row)
        names = [best.row["strategy"], key_words(key), best.name, others[0].name]
        yield [*names, *gain, alike, fallback.mark if fallback else ""]

    def _texts(self, row: Row, keys: list[str]) -> list[str]:
        return [self._shown[key][row[key]] if key in self._shown else row["_at"] for key in keys]


def _by_strategy(point: Standing) -> list[list[Row]]:
    """In the order of their ranks."""
    rows = point.rows
    labels = dict.fromkeys(map(itemgetter("strategy"), rows))
    return [[row for row in rows if row["strategy"] == label] for label in labels]


def _gap_texts(gap: Gap, objective: Objective) -> list[str]:
    mean, low, high = (figure_text(objective.unit.factor * each + 0.0) for each in gap)
    return [mean, "-" if math.isnan(gap.low) else f"{low} to {high}"]
