"""Quantities as users write them. A bare number is SI, and a size is in bytes."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}


def _prefixed(unit: str, scale: int = 1) -> dict[str, Decimal]:
    return {prefix + unit: Decimal(size * scale) for prefix, size in _PREFIXES.items()}


@dataclass(frozen=True, eq=False)
class Dimension:
    """Reads and writes one kind of quantity, and marks the fields that hold it."""

    name: str
    example: str
    units: dict[str, Decimal]  # those that we write, smallest first
    synonyms: dict[str, Decimal]
    signed: bool = False

    def parse(self, given: Any) -> float:
        """The value in the base unit.

        >>> RATE.parse("4 Mb/s"), TIME.parse("100us"), SIZE.parse(1500)
        (4000000.0, 0.0001, 1500.0)
        """
        match = _QUANTITY.fullmatch(str(given))
        value = self._convert(Decimal(match[1]), match[2]) if match else None
        if value is None or not math.isfinite(value):
            raise ValueError(f"{given!r} is not {self.name}; write it like {self.example!r}")
        if value < 0 and not self.signed:
            raise ValueError(f"{given!r} is negative")
        return value

    def show(self, value: float, digits: int = 12) -> str:
        """The value in the unit that suits it.

        >>> RATE.show(2.5e6), TIME.show(0.0005)
        ('2.5 Mb/s', '500 us')
        """
        fitting = [unit for unit, size in self.units.items() if float(size) <= abs(value)]
        unit = fitting[-1] if fitting else next(iter(self.units))
        return f"{float(f'{value / float(self.units[unit]):.{digits}g}'):.12g} {unit}"

    def _convert(self, number: Decimal, unit: str) -> float | None:
        size = {"": Decimal(1), **self.units, **self.synonyms}.get(unit)
        return None if size is None else float(number * size)

    def _store(self, value: Any) -> Any:
        if not isinstance(value, float):  # another member of a union
            return value
        return self.show(value) if self.parse(self.show(value)) == value else value

    def __get_pydantic_core_schema__(self, source: Any, build: GetCoreSchemaHandler) -> CoreSchema:
        store = core_schema.plain_serializer_function_ser_schema(self._store, when_used="json")
        return core_schema.no_info_before_validator_function(
            self.parse, build(source), serialization=store
        )


class _Power(Dimension):
    def show(self, value: float, digits: int = 12) -> str:
        return f"{10 * math.log10(value) + 30:.{digits}g} dBm"

    def _convert(self, number: Decimal, unit: str) -> float | None:
        if unit in ("dBm", "dBW"):
            decibels = float(number) - 30 * (unit == "dBm")
            return 10 ** (decibels / 10) if abs(decibels) < 300 else None
        if number <= 0 and not unit:
            raise ValueError(f"a bare number is watts, and must be above 0; write '{number} dBm'")
        return super()._convert(number, unit)


_MICRO = Decimal("1e-6")
_MILLI = Decimal("1e-3")
TIME = Dimension(
    "a time",
    "0.5 ms",
    {"ns": Decimal("1e-9"), "us": _MICRO, "ms": _MILLI, "s": Decimal(1)},
    {"\u00b5s": _MICRO, "\u03bcs": _MICRO, "min": Decimal(60), "h": Decimal(3600)},
)
RATE = Dimension(
    "a bit rate",
    "4 Mb/s",
    _prefixed("b/s"),
    _prefixed("bps") | _prefixed("bit/s") | _prefixed("B/s", 8) | {"Kbps": Decimal(1000)},
)
SIZE = Dimension(
    "a size",
    "16 kB",
    _prefixed("B"),
    {"bytes": Decimal(1), "KB": Decimal(1000), "KiB": Decimal(2**10), "MiB": Decimal(2**20)}
    | {"bit": Decimal("0.125"), "bits": Decimal("0.125")},
)
LENGTH = Dimension("a length", "200 m", {"m": Decimal(1), "km": Decimal(1000)}, {})
FREQUENCY = Dimension("a frequency", "3.5 GHz", _prefixed("Hz"), {})
RATIO = Dimension("a ratio in decibels", "7 dB", {"dB": Decimal(1)}, {}, signed=True)
SPEED = Dimension("a speed", "3 km/h", {"m/s": Decimal(1)}, {"km/h": 1 / Decimal("3.6")})
SHARE = Dimension("a share", "2%", {"%": Decimal("0.01")}, {})
RAINFALL = Dimension("a rain rate", "40 mm/h", {"mm/h": Decimal(1)}, {"mm/hr": Decimal(1)})
POWER = _Power("a power", "23 dBm", {"W": Decimal(1)}, {"mW": _MILLI})


def dimension_of(unit: str) -> Dimension | None:
    every = (TIME, RATE, SIZE, LENGTH, FREQUENCY, RATIO, SPEED, SHARE, RAINFALL, POWER)
    found = (each for each in every if unit in each.units or unit in each.synonyms)
    return POWER if unit in ("dBm", "dBW") else next(found, None)


def _not_a_flag(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError(f"{str(given).lower()} is not a number")
    return given


Seconds = Annotated[float, Field(le=1e6), TIME]
PositiveSeconds = Annotated[float, Field(ge=1e-9, le=1e6), TIME]
BitsPerSecond = Annotated[float, Field(ge=1e-3), RATE]
Bytes = Annotated[float, Field(le=1e15), SIZE]
PositiveBytes = Annotated[float, Field(ge=1, le=1e15), SIZE]
Metres = Annotated[float, Field(gt=0, le=1e7), LENGTH]
MetresPerSecond = Annotated[float, Field(le=1e4), SPEED]
Wait = PositiveSeconds | Literal["auto"]
Share = Annotated[float, Field(ge=1e-4, lt=1), SHARE]
Chance = Annotated[float, Field(lt=1), SHARE]
Hertz = Annotated[float, Field(gt=0), FREQUENCY]
Decibels = Annotated[float, Field(ge=-200, le=200), RATIO]
Watts = Annotated[float, Field(gt=0, le=1e6), POWER]
Whole = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_not_a_flag)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
