"""Paired differences. Strategies meet the same world, so its chance cancels between them."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pncsim.scenario.schema import FIGURES
from pncsim.study.statistics import mean_interval, share_interval


def network_differences(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each strategy less each one listed before it, over the replications that both have."""
    rows = []
    for lead, before, own in _pairs(runs, keys):
        gaps = (
            own.set_index("replication")[list(FIGURES)]
            - before.set_index("replication")[list(FIGURES)]
        )
        intervals = (mean_interval(gaps[name].to_numpy(float)) for name in FIGURES)
        rows.append([*lead, *(end for interval in intervals for end in interval)])
    names = [f"{name}{end}" for name in FIGURES for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["strategy", "baseline", *keys, *names])


def link_differences(summary: pd.DataFrame, errors: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Outage, over the slots that both ran. Only those in which just one failed count."""
    keys = [*keys, "ebn0_db"]
    failed = {lead: own["slot"].to_numpy() for lead, own in errors.groupby(["strategy", *keys])}
    rows = []
    for (strategy, baseline, *values), before, own in _pairs(summary, keys):
        slots = int(min(before["slots"].iloc[0], own["slots"].iloc[0]))
        mine, theirs = (failed.get((name, *values), np.zeros(0)) for name in (strategy, baseline))
        worse, better = (
            (np.setdiff1d(a, b) < slots).sum() for a, b in ((mine, theirs), (theirs, mine))
        )
        rows.append([strategy, baseline, *values, slots, *_discordant(worse, better, slots)])
    names = ["slots", "outage", "outage_low", "outage_high"]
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
