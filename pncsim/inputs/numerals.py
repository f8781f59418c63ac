"""Numbers in cells: their decimal marks, thousands marks and units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from pncsim.inputs.column_units import Unit, unit_of

Mark = Literal[".", ","]

_MARKS: tuple[Mark, ...] = (".", ",")
_MISSING = {"", "-", "--", "\u2013", "\u2014", "?", "nan", "na", "n/a", "#n/a", "null", "none"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d\.?(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '_])\d{3}(\1\d{3})*((?!\1)[,.]\d+)?")
_LAKHS = re.compile(r"[-+]?[1-9]\d?(,\d\d)+,\d{3}(\.\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_CLOCK_OR_DEGREES = re.compile(r"[-+NSEW]? ?\d+([:°]\s?\d|[-/.]\d+[-/.]\d+\b|[.,]\d+\W*[NSEW]$)")


class Exact(str):
    """A number that was stored as one, so that its point is surely a decimal point."""


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.removeprefix("'")
    text = unicodedata.normalize("NFKC", cell.replace("\u00ba", "°"))
    return re.sub("[\u2212\u2010-\u2013]", "-", text).replace("\u2019", "'").removeprefix("'")


def is_missing(cell: str) -> bool:
    return len(cell) < 5 and cell.lower() in _MISSING


def without_unit(cell: str) -> tuple[str, Unit | None]:
    """
    >>> number, unit = without_unit("2,5 Gbps")
    >>> number, unit.name
    ('2,5', 'Gb/s')
    """
    text = cell if isinstance(cell, Exact) else tidy(cell)
    match = _WITH_UNIT.fullmatch(text) if len(text) < 60 else None
    unit = unit_of(match[2]) if match else None
    return (match[1], unit) if match and unit else (text, None)


def number(cell: str, mark: Mark | None = None) -> float:
    """NaN if it is none. With no `mark`, a lone point or comma is taken for the decimal mark.

    >>> [number(cell) for cell in ("1,5", "2.500.000", "1,234.5", "1.234,5", "2 500")]
    [1.5, 2500000.0, 1234.5, 1234.5, 2500.0]
    >>> number("1,500", "."), number("1,500", ","), number("1,5", ".")
    (1500.0, 1.5, nan)
    """
    text = tidy(cell)
    mark = None if isinstance(cell, Exact) else mark
    if grouped := _GROUPED.fullmatch(text):
        is_sure = grouped[2] or grouped[3] or grouped[1] not in ".,"
        if grouped[1] != mark if mark else is_sure:
            text = text.replace(grouped[1], "")
    elif mark != "," and _LAKHS.fullmatch(text):
        text = text.replace(",", "")
    if "_" in text or (mark and ",.".replace(mark, "") in text):
        return math.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def is_ambiguous(text: str) -> bool:
    """Whether its mark could be for decimals or for thousands, as in 1,500."""
    return not isinstance(text, Exact) and bool(_EITHER.fullmatch(text))


def marks_shown(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks of those cells that can be read in just one way.

    >>> marks_shown(["1,500", "0,5"]), marks_shown(["1,500,000"]), marks_shown(["1,500", "7"])
    ({','}, {'.'}, set())
    """
    found = set[Mark]()
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Exact):
            text = without_unit(cell)[0]
            fits = [mark for mark in _MARKS if not math.isnan(number(text, mark))]
            found.update(fits if len(fits) == 1 else ())
    return found


def is_value(cell: str) -> bool:
    """Whether it is a number, a time or an angle, as opposed to a name."""
    text = without_unit(cell)[0]
    return math.isfinite(number(text)) or bool(_CLOCK_OR_DEGREES.match(text))
