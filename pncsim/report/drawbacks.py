"""What a reader must know of a winner: who really carried it, and what it costs others."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from pncsim.report.objective import GOODPUT, Objective, Row
from pncsim.report.settings import has_full_buffers
from pncsim.report.standings import Standing
from pncsim.report.words import percent, rate
from pncsim.results.results import Results

_NOTABLE = 0.01  # of blocks, or of packets
_MUCH_LESS = 0.95  # of another's goodput
_FEWEST_PACKETS = 30
# Far MTs starve if they get under this share of what near ones do. With full buffers a weak signal
# alone makes a fifth usual.
_DELIVERED = 0.8
_FULL_BY_HOPS = 0.5
_FULL_BY_SIGNAL = 0.1


class Drawback(NamedTuple):
    mark: str  # for a table
    text: str  # what follows the contender's name in a sentence


class _Starved(NamedTuple):
    text: str
    population: str
    is_full: bool
    served: float  # the far MTs' goodput if buffers are full, else the share of packets delivered


def of_a_fallback(row: Row) -> Drawback | None:
    if row["fallback_share"] <= _NOTABLE:
        return None
    share = percent(row["fallback_share"])
    other = row["fallback"]
    text = f"is partly {other}'s result" if row["fallback_share"] < 0.5 else f"is mostly {other}"
    return Drawback(f"{share} by {other}", f"{text}: {other} sends {share} of its blocks")


class Drawbacks:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._keys = ["strategy", *results.manifest["sweep"]]

    def of(self, row: Row, point: Standing) -> list[Drawback]:
        if self._results.manifest["kind"] != "network":
            return []
        if starving := self.starves(row):
            starving = starving._replace(text=starving.text + self._who_does_better(row, point))
        found = of_a_fallback(row), self._costs_more(row, point), starving
        return [each for each in found if each]

    @cached_property
    def _loss(self) -> Objective:
        return Objective.of_a_network(self._results, "loss")

    @cached_property
    def _mts(self) -> Any:
        return self._results.tables["mts"].groupby(self._keys, sort=False)

    @cached_property
    def _runs(self) -> Any:
        return self._results.tables["runs"].set_index("replication").groupby(self._keys, sort=False)

    def _costs_more(self, row: Row, point: Standing) -> Drawback | None:
        """Than the best of those that lose less, or else of those that carry more."""
        rivals = sorted(point.rows, key=point.objective.score, reverse=True)
        for rival in () if has_full_buffers(self._results, row) else rivals:
            mine, theirs = self._on_the_same_deployments(row, rival, "loss")
            if mine - theirs > _NOTABLE or self._loss.gap(rival, row).low > 0:
                lost = percent(mine)
                other = percent(theirs)
                text = f"loses {lost} of packets, where {_called(rival, row)} loses {other}"
                return Drawback("loses more", text)
        for rival in rivals if point.objective.column != GOODPUT else ():
            mine, theirs = self._on_the_same_deployments(row, rival, GOODPUT)
            if mine < _MUCH_LESS * theirs:
                own = rate(mine)
                other = rate(theirs)
                text = f"carries {own}, where {_called(rival, row)} carries {other}"
                return Drawback("carries less", text)
        return None

    def _on_the_same_deployments(self, row: Row, rival: Row, figure: str) -> tuple[float, float]:
        """The two means. One may have met more deployments, and those are left out."""
        if row.get("replications") == rival.get("replications"):  # format 1 has no such column
            return row[figure], rival[figure]
        runs = (self._runs.get_group(tuple(each[k] for k in self._keys)) for each in (row, rival))
        both = pd.concat([each[figure] for each in runs], axis=1, join="inner")
        mine, theirs = both.mean()
        return mine, theirs

    def _who_does_better(self, row: Row, point: Standing) -> str:
        """One that starves nobody, and that serves its MTs better than this does its far ones."""
        starved = self._starved(row)
        assert starved
        for rival in sorted(point.rows, key=point.objective.score, reverse=True):
            mts = self._mts_of(rival)
            is_full = starved.is_full
            mts = mts[mts["population"] == starved.population]
            is_better = _can_tell(mts, is_full) and _served(mts, is_full) > starved.served
            if is_better and not self._starved(rival) and point.objective.score(rival) > -math.inf:
                figure = point.objective.show(rival)
                return f". The best that does not is {_called(rival, row)}, at {figure}"
        return ". No other contender serves them well" if point.rows[1:] else ""

    def starves(self, row: Row) -> Drawback | None:
        starved = self._starved(row) if self._results.manifest["kind"] == "network" else None
        return starved and Drawback("starves far MTs", starved.text)

    def _mts_of(self, row: Row) -> Any:
        return self._mts.get_group(tuple(row[key] for key in self._keys))

    def _starved(self, row: Row) -> _Starved | None:
        mts = self._mts_of(row)
        for name, own in mts.groupby("population", sort=False):
            is_full = has_full_buffers(self._results, row | {"population": name})
            of = f" of {name}" * (mts["population"].nunique() > 1)
            for text, served in _unfairness(own, is_full):
                return _Starved(f"starves far MTs{of}: {text}", name, is_full, served)
        return None


def _called(rival: Row, beside: Row) -> str:
    if rival["strategy"] == beside["strategy"]:
        return str(rival["_setting"])
    return f"{rival['strategy']} ({rival['_setting']})" if rival["_setting"] else rival["strategy"]


def _unfairness(mts: pd.DataFrame, is_full: bool) -> Iterator[tuple[str, float]]:
    """Far on the backhaul, and then far over the air."""
    if "hops" in mts and len(hops := sorted(mts["hops"].dropna().unique())) > 1:
        quarter = max(len(hops) // 4, 1)
        ends = hops[-quarter:], hops[:quarter]
        pair = mts[mts["hops"].isin(ends[0])], mts[mts["hops"].isin(ends[1])]
        where = list(map(_at_hops, ends))
        yield from _contrast(pair, where, is_full, _FULL_BY_HOPS if is_full else _DELIVERED)
    is_weak = mts["best_snr_db"] <= mts["best_snr_db"].quantile(0.1)
    pair = mts[is_weak], mts[~is_weak]
    where = ["in the tenth with the weakest signal", "among the rest"]
    yield from _contrast(pair, where, is_full, _FULL_BY_SIGNAL if is_full else _DELIVERED)


def _at_hops(hops: list[int]) -> str:
    ends = " to ".join(dict.fromkeys(f"{each:g}" for each in (hops[0], hops[-1])))
    return f"at {ends} hop{'s' * (ends != '1')}"


def _contrast(
    pair: tuple[pd.DataFrame, pd.DataFrame], where: list[str], is_full: bool, least: float
) -> Iterator[tuple[str, float]]:
    if not all(_can_tell(each, is_full) for each in pair):
        return
    far, near = (_served(each, is_full) for each in pair)
    if far >= least * near:
        return
    if is_full:
        yield f"an MT carries {rate(far)} {where[0]}, and {rate(near)} {where[1]}", far
    else:
        most = percent(1 - far)
        least_lost = percent(1 - near)
        yield f"it loses {most} of packets {where[0]}, and {least_lost} {where[1]}", far


def _can_tell(mts: pd.DataFrame, is_full: bool) -> bool:
    return bool(len(mts) > 1 if is_full else mts["packets_offered"].sum() >= _FEWEST_PACKETS)


def _served(mts: pd.DataFrame, is_full: bool) -> float:
    if is_full:
        return float(mts["goodput_bps"].mean())
    return float(mts["packets_delivered"].sum() / mts["packets_offered"].sum())
