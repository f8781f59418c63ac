"""Who is shown to be ahead of whom, at each point of a study, each at its best settings."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pncsim.report.table import backhaul_bps, case_names, link_figures, shown
from pncsim.results.results import Results
from pncsim.results.statistics import mean_interval

FEWEST_REPLICATIONS = 3
_NEAR = 0.9
# What an operator is free to choose for each strategy. Other swept keys are circumstances.
_CHOICES = (
    *("strategies", "pairing", "scheduler", "backhaul.policy", "backhaul.discipline"),
    *("backhaul.routing", "radio.reuse_sinr", "radio.modulation", "radio.code", "radio.mapping"),
    *("radio.nr.mcs", "radio.nr.layers"),
)

Row = dict[Any, Any]


class Gap(NamedTuple):
    """How much better one is than another, with its 95% interval; NaN if there is none."""

    mean: float
    low: float
    high: float


class Entry(NamedTuple):
    name: str
    setting: str  # the best of those swept, if they make a difference to it
    row: Row  # of the summary, at that setting
    rows: list[Row]  # at every setting


@dataclass(frozen=True)
class Standing:
    """One point of the axis, in one case of the other swept keys."""

    case: str
    at: str
    entries: list[Entry]  # the best first
    gap: Callable[[Row, Row], Gap]

    def __getitem__(self, name: str) -> Entry:
        return next(each for each in self.entries if each.name == name)

    def beats(self, one: str, other: str) -> bool:
        """Significantly, at whichever setting the other is given."""
        if one == other or {one, other} - {each.name for each in self.entries}:
            return False
        return all(self.gap(self[one].row, row).low > 0 for row in self[other].rows)

    def beaten_by(self, name: str) -> Entry | None:
        """The strongest that it beats."""
        return next((each for each in self.entries if self.beats(name, each.name)), None)

    @cached_property
    def leaders(self) -> list[str]:
        """Those that nothing is shown to beat."""
        names = [each.name for each in self.entries]
        return [name for name in names if not any(self.beats(other, name) for other in names)]

    @cached_property
    def advised(self) -> list[str]:
        """Of those, not one that carries far less, and that only wide intervals keep among them."""
        scores = {name: self[name].row["_score"] for name in self.leaders}
        best = max(scores.values())
        return [name for name, own in scores.items() if best <= 0 or own >= _NEAR * best]


def is_choice(results: Results, key: str) -> bool:
    """On a link, another modulation or code sends other data, so outages do not compare."""
    choices = _CHOICES if results.manifest["kind"] == "network" else _CHOICES[:1]
    return any(f"{key}.".startswith(f"{each}.") for each in choices)


def numeric_keys(results: Results) -> list[str]:
    """Those along which a curve can be drawn, with the likeliest last."""
    keys = [
        key
        for key, values in results.manifest["sweep"].items()
        if len(values) > 1 and key != "seed" and pd.api.types.is_numeric_dtype(results.summary[key])
    ]
    return sorted(keys, key=lambda key: (not is_choice(results, key), key == "backhaul.capacity"))


def axis(results: Results) -> str | None:
    """The column along which advice is given."""
    if results.manifest["kind"] == "link":
        return "snr_db" if results.manifest.get("nr") else "ebn0_db"
    return next((key for key in numeric_keys(results)[-1:] if not is_choice(results, key)), None)


def outsiders(results: Results) -> list[str]:
    """Bounds, and strategies that ignore capacity, are not rivals unless there is nothing else."""
    labels, manifest = results.summary["strategy"].unique().tolist(), results.manifest
    left_out = [each for each in labels if each in manifest["bounds"] + manifest["unlimited"]]
    return left_out if len(left_out) < len(labels) else list(manifest["bounds"])


def standings(results: Results, with_outsiders: bool = False) -> list[Standing]:
    """By case, and then along the axis."""
    summary = link_figures(results, results.summary)
    summary = summary[~summary["strategy"].isin([] if with_outsiders else outsiders(results))]
    along, swept = axis(results), results.manifest["sweep"]
    varied = [key for key in swept if key != along and len(swept[key]) > 1]
    chosen = [key for key in varied if is_choice(results, key)]
    given = [key for key in varied if key not in chosen]
    if along in swept:  # a key that is zipped with the axis is no case of its own
        given = [key for key in given if summary.groupby(along)[key].nunique().max() > 1]
    at: Any = ""
    if along:
        is_swept = along in swept
        at = shown(results, summary, along) if is_swept else summary[along].map("{:g} dB".format)
    setting = case_names(results, summary, chosen)
    is_alone = bool(chosen) and summary["strategy"].nunique() == 1
    figure, sign, gap = _measure(results)
    rows = summary.assign(
        _case=case_names(results, summary, given),
        _at=at,
        _name=summary["strategy"] + " with " + setting if is_alone else summary["strategy"],
        _setting="" if is_alone else setting,
        _score=sign * summary[figure],
    )
    cases: dict[str, dict[str, dict[str, list[Row]]]] = {case: {} for case in rows["_case"]}
    for row in (rows.sort_values(along, kind="stable") if along else rows).to_dict("records"):
        cases[row["_case"]].setdefault(row["_at"], {}).setdefault(row["_name"], []).append(row)
    return [
        Standing(case, at, sorted(map(_entry, own.values()), key=lambda e: -e.row["_score"]), gap)
        for case, points in cases.items()
        for at, own in points.items()
    ]


def _entry(rows: list[Row]) -> Entry:
    best = max(rows, key=lambda row: row["_score"])
    matters = len({row["_score"] for row in rows}) > 1
    return Entry(best["_name"], best["_setting"] * matters, best, rows)


def _measure(results: Results) -> tuple[str, int, Callable[[Row, Row], Gap]]:
    """The column that decides, whether more of it is better, and the gap between two rows."""
    manifest = results.manifest
    if manifest["kind"] == "network":
        return "goodput_bps", 1, paired(results, results.tables["runs"]["goodput_bps"])
    if manifest.get("nr"):
        return "throughput_share", 1, _more_throughput
    keys, known = [*manifest["sweep"], "ebn0_db"], {}
    for row in () if manifest.get("is_by_mt") else results.tables["differences"].to_dict("records"):
        more, where = _interval(row, "outage"), [row[key] for key in keys]
        known[row["baseline"], row["strategy"], *where] = more
        known[row["strategy"], row["baseline"], *where] = Gap(-more.mean, -more.high, -more.low)

    def fewer_errors(one: Row, other: Row) -> Gap:
        where = [one[key] for key in keys]
        gap = known.get((one["strategy"], other["strategy"], *where))
        if gap and where == [other[key] for key in keys]:
            return gap
        return _far_ends(_interval(other, "outage"), _interval(one, "outage"))

    return "outage", -1, fewer_errors


def paired(results: Results, figure: "pd.Series[float]") -> Callable[[Row, Row], Gap]:
    """Of a column of the runs, replication by replication."""
    keys, runs = ["strategy", *results.manifest["sweep"]], results.tables["runs"]
    values: dict[Any, dict[int, float]] = defaultdict(dict)
    for *key, replication, value in zip(
        *(runs[each] for each in keys), runs["replication"], figure, strict=True
    ):
        values[tuple(key)][replication] = value

    def gap(one: Row, other: Row) -> Gap:
        mine, theirs = (values[tuple(row[key] for key in keys)] for row in (one, other))
        gaps = np.array([mine[each] - theirs[each] for each in mine if each in theirs], float)
        mean, low, high = mean_interval(gaps)
        return Gap(mean, *((low, high) if len(gaps) >= FEWEST_REPLICATIONS else (math.nan,) * 2))

    return gap


def lightest(results: Results, points: list[Standing], names: list[str]) -> str | None:
    """The one of these that is shown to offer the backhaul least, at every one of the points."""
    gap = paired(results, backhaul_bps(results.tables["runs"]))
    for name in names:
        pairs = [(p[other].row, p[name].row) for p in points for other in names if other != name]
        if pairs and all(gap(*each).low > 0 for each in pairs):
            return name
    return None


def _interval(row: Row, figure: str) -> Gap:
    return Gap(*(row[figure + end] for end in ("", "_low", "_high")))


def _more_throughput(one: Row, other: Row) -> Gap:
    return _far_ends(_interval(one, "throughput_share"), _interval(other, "throughput_share"))


def _far_ends(more: Gap, less: Gap) -> Gap:
    """For want of paired counts."""
    return Gap(more.mean - less.mean, more.low - less.high, more.high - less.low)
