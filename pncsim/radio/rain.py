"""What rain and gases take from a level radio path, by the ITU-R's recommendations."""

import math
from typing import NamedTuple

import numpy as np

LOWEST_HZ = 1e9
HIGHEST_HZ = 100e9
RAREST = 1e-5  # the shares of a year for which P.530 holds
COMMONEST = 1e-2


class Beam(NamedTuple):
    """A radio path. `tilt_deg` is that of its polarisation: 0 is horizontal, and 90 vertical."""

    frequency_hz: float
    tilt_deg: float
    length_m: float


class _Fit(NamedTuple):
    """Gaussians and a line, over the logarithm of the frequency in GHz."""

    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    slope: float
    offset: float

    def at(self, frequency_hz: float) -> float:
        x = math.log10(frequency_hz / 1e9)
        terms = zip(self.heights, self.centres, self.widths, strict=True)
        bumps = sum(height * math.exp(-(((x - at) / width) ** 2)) for height, at, width in terms)
        return bumps + self.slope * x + self.offset


# P.838-3, tables 1 to 4.
_K_H = _Fit(
    heights=(-5.3398, -0.35351, -0.23789, -0.94158),
    centres=(-0.10008, 1.2697, 0.86036, 0.64552),
    widths=(1.13098, 0.454, 0.15354, 0.16817),
    slope=-0.18961,
    offset=0.71147,
)
_K_V = _Fit(
    heights=(-3.80595, -3.44965, -0.39902, 0.50167),
    centres=(0.56934, -0.22911, 0.73042, 1.07319),
    widths=(0.81061, 0.51059, 0.11899, 0.27195),
    slope=-0.16398,
    offset=0.63297,
)
_ALPHA_H = _Fit(
    heights=(-0.14318, 0.29591, 0.32177, -5.3761, 16.1721),
    centres=(1.82442, 0.77564, 0.63773, -0.9623, -3.2998),
    widths=(-0.55187, 0.19822, 0.13164, 1.47828, 3.4399),
    slope=0.67849,
    offset=-1.95537,
)
_ALPHA_V = _Fit(
    heights=(-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    centres=(2.3384, 0.95545, 1.1452, 0.791669, 0.791459),
    widths=(-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    slope=-0.053739,
    offset=0.83433,
)

# P.676-13 at 1013.25 hPa, 15 C and 7.5 g/m3 of water, from its validation examples: GHz to dB/km.
_GASES = {
    1: 0.00544, 2: 0.00692, 4: 0.00809, 7: 0.0104, 10: 0.0142, 12: 0.0182, 14: 0.0245,
    16: 0.0353, 17: 0.0442, 18: 0.0575, 19: 0.0779, 20: 0.109, 21: 0.15, 22: 0.187,
    23: 0.194, 24: 0.173, 25: 0.146, 26: 0.125, 28: 0.102, 30: 0.0938, 33: 0.0953,
    36: 0.106, 40: 0.131, 43: 0.162, 46: 0.214, 48: 0.274, 49: 0.321, 50: 0.388,
    51: 0.505, 52: 0.737, 53: 1.25, 54: 2.34, 55: 4.32, 56: 7.19, 57: 10.2,
    58: 12.5, 59: 13.8, 60: 14.8, 61: 15.2, 62: 14.2, 63: 11, 64: 7.02,
    65: 3.99, 66: 2.15, 67: 1.23, 68: 0.805, 69: 0.612, 70: 0.514, 72: 0.419,
    74: 0.375, 77: 0.348, 80: 0.342, 85: 0.355, 90: 0.381, 100: 0.458,
}  # fmt: skip


def power_law(
    frequency_hz: float, tilt_deg: float, elevation_deg: float = 0
) -> tuple[float, float]:
    """P.838's k and alpha: rain of R mm/h takes k R^alpha dB a kilometre.

    >>> [round(each, 4) for each in power_law(80e9, 90)]
    [1.1668, 0.7021]
    """
    lean = math.cos(math.radians(elevation_deg)) ** 2 * math.cos(math.radians(2 * tilt_deg))
    horizontal = 10 ** _K_H.at(frequency_hz) * (1 + lean) / 2
    vertical = 10 ** _K_V.at(frequency_hz) * (1 - lean) / 2
    k = horizontal + vertical
    return k, (horizontal * _ALPHA_H.at(frequency_hz) + vertical * _ALPHA_V.at(frequency_hz)) / k


def steady_fade_db(beam: Beam, rain_mm_h: float) -> float:
    """With the same rain all along the path."""
    k, alpha = power_law(beam.frequency_hz, beam.tilt_deg)
    return float(k * rain_mm_h**alpha * beam.length_m / 1000)


def exceeded_fade_db(beam: Beam, rain_mm_h: float, share: float) -> float:
    """P.530-17, clause 2.4.1: the fade that is exceeded for this share of a year.

    `rain_mm_h` is the rate that the place exceeds for 0.01% of a year.
    """
    ghz = beam.frequency_hz / 1e9
    km = beam.length_m / 1000
    _, alpha = power_law(beam.frequency_hz, beam.tilt_deg)
    # Heavy rain falls in cells, so only a part of a long path is in it.
    spread = 0.477 * km**0.633 * rain_mm_h ** (0.073 * alpha) * ghz**0.123
    wet_share = 1 / max(spread - 10.579 * (1 - math.exp(-0.024 * km)), 0.4)
    c0 = 0.12 + 0.4 * math.log10(max(ghz / 10, 1)) ** 0.8
    c1 = 0.07**c0 * 0.12 ** (1 - c0)
    c2 = 0.855 * c0 + 0.546 * (1 - c0)
    c3 = 0.139 * c0 + 0.043 * (1 - c0)
    percent = 100 * share
    scale = c1 * percent ** -(c2 + c3 * math.log10(percent))
    return float(steady_fade_db(beam, rain_mm_h) * wet_share * scale)


def gases_db(beam: Beam) -> float:
    """
    >>> round(gases_db(Beam(80e9, 90, 1000)), 3)
    0.342
    """
    logs = np.log(list(_GASES.values()))
    return math.exp(np.interp(beam.frequency_hz / 1e9, list(_GASES), logs)) * beam.length_m / 1000
