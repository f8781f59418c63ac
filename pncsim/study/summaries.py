"""From the totals of single runs to the rows of summary.csv."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd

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
    figures = [name for name in runs.columns if name.endswith(("_bps", "_s")) or name in _SHARES]
    rows = []
    for values, group in runs.groupby(keys, sort=False):
        row: dict[str, Any] = dict(zip(keys, values, strict=True))
        for name in (name for name in figures if name not in keys):
            mean, low, high = mean_interval(group[name].to_numpy(float))
            most = 1.0 if name in _SHARES else math.inf
            row |= {name: mean, f"{name}_low": max(low, 0.0), f"{name}_high": min(high, most)}
        rows.append(row)
    return pd.DataFrame(rows)
