"""The keys by which a scenario settles how a table is read."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator
from pydantic_core import CoreSchema, core_schema

from pncsim.base.errors import printable
from pncsim.base.files import UserFile
from pncsim.base.plugins import Section, Text
from pncsim.inputs.column_units import unit_of
from pncsim.inputs.numerals import Mark

_ADVICE = "give a column's name, its number from 1, none, or {column: 2, unit: ms}"
_MARKS: dict[str | None, Mark] = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Column:
    """With no `column`, it is found by its name as usual. `none` means that there is none."""

    column: str | int | None = None
    unit: str | None = None

    @classmethod
    def _read(cls, given: Any) -> "Column":
        keys = given if isinstance(given, dict) else {"column": given}
        column = keys.get("column")
        unit = keys.get("unit")
        is_name = isinstance(column, str) and column and printable(column) == column
        is_number = type(column) is int and column >= 0
        if keys.keys() - {"column", "unit"} or not (is_name or is_number or column is None):
            raise ValueError(_ADVICE)
        if unit is not None and not (isinstance(unit, str) and unit_of(unit)):
            raise ValueError(f"{unit!r} is not a unit; write it like ms, Mb/s, bits, km or dBm")
        return cls(column, unit)

    def _stored(self) -> Any:
        return {"column": self.column, "unit": self.unit} if self.unit else self.column

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        store = core_schema.plain_serializer_function_ser_schema(cls._stored)
        read = core_schema.no_info_plain_validator_function(cls._read)
        return core_schema.no_info_after_validator_function(
            lambda column: column, read, serialization=store
        )


@dataclass(frozen=True)
class Source:
    """A file, with all that the scenario says of it. Readers keep their results by this."""

    file: UserFile
    columns: tuple[tuple[str, Column], ...] = ()
    sheet: str | None = None
    decimal: Mark | None = None
    header: bool | None = None
    step_s: float | None = None  # between the rows of a trace that has no times
    only: tuple[tuple[str, tuple[str, ...]], ...] = ()  # columns, with the values of rows to keep


def _mark_named(given: Any) -> Any:
    return {".": "point", ",": "comma"}.get(given, given) if isinstance(given, str) else given


class TableKeys(Section):
    file: UserFile | None = None
    columns: Section | None = None
    sheet: Text | None = None
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(_mark_named)] | None = None
    header: bool | None = None

    @property
    def source(self) -> Source:
        assert self.file
        named = tuple((key, column) for key, column in self.columns or () if column)
        return Source(self.file, named, self.sheet, _MARKS.get(self.decimal), self.header)
