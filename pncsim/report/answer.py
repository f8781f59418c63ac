"""The report's first words: what to use over which range, by how much, and where they cross."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from pncsim.report.phrases import Phrases, named
from pncsim.report.standings import (
    FEWEST_REPLICATIONS,
    Standing,
    axis,
    lightest,
    outsiders,
    standings,
)
from pncsim.report.words import capital, key_words, listed
from pncsim.results.results import Results

_MOST_CASES, _MOST_POINTS, _MOST_RANGES = 3, 12, 4
_LEVELS = {"ebn0_db": "Eb/N0", "snr_db": "SNR"}


class Answer(NamedTuple):
    advice: list[str]  # one paragraph, or one for each case where they differ
    caveats: list[str]
    evidence: list[str]  # point by point, with intervals


class _Range(NamedTuple):
    names: list[str]  # that nothing beats at any of the points
    points: list[Standing]


def answer(results: Results) -> Answer:
    """A strategy is advised only where another is significantly behind, and none is ahead."""
    points, writer = standings(results), _Writer(results)
    cases = {case: list(own) for case, own in groupby(points, lambda each: each.case)}
    advice = [
        f"With {case}: {text[0].lower()}{text[1:]}" if case else text
        for case, own in list(cases.items())[:_MOST_POINTS]
        for text in [writer.advice(own)]
    ]
    evidence = [writer.evidence(each) for each in points[:_MOST_POINTS]]
    evidence += ["The tables have the other points."] * (len(points) > _MOST_POINTS)
    has_rivals = any(each.entries[1:] for each in points)
    if len(cases) > _MOST_CASES:
        shown = 0 if has_rivals else _MOST_CASES
        advice, evidence = advice[:shown], advice[shown:] + evidence
    if len(cases) > 1 and has_rivals:
        advice.insert(0, _across(points, len(cases)))
    return Answer(advice, _caveats(results, points), evidence)


def _across(points: list[Standing], cases: int) -> str:
    if not (ranges := _ranges(points)):
        return f"No strategy is shown to be ahead in any of the {cases} cases tried."
    if len(ranges) > 1:
        best = list(dict.fromkeys(each.names[0] for each in ranges))
        return f"No one choice suits all the {cases} cases tried: {listed(best)} each have a place."
    names, ahead = ranges[0].names, len({each.case for each in ranges[0].points})
    them, where = "them" if names[1:] else "it", "all" if ahead == cases else ahead
    return (
        f"Use {listed(names, 'or')}: nothing is shown to beat {them} in any of the {cases} cases"
        f" tried, and others fall behind in {where}."
    )


def _ranges(points: list[Standing]) -> list[_Range]:
    """Runs of points with a leader in common. One that would also suit the next run is left out."""
    ranges: list[_Range] = []
    for point in points:
        if len(point.leaders) == len(point.entries):
            continue
        if ranges and (common := [each for each in ranges[-1].names if each in point.advised]):
            ranges[-1] = _Range(common, [*ranges[-1].points, point])
        else:
            ranges.append(_Range(point.advised, [point]))
    for one, following in pairwise(ranges):
        while one.points[1:] and set(following.names) <= set(one.points[-1].advised):
            one.points.pop()
    return ranges


def _caveats(results: Results, points: list[Standing]) -> list[str]:
    unlimited = [each for each in outsiders(results) if each in results.manifest["unlimited"]]
    ignores = "ignore" if unlimited[1:] else "ignores"
    found = [f"That leaves out {listed(unlimited)}, which {ignores} the links' capacity."]
    is_tuned = any(entry.setting for each in points for entry in each.entries)
    tuned = ["Each strategy counts at the best of the settings that were swept."]
    return found * bool(unlimited) + tuned * is_tuned


class _Writer:
    def __init__(self, results: Results) -> None:
        self.phrases, self._results = Phrases.of(results), results
        self._is_network = results.manifest["kind"] == "network"
        self._axis = (along := axis(results)) and (_LEVELS.get(along) or key_words(along))

    def evidence(self, point: Standing) -> str:
        where = ", ".join(filter(None, [point.case, point.at and f"{self._axis} {point.at}"]))
        return f"At {where}: " * bool(where) + self.phrases.point(point)

    def advice(self, points: list[Standing]) -> str:
        """For one case."""
        if all(len(each.entries) == 1 for each in points):
            return " ".join(self._figures(points[i]) for i in sorted({0, len(points) - 1}))
        if not (ranges := _ranges(points)):
            return self._undecided(points)
        texts = [self._use(each) for each in ranges[:_MOST_RANGES]]
        texts += filter(
            None, (_crossing(points, *pair) for pair in pairwise(ranges[:_MOST_RANGES]))
        )
        if ranges[_MOST_RANGES:]:
            texts.append("Beyond that the choice changes again; see the chart.")
        after = points[points.index(ranges[-1].points[-1]) + 1 :]
        before = points[: points.index(ranges[0].points[0])]
        for level in (before, after) if self._is_network else ():
            if level and all(each.entries[1:] for each in level):
                texts.append(f"{self._span(level, 'Where')}, none is shown to carry the most.")
                texts += self._lightest(level, [each.name for each in level[0].entries])
        return " ".join(texts)

    def _figures(self, point: Standing) -> str:
        best, where = point.entries[0], f"{self._span([point], 'Where')}," if point.at else "Here"
        return f"{where} {named(best)} {self.phrases.figures(best.row)}."

    def _undecided(self, points: list[Standing]) -> str:
        rivals = [each for each in points if each.entries[1:]]
        point = rivals[-1] if self._is_network else rivals[len(rivals) // 2]
        fewest = self._is_network and self._results.tables["runs"]["replication"].max() + 1
        if self._is_network and fewest < FEWEST_REPLICATIONS:
            text = f"There are too few replications to advise; run {FEWEST_REPLICATIONS} or more."
            return f"{text} {self._figures(point)}"
        names = [each.name for each in point.entries]
        gaps = [each.gap(each.entries[0].row, each.entries[-1].row) for each in rivals]
        is_level = all(math.isclose(each.mean, 0, abs_tol=1e-12) for each in gaps)
        text = f"These runs do not show any of {listed(names)} to be ahead"
        text += "." if is_level else f"; {self.phrases.more} might."
        return " ".join([text, self._figures(point), *self._lightest(rivals, names)])

    def _lightest(self, points: list[Standing], names: list[str]) -> list[str]:
        present = all({*names} <= {entry.name for entry in each.entries} for each in points)
        name = self._is_network and present and lightest(self._results, points, names)
        return [f"Of those, {name} puts least on the backhaul."] if name else []

    def _span(self, points: list[Standing], at: str) -> str:
        ends = dict.fromkeys([points[0].at, points[-1].at])
        return f"{at} the {self._axis} is {' to '.join(ends)}" if self._axis else ""

    def _use(self, span: _Range) -> str:
        names, points = span
        choices = []
        for name in names:
            settings = {each[name].setting for each in points}
            choices.append(named(points[0][name]) if len(settings) == 1 else name)
        text = f"Use {listed(choices, 'or')}{self._span(points, ' where')}"
        text += " (they are too close to call)" * (len(names) > 1)
        text += f"{self._margin(span)}."
        return " ".join([text, *self._lightest(points, names), *self._unbeaten(span)])

    def _unbeaten(self, span: _Range) -> Iterator[str]:
        """Others that are as good at some of the points, or that the intervals cannot dismiss."""
        remarks: dict[str, list[str]] = {}  # with where each holds
        for each in span.points:
            near = [name for name in each.advised if name not in span.names]
            if near and self._is_network:
                remark = f"{listed(near)} {'do' if near[1:] else 'does'} about as well."
                remarks.setdefault(remark, []).append(each.at)
            if far := [name for name in each.leaders if name not in each.advised]:
                remark = f"these runs are too few to rule out {listed(sorted(far), 'or')}."
                remarks.setdefault(remark, []).append(each.at)
        for remark, places in remarks.items():
            where = listed(places) if len(places) < 4 else f"{len(places)} of the points"
            yield f"At {where} {remark}" if span.points[1:] else capital(remark)

    def _margin(self, span: _Range) -> str:
        """Over the strongest that is beaten, and where the fewest others keep up."""
        names, points = span
        leads = [
            (point, best, rival)
            for point in points
            for best in [next(each for each in point.entries if each.name in names)]
            if (rival := point.beaten_by(best.name))
        ]
        clear = [each for each in leads if len(each[0].leaders) == len(names)]
        if not (leads := clear or leads):
            return ""
        rows = [(best.row, rival.row) for _, best, rival in leads]
        if len(clear) == len(points) and (whole := self.phrases.throughout(rows)):
            return f": {'the better' if names[1:] else 'it'} {whole}"
        index, how = self.phrases.most_telling(rows)
        quoted = [leads[index]]
        if self._is_network and not clear:  # the greatest would be over a weak rival
            quoted, how = [leads[i] for i in sorted({0, len(leads) - 1})], ""
        return ": " + "; ".join(
            f"at {point.at}{how} " * bool(points[1:])
            + f"{best.name if names[1:] else 'it'} {self.phrases.lead(best.row, rival)}"
            for point, best, rival in quoted
        )


def _crossing(points: list[Standing], one: _Range, following: _Range) -> str | None:
    """Only if each is significantly ahead on its own side."""
    start, middle = points.index(one.points[0]), points.index(following.points[0])
    for falling in one.names:
        for rising in following.names:
            ahead = [each for each in points[start:middle] if each.beats(falling, rising)]
            behind = [each for each in points[middle:] if each.beats(rising, falling)]
            if ahead and behind:
                return f"{rising} overtakes {falling} between {ahead[-1].at} and {behind[0].at}."
    return None
