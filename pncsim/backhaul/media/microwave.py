"""A point-to-point radio, whose modulation steps down as its signal fades.

The highest of the default steps has the link's `capacity`. The power is the same at every step.
"""

import math
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pncsim.backhaul.media.contract import Medium, length_of
from pncsim.backhaul.media.ports import Span
from pncsim.base.plugins import Pair, refuse
from pncsim.base.units import LENGTH, BitsPerSecond, Decibels, Hertz, Metres, Watts
from pncsim.radio.pathloss import LIGHT_M_PER_S
from pncsim.radio.rain import HIGHEST_HZ, LOWEST_HZ, Beam, gases_db

_TILTS = {"horizontal": 0.0, "circular": 45.0, "vertical": 90.0}
_LADDER_BITS = (2, 4, 5, 6, 7, 8)  # a symbol, from QPSK to 256QAM
_SYMBOLS_A_HERTZ = 0.9
_MARGIN_DB = 8.0  # over Shannon's limit in thermal noise: the noise figure and the code's gap

_Ladder = list[tuple[float, float]]  # the least level in dBm for each rate
Gain = Annotated[
    Decibels,
    BeforeValidator(lambda given: given.replace("dBi", "dB") if isinstance(given, str) else given),
]


class ModulationStep(Pair):
    level: Watts  # the least that is received
    rate: BitsPerSecond


class Microwave(Medium):
    """A private point-to-point radio, whose modulation steps down as its signal fades."""

    band: Hertz = 23e9
    polarisation: Literal["vertical", "horizontal", "circular"] = "vertical"
    power: Watts = 10**-1.2  # 18 dBm
    antenna_gain: Gain = 35.0  # at each end
    bandwidth: Hertz = 56e6  # for the levels of the default steps
    steps: Annotated[list[ModulationStep], Field(min_length=1)] | None = None
    hysteresis: Annotated[Decibels, Field(ge=0)] = 1.5  # more, to step up again
    length: Metres | None = None  # of every link, whatever its own
    notifies: bool = False  # whether the CPU is told of the rate that is left

    metres_per_second: ClassVar[float] = 3e8

    @model_validator(mode="after")
    def _is_modelled(self) -> Self:
        if not LOWEST_HZ <= self.band <= HIGHEST_HZ:
            refuse(("band",), "rain and gases are modelled from 1 to 100 GHz; write it like 23 GHz")
        rates = [step.rate for step in sorted(self.steps or (), key=lambda step: step.level)]
        if rates != sorted(set(rates)):
            refuse(("steps",), "a higher level must give a higher rate")
        return self

    @property
    def reports_rates(self) -> bool:
        return self.notifies

    def beam(self, span: Span) -> Beam:
        length_m = self.length or length_of(span, "a microwave link")
        return Beam(self.band, _TILTS[self.polarisation], max(length_m, 1.0))

    def level_dbm(self, span: Span) -> float:
        """What is received in clear weather."""
        return _dbm(self.power) + 2 * self.antenna_gain - _clear_loss_db(self.beam(span))

    def rate_bps(self, span: Span, fade_db: float = 0.0, before_bps: float = math.inf) -> float:
        level = self.level_dbm(span) - fade_db
        usable = (
            rate
            for least, rate in self._ladder(span)
            if level >= least + self.hysteresis * (rate > before_bps)
        )
        return max(usable, default=0.0)

    def why_closed(self, span: Span) -> str:
        return (
            f"over {LENGTH.show(self.beam(span).length_m, 3)} it receives"
            f" {self.level_dbm(span):.0f} dBm, and its lowest step needs"
            f" {min(self._ladder(span))[0]:.0f}; raise 'power' or 'antenna_gain', or lower 'band'"
        )

    def _ladder(self, span: Span) -> _Ladder:
        if self.steps:
            return [(_dbm(step.level), step.rate) for step in self.steps]
        return default_ladder(self.bandwidth, span.capacity_bps)


@lru_cache(maxsize=256)
def default_ladder(bandwidth_hz: float, capacity_bps: float) -> _Ladder:
    noise_dbm = -174 + 10 * math.log10(_SYMBOLS_A_HERTZ * bandwidth_hz)
    return [
        (
            noise_dbm + _MARGIN_DB + 10 * math.log10(2**bits - 1),
            capacity_bps * bits / _LADDER_BITS[-1],
        )
        for bits in _LADDER_BITS
    ]


@lru_cache(maxsize=1024)
def _clear_loss_db(beam: Beam) -> float:
    wavelengths = beam.length_m * beam.frequency_hz / LIGHT_M_PER_S
    return 20 * math.log10(4 * math.pi * wavelengths) + gases_db(beam)


def _dbm(watts: float) -> float:
    return 10 * math.log10(watts) + 30
