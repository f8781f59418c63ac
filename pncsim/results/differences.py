"""Paired differences. Strategies meet the same world, so its chance cancels between them."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pncsim.results.statistics import mean_interval, share_interval
from pncsim.results.summaries import TAIL, TAIL_REACH, hides_its_tail, is_censored, unseen
from pncsim.scenario.schema import FIGURES


def network_differences(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each strategy less each one listed before it, over the replications that both have."""
    rows = []
    for lead, before, own in _pairs(runs, keys):
        intervals = (paired_interval(own, before, name) for name in FIGURES)
        rows.append([*lead, *(end for interval in intervals for end in interval)])
    names = [f"{name}{end}" for name in FIGURES for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["strategy", "baseline", *keys, *names])


def paired_interval(
    own: pd.DataFrame, before: pd.DataFrame, name: str
) -> tuple[float, float, float]:
    if is_censored(own, name) or is_censored(before, name):
        return math.nan, math.nan, math.nan
    gaps = own.set_index("replication")[name] - before.set_index("replication")[name]
    mean, low, high = mean_interval(gaps.to_numpy(float))
    if name == TAIL:
        if hides_its_tail(own) or hides_its_tail(before):
            return mean, math.nan, math.nan
        low, high = (mean + TAIL_REACH * (end - mean) for end in (low, high))
    if (allowance := max(unseen(own, name), unseen(before, name))) and gaps.count() > 1:
        low, high = float(np.fmin(low, mean - allowance)), float(np.fmax(high, mean + allowance))
    pending = max(each["pending_share"].mean() for each in (own, before)) if name == "loss" else 0
    return (mean, low - pending, high + pending) if pending > 0 else (mean, low, high)


def link_differences(summary: pd.DataFrame, errors: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Outage, over the slots that both ran. Only those in which just one failed count."""
    is_nr = "snr_db" in summary  # whose slots are paired by their blocks' first transmissions
    keys, count = [*keys, "snr_db" if is_nr else "ebn0_db"], "blocks" if is_nr else "slots"
    failed = {lead: own["slot"].to_numpy() for lead, own in errors.groupby(["strategy", *keys])}
    rows = []
    for (strategy, baseline, *values), before, own in _pairs(summary, keys):
        slots = int(min(before[count].iloc[0], own[count].iloc[0]))
        mine, theirs = (failed.get((name, *values), np.zeros(0)) for name in (strategy, baseline))
        worse, better = (
            (np.setdiff1d(a, b) < slots).sum() for a, b in ((mine, theirs), (theirs, mine))
        )
        rows.append([strategy, baseline, *values, slots, *_discordant(worse, better, slots)])
    names = [count, "outage", "outage_low", "outage_high"]
    return pd.DataFrame(rows, columns=["strategy", "baseline", *keys, *names])


def _discordant(worse: int, better: int, slots: int) -> tuple[float, float, float]:
    """Each share's exact interval, joined as independent errors are (Zou and Donner's MOVER)."""
    (up, down), gap = (worse / slots, better / slots), (worse - better) / slots
    (up_low, up_high), (down_low, down_high) = (
        share_interval(worse, slots),
        share_interval(better, slots),
    )
    return (
        gap,
        gap - math.hypot(up - up_low, down_high - down),
        gap + math.hypot(up_high - up, down - down_low),
    )


def _pairs(
    table: pd.DataFrame, keys: list[str]
) -> Iterator[tuple[list[Any], pd.DataFrame, pd.DataFrame]]:
    for values, point in table.groupby(keys, sort=False) if keys else [((), table)]:
        for (baseline, before), (strategy, own) in combinations(
            point.groupby("strategy", sort=False), 2
        ):
            yield [strategy, baseline, *values], before, own
