"""The answer in one sentence."""

import math
from itertools import pairwise
from typing import NamedTuple

from pncsim.report.objective import GOODPUT, Row
from pncsim.report.settings import has_full_buffers
from pncsim.report.standings import Entry, Standing
from pncsim.report.swept import Roles
from pncsim.report.words import capital, counted, key_words, listed, percent
from pncsim.results.leads import BY_A_FALLBACK
from pncsim.results.results import Results
from pncsim.results.statistics import FEWEST_REPLICATIONS
from pncsim.scenario.figures import BACKHAUL_LOAD

_MOST_NAMES = 3
_MOST_RANGES = 3
_ENOUGH_ERRORS = 10
_MUCH_LOST = 0.05


class Range(NamedTuple):
    names: list[str]  # that are advised at every one of the points
    points: list[Standing]


def ranges_of(points: list[Standing]) -> list[Range]:
    """Runs of points with a leader in common. One that would also suit the next run is left out."""
    ranges: list[Range] = []
    for point in (each for each in points if each.is_decided):
        advised = [each.name for each in point.advised]
        if ranges and (common := [name for name in ranges[-1].names if name in advised]):
            ranges[-1] = Range(common, [*ranges[-1].points, point])
        else:
            ranges.append(Range(advised, [point]))
    for one, following in pairwise(ranges):
        while one.points[1:] and {*following.names} <= {e.name for e in one.points[-1].advised}:
            one.points.pop()
    return ranges


