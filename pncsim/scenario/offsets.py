"""The keys `radio.carrier_offset` and `radio.timing_offset`: a bound, or a list by MT."""

import re
from dataclasses import replace
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from pncsim.base.units import FREQUENCY, TIME
from pncsim.radio.offsets import Offsets

USUAL_CARRIER_HZ = 3.5e9
_PPM = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*ppm\s*")
_HERTZ = replace(FREQUENCY, name="an offset in Hz or ppm", example="0.1 ppm", signed=True)
_SECONDS = replace(TIME, example="500 ns", signed=True)


def _a_bound(value: float) -> float:
    if value < 0:
        raise ValueError("a bound holds on both sides of 0, so leave out its sign; or give a list")
    return value


def _one_or_many(given: Any) -> str:
    return "<many>" if isinstance(given, list) else "<one>"


CarrierOffset = Annotated[
    Annotated[float, _HERTZ, AfterValidator(_a_bound), Tag("<one>")]
    | Annotated[list[Annotated[float, _HERTZ]], Field(min_length=1), Tag("<many>")],
    Discriminator(_one_or_many),
]
TimingOffset = Annotated[
    Annotated[float, _SECONDS, AfterValidator(_a_bound), Tag("<one>")]
    | Annotated[list[Annotated[float, _SECONDS]], Field(min_length=1), Tag("<many>")],
    Discriminator(_one_or_many),
]


def with_ppm_in_hertz(radio: Any) -> Any:
    """The keys under `radio`. What is wrong with them is left for their own checks to say."""
    if not isinstance(radio, dict) or "ppm" not in str(radio.get("carrier_offset")):
        return radio
    try:
        carrier_hz = FREQUENCY.parse(radio.get("carrier", USUAL_CARRIER_HZ))
    except ValueError:
        carrier_hz = USUAL_CARRIER_HZ

    def in_hertz(given: Any) -> Any:
        if isinstance(given, list):
            return list(map(in_hertz, given))
        found = _PPM.fullmatch(str(given))
        return round(float(found[1]) * 1e-6 * carrier_hz, 6) if found else given

    return radio | {"carrier_offset": in_hertz(radio["carrier_offset"])}


def offsets_of(purpose: str, given: float | list[float] | None, unit: float = 1) -> Offsets | None:
    """Times `unit`."""
    if isinstance(given, list):
        return Offsets(purpose, tuple(each * unit for each in given))
    return None if given is None else Offsets(purpose, given * unit)
