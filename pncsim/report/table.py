"""The comparison as text, for the terminal and for the page."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from pncsim.study.results import Results


def shown(results: Results, table: pd.DataFrame, key: str) -> "pd.Series[str]":
    """A swept key's column, with its units."""
    return table[key].map({value: text for text, value in results.manifest["sweep"][key].items()})


def case_names(results: Results, table: pd.DataFrame, keys: list[str]) -> "pd.Series[str]":
    """Such as 'backhaul.capacity 4 Mb/s', for each row."""
    parts = [f"{key} " + shown(results, table, key) for key in keys]
    names = [", ".join(each) for each in zip(*parts, strict=True)] if keys else [""] * len(table)
    return pd.Series(names, index=table.index, dtype=str)


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    names: int  # how many columns come before the figures


def comparisons(results: Results) -> list[TextTable]:
    """The summary; and if there are several populations, each one's figures."""
    if results.manifest["kind"] == "link":
        return [_as_text(results, results.summary, ["strategy"], _LINK)]
    load = {"backhaul\nMb/s": lambda row: _figure(backhaul_bps(row) / 1e6)}
    tables = [_as_text(results, results.summary, ["strategy"], _NETWORK | load)]
    if (populations := results.tables["populations"])["population"].nunique() > 1:
        tables.append(_as_text(results, populations, ["strategy", "population"], _NETWORK))
    return tables


def _as_text(
    results: Results,
    table: pd.DataFrame,
    names: list[str],
    columns: dict[str, Callable[[Any], str]],
) -> TextTable:
    keys = list(results.manifest["sweep"])
    lead = [*(shown(results, table, key) for key in keys), *(table[name] for name in names)]
    rows = [
        [*texts, *(cell(row) for cell in columns.values())]
        for row, *texts in zip(table.to_dict("records"), *lead, strict=True)
    ]
    return TextTable([*keys, *names, *columns], rows, len(lead))


def _figure(value: float) -> str:
    """Three significant digits, and no exponent for large values.

    >>> [_figure(v) for v in (2803.4, 40.0, 0.001234, 0, float("nan"))]
    ['2803', '40.0', '0.00123', '0', '-']
    """
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if value >= 99.95 or value == 0 else f"{value:#.3g}"


def _outage(row: Any) -> str:
    return _figure(row["outage"]) if row["errors"] else f"< {row['outage_high']:.2g}"


def _loss(row: Any) -> str:
    return _figure(100 * row["loss"]) if row["loss"] else f"< {100 * row['loss_high']:.2g}"


def backhaul_bps(row: Any) -> Any:
    return sum(row[f"backhaul_{part}_bps"] for part in ("payload", "control", "header"))


_LINK: dict[str, Callable[[Any], str]] = {
    "Eb/N0\ndB": lambda row: f"{row['ebn0_db']:g}",
    "outage": _outage,
    "95% interval": lambda row: f"{row['outage_low']:.2g} to {row['outage_high']:.2g}",
    "slots": lambda row: str(row["slots"]),
    "payload\nbits/symbol": lambda row: _figure(row["backhaul_bits_per_symbol"]),
}
_NETWORK: dict[str, Callable[[Any], str]] = {
    "offered\nMb/s": lambda row: _figure(row["offered_bps"] / 1e6),
    "goodput\nMb/s": lambda row: _figure(row["goodput_bps"] / 1e6),
    "loss\n%": _loss,
    "p50\nms": lambda row: _figure(row["latency_p50_s"] * 1e3),
    "p99\nms": lambda row: _figure(row["latency_p99_s"] * 1e3),
}
