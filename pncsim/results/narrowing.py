"""Part of a study, picked by a strategy's label and by swept values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pncsim.base import units
from pncsim.base.errors import InputError, suggest
from pncsim.results.results import Results

_ROUNDING = 0.005  # as when it is written to three digits


def narrowed(results: Results, strategy: str | None, at: Mapping[str, Any]) -> Results:
    """`at` has swept values with any unit, or in SI."""
    sweep = dict(results.manifest["sweep"])
    wanted = dict[str, Any]()
    if strategy is not None:
        wanted["strategy"] = one_of("--strategy", strategy, results.summary["strategy"])
    for key, given in at.items():
        values = sweep[one_of("--at", key, sweep)]
        gaps = {shown: _gap(str(given), shown, value) for shown, value in values.items()}
        shown = min(gaps, key=gaps.__getitem__)
        if gaps[shown] > _ROUNDING:
            shown = one_of(f"--at {key}", str(given), values)
        wanted[key] = values[shown]
        sweep[key] = {shown: values[shown]}
    tables = {name: _rows(table, wanted) for name, table in results.tables.items()}
    if tables["summary"].empty:
        raise InputError("the study has no finished run with all of those settings")
    return replace(results, tables=tables, manifest=results.manifest | {"sweep": sweep})


def _rows(table: pd.DataFrame, wanted: dict[str, Any]) -> pd.DataFrame:
    for key in wanted.keys() & set(table.columns):
        table = table[table[key] == wanted[key]]
    return table.reset_index(drop=True)


def _gap(text: str, shown: str, value: float | str) -> float:
    """How far what was written is from a swept value, as a share of that."""
    if text.replace(" ", "") == shown.replace(" ", ""):
        return 0.0
    dimension = units.dimension_of(shown.partition(" ")[2])
    try:
        number = dimension.parse(text) if dimension else float(text)
        own = float(value)
    except ValueError:
        return math.inf
    if number == own:
        return 0.0
    is_round = own == float(f"{own:.5g}")  # and so could have been written in full
    return math.inf if is_round else abs(number / own - 1)


def one_of(option: str, given: str, known: Iterable[str]) -> str:
    if given not in (names := set(known)):
        raise InputError(f"{option}: the study has no {given!r}; {suggest(given, names)}")
    return given
