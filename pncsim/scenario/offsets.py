"""The keys `radio.carrier_offset` and `radio.timing_offset`: a bound, or a list by MT."""

import re
from dataclasses import replace
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from pncsim.base.units import FREQUENCY, TIME
from pncsim.radio.offsets import Offsets

_PPM = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*ppm\s*")
_HERTZ = replace(FREQUENCY, name="an offset in Hz or ppm", example="0.1 ppm", signed=True)
_SECONDS = replace(TIME, example="500 ns", signed=True)


def _in_ppm(given: Any) -> str:
    """It is kept as it was meant, since a sweep may change the carrier."""
    if not (found := _PPM.fullmatch(str(given))):
        raise ValueError(f"{given!r} is not {_HERTZ.name}; write it like {_HERTZ.example!r}")
    return f"{float(found[1]):.12g} ppm"


def _a_bound(value: float | str) -> float | str:
    if str(value).startswith("-"):
        raise ValueError("a bound holds on both sides of 0, so leave out its sign; or give a list")
    return value


def _one_or_many(given: Any) -> str:
    return "<many>" if isinstance(given, list) else "<one>"


_Frequency = Annotated[
    Annotated[float, _HERTZ, Tag("<hertz>")]
    | Annotated[str, AfterValidator(_in_ppm), Tag("<ppm>")],
    Discriminator(lambda given: "<ppm>" if "ppm" in str(given) else "<hertz>"),
]
CarrierOffset = Annotated[
    Annotated[_Frequency, AfterValidator(_a_bound), Tag("<one>")]
    | Annotated[list[_Frequency], Field(min_length=1), Tag("<many>")],
    Discriminator(_one_or_many),
]
TimingOffset = Annotated[
    Annotated[float, _SECONDS, AfterValidator(_a_bound), Tag("<one>")]
    | Annotated[list[Annotated[float, _SECONDS]], Field(min_length=1), Tag("<many>")],
    Discriminator(_one_or_many),
]


def offsets_of(purpose: str, given: Any, carrier_hz: float, unit: float = 1) -> Offsets | None:
    """From either key, in Hz or in seconds, times `unit`."""

    def value(each: float | str) -> float:
        if isinstance(each, str):
            each = round(float(each.removesuffix("ppm")) * 1e-6 * carrier_hz, 6)
        return each * unit

    if isinstance(given, list):
        return Offsets(purpose, tuple(map(value, given)))
    return None if given is None else Offsets(purpose, value(given))
