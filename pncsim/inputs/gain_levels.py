"""The values in a table of gains: decibels, losses, received powers or ratios, and no signal."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pncsim.base.arrays import Flags, Reals
from pncsim.base.errors import InputError
from pncsim.inputs.column_units import Unit
from pncsim.inputs.headings import heading
from pncsim.inputs.numerals import is_missing
from pncsim.inputs.reading import others
from pncsim.inputs.survey import UNHEARD_DB
from pncsim.inputs.tables import Table
from pncsim.inputs.values import numbers

Values = Literal["auto", "gains", "losses", "linear"]

WEAKER_THAN_DB = -20.0  # as any path through the air is
_LOSSES = {"loss", "pathloss", "pl", "attenuation", "mcl"}
_POWERS = {"rssi", "rss", "rsrp", "rxlev", "power", "level", "signal"}
_CURES = (
    "if the values are path losses give 'values: losses', if they are ratios 'values: linear', and"
    " if they are powers the sender's 'measured_at'"
)
_TO_DBM = {"dBm": 0, "mW": 0, "dBW": 30, "W": 30}


@dataclass(frozen=True)
class Levels:
    """What the scenario says of the values. On a link they are `relative`, and may be above 0."""

    values: Values = "auto"
    measured_at: float | None = None
    not_heard: float | None = None
    relative: bool = False

    def written(self, table: Table, column: int) -> Reals:
        """With NaN for no signal, and for what is no number."""
        found = numbers(table, column, 999)[0]
        return np.where(np.isinf(found) | (found == self.not_heard), np.nan, found)

    def form(self, table: Table, column: int, unit: Unit | None = None) -> tuple[Values, str]:
        """What a column's values are, and any unit that is written."""
        own = heading(table.header[column])
        cells = {each for each in numbers(table, column, 999)[1] if each}
        if len(cells) > 1:
            raise InputError(f"{table.name}: {table.title(column)} mixes units; write it in one")
        unit = unit or (cells.pop() if cells else own.unit)
        name = unit.name if unit and unit.kind == "level" else ""
        if self.values != "auto":
            return self.values, name
        is_loss = not _LOSSES.isdisjoint(own.words) and not (self.written(table, column) < 0).any()
        return "linear" if name in ("W", "mW", "linear") else "losses" if is_loss else "gains", name

    def decibels(self, table: Table, column: int, unit: Unit | None = None) -> Reals:
        """Gains, with NaN for no signal. Nothing is checked."""
        (form, name) = self.form(table, column, unit)
        values = self.written(table, column)
        if form == "losses":
            return -values
        if form == "linear":
            with np.errstate(divide="ignore", invalid="ignore"):
                values = np.where(values < 0, np.inf, 10 * np.log10(values))
            values[np.isneginf(values)] = np.nan
        if self.measured_at:
            to_dbm = _TO_DBM.get(name, 30 if form == "linear" else 0)
            values = values + to_dbm - (10 * math.log10(self.measured_at) + 30)
        return values

    def checked(self, table: Table, columns: list[int], unit: Unit | None = None) -> Reals:
        """(rows, columns) of gains in dB, with `UNHEARD_DB` for no signal."""
        for column in columns:
            self._check_column(table, column, unit)
        gains = np.stack([self.decibels(table, each, unit) for each in columns], axis=1)
        written = np.stack([self.written(table, each) for each in columns], axis=1)
        if np.isnan(gains).all():
            raise InputError(f"{table.name}: no AP hears any MT")

        def fault(where: Flags) -> tuple[int | str, str, float]:
            row, at = np.argwhere(where)[0]
            line, cells = table.rows[row]
            text = (
                f"{table.title(columns[at])}: {cells[columns[at]][:40]!r}{others(int(where.sum()))}"
            )
            return line, text, written[row, at]

        is_usual = np.nanmedian(np.where(written == 0, UNHEARD_DB, gains)) < 2 * WEAKER_THAN_DB
        is_out = (gains > (100 if self.relative else 0)) | (gains < UNHEARD_DB)
        is_zero = (written == 0) & ~np.isnan(gains) & is_usual & (not self.relative)
        if (wrong := is_out if is_out.any() else is_zero).any():
            line, text, value = fault(wrong)
            is_marker = (written[wrong] == value).all() and (~np.isnan(gains) & ~wrong).any()
            cure = f"if it means no signal, give 'not_heard: {value:g}'" if is_marker else _CURES
            cure += "; if the column is no AP's, choose those that are with 'aps'" * bool(
                wrong.any(axis=0).sum() == 1 < len(columns)
            )
            raise InputError(
                f"{table.place(line)}: {text} makes a gain of {gains[wrong][0]:.4g} dB, which no"
                f" path has; {cure}"
            )
        if not self.relative and (is_strong := gains > WEAKER_THAN_DB).any():
            line, text, value = fault(is_strong)
            table.say(
                f"{text} makes a gain near 0 dB, as if the MT touched the AP; if it means no"
                f" signal, give 'not_heard: {value:g}', and if the values are ratios, 'values:"
                " linear'",
                line,
            )
        self._doubt_the_floor(table, written, gains)
        return np.nan_to_num(gains, nan=UNHEARD_DB)

    def _check_column(self, table: Table, column: int, unit: Unit | None) -> None:
        (form, name) = self.form(table, column, unit)
        title = table.title(column)
        cells = table.texts(column)
        values = numbers(table, column, 999)[0]
        endless = -np.inf if form == "losses" else np.inf
        for row in np.flatnonzero(np.isnan(values) | (values == endless)):
            if not is_missing(cells[row]) and cells[row] not in ("-\u221e", "\u2212\u221e"):
                raise InputError(
                    f"{table.where(row)}: {title}: {cells[row][:40]!r} is not a number; leave the"
                    " cell empty if there is no signal"
                )
        is_power = name in _TO_DBM and form != "losses"
        if is_power and not (self.measured_at or self.relative):
            raise InputError(
                f"{table.name}: {title} is a received power in {name}, not a gain; give the power"
                " that was sent, like 'measured_at: 20 dBm'"
            )
        if form == "losses" and self.measured_at:
            raise InputError(f"{table.name}: {title} holds losses, so leave 'measured_at' out")
        if not (
            name or self.measured_at or self.relative or _POWERS.isdisjoint(heading(title).words)
        ):
            table.say(
                "the values are taken as gains in dB, but are named like received powers; if they"
                " are in dBm, give the power that was sent, like 'measured_at: 20 dBm'"
            )
        if name == "dB" and self.measured_at:
            table.say("the values are headed dB, and 'measured_at' takes them as dBm")

    def _doubt_the_floor(self, table: Table, written: Reals, gains: Reals) -> None:
        is_lowest = gains == np.nanmin(gains)
        is_common = max(10, gains.size / 5) <= is_lowest.sum() < np.isfinite(gains).sum()
        if is_common and self.not_heard is None and not self.relative:
            value = written[is_lowest][0]
            table.say(
                f"{is_lowest.sum()} cells hold {value:g}, the weakest value, and are taken as"
                f" heard; if it means no signal, give 'not_heard: {value:g}'"
            )
