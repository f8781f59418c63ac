"""Latitudes and longitudes in decimal degrees, or in degrees, minutes and seconds."""

import math
import re

from pncsim.inputs.numerals import tidy

_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([NSEW])? ?([-+])?{_PART} ?(?:°|deg|d|[:\- ])? ?"
    rf"(?:(?<!\d){_PART} ?(?:['m:\- ]|min)? ?"
    rf"(?:(?<!\d){_PART} ?(?:\"|''|(?-i:s(?= ?[NSEW]))|sec)?)?)?"
    r" ?([NSEW])?",
    re.I,
)
_PRIMES = str.maketrans({"\u2032": "'", "\u201d": '"', "\u201c": '"', "\u2018": "'", "\u02da": "°"})


def degrees(cell: str, hemispheres: str) -> float:
    """`hemispheres` is NS or EW. NaN if the cell is no such angle.

    >>> [degrees(each, "NS") for each in ("48°07'30\\"N", "S 0 30", "-0:30:00", "48.5°S", "7 E")]
    [48.125, -0.5, -0.5, -48.5, nan]
    """
    text = " ".join(tidy(cell.translate(_PRIMES)).translate(_PRIMES).split())
    text = re.sub(r"(m ?[\d.,]+)s$", r"\1", text)  # as in 48d07m30s, which is not south
    text = re.sub(r"^(\d{2,3})(\d\d)(\d\d(?:\.\d+)?) ?(?=[NSEW]$)", r"\1 \2 \3", text)  # 480730N
    if len(text) > 60 or not (match := _SEXAGESIMAL.fullmatch(text)):
        return math.nan
    before, sign, *parts, after = match.groups()
    side = (before or after or hemispheres[0]).upper()
    values = [float(each.replace(",", ".")) for each in parts if each]
    is_whole = all(each.is_integer() for each in values[:-1])
    if side not in hemispheres or (before and after) or (sign == "-" and (before or after)):
        return math.nan
    if not is_whole or max(values[1:], default=0) > 60:
        return math.nan
    size = sum(each / 60**i for i, each in enumerate(values))
    return float(-size if sign == "-" or side == hemispheres[1] else size)
