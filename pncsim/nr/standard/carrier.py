"""A carrier in frequency range 1: its resource blocks (PRBs), slots and TDD pattern."""

import re
from dataclasses import dataclass
from functools import cached_property

from pncsim.base.errors import InputError
from pncsim.base.units import FREQUENCY

SUBCARRIERS = 12  # of a PRB
SYMBOLS = 14  # of a slot

# TS 38.104, table 5.3.2-1: by spacing in kHz and bandwidth in MHz.
_PRBS = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133}
    | {60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65}
    | {60: 79, 70: 93, 80: 107, 90: 121, 100: 135},
}
_MOST_FILLED = 0.85  # of an FFT's bins


def spacing_khz(spacing_hz: float) -> int:
    if spacing_hz / 1e3 not in _PRBS:
        raise InputError(
            f"{FREQUENCY.show(spacing_hz)} is not a subcarrier spacing of FR1; 15 kHz, 30 kHz or"
            " 60 kHz would do"
        )
    return round(spacing_hz / 1e3)


def prb_count(bandwidth_hz: float, spacing_hz: float) -> int:
    """
    >>> prb_count(40e6, 30e3)
    106
    """
    khz = spacing_khz(spacing_hz)
    mhz = bandwidth_hz / 1e6
    if mhz not in _PRBS[khz]:
        others = " or ".join(f"{each} kHz" for each, widths in _PRBS.items() if mhz in widths)
        raise InputError(
            f"there is no carrier of {FREQUENCY.show(bandwidth_hz)} at {khz} kHz;"
            f" {', '.join(map(str, _PRBS[khz]))} MHz would do"
            + (f", or a 'spacing' of {others}" if others else "")
        )
    return _PRBS[khz][round(mhz)]


def check_pattern(pattern: str, spacing_hz: float) -> None:
    """One or two periods, each of downlink slots, at most one special slot, and uplink slots."""
    khz = spacing_khz(spacing_hz)
    usual = "DDDSU or DDDDDDDSUU would do, or none for a paired band"
    if not re.fullmatch("(D*S?U*){1,2}", pattern):
        raise InputError(
            f"{pattern!r} is not a TDD pattern, which is D slots, at most one S and then U slots,"
            f" once or twice over; {usual}"
        )
    if "U" not in pattern or not set(pattern) & set("DS"):
        lack = "no U slot" if "U" not in pattern else "no D or S slot to carry grants"
        raise InputError(f"{pattern} has {lack}; {usual}")
    if 20 * khz // 15 % len(pattern):
        fitting = [n for n in range(2, 81) if not 20 * khz // 15 % n]
        raise InputError(
            f"{pattern} lasts {len(pattern) * 15 / khz:g} ms at {khz} kHz, which does not divide"
            f" 20 ms; a pattern of {', '.join(map(str, fitting))} slots would do"
        )


@dataclass(frozen=True)
class Carrier:
    prbs: int
    spacing_hz: float
    pattern: str = ""  # of TDD; with none, every slot is both uplink and downlink

    @cached_property
    def slot_s(self) -> float:
        return 15 / self.spacing_hz

    @property
    def uplink_share(self) -> float:
        return self.pattern.count("U") / len(self.pattern) if self.pattern else 1.0

    @property
    def samples_a_slot(self) -> int:
        """In time, cyclic prefixes included, from the least FFT that leaves room for a filter.

        >>> Carrier(106, 30e3).samples_a_slot / 0.5e-3
        61440000.0
        """
        return 15 << int(self.prbs * SUBCARRIERS / _MOST_FILLED).bit_length()

    def next_uplink(self, slot: int) -> int:
        """This slot, or the first after it that is uplink."""
        while self.pattern and self.pattern[slot % len(self.pattern)] != "U":
            slot += 1
        return slot

    def next_with_uplink_symbols(self, slot: int) -> int:
        """This slot, or the first after it that is uplink or special.

        >>> Carrier(51, 30e3, "DDDSU").next_with_uplink_symbols(5)
        8
        """
        while self.pattern and self.pattern[slot % len(self.pattern)] == "D":
            slot += 1
        return slot

    def granted_in(self, slot: int, k2: int) -> int:
        """The last slot with a downlink control channel that is k2 or more before this one.

        >>> [Carrier(51, 30e3, "DDSUU").granted_in(slot, 1) for slot in (3, 4)]
        [2, 2]
        """
        slot -= k2
        while self.pattern and self.pattern[slot % len(self.pattern)] == "U":
            slot -= 1
        return slot
