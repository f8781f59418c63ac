"""The report's first words: who wins, by how much, at what cost, and how surely."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from pncsim.base.units import RATE
from pncsim.report.table import backhaul_bps, carried_bps, case_names, link_figures
from pncsim.results.results import Results

_MOST_CASES = 8
_ENOUGH_ERRORS = 10
_FEWEST_REPLICATIONS = 3
_NEAR_THE_PEAK = 0.7  # at which TS 38.104 sets its requirements


class _Verdict(NamedTuple):
    text: str
    winner: str | None = None
    behind: tuple[str, ...] = ()


def answer(results: Results) -> list[str]:
    """A headline; and for a sweep, a sentence for each of its first points."""
    keys, is_link = list(results.manifest["sweep"]), results.manifest["kind"] == "link"
    summary, gaps = (
        table.assign(case=case_names(results, table, keys) if len(table) else "")
        for table in (results.summary, results.tables["differences"])
    )
    if not is_link and "replications" not in summary:  # as in results of format 1
        counts = results.tables["runs"].groupby(["strategy", *keys], sort=False).size()
        summary = summary.assign(replications=counts.to_numpy())
    if results.manifest.get("is_by_mt"):
        summary = link_figures(results, summary)
        gaps = _between_intervals(summary)
    # Bounds, and strategies that ignore capacity, are not rivals unless there is nothing else.
    rivals = summary[~summary["strategy"].isin(results.manifest["bounds"])]
    limited = rivals[~rivals["strategy"].isin(results.manifest["unlimited"])]
    rivals = limited if len(limited) else rivals
    on_a_link = _on_an_nr_link if results.manifest.get("nr") else _on_a_link
    judge = on_a_link if is_link else _in_a_network
    verdicts = {
        str(case): judge(own, gaps[gaps["case"] == case])
        for case, own in rivals.groupby("case", sort=False)
    }
    if len(verdicts) == 1:
        return [each.text for each in verdicts.values()]
    texts = [f"At {case}: {each.text}" for case, each in verdicts.items()]
    rest = ["The tables have the rest."] * (len(texts) > _MOST_CASES)
    return [_headline(list(verdicts.values())), *texts[:_MOST_CASES], *rest]


def _headline(verdicts: list[_Verdict]) -> str:
    def tally(names: Iterable[str | None]) -> str:
        return ", ".join(f"{name} at {n}" for name, n in Counter(filter(None, names)).most_common())

    ahead, behind = tally(v.winner for v in verdicts), tally(n for v in verdicts for n in v.behind)
    lead = f"Of {len(verdicts)} sweep points, "
    lead += (
        f"significantly ahead of all others: {ahead}."
        if ahead
        else "none has a significant winner."
    )
    return lead + (f" Significantly behind the best: {behind}." if behind else "")


def _in_a_network(rows: pd.DataFrame, gaps: pd.DataFrame) -> _Verdict:
    replications = rows["replications"].min()
    best, *others = rows.sort_values("goodput_bps", ascending=False, kind="stable").to_dict(
        "records"
    )
    name, goodput, cost = best["strategy"], _rate(best["goodput_bps"]), _load(best)
    if not others:
        return _Verdict(f"{name} carries {goodput}, and offers the backhaul {cost}.")
    leads = [_gap(gaps, name, other["strategy"], "goodput_bps") for other in others]
    if replications < _FEWEST_REPLICATIONS:
        leads = [(gap, math.nan, math.nan) for gap, _, _ in leads]
    (gap, low, high), second, last = leads[0], others[0], others[-1]
    lead = (
        f"the most, {goodput}, which is {_rate(gap)} more than"
        if gap > 0
        else f"{goodput}, the same as"
    )
    text = (
        f"{name} carries {lead} {second['strategy']}. It offers the backhaul {cost}, against"
        f" {_load(second)}. {_certainty(low, high, _rate)}"
    )
    if len(others) > 1:
        least, its_cost = _rate(last["goodput_bps"]), _load(last)
        text += f" {last['strategy']} carries {least}, and offers the backhaul {its_cost}."
    return _judged(text, name, others, leads)


def _judged(
    text: str, best: str, others: list[Any], leads: list[tuple[float, float, float]]
) -> _Verdict:
    behind = tuple(
        row["strategy"] for row, (_, low, _) in zip(others, leads, strict=True) if low > 0
    )
    return _Verdict(text, best if len(behind) == len(others) else None, behind)


def _on_a_link(rows: pd.DataFrame, gaps: pd.DataFrame) -> _Verdict:
    """At the highest Eb/N0 where every strategy has errors enough to compare."""
    fewest = rows.groupby("ebn0_db")["errors"].min()
    at = fewest[fewest >= min(_ENOUGH_ERRORS, fewest.max())].index.max()
    best, *others = (
        rows[rows["ebn0_db"] == at].sort_values("outage", kind="stable").to_dict("records")
    )

    def figures(row: Any) -> str:
        outage = f"{row['outage']:.2g}" if row["errors"] else f"below {row['outage_high']:.2g}"
        return f"{outage}, with {row['backhaul_bits_per_user_bit']:.3g} backhaul bits a user bit"

    if not others:
        return _Verdict(f"The outage of {best['strategy']} at {at:g} dB is {figures(best)}.")
    there = gaps[gaps["ebn0_db"] == at]
    leads = [_gap(there, other["strategy"], best["strategy"], "outage") for other in others]
    (_, low, high), second = leads[0], others[0]
    text = (
        f"{best['strategy']} has the least outage at {at:g} dB: {figures(best)}. Next is"
        f" {second['strategy']}: {figures(second)}. {_certainty(low, high, '{:.2g}'.format)}"
    )
    return _judged(text, best["strategy"], others, leads)


def _on_an_nr_link(rows: pd.DataFrame, gaps: pd.DataFrame) -> _Verdict:
    """Where the strategies differ most; or for one, where it first nears its peak."""
    shares = rows.groupby("snr_db")["throughput_share"]
    spread, enough = shares.max() - shares.min(), shares.max()[shares.max() >= _NEAR_THE_PEAK]
    at = spread.idxmax() if spread.any() else min(enough.index, default=spread.index.max())
    there = rows[rows["snr_db"] == at].sort_values(
        "throughput_share", ascending=False, kind="stable"
    )
    best, *others = there.to_dict("records")

    def figures(row: Any) -> str:
        load = _rate(row["backhaul_payload_bps"] + row["backhaul_control_bps"])
        carried = f"{_rate(row['throughput_bps'])}, {row['throughput_share']:.0%} of its peak"
        return f"{row['strategy']} carries {carried}, and puts {load} on the backhaul"

    if not others:
        return _Verdict(f"At {at:g} dB {figures(best)}.")
    mean, low, high = (f"throughput_share{end}" for end in ("", "_low", "_high"))
    leads = [(best[mean] - o[mean], best[low] - o[high], best[high] - o[low]) for o in others]
    where = ", where the strategies differ most," * bool(spread.any())
    certainty = _certainty(*leads[0][1:], "{:.1%}".format)
    text = f"At {at:g} dB{where} {figures(best)}; {figures(others[0])}. {certainty}"
    return _judged(text, best["strategy"], others, leads)


def _between_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    """Differences in outage, from the intervals' far ends, for want of paired counts."""
    both = rows.merge(rows, on=["case", "ebn0_db"], suffixes=("", "_other"))
    return both.assign(
        baseline=both["strategy_other"],
        outage=both["outage"] - both["outage_other"],
        outage_low=both["outage_low"] - both["outage_high_other"],
        outage_high=both["outage_high"] - both["outage_low_other"],
    )


def _gap(gaps: pd.DataFrame, one: str, other: str, figure: str) -> tuple[float, float, float]:
    """One less the other, with its interval."""
    for row in gaps.to_dict("records"):
        mean, low, high = (row[figure + end] for end in ("", "_low", "_high"))
        if (row["strategy"], row["baseline"]) == (one, other):
            return mean, low, high
        if (row["strategy"], row["baseline"]) == (other, one):
            return -mean, -high, -low
    return math.nan, math.nan, math.nan


def _certainty(low: float, high: float, write: Any) -> str:
    if math.isnan(low):
        return "There are too few replications to tell whether the difference is real."
    verdict = "significant" if low > 0 else "not significant"
    return f"The difference is {verdict} (95% interval {write(low)} to {write(high)})."


def _load(row: Any) -> str:
    """What is carried is named too, where it is a hundredth less or more."""
    offered, carried = backhaul_bps(row), carried_bps(row)
    return _rate(offered) + (f" ({_rate(carried)} carried)" if carried < 0.99 * offered else "")


def _rate(bps: float) -> str:
    return RATE.show(bps + 0.0, 3)
