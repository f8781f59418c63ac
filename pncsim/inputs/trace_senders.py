"""A trace that holds the rows of several users or flows: saying so, and keeping one's alone."""

import json
from collections import Counter

from pncsim.base.errors import InputError, some
from pncsim.inputs.columns import Picker
from pncsim.inputs.headings import heading
from pncsim.inputs.reading import ColumnRead
from pncsim.inputs.tables import Table

_SORTS = (  # words of a column that tells one stream from another
    "direction dir link flow stream bearer session source src sender host cell cellid ue ueid mt"
    " user userid uid device terminal client station sta subscriber rnti crnti imsi imei supi mac"
)


def keep_only(picker: Picker) -> None:
    """Drop the rows that the key `only` leaves out."""
    table = picker.table
    for name, wanted in table.source.only:
        column = picker.index_of("only", name)
        kept = [row for row in table.rows if row[1][column].casefold() == wanted.casefold()]
        if not kept:
            found = some([repr(each[:40]) for each in _commonest_first(table, column)])
            raise InputError(
                f"{table.name} has no row whose {table.title(column)} is {wanted!r}; it has {found}"
            )
        share = f"{wanted}, in {len(kept)} of {len(table.rows)} rows"
        table.reading.columns.append(ColumnRead("only", table.title(column), range=share))
        table.rows = kept
        picker.used.add(column)


def doubt_mixed_senders(picker: Picker, can_choose: bool) -> None:
    """`can_choose` says whether this kind of trace takes `only`."""
    table = picker.table
    for column in [i for i in picker.free if _tells_streams_apart(table, i)]:
        values = _commonest_first(table, column)
        cure = "delete those that do not belong"
        if can_choose:
            name = table.header[column] if table.header[column].isidentifier() else column + 1
            value = json.dumps(next(filter(None, values))[:200], ensure_ascii=False)
            cure = f"'only: {{{name}: {value}}}' keeps those of the commonest"
        table.say(
            f"{table.title(column)} is not used, so the rows of all its {len(values)} values make"
            f" one trace, which each MT or link that takes it has whole; {cure}"
        )


def _commonest_first(table: Table, column: int) -> list[str]:
    return [value for value, _ in Counter(table.texts(column)).most_common()]


def _tells_streams_apart(table: Table, column: int) -> bool:
    """By its name. Any id will do, if its values come up again and again."""
    words = heading(table.header[column]).words
    values = len(set(table.texts(column)))
    is_an_id = words[-1:] == ("id",) and 2 * values <= len(table.rows)
    return values > 1 and (is_an_id or not set(words).isdisjoint(_SORTS.split()))
