"""Microwave links' measured loss over time: a column of times, and one of dB for each link."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError, some, suggest
from pncsim.base.plugins import Section
from pncsim.base.units import TIME
from pncsim.inputs.columns import Picker, Taken, recogniser
from pncsim.inputs.headings import Meaning, heading
from pncsim.inputs.reading import Reading, counted, others
from pncsim.inputs.table_keys import Column, Source
from pncsim.inputs.tables import Table, read_table
from pncsim.inputs.trace_columns import TIME_COLUMN
from pncsim.inputs.trace_files import gaps_between
from pncsim.inputs.values import quantities

_LOSS = Meaning("loss", "level", "loss fade attenuation", parts="loss fade attenuation")
_OTHER_KINDS = {"radar", "rain", "gauge"}  # of what such files also hold
_HOLE_STEPS = 10
_FROZEN_ROWS = 10  # for which a real fade never stays the same
_DEEP_DB = 10.0


class StormColumns(Section):
    time: Column | None = None


@dataclass(frozen=True)
class Storm:
    """Each row holds for its gap."""

    gaps_s: Reals
    losses_db: dict[str, Reals]  # by column; NaN where nothing was measured
    reading: Reading


@lru_cache(maxsize=8)
def read_storm(source: Source, names: tuple[str, ...]) -> Storm:
    """The columns with these names, or with none all that may hold a loss."""
    picker = Picker(table := read_table(source, recogniser(source, (TIME_COLUMN,))))
    if not (clock := picker.find(TIME_COLUMN, needed=True)):
        raise table.lacks("call one of them time, or say which it is, like 'columns: {time: 1}'")
    gaps_s = gaps_between(picker, clock, np.median, usual_s=0)
    gaps_s = _without_holes(table, gaps_s)
    losses_db = {}
    for index in [_named(table, name) for name in names] or _likely(picker):
        picker.used.add(index)
        taken = Taken(index, _LOSS, heading(table.header[index]).unit)
        taken = taken if taken.unit and taken.unit.name == "dB" else Taken(index, _LOSS, None)
        values = quantities(table, taken, -20, 300, may_be_missing=True)
        if np.isnan(values).all():
            raise InputError(f"{table.name}: {table.title(index)} has no values; leave it out")
        losses_db[table.header[index]] = values
    if not losses_db:
        raise table.lacks("it needs a column of losses in dB for each link")
    picker.finish()
    _say_what_is_doubtful(table, losses_db)
    table.reading.summary = f"{counted(len(losses_db), 'link')} at {counted(len(gaps_s), 'time')}"
    return Storm(gaps_s, losses_db, table.reading)


def _without_holes(table: Table, gaps_s: Reals) -> Reals:
    """A row is no measurement of the hours or the months until the next."""
    usual_s = float(np.median(gaps_s[gaps_s > 0]))
    is_hole = gaps_s > _HOLE_STEPS * usual_s
    for row in np.flatnonzero(is_hole)[:1]:
        table.say(
            f"the next row{others(is_hole.sum())} is {TIME.show(gaps_s[row], 3)} later; this one is"
            f" taken to last the usual {TIME.show(usual_s, 3)}, and the rest of that is left out",
            table.rows[row][0],
        )
    return np.where(is_hole, usual_s, gaps_s)


def _named(table: Table, name: str) -> int:
    if name not in table.header:
        raise InputError(f"{table.name} has no column {name!r}; {suggest(name, table.header)}")
    return table.header.index(name)


def _likely(picker: Picker) -> list[int]:
    header = picker.table.header
    filled = [i for i in picker.free if header[i] and any(picker.table.texts(i))]
    return [i for i in filled if _OTHER_KINDS.isdisjoint(heading(header[i]).words)]


def _say_what_is_doubtful(table: Table, losses_db: dict[str, Reals]) -> None:
    if frozen := [name for name, values in losses_db.items() if _freezes(values)]:
        table.say(
            f"{some(frozen)}: a deep fade stays the same for {_FROZEN_ROWS} rows or more, as when a"
            " radio stops measuring, so the true one may be deeper"
        )


def _freezes(values: Reals) -> bool:
    if len(values) < _FROZEN_ROWS:
        return False
    runs = np.lib.stride_tricks.sliding_window_view(values, _FROZEN_ROWS)
    is_deep = runs[:, 0] > np.nanmin(values) + _DEEP_DB
    return bool((is_deep & (np.ptp(runs, axis=1) == 0)).any())