class Headlines:
    """`are_circumstances` if the contenders are nothing that an operator could just choose."""

    def __init__(self, results: Results, roles: Roles, are_circumstances: bool) -> None:
        self._results = results
        self._roles = roles
        self._are_circumstances = are_circumstances
        self._is_network = results.manifest["kind"] == "network"

    def of_cases(self, cases: list[list[Standing]]) -> str:
        if len(cases) == 1:
            return self.of_a_case(cases[0])
        points = [point for case in cases for point in case]
        count = len(cases)
        if not any(point.entries[1:] for point in points):
            name = points[0].entries[0].name
            return f"There is nothing to set {name} against; the table has its {count} cases."
        if not (ranges := ranges_of(points)):
            return f"Nothing is shown to be ahead in any of the {count} cases tried."
        if ranges[1:]:
            return f"No one choice suits all the {count} cases tried."
        them = "them" if ranges[0].names[1:] else "it"
        ahead = {p.case for p in ranges[0].points}
        return (
            f"{self._use(ranges[0])}: nothing is shown to beat {them} in the {count} cases tried,"
            f" and others fall behind in {'all' if len(ahead) == count else len(ahead)}."
        )

    def of_a_case(self, points: list[Standing]) -> str:
        if not (ranges := ranges_of(points)):
            return self._undecided(self._telling(points))
        if len(ranges) > _MOST_RANGES:
            along = key_words(self._roles.along or "")
            return f"The best choice changes {len(ranges) - 1} times with the {along}."
        if ranges[1:]:
            later = [f"{self._names(each)} at {_ends(each.points)}" for each in ranges[1:]]
            return "; ".join([self._use(ranges[0]) + self.where(ranges[0].points), *later]) + "."
        (whole,) = ranges
        point = self._telling(whole.points)
        use = self._use(whole) + self.where(whole.points)
        use += " (too close to call)" * self._are_listed(whole)
        return f"{use}: {self._lead(whole, point)}."

    def quoted(self, points: list[Standing]) -> list[Standing]:
        """One of each range of a case."""
        return [self._telling(each.points) for each in ranges_of(points)] or [self._telling(points)]

    def where(self, points: list[Standing]) -> str:
        along = self._roles.along
        return f" where the {key_words(along)} is {_ends(points)}" if along else ""

    def _telling(self, points: list[Standing]) -> Standing:
        """In a network, where the fewest keep up, and the lead is then least.

        On a link, the highest level with errors enough to compare; on NR, the middle one.
        """
        points = [each for each in points if each.known] or points
        if self._is_network:
            if not any(each.is_decided for each in points):
                return max(points, key=lambda each: each.entries[0].row[GOODPUT])
            return min(points, key=lambda each: (len(each.advised), _lead_share(each)))
        if self._results.manifest.get("nr"):
            return points[len(points) // 2]
        errors = [each.entries[0].row["errors"] for each in points]
        enough = min(_ENOUGH_ERRORS, max(errors))
        return points[max(i for i, count in enumerate(errors) if count >= enough)]

    def _use(self, span: Range) -> str:
        strategy = span.points[0].entries[0].row["strategy"]
        if self._are_circumstances:
            return f"{strategy} does best with {self._names(span)}"
        return f"Use {self._names(span)}"

    def _names(self, span: Range) -> str:
        names, points = span
        if settings := self._any_of_a_key(span):
            return settings
        if self._are_listed(span):
            return listed(names, "or") + _with_their_setting(names, points)
        first = names[0] + _with_their_setting(names[:1], points)
        if names[1:]:
            return f"{first} (too close to call with {counted(len(names) - 1, 'other')})"
        return first

    def _are_listed(self, span: Range) -> bool:
        """Whether several are advised, and their names are brief enough to give them all."""
        is_of_settings = any(span.names[0] == row["_setting"] for row in span.points[0].rows)
        return 1 < len(span.names) <= _MOST_NAMES and not (
            is_of_settings and self._roles.chosen[1:]
        )

    def _any_of_a_key(self, span: Range) -> str | None:
        """Where one strategy's advised settings are all those that have some values in common."""
        entries = span.points[0].entries
        keys = self._roles.chosen
        advised = [each.row for each in entries if each.name in span.names]
        if not advised[1:] or span.names[0] != advised[0]["_setting"]:
            return None
        fixed = [key for key in keys if len({row[key] for row in advised}) == 1]
        alike = [each for each in entries if all(each.row[k] == advised[0][k] for k in fixed)]
        if not fixed or len(alike) > len(advised):
            return None
        free = [key_words(key) for key in keys if key not in fixed]
        return (
            f"{span.names[0]} (the {listed(free)} {'are' if free[1:] else 'is'} too close to call)"
        )

    def _lead(self, span: Range, point: Standing) -> str:
        """Over the best of those that are not advised."""
        best = next(each for each in point.entries if each.name in span.names)
        rival = next((each for each in point.known if each.name not in span.names), None)
        subject = "it"
        if self._are_listed(span):
            subject = "the best" if span.names[2:] else "the better"
            if best.setting and not _with_their_setting(span.names, span.points):
                subject = best.in_full
        text = f"at {point.at} " * bool(span.points[1:]) + _figure(subject, best.row, point)
        text += self._though(best.row, point)
        if not rival:
            return text
        doubt = ", a lead that these runs are too few to be sure of" * (
            not point.beats(best, rival)
        )
        if not doubt and self._has_dropped_out(rival.row, best.row):
            doubt = f", which dropped out after {rival.row['replications']} runs, so that is rough"
        return f"{text}, {_against(best, rival, point)}{doubt}"

    def _has_dropped_out(self, row: Row, best: Row) -> bool:
        return "raced" in self._results.manifest and row["replications"] < best["replications"]

    def _undecided(self, point: Standing) -> str:
        best = point.entries[0]
        at = f"at {point.at} " * bool(point.at)
        if self._is_network and not any(row[GOODPUT] for row in point.rows):
            return "Nothing was delivered, so there is nothing to rank."
        figure = at + _figure(best.in_full, best.row, point) + self._though(best.row, point)
        if not point.known[1:]:
            return f"{figure if figure.startswith(best.name) else capital(figure)}."
        runs = self._results.tables.get("runs")
        if runs is not None and runs["replication"].nunique() < FEWEST_REPLICATIONS:
            return f"Run {FEWEST_REPLICATIONS} or more replications for advice; so far {figure}."
        names = [each.name for each in point.known]
        is_brief = len(names) <= _MOST_NAMES and not any("," in name for name in names)
        who = listed(names) if is_brief else f"the {len(names)} contenders"
        return f"These runs cannot tell {who} apart; {figure}."

    def _though(self, row: Row, point: Standing) -> str:
        """What would make the figure mislead if it stood alone."""
        remarks = []
        if row["fallback_share"] > BY_A_FALLBACK:
            remarks.append(
                f"{percent(row['fallback_share'])} of it by its fallback, {row['fallback']}"
            )
        # Dropping packets is one way to a low latency, or to a light load.
        is_flattered = self._is_network and point.objective.column.endswith(("_s", BACKHAUL_LOAD))
        if is_flattered and row["loss"] > _MUCH_LOST and not has_full_buffers(self._results, row):
            remarks.append(f"but it loses {percent(row['loss'])} of packets")
        return f" ({'; '.join(remarks)})" if remarks else ""


def _with_their_setting(names: list[str], points: list[Standing]) -> str:
    """If they are all at their best with the same one, at every point."""
    settings = {entry.setting for point in points for name in names if (entry := point.get(name))}
    return f" with {setting}" if len(settings) == 1 and (setting := settings.pop()) else ""


def _ends(points: list[Standing]) -> str:
    return " to ".join(dict.fromkeys([points[0].at, points[-1].at]))


def _lead_share(point: Standing) -> float:
    best = point.objective.score(point.entries[0].row)
    if not (rival := point.runner_up) or not best or math.isinf(best):
        return math.inf
    return (best - point.objective.score(rival.row)) / abs(best)


def _figure(subject: str, row: Row, point: Standing) -> str:
    objective = point.objective
    if objective.column == GOODPUT:
        return f"{subject} carries {objective.show(row)}"
    if subject == "it":
        return f"its {objective.words} is {objective.show(row)}"
    return f"the {objective.words} is {objective.show(row)} for {subject}"


def _against(best: Entry, rival: Entry, point: Standing) -> str:
    objective = point.objective
    own = best.row[objective.column]
    other = rival.row[objective.column]
    if objective.column == GOODPUT and 0 < other < own < 2 * other:
        return f"{percent(own / other - 1)} more than {rival.name}"
    return f"against {objective.show(rival.row)} for {rival.name}"
