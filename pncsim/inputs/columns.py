"""Which of a table's columns has each meaning: as the scenario says, or else by its name."""

import re
from dataclasses import dataclass

from pncsim.base.errors import InputError, printable, some, suggest
from pncsim.inputs.column_units import EXAMPLES, Unit, as_kind, unit_of
from pncsim.inputs.headers import Recognise
from pncsim.inputs.headings import LOOSE, Meaning, heading, plain
from pncsim.inputs.names import require_plain_name
from pncsim.inputs.reading import IN_EACH_CELL, ColumnRead
from pncsim.inputs.table_keys import Column, Source
from pncsim.inputs.tables import Table

_SHORT_RATE = re.compile(r"([\d.,]{1,20}) ?([kKMGT])(?:b?E)?")

_LOADS_OF_A_PLAN = ("mean_bps", "peak_bps")  # which stand beside the capacities that it gives


@dataclass(frozen=True)
class Taken:
    index: int
    meaning: Meaning
    unit: Unit | None  # if one is written
    is_named: bool = False  # by the scenario
    is_loose: bool = False


def recogniser(source: Source, *choices: tuple[Meaning, ...]) -> Recognise:
    """For a header that has a column for each meaning of any one of these choices."""
    named = {key: each.column for key, each in source.columns if isinstance(each.column, str)}

    def ranks(cells: list[str], meaning: Meaning) -> dict[int, int]:
        if meaning.key in named:
            return dict.fromkeys(_called(cells, named[meaning.key]), 0)
        return {i: m.rank for i, cell in enumerate(cells) if cell and (m := meaning.match(cell))}

    def recognise(cells: list[str]) -> int:
        for meanings in choices:
            found = [ranks(cells, each) for each in meanings]
            if all(found) and len(set[int]().union(*found)) >= len(meanings):
                return 1 + sum(min(each.values()) < LOOSE for each in found)
        return 0

    return recognise


def _called(header: list[str], name: str) -> list[int]:
    exact = [i for i, cell in enumerate(header) if cell.casefold() == name.casefold()]
    return exact or [i for i, cell in enumerate(header) if plain(cell) == plain(name) != ""]


def _spell_out_rates(table: Table, column: int) -> None:
    """Links are often called 100M, 10G or 10GE."""
    for _, cells in table.rows:
        if match := _SHORT_RATE.fullmatch(cells[column]):
            cells[column] = f"{match[1]} {match[2].replace('K', 'k')}b/s"


