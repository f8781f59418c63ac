"""Which columns of a trace hold its times, and its sizes or rates."""

import numpy as np

from pncsim.base.errors import InputError
from pncsim.base.files import CAPTURES
from pncsim.inputs.columns import Picker, Taken, recogniser
from pncsim.inputs.headings import Meaning, heading
from pncsim.inputs.table_keys import Source
from pncsim.inputs.tables import Table, read_table
from pncsim.inputs.values import numbers, units_of

GIVE_A_STEP = "say how long each rate lasts, like 'step: 1 s'"
SINCE = "interarrival inter iat delta since previous prev"
_GAPS = f"gap next interval duration dt {SINCE}"
TIME_COLUMN = Meaning(
    "time",
    "time",
    "time timestamp seconds t ts datetime date_time time_stamp arrival_time epoch zeit temps",
    parts="time timestamp datetime date epoch elapsed",
    vetoes=f"{_GAPS} delay latency rtt jitter",
    by_unit=True,
)
GAP_COLUMN = Meaning("gap", "time", "gap iat interarrival inter_arrival_time delta dt", parts=_GAPS)
SIZE_COLUMN = Meaning(
    "size",
    "size",
    "bytes size length len packet_size frame_size pkt_size packet_length frame_len",
    parts="size length len",
    vetoes="total cumulative window header queue",
    by_unit=True,
)
RATE_COLUMN = Meaning(
    "rate",
    "bit rate",
    "rate capacity bandwidth throughput bitrate data_rate bw",
    parts="capacity bandwidth throughput bitrate datarate goodput",
    hints="rate",
    by_unit=True,
)


def _rate_with_a_unit(picker: Picker) -> Taken | None:
    """A column called just `bits_per_second` is a better bet than a `throughput` with no unit."""
    table = picker.table
    best = picker.candidates(RATE_COLUMN)[:1]
    if not best or "rate" in dict(table.source.columns):
        return None
    if best[0].unit or units_of(table, best[0]):
        return None
    for column in [i for i in picker.free if any(table.texts(i))]:
        own = heading(table.header[column])
        if not own.words and own.unit and own.unit.kind == "bit rate" and own.unit.size:
            table.say(
                f"{table.title(column)} is taken as the rate, as {table.title(best[0].index)} has"
                f" no unit; {picker.cure('rate', best[0].index)} would use that"
            )
            return picker.take(Taken(column, RATE_COLUMN, own.unit))
    return None


def rates_alone(source: Source) -> tuple[Picker, Taken]:
    """Of a file whose rows are a `step` apart."""
    picker = Picker(table := read_table(source, recogniser(source, (RATE_COLUMN,)), comments=True))
    if picker.is_named(TIME_COLUMN) or picker.is_named(GAP_COLUMN):
        raise InputError("give either 'step' or a column of times, and not both")
    rate = _rate_with_a_unit(picker) or picker.find(RATE_COLUMN, needed=True)
    if not rate and len(table.header) == 1:
        rate = picker.take(Taken(0, RATE_COLUMN, None))
    if not rate:
        raise table.lacks("say which holds the rates, like 'columns: {rate: 2}'")
    for each in (picker.candidates(TIME_COLUMN) + picker.candidates(GAP_COLUMN))[:1]:
        table.say(f"{table.title(each.index)} is not used, as 'step' is given")
    return picker, rate


def _is_no_time(table: Table, column: int) -> bool:
    """Of a column that is not named like one: it is another rate, or its values fall."""
    name = table.header[column]
    return bool(
        name and (RATE_COLUMN.match(name) or (np.diff(numbers(table, column)[0]) < 0).any())
    )


def _table_of_a_trace(source: Source, value: Meaning) -> Table:
    if value is SIZE_COLUMN and source.file.binary.startswith(CAPTURES):
        from pncsim.inputs.captures import read_capture  # which is slow to import

        return read_capture(source)
    recognise = recogniser(source, (TIME_COLUMN, value), (GAP_COLUMN, value))
    return read_table(source, recognise, comments=True)


def times_and_values(source: Source, value: Meaning, *units: str) -> tuple[Picker, Taken, Taken]:
    """Of the times or the gaps, and of the values. In Mahimahi's format they are the same."""
    picker = Picker(table := _table_of_a_trace(source, value))
    if picker.is_named(TIME_COLUMN) and picker.is_named(GAP_COLUMN):
        raise InputError("'columns' takes either a time or a gap, and not both")
    filled = [i for i in range(len(table.header)) if any(table.texts(i))]
    if len(filled) == 1 and value is RATE_COLUMN and not picker.candidates(RATE_COLUMN):
        only = picker.take(Taken(filled[0], TIME_COLUMN, None))
        return picker, only, only
    own = _rate_with_a_unit(picker) if value is RATE_COLUMN else None
    own = own or picker.find(value, needed=True)
    is_gap = picker.is_named(GAP_COLUMN) or (
        picker.candidates(GAP_COLUMN) and not picker.candidates(TIME_COLUMN)
    )
    clock = picker.find(GAP_COLUMN if is_gap else TIME_COLUMN, needed=True)
    if len(filled) == 2:  # the rest go by their places
        left = [i for i in filled if i in picker.free]
        is_loose = any(table.header)
        if len(left) == 2 and not source.columns:
            table.nicknames = dict(zip(left, units, strict=True))
        if not clock and value is RATE_COLUMN and _is_no_time(table, left[0]):
            raise table.lacks(f"none is a time that rises, so {GIVE_A_STEP}")
        clock = clock or picker.take(Taken(left.pop(0), TIME_COLUMN, None, is_loose=is_loose))
        own = own or picker.take(Taken(left.pop(0), value, None, is_loose=is_loose))
    if own and not clock and value is RATE_COLUMN:
        raise table.lacks(f"name its times, like 'columns: {{time: 1}}', or {GIVE_A_STEP}")
    if not (clock and own):
        raise table.lacks(
            f"each line should hold {' and '.join(units)}, or else say which is which, like"
            f" 'columns: {{time: 1, {value.key}: 2}}'"
        )
    return picker, clock, own
