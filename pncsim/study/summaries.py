"""From the totals of single runs to the rows of summary.csv."""

import math
from typing import Any

import pandas as pd

from pncsim.strategies.contract import Shape
from pncsim.study.statistics import mean_interval, share_interval

_SHARES = ("loss", "block_error_rate", "fairness", "paired_share")


def link_row(totals: dict[str, int], shape: Shape) -> dict[str, float]:
    slots, frame = totals["slots"], shape.frame
    low, high = share_interval(totals["errors"], slots)
    return {
        "slots": slots,
        "errors": totals["errors"],
        "outage": totals["errors"] / slots,
        "outage_low": low,
        "outage_high": high,
        "mt_outage": totals["mt_errors"] / (slots * shape.mts),
        "bit_error_rate": totals["bit_errors"] / (slots * shape.mts * frame.block_bits),
        "backhaul_bits_per_symbol": totals["payload_bits"] / (slots * frame.symbols),
        "control_bits_per_symbol": totals["control_bits"] / (slots * frame.symbols),
        "mismapping": totals.get("mismapped", math.nan) / slots,
        "candidates": totals["candidates"] / slots,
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
