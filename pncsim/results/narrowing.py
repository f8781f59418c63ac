"""Part of a study, picked by a strategy's label and by swept values."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pncsim.base import units
from pncsim.base.errors import InputError, suggest
from pncsim.results.results import Results


def narrowed(results: Results, strategy: str | None, at: Mapping[str, Any]) -> Results:
    """`at` has swept values with any unit, or in SI."""
    sweep, wanted = dict(results.manifest["sweep"]), dict[str, Any]()
    if strategy is not None:
        wanted["strategy"] = one_of("--strategy", strategy, results.summary["strategy"])
    for key, given in at.items():
        values = sweep[one_of("--at", key, sweep)]
        fits = [shown for shown, value in values.items() if _is_written(str(given), shown, value)]
        shown = fits[0] if fits else one_of(f"--at {key}", str(given), values)
        wanted[key], sweep[key] = values[shown], {shown: values[shown]}
    tables = {name: _rows(table, wanted) for name, table in results.tables.items()}
    if tables["summary"].empty:
        raise InputError("the study has no finished run with all of those settings")
    return replace(results, tables=tables, manifest=results.manifest | {"sweep": sweep})


def _rows(table: pd.DataFrame, wanted: dict[str, Any]) -> pd.DataFrame:
    for key in wanted.keys() & set(table.columns):
        table = table[table[key] == wanted[key]]
    return table.reset_index(drop=True)


def _is_written(text: str, shown: str, value: float | str) -> bool:
    dimension = units.dimension_of(shown.partition(" ")[2])
    try:
        return (dimension.parse(text) if dimension else float(text)) == float(value)
    except ValueError:
        return text.replace(" ", "") == shown.replace(" ", "")


def one_of(option: str, given: str, known: Iterable[str]) -> str:
    if given not in (names := set(known)):
        raise InputError(f"{option}: the study has no {given!r}; {suggest(given, names)}")
    return given
