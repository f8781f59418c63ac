"""Who is shown to be ahead of whom, at each point of a study, each at its best settings."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from pncsim.report.like_for_like import like_for_like
from pncsim.report.objective import Objective, Row
from pncsim.report.swept import Roles, case_names, outsiders, shown
from pncsim.report.table import link_figures
from pncsim.report.words import percent
from pncsim.results.leads import BY_A_FALLBACK
from pncsim.results.results import Results

_NEAR = 0.1  # of the best figure


class Entry(NamedTuple):
    name: str
    setting: str  # the best of those swept, if they make a difference to it
    row: Row  # of the summary, at that setting
    rows: list[Row]  # at every setting

    @property
    def in_full(self) -> str:
        return f"{self.name} ({self.setting})" if self.setting else self.name


@dataclass(frozen=True)
class Standing:
    """One point of the axis, in one case of the other swept keys."""

    case: str
    at: str
    entries: list[Entry]  # the best first
    objective: Objective
    aside: list[Entry] = field(default_factory=list)  # results that a fallback carried

    @property
    def rows(self) -> list[Row]:
        return [row for entry in (*self.entries, *self.aside) for row in entry.rows]

    def get(self, name: str) -> Entry | None:
        return next((each for each in self.entries if each.name == name), None)

    def beats(self, one: Entry, other: Entry) -> bool:
        """Significantly, at whichever setting the other is given."""
        known = [row for row in other.rows if self.objective.score(row) > -math.inf]
        return bool(known) and all(self.objective.gap(one.row, row).low > 0 for row in known)

    @property
    def known(self) -> list[Entry]:
        """Those that have the figure."""
        return [each for each in self.entries if self.objective.score(each.row) > -math.inf]

    @cached_property
    def leaders(self) -> list[Entry]:
        """Of those, the ones that nothing is shown to beat."""
        return [
            entry
            for rank, entry in enumerate(self.known)
            if not any(self.beats(better, entry) for better in self.entries[:rank])
        ]

    @cached_property
    def advised(self) -> list[Entry]:
        """Of those, not one that is far worse, and that only wide intervals keep among them."""
        scores = [self.objective.score(each.row) for each in self.leaders]
        least = scores[0] - _NEAR * abs(scores[0]) if scores else 0
        return [each for each, score in zip(self.leaders, scores, strict=True) if score >= least]

    @property
    def runner_up(self) -> Entry | None:
        """The best that is not advised."""
        advised = {each.name for each in self.advised}
        return next((each for each in self.known if each.name not in advised), None)

    @property
    def is_decided(self) -> bool:
        """Whether any is shown to be behind."""
        return len(self.leaders) < len(self.known)

    def by(self, rows: Iterable[Row], name: Callable[[Row], str]) -> "Standing":
        """Of other contenders among the same rows, such as one strategy's policies."""
        return Standing(self.case, self.at, _ranked(rows, name, self.objective), self.objective)


def standings(results: Results, roles: Roles, with_outsiders: bool = False) -> list[Standing]:
    """By case, and then along the axis. One strategy alone has its settings as the contenders."""
    summary = _with_fallbacks(results, link_figures(results, like_for_like(results)))
    summary = summary[~summary["strategy"].isin([] if with_outsiders else outsiders(results))]
    along = roles.along
    objective = Objective.of(results)
    at: pd.Series[str] | str = ""
    if along:
        is_swept = along in results.manifest["sweep"]
        at = shown(results, summary, along) if is_swept else summary[along].map("{:g} dB".format)
    rows = summary.assign(
        _case=case_names(results, summary, roles.given),
        _at=at,
        _setting=case_names(results, summary, roles.chosen),
    )
    cases: dict[str, dict[str, list[Row]]] = {case: {} for case in rows["_case"]}
    for row in (rows.sort_values(along, kind="stable") if along else rows).to_dict("records"):
        cases[row["_case"]].setdefault(row["_at"], []).append(row)
    is_alone = bool(roles.chosen) and summary["strategy"].nunique() == 1
    return [
        Standing(case, at, _ranked(own, lambda row: row["_setting"], objective), objective)
        if is_alone
        else _of_strategies(case, at, own, objective)
        for case, points in cases.items()
        for at, own in points.items()
    ]


def fallbacks_among(rows: Iterable[Row]) -> str:
    """A note for a chart that draws these."""
    carried = (row for row in rows if row["fallback_share"] > BY_A_FALLBACK)
    if not (most := max(carried, key=lambda row: row["fallback_share"], default=None)):
        return ""
    share = percent(most["fallback_share"])
    setting = most["_setting"]
    return f"{most['fallback']} sends up to {share} of {most['strategy']}'s blocks" + (
        f", with {setting}." if setting else "."
    )


def _with_fallbacks(results: Results, summary: pd.DataFrame) -> pd.DataFrame:
    """With the strategy that each row's policy turned to most."""
    if "fallback_share" not in summary:
        return summary.assign(fallback_share=0.0, fallback="")
    keys = ["strategy", *results.manifest["sweep"]]
    runs = results.tables["runs"]
    most = runs.sort_values("fallback_share", ascending=False).drop_duplicates(keys)
    summary = summary.join(most.set_index(keys)["fallback"], on=keys)
    return summary.fillna({"fallback_share": 0.0})


def _of_strategies(case: str, at: str, rows: list[Row], objective: Objective) -> Standing:
    """What a fallback carried is set aside, unless there is nothing else or it is clearly best."""

    def strategy(row: Row) -> str:
        return str(row["strategy"])

    own = [row for row in rows if row["fallback_share"] <= BY_A_FALLBACK]
    carried = [row for row in rows if row["fallback_share"] > BY_A_FALLBACK]
    pure = Standing(case, at, _ranked(own, strategy, objective), objective)
    aside = []
    for mixed in _ranked(carried, strategy, objective):
        if pure.get(mixed.name) and not _is_clearly_best(mixed, pure):
            aside.append(mixed._replace(setting=mixed.row["_setting"]))
        else:
            own += mixed.rows
    has_others = {each.name for each in aside}
    entries = [
        each._replace(setting=each.row["_setting"]) if each.name in has_others else each
        for each in _ranked(own, strategy, objective)
    ]
    return Standing(case, at, entries, objective, aside)


def _is_clearly_best(entry: Entry, among: Standing) -> bool:
    own, best = (among.objective.score(each.row) for each in (entry, among.entries[0]))
    is_far_ahead = own > best and (math.isinf(best) or own - best > _NEAR * abs(best))
    return is_far_ahead or all(among.beats(entry, each) for each in among.entries)


def _ranked(rows: Iterable[Row], name: Callable[[Row], str], objective: Objective) -> list[Entry]:
    by_name: dict[str, list[Row]] = {}
    for row in rows:
        by_name.setdefault(name(row), []).append(row)
    entries = []
    for own_name, own in by_name.items():
        best = max(own, key=objective.score)
        matters = len(set(map(objective.score, own))) > 1
        entries.append(Entry(own_name, best["_setting"] if matters else "", best, own))
    return sorted(entries, key=lambda each: -objective.score(each.row))
