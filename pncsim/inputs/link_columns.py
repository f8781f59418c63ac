"""The columns of a link's ends, and of what it may have beside a capacity, delay and length."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.errors import InputError
from pncsim.inputs.columns import Picker, Taken
from pncsim.inputs.headings import Meaning, heading
from pncsim.inputs.numerals import is_missing, number
from pncsim.inputs.values import bare_rows, note, quantities

SOURCE = Meaning(
    "source",
    None,
    "source from src a node1 node_a site_a a_end u tx_site tx_node site1 near_end start_node",
    parts="source from src",
)
TARGET = Meaning(
    "target",
    None,
    "target to dst b node2 node_b site_b b_end z_end destination dest v rx_site rx_node site2"
    " far_end end_node",
    parts="target to dst destination",
)
_DOWN = Meaning(
    "capacity_down", "bit rate", "capacity_down down_capacity capacity_dl dl_capacity downlink"
)
_MEDIUM = Meaning("medium", None, "medium")
_BUFFER = Meaning("buffer", "size", "buffer buffer_size")
_LOSS = Meaning("loss", None, "loss packet_loss loss_rate loss_pct loss_percent")
_JITTER = Meaning("jitter", "time", "jitter")
_PACKETS = re.compile(r"([1-9]\d*)\s*packets?")


class OwnFigures(NamedTuple):
    """Of one link, with None where it takes the scenario's. They are also a graph's attributes."""

    capacity_down_bps: float | None = None
    medium: Any = None  # a name, or a plug-in
    buffer: float | str | None = None  # in bytes, or like '20 packets'
    loss: float | None = None
    jitter_s: float | None = None


def own_figures(picker: Picker) -> list[OwnFigures]:
    """For each row. Columns are found only by their very names."""
    columns = [
        _optional(picker, _DOWN, _rates),
        _optional(picker, _MEDIUM, lambda _, taken: [e or None for e in picker.texts(taken)]),
        _optional(picker, _BUFFER, _buffers),
        _optional(picker, _LOSS, _chances),
        _optional(picker, _JITTER, _times),
    ]
    return list(map(OwnFigures, *columns))


def _optional(
    picker: Picker, meaning: Meaning, read: Callable[[Picker, Taken], list[Any]]
) -> list[Any]:
    """A column that was not asked for and cannot be used does not stop the file being read."""
    table = picker.table
    for found in picker.candidates(meaning, loosely=False)[:1]:
        try:
            return read(picker, picker.take(found))
        except InputError as error:
            if found.is_named:
                raise
            picker.used.add(found.index)
            table.reading.notices.append(f"{error}; until then the column is ignored")
    return [None] * len(table.rows)


def _figures(picker: Picker, taken: Taken, low: float, high: float) -> list[Any]:
    values = quantities(picker.table, taken, low, high, may_be_missing=True)
    return [None if np.isnan(each) else each for each in values.tolist()]


def _require_units(picker: Picker, taken: Taken, example: str) -> None:
    table = picker.table
    for row in bare_rows(table, taken):
        if number(table.rows[row][1][taken.index]):
            raise InputError(
                f"{table.where(row)}: {table.title(taken.index)} needs a unit; give one like"
                f" {picker.cure(taken.meaning.key, taken.index, example)}"
            )


def _rates(picker: Picker, taken: Taken) -> list[Any]:
    _require_units(picker, taken, "Mb/s")
    return _figures(picker, taken, 1, 1e18)


def _times(picker: Picker, taken: Taken) -> list[Any]:
    _require_units(picker, taken, "us")
    return _figures(picker, taken, 0, 1e6)


def _buffers(picker: Picker, taken: Taken) -> list[Any]:
    counts = [_PACKETS.fullmatch(text) for text in picker.table.texts(taken.index)]
    for (_, cells), count in zip(picker.table.rows, counts, strict=True):
        cells[taken.index] = "" if count else cells[taken.index]
    _require_units(picker, taken, "kB")
    sizes = _figures(picker, taken, 1, 1e15)
    return [f"{n[1]} packets" if n else size for n, size in zip(counts, sizes, strict=True)]


def _chances(picker: Picker, taken: Taken) -> list[Any]:
    """A share, or a percentage if the cell or the heading says so."""
    table = picker.table
    title = table.title(taken.index)
    is_percent = "%" in title or not {"pct", "percent"}.isdisjoint(heading(title).words)
    if unit := heading(title).unit:
        raise InputError(f"{table.name}: {title} is in {unit.name}, and no share of packets")
    chances: list[float | None] = []
    for row, text in enumerate(table.texts(taken.index)):
        scale = 100 if is_percent or text.endswith("%") else 1
        chance = number(text.removesuffix("%").strip(), table.source.decimal) / scale
        if not (is_missing(text) or 0 <= chance < 1):
            raise InputError(
                f"{table.where(row)}: {title}: {text[:40]!r} is no share of packets; write it like"
                " 0.1% or 0.001"
            )
        chances.append(None if is_missing(text) else chance)
    note(table, taken, np.array(chances, np.float64), "")
    return chances
