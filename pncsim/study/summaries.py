"""From the totals of single runs to the rows of summary.csv."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd

from pncsim.errors import some
from pncsim.scenario.schema import FIGURES
from pncsim.strategies.contract import Shape
from pncsim.study.statistics import mean_interval, share_interval

_SHARES = (
    "loss",
    "block_error_rate",
    "fairness",
    "paired_share",
    "combined_share",
    "adapted_share",
)
GROWING, PENDING = 0.03, 0.1  # shares of what was offered
_COUNTED = {"loss": ["packets_delivered"], "block_error_rate": ["blocks_decoded"]}


def link_row(totals: dict[str, int], shape: Shape) -> dict[str, float]:
    """What was not counted, such as a bound's backhaul load, is NaN."""
    slots, frame = totals["slots"], shape.frame
    mean = defaultdict(lambda: math.nan, {name: total / slots for name, total in totals.items()})
    low, high = share_interval(totals["errors"], slots)
    user_bits = shape.mts * frame.block_bits
    return {
        "slots": slots,
        "errors": totals["errors"],
        "outage": mean["errors"],
        "outage_low": low,
        "outage_high": high,
        "mt_outage": mean["mt_errors"] / shape.mts,
        "bit_error_rate": mean["bit_errors"] / user_bits,
        "backhaul_bits_per_symbol": mean["payload_bits"] / frame.symbols,
        "control_bits_per_symbol": mean["control_bits"] / frame.symbols,
        "backhaul_bits_per_user_bit": (mean["payload_bits"] + mean["control_bits"]) / user_bits,
        "mismapping": mean["mismapped"],
        "candidates": mean["candidates"],
    }


def network_summary(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each figure's mean over the replications, with its interval."""
    figures = [name for name in runs.columns if name in FIGURES or name == "backhaul_bps"]
    rows = []
    for values, group in runs.groupby(keys, sort=False):
        row: dict[str, Any] = dict(zip(keys, values, strict=True))
        for name in figures:
            mean, low, high = mean_interval(group[name].to_numpy(float))
            most = 1.0 if name in _SHARES else math.inf
            row |= {name: mean, f"{name}_low": max(low, 0.0), f"{name}_high": min(high, most)}
        for name, trials in _COUNTED.items():  # none seen is a bound, not a certainty
            if row.get(name) == 0 and set(trials) <= set(group):
                seen = int(group[trials].to_numpy().sum())
                row |= {f"{name}_low": 0.0, f"{name}_high": share_interval(0, seen)[1]}
        rows.append(row)
    return pd.DataFrame(rows)


def unsettled(runs: pd.DataFrame, sweep: dict[str, dict[str, Any]]) -> list[str]:
    """Warnings of runs whose loss and latency do not tell the whole story."""
    growing, pending = [], []
    for (strategy, *values), own in runs.groupby(["strategy", *sweep], sort=False):
        words = (
            next(t for t, v in sweep[key].items() if v == value)
            for key, value in zip(sweep, values, strict=True)
        )
        name = f"{strategy} at {' and '.join(words)}" if sweep else str(strategy)
        if own["queue_growth"].mean() > GROWING:
            growing.append(name)
        elif own["packets_pending"].sum() > PENDING * own["packets_offered"].sum():
            pending.append(name)
    texts = (
        ("queues were still growing at the end, so latency and loss are understated", growing),
        (
            "over a tenth of the packets were pending at the end, and loss and latency omit them",
            pending,
        ),
    )
    return [f"{text}: {some(names, 4)}" for text, names in texts if names]
