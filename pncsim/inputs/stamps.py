"""Dates and times of day, as seconds since the first of them."""

import re
import warnings

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.inputs.headings import plain
from pncsim.inputs.tables import Table

_STAMP = re.compile(r".*(\d:\d\d|\d[-/.]\d+[-/.]\d+[ _T]\d)|\d{4}-\d\d-\d\d$|\d{8}T\d{6}")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?", re.I)
_MINUTES = re.compile(r"\d\d?:\d\d[.,]\d+")
_HOURS = re.compile(r"\d\d?:\d\d")
_DAY_S = 86_400


def are_stamps(table: Table, column: int) -> bool:
    return bool(_STAMP.match(table.rows[0][1][column][:80]))


def date_column(table: Table) -> int | None:
    """One that holds the dates, beside a column with only the time of day."""
    return next((i for i, name in enumerate(table.header) if plain(name) in ("date", "day")), None)


def seconds(table: Table, column: int) -> Reals:
    """A stamp with no zone is taken as UTC. Of day first and month first, only one may fit."""
    texts = _without_zone(table.texts(column))
    dates = date_column(table)
    if _MINUTES.fullmatch(texts[0]):  # as a spreadsheet shows a time with parts of a second
        texts = [f"0:{text}" if _MINUTES.fullmatch(text) else text for text in texts]
    elif _HOURS.fullmatch(texts[0]):
        table.say(
            f"{table.title(column)}: {texts[0]!r} is read as hours and minutes; write minutes and"
            " seconds like 00:01:30",
            table.rows[0][0],
        )
    is_undated = bool(_TIME_OF_DAY.fullmatch(texts[0])) and dates in (None, column)
    if _TIME_OF_DAY.fullmatch(texts[0]):
        days = ["2000-01-01"] * len(texts) if is_undated else table.texts(dates or 0)
        pairs = zip(days, texts, strict=True)
        texts = [f"{day.removesuffix(' 00:00:00')} {time}" if time else "" for day, time in pairs]
    texts = [_usual(text[:80]) for text in texts]
    is_year_last = bool(re.match(r"\d\d?[-/.]\d", texts[0]))
    readings = [_parsed(texts, day_first) for day_first in (False, True)[: 1 + is_year_last]]
    for row in np.flatnonzero(np.isnan(readings[0]))[:1]:
        raise InputError(
            f"{table.where(row)}: {table.title(column)}: {table.rows[row][1][column][:40]!r} is not"
            " a time; write it like 2024-03-01 10:00:00.250"
        )
    forward = [each for each in readings if (np.diff(each) >= 0).all()] or readings[:1]
    for row in np.flatnonzero(forward[0] != forward[-1])[:1]:
        raise InputError(
            f"{table.where(row)}: {table.title(column)}: {texts[row]!r} could have the day or the"
            " month first; write the dates like 2024-03-01"
        )
    midnights = (np.diff(forward[0], prepend=0) < -0.9 * _DAY_S) & is_undated
    return np.asarray(forward[0] + _DAY_S * midnights.cumsum())


def _without_zone(texts: list[str]) -> list[str]:
    """A name such as CET changes no gap if all have it."""
    zone = re.search(r"(?<=\d) (?![AP]M$)[A-Z][A-Za-z ]+$", texts[0][:80])
    if zone and all(text.endswith(zone[0]) for text in texts):
        return [text.removesuffix(zone[0]) for text in texts]
    return texts


def _usual(text: str) -> str:
    """
    >>> _usual("2019.12.16_13.40.04"), _usual("1.3.2024 10:00:00,5")
    ('2019.12.16 13:40:04', '1.3.2024 10:00:00.5')
    """
    text = re.sub(r"[_ ](\d\d)[.-](\d\d)[.-](\d\d)\b", r" \1:\2:\3", text)
    return re.sub(r"(:\d\d:\d\d)[,:](\d+)", r"\1.\2", text)


def _parsed(texts: list[str], day_first: bool) -> Reals:
    import pandas as pd

    with warnings.catch_warnings(action="ignore"):
        known = pd.Series([text if _STAMP.match(text) else None for text in texts])
        times = pd.to_datetime(known, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
    return np.asarray((times - times.iloc[0]) / pd.Timedelta(seconds=1), np.float64)
