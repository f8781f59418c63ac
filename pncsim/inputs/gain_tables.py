"""Tables of gains: wide, with a column for each AP, or long, with a row for each MT and AP."""

import re
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatch

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.base.errors import InputError, printable, some
from pncsim.inputs.column_units import Unit
from pncsim.inputs.columns import Picker, Taken, recogniser
from pncsim.inputs.gain_levels import WEAKER_THAN_DB, Levels
from pncsim.inputs.headings import Meaning, heading
from pncsim.inputs.names import require_plain_name
from pncsim.inputs.numerals import is_missing
from pncsim.inputs.positions import PositionColumns, as_metres, find_axes
from pncsim.inputs.reading import ColumnRead, others
from pncsim.inputs.site_files import NAME, SiteFile, sites_in
from pncsim.inputs.survey import UNHEARD, UNHEARD_DB, Survey
from pncsim.inputs.table_keys import Column, Source
from pncsim.inputs.tables import Table, read_table

_MOST_PAIRS = 50_000_000


def _with_ids(names: str) -> str:
    ends = ("", "_id", "_name", "_index", "_idx", "_no")
    return " ".join(name + end for name in names.split() for end in ends)


_MT = Meaning("mt", None, _with_ids("mt ue user terminal device ms sta point rx receiver"))
_AP = Meaning(
    "ap", None, _with_ids("ap bs gnb enb ru trp cell sector bssid mac pci site tx transmitter")
)
_VALUE = Meaning(
    "value",
    "level",
    "gain path_gain value pathloss loss pl rssi rsrp rss power rx_power level signal",
    parts="gain pathloss loss rssi rsrp rss power",
    vetoes="tx antenna",
    by_unit=True,
)
_LABEL = replace(NAME, names=f"{NAME.names} {_MT.names} index")
_OTHER_THINGS = (
    "floor floorid level storey building room x y z lat lon latitude longitude height altitude"
    " elevation time timestamp date speed heading azimuth temperature temp snr sinr rsrq noise"
    " total sum mean average avg max min best"
)
_NEVER_IN_AN_AP = {"latitude", "longitude", "best", "serving", "strongest", "noise", "sinr", "rsrq"}
_SHORT_AXES = {"lat": "north", "lon": "east", "lng": "east", "long": "east"}


class GainColumns(PositionColumns):
    mt: Column | None = None
    ap: Column | None = None
    value: Column | None = None


def read_gain_table(source: Source, levels: Levels, pattern: str | None) -> Survey:
    table = read_table(source, recogniser(source, (_MT, _AP, _VALUE)), numbered=True)
    picker = Picker(table)
    is_long = picker.is_named(_AP) or (
        not pattern
        and picker.candidates(_AP)
        and (picker.candidates(_MT) or len(picker.candidates(_VALUE)) == 1)
        and (picker.candidates(_VALUE) or len(table.header) == 3)
        and not _is_wide_after_all(picker, levels)
    )
    return _long(picker, levels) if is_long else _wide(picker, levels, pattern)


def _is_wide_after_all(picker: Picker, levels: Levels) -> bool:
    """A column called `ap` may hold one AP's gains, or name each row's best AP."""
    table = picker.table
    is_gains = (levels.written(table, picker.candidates(_AP)[0].index) < 0).any()
    values = picker.candidates(_VALUE)
    mts = picker.candidates(_MT)
    is_one_each = not mts or len(set(table.texts(mts[0].index))) == len(table.rows)
    return bool(is_gains or (len(values) > 1 and is_one_each))


def _positions(picker: Picker, names: list[str], loosely: bool) -> SiteFile | None:
    axes = find_axes(picker, loosely)
    return sites_in(picker, as_metres(picker.table, axes), names) if axes else None


def _wide(picker: Picker, levels: Levels, pattern: str | None) -> Survey:
    table = picker.table
    labels = picker.find(_MT if picker.is_named(_MT) else _LABEL)
    names = picker.texts(labels)
    positions = None if _is_compass(picker, levels) else _positions(picker, names, False)
    aps = _ap_columns(picker, levels, pattern)
    rest = [i for i in picker.free if i not in aps and (table.header[i] or any(table.texts(i)))]
    table.reading.ignored += [table.title(i) for i in rest]
    if rest:
        listed = some(table.reading.ignored, 12)
        table.say(f"these columns are not taken as APs: {listed}; the pattern 'aps' can choose")
    if not (rest or picker.used):
        _keep_unheard_rows(table)
        names = [""] * len(table.rows)
    if not any(table.header):
        table.say("it has no header, so its columns are the APs in order")
    elif _AP.match(table.header[0]) and 0 not in aps:
        table.say(f"each row is taken as an MT, though the first column is {table.title(0)}")
    if not pattern:
        _doubt_the_aps(table, aps, rest)
    gains = 10 ** (levels.checked(table, aps) / 10)
    _note(table, levels, aps)
    ap_names = tuple(table.header[column] or f"ap{i}" for i, column in enumerate(aps))
    for name in ap_names:
        require_plain_name(name, table.place(table.header_line))
    return Survey(gains, tuple(names), ap_names, table.reading, positions)