class Picker:
    """Gives each column one meaning at most, and notes in the table's reading what it did."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.used = set[int]()
        self._given = dict(table.source.columns)
        self._sought = list[Meaning]()
        self._named = {
            key: self.index_of(f"columns.{key}", each.column)
            for key, each in self._given.items()
            if each.column not in (None, "none")
        }
        for key, index in self._named.items():
            if (first := next(k for k, i in self._named.items() if i == index)) != key:
                raise InputError(f"'columns' gives {table.title(index)} to both {first} and {key}")

    def is_named(self, meaning: Meaning) -> bool:
        return meaning.key in self._named

    def is_declined(self, meaning: Meaning) -> bool:
        return self._given.get(meaning.key, Column()).column == "none"

    def candidates(self, meaning: Meaning, loosely: bool = True) -> list[Taken]:
        """The best first. If any has just the right name, those that only resemble it are out."""
        if self.is_named(meaning):
            index = self._named[meaning.key]
            match = meaning.match(self.table.header[index])
            return [Taken(index, meaning, match.unit if match else None, is_named=True)]
        found = sorted(
            (match.rank, i, match.unit)
            for i in self.free
            if not self.is_declined(meaning) and (match := meaning.match(self.table.header[i]))
        )
        exact = [each for each in found if each[0] < LOOSE]
        found = exact or (found if loosely else [])
        return [Taken(i, meaning, unit, is_loose=rank == LOOSE) for rank, i, unit in found]

    @property
    def free(self) -> list[int]:
        spoken_for = self.used | set(self._named.values())
        return [i for i in range(len(self.table.header)) if i not in spoken_for]

    def find(self, meaning: Meaning, loosely: bool = True, needed: bool = False) -> Taken | None:
        """Several that fit equally are an error if one is `needed`, and else none is taken."""
        found = self.candidates(meaning, loosely)
        if meaning.kind and not (self.is_declined(meaning) or self.is_named(meaning)):
            self._sought.append(meaning)
        if len(found) > 1 and found[0].is_loose:
            if not needed:
                return None
            titles = [self.table.title(each.index) for each in found]
            raise InputError(
                f"{self.table.name}: any of {some(titles)} could be the {meaning.key}; choose one,"
                f" like {self.cure(meaning.key, found[0].index)}"
            )
        return self.take(found[0]) if found else None

    def take(self, taken: Taken) -> Taken:
        """With the unit that the scenario gives, or else the one that its heading has."""
        table = self.table
        meaning = taken.meaning
        index = taken.index
        own = heading(table.header[index])
        unit = taken.unit
        if written := self._given.get(meaning.key, Column()).unit:
            stated = unit_of(written)
            if not (stated and (unit := as_kind(stated, meaning.kind)) and unit.size):
                like = f"write it like {EXAMPLES[meaning.kind]}" if meaning.kind else "it has none"
                raise InputError(f"{written!r} is no clear unit for the {meaning.key}; {like}")
        elif meaning.kind:
            unit = unit or (as_kind(own.unit, meaning.kind) if own.unit else None)
            strange = own.unknown * (meaning.kind not in ("angle", "level"))
            if not unit and own.unit and own.key != own.unit.name:
                strange = own.unit.name
            if strange or (unit and not unit.size):
                fault = f"{strange!r} is no unit of {meaning.kind}"
                if unit and not strange:
                    fault = f"{unit.name!r} could be bits or bytes"
                cure = self.cure(meaning.key, index, EXAMPLES[meaning.kind])
                raise InputError(
                    f"{table.place(table.header_line)}: {table.title(index)}: {fault}; give its"
                    f" unit, like {cure}"
                )
        self.used.add(index)
        if meaning.kind == "bit rate":
            _spell_out_rates(table, index)
            if unit and not written and own.unit and own.unit.kind == "size":
                table.say(
                    f"{table.title(index)} is taken as {unit.name}; if it is not, give its unit"
                    f" like {self.cure(meaning.key, index, unit.name)}"
                )
        if taken.is_loose and (own.words or not own.unit):
            table.say(
                f"{table.title(index)} is taken as the {meaning.key}"
                f"{f', in {unit.name}' if unit else ', with no unit' * bool(meaning.kind)};"
                f" 'columns.{meaning.key}' can name another{', or a unit' * bool(meaning.kind)}"
            )
        return Taken(index, meaning, unit, taken.is_named, taken.is_loose)

    def texts(self, taken: Taken | None) -> list[str]:
        """A column of names."""
        if not taken:
            return [""] * len(self.table.rows)
        self.table.reading.columns.append(
            ColumnRead(taken.meaning.key, self.table.title(taken.index))
        )
        for line, cells in self.table.rows:
            require_plain_name(cells[taken.index], self.table.place(line))
        return self.table.texts(taken.index)

    def cure(self, key: str, index: int, unit: str | None = None) -> str:
        name = self.table.header[index]
        is_simple = name.isidentifier() and self.table.header.count(name) == 1
        column = printable(name) if is_simple else index + 1
        value = f"{{column: {column}, unit: {unit}}}" if unit else column
        return f"'columns: {{{key}: {value}}}'"

    def finish(self) -> None:
        """Say which columns were ignored, and which of those look as if they should not be."""
        table = self.table
        unused = [i for i in self.free if any(table.texts(i))]
        if any(each.unit == IN_EACH_CELL for each in table.reading.columns):
            unused = [i for i in unused if not plain(table.header[i]).endswith(("unit", "units"))]
        table.reading.ignored += [table.title(i) for i in unused]
        unused = [i for i in unused if table.header[i] not in _LOADS_OF_A_PLAN]
        for meaning in self._sought:
            if alike := [i for i in unused if meaning.resembles(table.header[i])]:
                unused = [i for i in unused if i not in alike]
                table.say(
                    f"{some([table.title(i) for i in alike])}: not used, though it looks like the"
                    f" {meaning.key}; {self.cure(meaning.key, alike[0])} would use it"
                )

    def index_of(self, key: str, column: str | int | None) -> int:
        """`key` is for an error. A number counts from 1, unless a column has it as its name."""
        table = self.table
        if found := _called(table.header, str(column)):
            return found[0]
        if str(column).isdecimal():
            if 1 <= int(str(column)) <= len(table.header):
                return int(str(column)) - 1
            raise InputError(
                f"{table.name} has no column {column} for '{key}'; they count from 1 to"
                f" {len(table.header)}"
            )
        hint = suggest(str(column), map(printable, filter(None, table.header)))
        hint = hint if any(table.header) else "it has no header, so give a number from 1"
        raise InputError(f"{table.name} has no column {column!r} for '{key}'; {hint}")
