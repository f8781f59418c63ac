"""Traces of packets, and of a link's capacity. Both repeat when they end."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pncsim.arrays import Reals
from pncsim.errors import InputError
from pncsim.files import UserFile
from pncsim.scenario.tables import Row, Table, number, table_of

_MAHIMAHI_BITS = 1500 * 8
_LATEST_S = 1e10  # Unix times will do


@dataclass(frozen=True)
class Trace:
    """Each value holds for, or is followed by, its gap."""

    gaps_s: Reals
    values: Reals


@lru_cache(maxsize=8)
def read_packets(file: UserFile) -> Trace:
    """Seconds and bytes to gaps and bits. The last gap, before the repeat, is the mean one."""
    table = _columns(file, {2: ["seconds", "bytes"]})
    return Trace(_gaps(table, np.mean), np.rint(8 * table.numbers(1, 1, 1e12)))


@lru_cache(maxsize=8)
def read_capacity(file: UserFile) -> Trace:
    """Seconds and bits a second; or Mahimahi's list of the milliseconds that pass 1500 bytes."""
    table = _columns(file, {1: ["milliseconds"], 2: ["seconds", "bits a second"]})
    if len(table.header) == 2:
        trace = Trace(_gaps(table, lambda gaps: gaps[gaps > 0][-1]), table.numbers(1, 0, 1e15))
    else:
        _gaps(table, np.mean)
        times = np.rint(table.numbers(0, 0, 1e9))
        period = max(times[-1], 1)
        starts, chances = np.unique(times % period, return_counts=True)
        edges = np.unique([0, *starts, *(starts + 1), period])
        rates = np.zeros(len(edges) - 1)
        rates[np.searchsorted(edges, starts)] = chances * _MAHIMAHI_BITS * 1000
        trace = Trace(np.diff(edges) / 1000, rates)
    if trace.gaps_s @ trace.values < 1:
        raise InputError(f"{file.written} lets nothing through")
    return trace


def _columns(file: UserFile, headers: dict[int, list[str]]) -> Table:
    """Numbers in columns, below any lines that start with words."""
    rows: list[Row] = []
    for line, text in enumerate(file.text.split("\n"), 1):
        text = text.partition("#")[0].replace('"', "").strip().strip(",;")
        cells = re.split(r"\s*[;\t|]\s*|,?\s+", text)
        cells = text.split(",") if len(cells) == 1 else cells
        if text and (rows or not math.isnan(number(cells[0]))):
            rows.append((line, cells))
    if not rows:
        raise InputError(f"{file.written} has no lines of numbers")
    if len(rows[0][1]) not in headers:
        wanted = ", or ".join(" and ".join(names) for names in headers.values())
        raise InputError(f"{file.written}:{rows[0][0]}: each line should hold {wanted}")
    return table_of(file.written, headers[len(rows[0][1])], rows)


def _gaps(table: Table, last: Callable[[Reals], Any]) -> Reals:
    gaps = np.diff(table.numbers(0, 0, _LATEST_S))
    for i in np.flatnonzero(gaps < 0)[:1]:
        raise InputError(f"{table.source}:{table.rows[i + 1][0]}: the time goes backwards")
    if gaps.sum() < 1e-6:
        raise InputError(f"{table.source} needs two or more times, a microsecond or more apart")
    return np.append(gaps, last(gaps))
