"""Any measure of one run, from its tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pncsim.scenario.figures import BACKHAUL_LOAD, Measure

Tables = Mapping[str, pd.DataFrame]


def backhaul_bps(row: Any) -> Any:
    """All that is offered to it, in both directions."""
    return sum(row[f"backhaul_{part}_bps"] for part in ("payload", "control", "header"))


def totals(tables: Tables, measure: Measure) -> "pd.Series[Any]":
    """The row of the measure's population, or else of the whole run."""
    if not measure.population:
        return tables["runs"].iloc[0]
    populations = tables["populations"]
    return populations[populations["population"] == measure.population].iloc[0]


def measured(tables: Tables, measure: Measure) -> float:
    """NaN if the run cannot tell."""
    row = totals(tables, measure)
    if measure.figure in row:
        return float(row[measure.figure])
    if measure.figure == BACKHAUL_LOAD:
        return float(backhaul_bps(row))
    assert measure.quantile
    bins = tables["latency"]
    if measure.population:
        bins = bins[bins["population"] == measure.population]
    if bins.empty or row["pending_share"] > 0:
        return math.nan
    below = bins["packets"].cumsum().to_numpy()
    return float(bins["latency_s"].iloc[np.searchsorted(below, measure.quantile * below[-1])])
