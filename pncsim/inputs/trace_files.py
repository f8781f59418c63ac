"""Traces of packets, and of a link's capacity. Both repeat when they end."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.base.units import RATE, SIZE, TIME, Dimension
from pncsim.inputs.tables import Row, Table, has_header, number, read_table, table_of, unit_in

_MAHIMAHI_BITS = 1500 * 8
_LATEST = 1e19  # Unix times will do, in any unit
_TIMES = ("time", "timestamp", "seconds", "t")
_SIZES, _RATES = ("bytes", "size", "length", "len"), ("rate", "capacity", "bandwidth", "throughput")


@dataclass(frozen=True)
class Trace:
    """Each value holds for, or is followed by, its gap."""

    gaps_s: Reals
    values: Reals


@lru_cache(maxsize=8)
def read_packets(file: UserFile) -> Trace:
    """Seconds and bytes to gaps and bits. The last gap, before the repeat, is the mean one."""
    table, scales = _named(file, _SIZES, SIZE) or (_bare(file, {2: ["seconds", "bytes"]}), [1, 1])
    sizes = table.numbers(1, 1e-3, 1e12)
    for i in np.flatnonzero(sizes % 1 * (scales[1] == 1))[:1]:
        line, cells = table.rows[i]
        raise InputError(
            f"{table.source}:{line}: {cells[1]} is not whole bytes; leave out thousands marks"
        )
    return Trace(scales[0] * _gaps(table, np.mean), np.ceil(8 * scales[1] * sizes))


@lru_cache(maxsize=8)
def read_capacity(file: UserFile) -> Trace:
    """Seconds and bits a second; or Mahimahi's list of the milliseconds that pass 1500 bytes."""
    layouts = {1: ["milliseconds"], 2: ["seconds", "bits a second"]}
    table, scales = _named(file, _RATES, RATE) or (_bare(file, layouts), [1, 1])
    if len(table.header) == 2:
        gaps = _gaps(table, lambda gaps: gaps[gaps > 0][-1])
        trace = Trace(scales[0] * gaps, scales[1] * table.numbers(1, 0, 1e15))
    else:
        _gaps(table, np.mean)
        times = np.rint(table.numbers(0, 0, 1e9))
        period = max(times[-1], 1)
        starts, chances = np.unique(times % period, return_counts=True)
        edges = np.unique([0, *starts, *(starts + 1), period])
        rates = np.zeros(len(edges) - 1)
        rates[np.searchsorted(edges, starts)] = chances * _MAHIMAHI_BITS * 1000
        trace = Trace(np.diff(edges) / 1000, rates)
    if trace.gaps_s @ trace.values < 1 or trace.values.max() < 1000 or trace.gaps_s.sum() < 1e-6:
        raise InputError(
            f"{file.written} lets next to nothing through; rates are in b/s, unless a heading such"
            " as 'rate (Mb/s)' says otherwise"
        )
    return trace


def _named(
    file: UserFile, names: tuple[str, ...], dimension: Dimension
) -> tuple[Table, list[float]] | None:
    """The columns of times and values, and their scales, if a header names them."""

    def locate(header: list[str]) -> list[tuple[int, str]]:
        found = (
            [
                (i, unit)
                for name in wanted
                for i, text in enumerate(header)
                if (unit := unit_in(text, name)) is not None
            ]
            for wanted in (_TIMES, names)
        )
        return [each[0] for each in found if each]

    if not has_header(file, lambda row: len(locate(row)) == 2):
        return None
    table = read_table(file, lambda row: len(locate(row)) == 2, "")
    columns = locate(table.header)
    scales = [
        table.scale(*each, kind) for each, kind in zip(columns, (TIME, dimension), strict=True)
    ]
    rows = [(line, [cells[i] for i, _ in columns]) for line, cells in table.rows]
    return Table(table.source, [table.header[i] for i, _ in columns], rows), scales


def _bare(file: UserFile, headers: dict[int, list[str]]) -> Table:
    """Numbers in columns, below any lines with no number in them."""
    rows: list[Row] = []
    for line, text in enumerate(file.text.split("\n"), 1):
        text = text.partition("#")[0].replace('"', "").strip().strip(",;")
        cells = re.split(r"\s*[;\t|]\s*|,?\s+", text)
        cells = text.split(",") if len(cells) == 1 else cells
        if text and (rows or not all(math.isnan(number(cell)) for cell in cells)):
            rows.append((line, cells))
    if not rows:
        raise InputError(f"{file.written} has no lines of numbers")
    if len(rows[0][1]) not in headers:
        wanted = ", or ".join(" and ".join(names) for names in headers.values())
        raise InputError(f"{file.written}:{rows[0][0]}: each line should hold {wanted}")
    return table_of(file.written, headers[len(rows[0][1])], rows)


def _gaps(table: Table, last: Callable[[Reals], Any]) -> Reals:
    gaps = np.diff(table.numbers(0, 0, _LATEST))
    for i in np.flatnonzero(gaps < 0)[:1]:
        raise InputError(f"{table.source}:{table.rows[i + 1][0]}: the time goes backwards")
    if gaps.sum() < 1e-6:
        raise InputError(f"{table.source} needs two or more times, a microsecond or more apart")
    return np.append(gaps, last(gaps))
