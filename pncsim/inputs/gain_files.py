"""Measured gains: a row for each MT, and a column for each AP."""

from dataclasses import dataclass
from fnmatch import fnmatch
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import model_validator

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.base.plugins import Section, Text, as_if_given, refuse, refusing
from pncsim.base.units import Number, Watts
from pncsim.inputs.site_files import Columns, SiteFile, sites_in
from pncsim.inputs.tables import number, plain, read_table
from pncsim.radio.gains import NEAR_APS

_UNHEARD_DB = -400.0
MOST_ON_A_LINK = 256
_NAMES_OF_MTS = ("", "mt", "ue", "user", "id", "index", "name")


@dataclass(frozen=True)
class Survey:
    gains: Reals  # (MTs, APs), as ratios
    ap_names: tuple[str, ...]
    positions: SiteFile | None
    ignored: tuple[str, ...]


class MeasuredGains(Section):
    """Values are gains in dB; or received powers in dBm, if `measured_at` gives the sender's."""

    file: UserFile
    measured_at: Watts | None = None
    not_heard: Number | None = None
    aps: Text | None = None  # a pattern for the APs' columns, such as 'MAC*'
    columns: Columns = as_if_given({})

    @property
    def survey(self) -> Survey:
        return _read(self)

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        with refusing("file"):
            if not self.survey.ap_names:
                refuse(("aps",), "no column matches" if self.aps else "no column holds negative dB")
        return self


@lru_cache(maxsize=8)
def _read(given: MeasuredGains) -> Survey:
    def is_header(cells: list[str]) -> bool:
        return len(cells) > 1 or not given.file.text.count(",") + given.file.text.count(";")

    table = read_table(given.file, is_header, "give a header, with a column for each AP")
    located = (given.columns.locate(table.header) or ())[:2]
    aps = []
    for column, name in enumerate(table.header):
        values = np.array([number(cell) for cell in table.texts(column)])
        like_gains = (values < 0).any() and column not in located
        if fnmatch(name, given.aps) if given.aps else like_gains:
            aps.append(column)
    for _, cells in table.rows:
        for column in aps:
            if not cells[column] or number(cells[column]) == given.not_heard:
                cells[column] = str(_UNHEARD_DB)
    sent_dbm = 10 * np.log10(given.measured_at) + 30 if given.measured_at else 0.0
    decibels = np.array([table.numbers(column, _UNHEARD_DB, sent_dbm) for column in aps]).T
    return Survey(
        10 ** ((decibels - sent_dbm) / 10),
        tuple(table.header[column] for column in aps),
        sites_in(table, given.columns),
        tuple(name for i, name in enumerate(table.header) if i not in (*aps, *located)),
    )


class LinkGains(Section):
    """For a link: decibels that are added to each point's Eb/N0. An empty cell is no path."""

    file: UserFile

    @property
    def table(self) -> Reals:
        """(MTs, APs), as ratios."""
        return _read_link(self.file)

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        with refusing("file"):
            mts, aps = self.table.shape
            if mts > MOST_ON_A_LINK or aps > NEAR_APS:
                raise InputError(
                    f"it has {mts} MTs and {aps} APs, and a link takes {MOST_ON_A_LINK} and"
                    f" {NEAR_APS} at most; a network takes more"
                )
        return self


@lru_cache(maxsize=8)
def _read_link(file: UserFile) -> Reals:
    def is_header(cells: list[str]) -> bool:
        is_split = len(cells) > 1 or not file.text.count(",") + file.text.count(";")
        return is_split and any(cell and np.isnan(number(cell)) for cell in cells)

    table = read_table(file, is_header, "give a header that names each AP, like ap0,ap1")
    aps = [i for i, name in enumerate(table.header) if plain(name) not in _NAMES_OF_MTS]
    if not aps:
        raise InputError(f"{file.written} has no column for an AP")
    for _, cells in table.rows:
        cells[:] = [cell or str(_UNHEARD_DB) for cell in cells]
    return np.asarray(10 ** (np.array([table.numbers(i, _UNHEARD_DB, 100) for i in aps]).T / 10))
