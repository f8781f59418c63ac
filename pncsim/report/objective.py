"""What a study is ranked by, and how much better one row of its summary is than another."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from pncsim.report.words import duration, percent, rate
from pncsim.results.differences import Gap, NetworkSample
from pncsim.results.measuring import backhaul_bps
from pncsim.results.results import Results
from pncsim.results.statistics import FEWEST_REPLICATIONS, share_interval
from pncsim.results.summaries import with_trials
from pncsim.scenario.figures import BACKHAUL_LOAD, Measure

GOODPUT = "goodput_bps"

Row = dict[Any, Any]


Compare = Callable[[Row, Row], Gap]


class _Unit(NamedTuple):
    name: str
    factor: float
    show: Callable[[float], str]


_RATE = _Unit("Mb/s", 1e-6, rate)
_TIME = _Unit("ms", 1e3, duration)
_PERCENT = _Unit("%", 100, percent)
_PLAIN = _Unit("", 1, "{:.2g}".format)
_OF_A_NETWORK = {  # its words and its unit
    GOODPUT: ("goodput", _RATE),
    "loss": ("loss", _PERCENT),
    "goodput_p5_bps": ("worst MTs' goodput", _RATE),
    BACKHAUL_LOAD: ("backhaul load", _RATE),
}


@dataclass(frozen=True)
class Objective:
    column: str  # of the summary
    words: str
    sign: int  # 1 if more is better
    unit: _Unit
    gap: Compare

    @classmethod
    def of(cls, results: Results) -> "Objective":
        manifest = results.manifest
        if manifest["kind"] == "network":
            return cls.of_a_network(results, manifest.get("objective", GOODPUT))
        if manifest.get("nr"):
            return cls("throughput_share", "share of peak throughput", 1, _PERCENT, _more_through)
        if manifest.get("objective") == "mismapping":
            return cls("mismapping", "mis-mapping", -1, _PERCENT, _fewer_mismapped)
        return cls("outage", "outage", -1, _PLAIN, _fewer_errors(results))

    @classmethod
    def of_a_network(cls, results: Results, name: str) -> "Objective":
        measure = Measure.parse(name)
        percentile = f"{measure.figure.split('_')[-2]} latency" if measure.quantile else ""
        words, unit = _OF_A_NETWORK.get(measure.figure, (percentile, _TIME))
        sign = measure.sign
        words += f" of {measure.population}" if measure.population else ""
        more = _paired(results, measure)
        return cls(name, words, sign, unit, more if sign > 0 else lambda a, b: more(b, a))

    def score(self, row: Row) -> float:
        """The greater, the better. One with no figure comes last."""
        value = self.sign * row[self.column]
        return -math.inf if math.isnan(value) else float(value)

    def show(self, row: Row) -> str:
        value = row[self.column]
        return "not known" if math.isnan(value) else self.unit.show(value)


def _paired(results: Results, measure: Measure) -> Compare:
    """Replication by replication, as differences.csv and choices.csv have it."""
    keys = ["strategy", *results.manifest["sweep"]]
    runs = with_trials(results.tables, keys[1:], measure.population)
    points = runs.assign(**{BACKHAUL_LOAD: backhaul_bps(runs)}).groupby(keys, sort=False)

    @cache
    def sample(*lead: Any) -> NetworkSample:
        return NetworkSample(points.get_group(lead), [measure.name], "raced" in results.manifest)

    def gap(one: Row, other: Row) -> Gap:
        mine, theirs = (sample(*(row[key] for key in keys)) for row in (one, other))
        found = Gap(*mine.less(theirs))
        is_too_few = min(mine.replications, theirs.replications) < FEWEST_REPLICATIONS
        return Gap(found.mean, math.nan, math.nan) if is_too_few else found

    return gap


def _fewer_errors(results: Results) -> Compare:
    """Slot by slot, where the tables have that."""
    keys = ["strategy", *results.manifest["sweep"], "ebn0_db"]
    known = {}
    sweep = results.manifest["sweep"]
    for table in () if results.manifest.get("is_by_mt") else ("differences", "choices"):
        for row in results.tables[table].to_dict("records") if table in results.tables else ():
            key = row.get("key", "strategy")
            baseline = row["baseline"]
            before = next((v for v in sweep.get(key, {}).values() if str(v) == baseline), baseline)
            own, other = (tuple(each[k] for k in keys) for each in (row, row | {key: before}))
            known[other, own] = more = _interval(row, "outage")
            known[own, other] = -more

    def gap(one: Row, other: Row) -> Gap:
        mine, theirs = (tuple(row[key] for key in keys) for row in (one, other))
        found = known.get((mine, theirs))
        return found or _far_ends(_interval(other, "outage"), _interval(one, "outage"))

    return gap


def _fewer_mismapped(one: Row, other: Row) -> Gap:
    def interval(row: Row) -> Gap:
        share = row["mismapping"]
        slots = row["slots"]
        ends = (share, share) if math.isnan(share) else share_interval(round(share * slots), slots)
        return Gap(share, *ends)

    return _far_ends(interval(other), interval(one))


def _more_through(one: Row, other: Row) -> Gap:
    return _far_ends(_interval(one, "throughput_share"), _interval(other, "throughput_share"))


def _interval(row: Row, figure: str) -> Gap:
    return Gap(*(row[figure + end] for end in ("", "_low", "_high")))


def _far_ends(more: Gap, less: Gap) -> Gap:
    """For want of paired counts."""
    return Gap(more.mean - less.mean, more.low - less.high, more.high - less.low)
