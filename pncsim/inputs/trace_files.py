"""Traces of packets, and of a link's capacity. Both repeat when they end."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pncsim.base.arrays import Flags, Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import Section
from pncsim.base.units import RATE, TIME
from pncsim.inputs import stamps
from pncsim.inputs.column_units import USUAL, unit_of
from pncsim.inputs.columns import Picker, Taken
from pncsim.inputs.headings import heading
from pncsim.inputs.reading import Reading, counted, others
from pncsim.inputs.table_keys import Column, Source
from pncsim.inputs.tables import Table
from pncsim.inputs.trace_columns import (
    GAP_COLUMN,
    GIVE_A_STEP,
    RATE_COLUMN,
    SINCE,
    SIZE_COLUMN,
    rates_alone,
    times_and_values,
)
from pncsim.inputs.trace_senders import doubt_mixed_senders, rows_to_keep
from pncsim.inputs.values import bare_rows, note, numbers, quantities, units_of

_MAHIMAHI_BITS = 1500 * 8
_LATEST = 1e19
_UNIX_S = 9e8, 4.2e9  # from 1998 to 2103
_SPREADSHEET_DAYS = 36_526, 54_789  # from 2000 to 2050


class PacketColumns(Section):
    time: Column | None = None
    gap: Column | None = None
    size: Column | None = None


class CapacityColumns(Section):
    time: Column | None = None
    gap: Column | None = None
    rate: Column | None = None


@dataclass(frozen=True)
class TraceValues:
    """Each value holds for, or is followed by, its gap."""

    gaps_s: Reals
    values: Reals
    mean_bps: float
    reading: Reading


@lru_cache(maxsize=8)
def read_packets(source: Source) -> TraceValues:
    """Gaps and bits. The last gap, before the repeat, is the mean one."""
    picker, clock, size = times_and_values(source, SIZE_COLUMN, "seconds", "bytes")
    table = picker.table
    sizes = quantities(picker.table, size, 1e-3, 1e12)
    units = units_of(table, size) or [None] * len(sizes)
    is_bytes = np.array([(each or size.unit or USUAL["size"]).size == 1 for each in units])
    for row in np.flatnonzero(sizes % 1 * is_bytes)[:1]:
        raise InputError(
            f"{table.where(row)}: {table.rows[row][1][size.index]} is not whole bytes; give"
            f" {picker.cure('size', size.index, 'kB')}, or 'decimal: comma' if that marks thousands"
        )
    gaps = gaps_between(picker, clock, np.mean, usual_s=1)
    bits = np.ceil((8 * sizes).round(6))
    kept = rows_to_keep(picker)
    doubt_mixed_senders(picker, kept)
    bits = bits[kept]
    return _trace(
        picker, _between_the_kept(gaps, kept), bits, bits.sum(), counted(len(bits), "packet")
    )


def _between_the_kept(gaps: Reals, kept: Flags) -> Reals:
    """The trace stays as long as it was, so a sender that was mostly silent still is."""
    places = np.flatnonzero(kept)
    return np.add.reduceat(np.roll(gaps, -places[0]), places - places[0])


@lru_cache(maxsize=8)
def read_capacity(source: Source) -> TraceValues:
    """Gaps and bits a second; also from Mahimahi's list of milliseconds that pass 1500 bytes."""
    if source.step_s:
        picker, rate = rates_alone(source)
        clock = None
    else:
        picker, clock, rate = times_and_values(source, RATE_COLUMN, "seconds", "bits a second")
    table = picker.table
    if clock is None:
        gaps, rates = np.full(len(table.rows), source.step_s), quantities(table, rate, 0, 1e15)
    elif rate is clock:
        gaps, rates = _mahimahi(table, clock)
    else:
        gaps = gaps_between(picker, clock, lambda gaps: gaps[gaps > 0][-1], usual_s=100)
        rates = quantities(table, rate, 0, 1e15)
        for row in (lost := np.flatnonzero(gaps == 0))[:1]:
            text = f"this rate{others(len(lost))} lasts no time, and has no effect"
            table.say(text, table.rows[row][0])
    cure = f"if it is in another unit, give that like {picker.cure('rate', rate.index, 'Mb/s')}"
    if gaps @ rates < 1 or rates.max() < 1000 or gaps.sum() < 1e-6:
        raise InputError(f"{table.name} lets next to nothing through in b/s; {cure}")
    if rate is not clock and rates.max() < 1e6 and bare_rows(table, rate):
        most = RATE.show(rates.max(), 3)
        table.say(f"{table.title(rate.index)} has no unit, so it is {most} at most; {cure}")
    steps = counted(len(table.rows), "chance" if rate is clock else "rate")
    doubt_mixed_senders(picker)
    return _trace(picker, gaps, rates, gaps @ rates, steps + " to send 1500 B" * (rate is clock))