def _doubt_the_aps(table: Table, aps: list[int], rest: list[int]) -> None:
    stems = {i: re.sub(r"\d.*", "", table.header[i]) for i in aps}
    stem, count = Counter(stems.values()).most_common(1)[0]
    odd = [i for i in aps if not table.header[i].startswith(stem)]
    if odd and count > len(odd) and not any(re.search(r"\d$", table.header[i]) for i in odd):
        table.say(
            f"{some([table.title(i) for i in odd])}: taken as an AP, though not named like the"
            f" rest; 'aps: {printable(stem[:60])}*' leaves it out"
        )
    repeating = [i + 1 for i in rest if 1 < len(set(table.texts(i))) < len(table.rows)]
    if len(aps) == 1 and len(repeating) == 2:
        table.say(
            "it is read as the gains of one AP; if each row is of an MT and an AP, say which is"
            f" which, like 'columns: {{mt: {repeating[0]}, ap: {repeating[1]}, value:"
            f" {aps[0] + 1}}}'"
        )


def _note(table: Table, levels: Levels, columns: list[int], unit: Unit | None = None) -> None:
    form, name = levels.form(table, columns[0], unit)
    usual = {"linear": ("ratios", "W")}.get(form, ("dB", "dBm"))[bool(levels.measured_at)]
    titles = some([table.title(i) for i in columns], 4)
    table.reading.columns.append(
        ColumnRead("powers" if levels.measured_at else form, titles, name or usual, not name)
    )


def _is_compass(picker: Picker, levels: Levels) -> bool:
    """Whether `east` and `north` are APs with gains, and not positions."""
    table = picker.table
    found = [i for i in picker.free if heading(table.header[i]).key in ("east", "north")]
    is_weak = [not (levels.decibels(table, i) > WEAKER_THAN_DB).any() for i in found]
    return len(found) > 1 and all(is_weak)


def _ap_columns(picker: Picker, levels: Levels, pattern: str | None) -> list[int]:
    """Those that the pattern matches; or else those whose name and values could be an AP's."""
    table = picker.table
    if pattern:
        if found := [i for i, name in enumerate(table.header) if fnmatch(name, pattern)]:
            return found
        raise table.lacks(f"none matches {pattern!r}, so change 'aps'")
    free = [i for i in picker.free if not _is_named_otherwise(table, i)]
    written = {i: levels.written(table, i) for i in free}
    numeric = [i for i in free if not np.isnan(written[i]).all()]
    if levels.relative:
        silent = [i for i in free if table.header[i] and all(map(is_missing, table.texts(i)))]
        found = sorted({*numeric, *silent})
    else:
        # With none so weak, the values are of another kind, and a message will say which.
        weak = [i for i in numeric if (levels.decibels(table, i) < WEAKER_THAN_DB).any()]
        signed = [i for i in numeric if np.nanmin(written[i]) < 0]
        if levels.measured_at:  # which makes a gain of any small number
            weak = [i for i in weak if i in signed or levels.form(table, i)[0] == "linear"]
        faint = [i for i in signed if np.nanmin(written[i]) < -9 or (written[i] % 1 > 0).any()]
        found = sorted({*weak, *faint}) if weak else signed or numeric
    if not found:
        raise table.lacks("give each AP a column of numbers, or name mt, ap and value in 'columns'")
    return found


def _is_named_otherwise(table: Table, column: int) -> bool:
    """As the floor is, or a position, or the rows' numbers under an empty heading."""
    own = heading(table.header[column])
    words = [word for word in own.words if word not in ("id", "no", "number", "pos", "coord")]
    is_index = not column and any(table.header) and own.key in ("", "unnamed0")
    is_other = len(words) == 1 and words[0] in _OTHER_THINGS.split()
    is_other |= _is_one_of_two_coordinates(table, column)
    return is_index or is_other or not _NEVER_IN_AN_AP.isdisjoint(words)


