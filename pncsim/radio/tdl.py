"""Frequency-selective fading from tapped delay lines (TDL), independent at each antenna."""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Keys, Reals, Samples
from pncsim.base.bundled import MODELS
from pncsim.radio.streams import draw, gaussian_lanes
from pncsim.simd.fastmath import cos_sin, nearest_whole
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import FLOATS, Lanes, convert, every, load, reread, store, unzipped

f32 = np.float32

_WAVES = FLOATS
_STEADY_SHIFT = 0.7  # of a line of sight, over the greatest Doppler shift: TR 38.901, 7.7.2
_PHASES = 2**40  # where in a key's sequence its angles are drawn
_ANGLES = _PHASES + np.arange(_WAVES, dtype=np.uint64)
_SECTORS = np.arange(_WAVES, dtype=f32)


@dataclass(frozen=True, eq=False)
class Profile:
    """The powers add up to one."""

    delays_s: Reals
    powers: Reals
    first_is_steady: bool = False

    def responses(self, hertz: Array) -> Samples:
        """Of each tap (taps, frequencies), with its amplitude."""
        turned = np.exp(-2j * np.pi * np.outer(self.delays_s, hertz))
        return np.asarray(np.sqrt(self.powers)[:, None] * turned, np.complex64)

    @property
    def spread_s(self) -> float:
        return float(np.sqrt(self.powers @ (self.delays_s - self.powers @ self.delays_s) ** 2))


NO_FADING = Profile(np.zeros(1), np.ones(1), True)


@cache
def profiles() -> dict[str, Any]:
    return dict(json.loads((MODELS / "tdl-profiles.json").read_text(encoding="utf-8"))["profiles"])


@cache
def profile(name: str, spread_s: float | None = None) -> Profile:
    """Those of TR 38.901 take a delay spread."""
    given = profiles()[name]
    powers = 10 ** (np.array(given["powers_db"]) / 10)
    delays = (
        np.array(given["delays"]) * spread_s if spread_s else np.array(given["delays_ns"]) / 1e9
    )
    return Profile(delays, powers / powers.sum(), given.get("first_is_steady", False))


@kernel
def tap_gains(keys: Keys, antennas: int, taps: int, is_steady: bool, turns: Reals) -> Samples:
    """(paths, antennas, times, taps). Times (paths, times) are in turns of the greatest shift."""
    out = np.empty((len(keys), antennas, turns.shape[1], taps), np.complex64)
    parts = np.empty((2, -(-antennas * taps // FLOATS) * FLOATS), f32)
    for path, time in np.ndindex(turns.shape):
        fill_taps(keys[path], antennas, taps, is_steady, float(turns[path, time]), parts)
        for antenna in range(antennas):
            for tap in range(taps):
                at = antenna * taps + tap
                out[path, antenna, time, tap] = complex(parts[0, at], parts[1, at])
    return out


@vector_kernel
def fill_taps(
    key: Any, antennas: int, taps: int, is_steady: bool, turns: float, parts: Array
) -> None:
    """One path's at one time, as real and imaginary parts (2, whole vectors).

    Clarke's model: a wave from each equal part of the half circle, so the correlation in time is
    J0. Their amplitudes are normal, so that each moment by itself is exactly Rayleigh.
    """
    size = parts.shape[1]
    (cos, sin) = cos_sin(_phases(key, turns))
    for at in range(0, size, FLOATS):
        x = y = every(f32(0))
        for wave in range(_WAVES):
            real, imag = gaussian_lanes(key, wave * size + at)
            x = x + real * cos[wave] - imag * sin[wave]
            y = y + real * sin[wave] + imag * cos[wave]
        store(parts, at, x * _WAVES**-0.5)
        store(parts, size + at, y * _WAVES**-0.5)
    for antenna in range(antennas if is_steady else 0):
        phase = 2 * np.pi * (_STEADY_SHIFT * turns + _share(key, _WAVES + antenna))
        parts[0, antenna * taps] = np.cos(phase)
        parts[1, antenna * taps] = np.sin(phase)


@vector_kernel
def _phases(key: Any, turns: float) -> Lanes:
    """Each wave's, in turns within a half of 0. Its shift is a multiple of 2^-21 of the greatest.

    They are worked out in whole numbers that wrap round, so a late time loses no precision.
    """
    early = load(_ANGLES, 0)
    late = load(_ANGLES, _WAVES // 2)
    _, high = unzipped(reread(draw(key, early), np.uint32), reread(draw(key, late), np.uint32))
    angles = (load(_SECTORS, 0) + convert(high, f32) * 2.0**-32) * (0.5 / _WAVES)
    shifts = nearest_whole(cos_sin(angles)[0] * 2.0**21)
    whole = np.int64(turns)
    phases = shifts * np.int32(whole) + nearest_whole(convert(shifts, f32) * (turns - whole))
    return convert(phases << 11, f32) * 2.0**-32


@vector_kernel
def _share(key: Any, index: int) -> float:
    return float((draw(key, np.uint64(_PHASES + index)) >> np.uint64(11)) * 2.0**-53)