def _trace(picker: Picker, gaps: Reals, values: Reals, bits: Any, count: str) -> TraceValues:
    picker.finish()
    reading = picker.table.reading
    mean = float(bits / gaps.sum())
    reading.summary = f"{count} in {TIME.show(gaps.sum(), 4)}, at a mean of {RATE.show(mean, 3)}"
    return TraceValues(gaps, values, mean, reading)


def gaps_between(
    picker: Picker, clock: Taken, last: Callable[[Reals], Any], usual_s: float
) -> Reals:
    """Bare times whose steps are `usual_s` or more are likely in another unit."""
    table = picker.table
    is_stamped = stamps.are_stamps(picker.table, clock.index)
    is_bare = not is_stamped and bool(bare_rows(table, clock))
    if clock.meaning is GAP_COLUMN:
        gaps = quantities(table, clock, 0, 1e9)
        is_since = not set(heading(table.header[clock.index]).words).isdisjoint(SINCE.split())
        gaps = np.roll(gaps, -1) if is_since else gaps
        _require_time(table, gaps)
    else:
        if is_stamped:
            note(table, clock, times := stamps.seconds(table, clock.index), "dates and times")
            picker.used.update(i for i in picker.free if i == stamps.date_column(table))
        else:
            times = _times(picker, clock, is_bare)
        gaps = _steps(picker, times, clock)
        gaps = np.append(gaps, last(gaps))
    if is_bare and (step := np.median(gaps[gaps > 0])) >= usual_s:
        table.say(
            f"{table.title(clock.index)} has no unit, so its rows are {TIME.show(step, 3)} apart;"
            f" if that is wrong, give it like {picker.cure(clock.meaning.key, clock.index, 'ms')}"
        )
    return gaps


def _times(picker: Picker, clock: Taken, is_bare: bool) -> Reals:
    """Unix times show their unit by their size."""
    table = picker.table
    first = numbers(table, clock.index)[0][0] if is_bare else 0
    for name, per_s in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if _UNIX_S[0] < first / per_s < _UNIX_S[1]:
            cure = picker.cure("time", clock.index, name)
            table.say(f"{table.title(clock.index)} is taken as Unix time in {name}; {cure} says so")
            clock = replace(clock, unit=unit_of(name))
    times = quantities(table, clock, -_LATEST, _LATEST)
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and np.ptp(times) < 2:
        table.say(
            f"{table.title(clock.index)} is taken as seconds, but may be a spreadsheet's dates;"
            f" if so, give {picker.cure('time', clock.index, 'days')}"
        )
    if times[0] > _UNIX_S[0] and clock.unit and clock.unit.size < 1:  # keep the last digits
        written = numbers(table, clock.index)[0]
        return np.asarray((written - written[0]) / clock.unit.size.denominator)
    return times


def _steps(picker: Picker, times: Reals, clock: Taken) -> Reals:
    table = picker.table
    gaps = np.diff(times)
    for row in np.flatnonzero(gaps < 0)[:1]:
        raise InputError(
            f"{table.where(row + 1)}: the time goes backwards in {table.title(clock.index)}; sort"
            " the rows, or say under 'columns' which holds the time, or the gap to the next row"
        )
    _require_time(table, gaps)
    if len(gaps) > 4 and gaps.max() > max(60, 1000 * np.sort(gaps)[-2]):
        table.say(
            f"this comes {TIME.show(gaps.max(), 3)} after the row before, far longer than any"
            " other; mend it if it is a slip",
            table.rows[gaps.argmax() + 1][0],
        )
    return gaps


def _require_time(table: Table, gaps: Reals) -> None:
    if gaps.sum() < 1e-6:
        raise InputError(f"{table.name} needs two or more times, a microsecond or more apart")


def _mahimahi(table: Table, clock: Taken) -> tuple[Reals, Reals]:
    """The last time is the period."""
    exact = 1000 * quantities(table, clock, 0, 1e6, usual=unit_of("ms"))
    times = np.rint(exact)
    for row in np.flatnonzero(np.diff(exact) < 0)[:1]:
        raise InputError(
            f"{table.where(row + 1)}: the time goes backwards; a lone column is read as Mahimahi's"
            f" milliseconds, so if these are rates, {GIVE_A_STEP}"
        )
    if not times[-1]:
        raise InputError(f"{table.name}: in Mahimahi's format the last time must be 1 ms or more")
    if len(times) > 1 and np.diff(times).min() >= 1000:
        table.say(
            "a lone column is read as Mahimahi's milliseconds, which are a second or more apart;"
            f" if these are rates, {GIVE_A_STEP}"
        )
    if not clock.unit and np.abs(exact - times).max() > 1e-3:
        table.say(
            "a lone column is read as Mahimahi's whole milliseconds, and is rounded; if it is in"
            " seconds, give 'columns: {time: {unit: s}}'"
        )
    starts, chances = np.unique(times % times[-1], return_counts=True)
    edges = np.unique([0, *starts, *(starts + 1), times[-1]])
    rates = np.zeros(len(edges) - 1)
    rates[np.searchsorted(edges, starts)] = chances * _MAHIMAHI_BITS * 1000
    return np.diff(edges) / 1000, rates
