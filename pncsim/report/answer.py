"""The report's first words: one sentence, the ranking behind it, and what else a reader needs."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from pncsim.report.drawbacks import Drawbacks, of_a_fallback
from pncsim.report.headline import Headlines, Range, ranges_of
from pncsim.report.objective import GOODPUT, Objective
from pncsim.report.ranking import MOST_RANKS, Ranking
from pncsim.report.standings import Standing, standings
from pncsim.report.swept import outsiders, roles, with_something_to_rank
from pncsim.report.text_table import TextTable
from pncsim.report.words import capital, counted, listed
from pncsim.results.leads import BY_A_FALLBACK
from pncsim.results.results import Results
from pncsim.results.statistics import ENOUGH_FOR_A_TAIL
from pncsim.results.summaries import is_a_tail
from pncsim.scenario.figures import BACKHAUL_LOAD

_MOST_CASES = 6  # that each get a sentence; the ranking has them all


class Answer(NamedTuple):
    headline: str
    tables: list[TextTable]
    remarks: list[str]


def answer(results: Results) -> Answer:
    """A contender is advised only where another is significantly behind, and none is ahead."""
    usual = roles(results)
    own = with_something_to_rank(results)
    points = standings(results, own)
    headlines = Headlines(results, own, own != usual)
    cases = [list(each) for _, each in groupby(points, lambda point: point.case)]
    ranked = points
    if results.manifest["kind"] == "link":  # whose order seldom changes along its curves
        ranked = [point for case in cases for point in headlines.quoted(case)]
    ranking = Ranking(results, own, ranked)
    tables = []
    is_idle = results.manifest["kind"] == "network" and not results.summary[GOODPUT].any()
    if not is_idle and (cases[1:] or any(point.rows[1:] for point in points)):
        tables.append(ranking.contenders())
    is_alone = len({row["strategy"] for point in points for row in point.rows}) == 1
    if len(own.chosen) > is_alone and (choices := ranking.choices()).rows:
        tables.append(choices)
    remarks = [
        *_of_each_case(results, headlines, cases),
        *_of_the_winners(results, points),
        *_of_what_is_set_aside(points),
        *_caveats(results, points),
    ]
    return Answer(headlines.of_cases(cases), tables, remarks)


def _of_each_case(
    results: Results, headlines: Headlines, cases: list[list[Standing]]
) -> Iterator[str]:
    for points in cases if len(cases) <= _MOST_CASES else ():
        texts = [headlines.of_a_case(points)] * (len(cases) > 1)
        ranges = ranges_of(points)
        texts += filter(None, (_crossing(points, *pair) for pair in pairwise(ranges)))
        level = [each for each in points if each.known[1:] and not each.is_decided]
        if level and ranges and results.manifest["kind"] == "network":
            texts.append(f"None is shown to be ahead at {listed([each.at for each in level])}.")
        if not ranges[1:] or level:
            texts += _lightest(results, level or points)
        if texts:
            yield f"With {points[0].case}: " * bool(cases[1:]) + " ".join(texts)


def _crossing(points: list[Standing], one: Range, following: Range) -> str | None:
    """Only if each is significantly ahead on its own side."""

    def ahead(winner: str, loser: str, among: list[Standing]) -> list[str]:
        pairs = ((point, point.get(winner), point.get(loser)) for point in among)
        return [point.at for point, a, b in pairs if a and b and point.beats(a, b)]

    places = [each.at for each in points]
    start = places.index(one.points[0].at)
    middle = places.index(following.points[0].at)
    for falling in one.names:
        for rising in following.names:
            before = ahead(falling, rising, points[start:middle])
            after = ahead(rising, falling, points[middle:])
            if before and after:
                return f"{rising} overtakes {falling} between {before[-1]} and {after[0]}."
    return None


def _lightest(results: Results, points: list[Standing]) -> Iterator[str]:
    """Among those that cannot be told apart, one that offers the backhaul less at every point."""
    if results.manifest["kind"] != "network" or not all(each.advised[1:] for each in points):
        return
    if not all(each.entries[0].row[GOODPUT] for each in points):
        return
    saving = Objective.of_a_network(results, BACKHAUL_LOAD).gap
    for name in (each.name for each in points[0].advised):
        pairs = [(p.get(name), each) for p in points for each in p.advised if each.name != name]
        if all(own and saving(own.row, other.row).low > 0 for own, other in pairs):
            yield f"Of those that cannot be told apart, {name} puts least on the backhaul."


def _of_the_winners(results: Results, points: list[Standing]) -> Iterator[str]:
    """The first point at which each kind of drawback shows. The ranking marks the others."""
    drawbacks = Drawbacks(results)
    found = dict[str, list[str]]()
    for point in points:
        best = point.entries[0]
        for drawback in drawbacks.of(best.row, point):
            (mark, text) = drawback
            is_fallback = drawback == of_a_fallback(best.row)
            if is_fallback and not points[1:] and best.row["fallback_share"] > BY_A_FALLBACK:
                continue  # the headline has it
            sentence = f"{_place(point)}{best.in_full} {text}"
            found.setdefault("fallback" if is_fallback else mark, []).append(sentence)
    for first, *others in found.values():
        also = f" The same holds of the best at {counted(len(others), 'other point')}."
        yield f"Beware: {first}." + also * bool(others)


def _of_what_is_set_aside(points: list[Standing]) -> Iterator[str]:
    """Once for each strategy, and only if it is better than what the strategy is ranked by."""
    told = set()
    for point in points:
        for mixed in point.aside:
            own = point.get(mixed.name)
            fallback = of_a_fallback(mixed.row)
            if own and fallback and mixed.name not in told and point.beats(mixed, own):
                told.add(mixed.name)
                text = f"{mixed.in_full} reaches {point.objective.show(mixed.row)}"
                yield f"{capital(_place(point))}{text}, but is not ranked, as it {fallback.text}."


def _place(point: Standing) -> str:
    where = ", ".join(filter(None, [point.case, point.at]))
    return f"at {where}, " if where else ""


def _caveats(results: Results, points: list[Standing]) -> Iterator[str]:
    objective = points[0].objective
    if unlimited := [each for each in outsiders(results) if each in results.manifest["unlimited"]]:
        ignores = "ignore" if unlimited[1:] else "ignores"
        yield f"That leaves out {listed(unlimited)}, which {ignores} the links' capacity."
    blank = (e.name for p in points for e in p.entries if objective.score(e.row) == -math.inf)
    if names := list(dict.fromkeys(blank)):
        why = "no mapping is chosen from estimates"
        if results.manifest["kind"] == "network":
            why = "nothing arrived, or too much was still pending"
        where = " at some points" * any(e.name in names for p in points for e in p.known)
        yield f"The {objective.words} is not known for {listed(names)}{where}: {why}."
    firsts = (point.entries[:2] for point in points if point.entries[1:])
    gaps = (objective.gap(best.row, second.row) for best, second in firsts)
    if is_a_tail(objective.column) and any(math.isnan(each.low) for each in gaps):
        yield (
            f"A rare deployment could change the order by {objective.words}, so some leads have no"
            f" interval. {ENOUGH_FOR_A_TAIL} replications would give one, and so would latency_p95."
        )
    if any(point.entries[MOST_RANKS:] for point in points):
        yield f"The ranking stops at rank {MOST_RANKS}; summary.csv has the rest."
