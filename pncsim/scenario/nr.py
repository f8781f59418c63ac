"""The keys that only 5G NR has."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pncsim.base.plugins import Listed, Section, Text, added, as_if_given, refuse, refusing
from pncsim.base.units import (
    FREQUENCY,
    TIME,
    Count,
    Hertz,
    PositiveBytes,
    PositiveSeconds,
    Seconds,
    Whole,
)
from pncsim.nr.standard.carrier import SYMBOLS, Carrier, check_pattern, prb_count, spacing_khz
from pncsim.nr.standard.headers import with_headers
from pncsim.nr.standard.mcs import TABLES, Mcs
from pncsim.nr.standard.sequences import PORTS
from pncsim.radio import tdl

_USUAL_SPREAD_S = 100e-9


def _pattern(given: Any) -> Any:
    if given is None or str(given).lower() == "none":
        return "none"
    return given.upper().replace(" ", "") if isinstance(given, str) else given


def _profile(given: Any) -> Any:
    return given.upper().replace("-", "") if isinstance(given, str) else given


class Nr(Section):
    bandwidth: Hertz = 20e6
    spacing: Hertz = 30e3
    tdd: Annotated[Text, BeforeValidator(_pattern)] = "none"
    mcs: Whole | Literal["auto"] = "auto"
    mcs_table: Literal[1, 2] = 1
    dmrs: Annotated[
        list[Annotated[Whole, Field(lt=SYMBOLS)]], Field(min_length=1, max_length=4), Listed
    ] = as_if_given([2, 11])
    transmissions: Annotated[Count, Field(le=16)] = 4

    @property
    def carrier(self) -> Carrier:
        pattern = "" if self.tdd == "none" else self.tdd
        return Carrier(prb_count(self.bandwidth, self.spacing), self.spacing, pattern)

    @property
    def schemes(self) -> tuple[Mcs, ...]:
        """Those that may be used, lowest first."""
        table = TABLES[self.mcs_table]
        return table if self.mcs == "auto" else (table[self.mcs],)

    @model_validator(mode="after")
    def _exists(self) -> Self:
        with refusing("spacing"):
            spacing_khz(self.spacing)
        with refusing("bandwidth"):
            prb_count(self.bandwidth, self.spacing)
        with refusing("tdd"):
            if self.tdd != "none":
                check_pattern(self.tdd, self.spacing)
        if self.mcs != "auto" and self.mcs >= (count := len(TABLES[self.mcs_table])):
            refuse(("mcs",), f"table {self.mcs_table} has 0 to {count - 1}, and no {self.mcs}")
        if self.dmrs != sorted(set(self.dmrs)):
            refuse(("dmrs",), "list each symbol once and in order, like [2, 11]")
        return self


class LinkNr(Nr):
    mcs: Whole | Literal["auto"] = 16
    prbs: Count | Literal["all"] = "all"

    @property
    def allocated_prbs(self) -> int:
        return self.carrier.prbs if self.prbs == "all" else self.prbs

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.mcs == "auto":
            refuse(("mcs",), "a link has no link adaptation; give a number, or sweep several")
        if self.allocated_prbs > self.carrier.prbs:
            refuse(("prbs",), f"this carrier has {self.carrier.prbs}")
        return self


def _a_sounding_period(seconds: float) -> float:
    if not 1e-3 <= seconds <= 1:
        raise ValueError(f"{TIME.show(seconds)} is outside 1 ms to 1 s; write it like '20 ms'")
    return seconds


class NetworkNr(Nr):
    layers: Annotated[Count, Field(le=PORTS)] = 1
    fill_layers: bool = added(False)
    grants: Annotated[Count, Field(le=275)] = 8
    k2: Annotated[Count, Field(le=32)] = 2
    processes: Annotated[Count, Field(le=32)] = 16
    request_period: PositiveSeconds = 5e-3
    sounding: Annotated[Seconds, AfterValidator(_a_sounding_period)] | None = added(None)


class Multipath(Section):
    use: Literal["tdl", "none", "traced"] = "tdl"
    profile: Annotated[
        Literal["TDLA30", "TDLB100", "TDLC300", "TDLA", "TDLB", "TDLC", "TDLD", "TDLE"],
        BeforeValidator(_profile),
    ] = "TDLB100"
    delay_spread: Annotated[PositiveSeconds, Field(le=2e-6)] | Literal["auto"] = "auto"
    doppler: Annotated[float, Field(le=1e4), FREQUENCY] | Literal["auto"] = "auto"

    shorthands = ("string",)

    @property
    def is_traced(self) -> bool:
        return self.use == "traced"

    @property
    def taps(self) -> tdl.Profile:
        if self.use != "tdl":
            return tdl.NO_FADING
        if self.profile[-1].isdigit():
            return tdl.profile(self.profile)
        spread_s = _USUAL_SPREAD_S if self.delay_spread == "auto" else self.delay_spread
        return tdl.profile(self.profile, spread_s)

    def doppler_hz(self, otherwise: float) -> float:
        if self.use == "none":
            return 0.0
        return otherwise if self.doppler == "auto" else self.doppler

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        return {"use" if given in ("tdl", "none", "traced") else "profile": given}

    @model_validator(mode="after")
    def _has_one_spread(self) -> Self:
        if self.profile[-1].isdigit() and self.delay_spread != "auto":
            refuse(
                ("delay_spread",),
                f"{self.profile} has its own; the profile {self.profile[:4]} takes any",
            )
        return self


class ConfiguredGrant(Section):
    period: PositiveSeconds
    size: Annotated[PositiveBytes, Field(le=1e5)] = 100.0

    @property
    def room_bits(self) -> int:
        """For one packet of that size."""
        return with_headers(math.ceil(8 * self.size))