def _is_one_of_two_coordinates(table: Table, column: int) -> bool:
    """As `ue_lng` is beside `ue_lat`. Alone, `LON-01` or `Long Street` may well be an AP."""

    def parts(name: str) -> tuple[set[str], list[str]]:
        words = heading(name).words
        axes = {_SHORT_AXES[word] for word in words if word in _SHORT_AXES}
        return axes, [word for word in words if word not in _SHORT_AXES]

    axes, rest = parts(table.header[column])
    if not axes:
        return False
    return any(own and own != axes and left == rest for own, left in map(parts, table.header))


def _keep_unheard_rows(table: Table) -> None:
    """With no names or positions beside the gains, an empty row is an MT that nobody hears."""
    last = table.rows[-1][0]
    inner = [row for row in table.blanks if int(row[0]) < int(last)]
    if inner:
        table.rows = sorted(table.rows + inner, key=lambda row: int(row[0]))
        table.say(
            f"this empty row{others(len(inner))} is an MT that no AP hears; delete it if it is not",
            inner[0][0],
        )
    if after := [row for row in table.blanks if int(row[0]) > int(last)]:
        table.say(
            f"this empty row{others(len(after))} at the end is left out; write nan in it if it is"
            " an MT that no AP hears",
            after[0][0],
        )


def _long(picker: Picker, levels: Levels) -> Survey:
    table = picker.table
    ap = picker.find(_AP)
    mt = picker.find(_MT) or picker.find(_LABEL)
    value = picker.find(_VALUE, needed=True)
    names = picker.texts(mt)
    positions = _positions(picker, names, True)
    if not value and len(picker.free) == 1:
        value = picker.take(Taken(picker.free[0], _VALUE, None, is_loose=True))
    if not (ap and value and (mt or positions)):
        raise table.lacks("say which is which, like 'columns: {mt: 1, ap: 2, value: 3}'")
    if not ap.is_named and heading(table.header[ap.index]).words[:1] in (("tx",), ("transmitter",)):
        table.say(
            "the transmitters are taken as the APs; 'columns.ap' and 'columns.mt' can swap them"
        )
    ap_names = picker.texts(ap)
    for row in [i for i, each in enumerate(ap_names) if not each or (mt and not names[i])][:1]:
        raise InputError(f"{table.where(row)}: a gain needs both its MT and its AP")
    table.doubt_names(names)
    table.doubt_names(ap_names)
    keys = names if mt or not positions else [str(each) for each in positions.coordinates.tolist()]
    (rows, first_rows) = _numbered(keys)
    (columns, first_columns) = _numbered(ap_names)
    if len(first_rows) * len(first_columns) > _MOST_PAIRS:
        raise InputError(f"{table.name}: its MTs times its APs pass the limit of {_MOST_PAIRS}")
    decibels = levels.checked(table, [value.index], value.unit)[:, 0]
    _note(table, levels, [value.index], value.unit)
    picker.finish()
    return Survey(
        _pivoted(table, rows, columns, decibels),
        tuple(names[i] for i in first_rows),
        tuple(ap_names[i] for i in first_columns),
        table.reading,
        positions and positions.only(first_rows),
    )


def _numbered(names: list[str]) -> tuple[Ints, Ints]:
    """Each row's number, and each number's first row. Names go as they come, and numbers rise."""
    first = {name: row for row, name in reversed(list(enumerate(names)))}
    is_numeric = all(name.isdecimal() and len(name) < 20 for name in first)
    order = sorted(first, key=int if is_numeric else first.__getitem__)
    numbers = {name: i for i, name in enumerate(order)}
    return np.array([numbers[name] for name in names]), np.array([first[name] for name in order])


def _pivoted(table: Table, rows: Ints, columns: Ints, decibels: Reals) -> Reals:
    shape = (rows.max() + 1, columns.max() + 1)
    is_heard = decibels > UNHEARD_DB
    pairs = np.ravel_multi_index((rows, columns), shape)
    counts = np.bincount(pairs, is_heard, np.prod(shape))
    totals = np.bincount(pairs, is_heard * 10 ** (decibels / 10), np.prod(shape))
    for row in np.flatnonzero(counts[pairs] > 1)[:1]:
        table.say(
            f"this MT and AP{others(int((counts > 1).sum()))} come up again, and get their mean"
            " power",
            table.rows[row][0],
        )
    if missing := counts.size - len(np.unique(pairs)):
        table.say(
            f"{missing} of the {counts.size} pairs of MT and AP have no row, and are not heard"
        )
    return np.where(counts, totals / np.maximum(counts, 1), UNHEARD).reshape(shape)
