"""A trace that holds the rows of several users or flows: saying so, and keeping one's alone."""

from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from pncsim.base.arrays import Flags
from pncsim.base.errors import InputError, some
from pncsim.inputs.columns import Picker
from pncsim.inputs.headings import heading
from pncsim.inputs.reading import ColumnRead
from pncsim.inputs.tables import Table

_SORTS = (  # words of a column that tells one stream from another
    "direction dir link flow stream bearer session source src sender host cell cellid ue ueid mt"
    " user userid uid device terminal client station sta subscriber rnti crnti imsi imei supi mac"
    " interface"
)


def rows_to_keep(picker: Picker) -> Flags:
    """Those that the key `only` asks for."""
    table = picker.table
    kept = np.ones(len(table.rows), bool)
    for name, wanted in table.source.only:
        column = picker.index_of("only", name)
        cells = np.array([cell.casefold() for cell in table.texts(column)])
        for value in wanted:
            if not (kept & (cells == value.casefold())).any():
                raise InputError(
                    f"{table.name} has no row left whose {table.title(column)} is {value!r}; it has"
                    f" {_values(table, column)}"
                )
        kept &= np.isin(cells, [value.casefold() for value in wanted])
        share = f"{' or '.join(wanted)}, in {kept.sum()} of {len(kept)} rows"
        table.reading.columns.append(ColumnRead("only", table.title(column), range=share))
        picker.used.add(column)
    return kept


def doubt_mixed_senders(picker: Picker, kept: Flags | None = None) -> None:
    """`kept` is given if this kind of trace takes `only`."""
    table = picker.table
    if kept is not None:
        table = replace(table, rows=list(compress(table.rows, kept)))
    for column in [i for i in picker.free if _tells_streams_apart(table, i)]:
        cure = "delete those that do not belong"
        if kept is not None:
            name = table.header[column] if table.header[column].isidentifier() else column + 1
            cure = f"keep one terminal's uplink with 'only: {{{name}: VALUE}}'"
        table.say(
            f"{table.title(column)} is not used, so the rows of {_values(table, column)} make one"
            f" trace, which each MT or link that takes it has whole; {cure}"
        )


def _values(table: Table, column: int) -> str:
    """The commonest first."""
    counts = Counter(table.texts(column)).most_common()
    return some([repr(value[:50]) if value else "none" for value, _ in counts], 6)


def _tells_streams_apart(table: Table, column: int) -> bool:
    """By its name. Any id will do, if its values come up again and again."""
    words = heading(table.header[column]).words
    values = len(set(table.texts(column)))
    is_an_id = words[-1:] == ("id",) and 2 * values <= len(table.rows)
    return values > 1 and (is_an_id or not set(words).isdisjoint(_SORTS.split()))
