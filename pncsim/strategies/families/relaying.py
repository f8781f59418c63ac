"""Which of the words that the CPU has solved would help an AP, by the powers that it reported."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Coefficients, Flags, Ints, Reals
from pncsim.radio.schedule import Schedule
from pncsim.simd.kernels import kernel

_HOPELESS = 0.25  # an SINR at which an AP's strongest unknown MT is not worth helping with
_HARMLESS = 0.02  # known MTs go unrelayed while they add this share of what has to stay
_REPORTED = 16  # of an AP's paths
_FADE_BITS = 4
_FADE_STEP_DB = 2.0
_LOWEST_FADE = -11  # in those steps


class FadeReports(NamedTuple):
    """What each AP reports of how its strongest paths have faded."""

    powers: Reals  # (APs, places): of each path for an antenna, as the CPU will take it
    bits: list[int]


def fade_bits(schedule: Schedule) -> list[int]:
    return [_FADE_BITS * min(count, _REPORTED) for count in schedule.heard_counts]


def reported_fades(schedule: Schedule, estimates: Coefficients) -> FadeReports:
    mean = schedule.snr
    fade = (np.abs(estimates) ** 2).mean(axis=1) / np.maximum(mean, 1e-30)
    # Against the AP's noise, which its estimates' errors have raised by what the CPU can work out.
    scale = schedule.noise_rise[:, None]
    steps = np.rint(10 * np.log10(np.maximum(fade * scale, 1e-30)) / _FADE_STEP_DB)
    steps = steps.clip(_LOWEST_FADE, _LOWEST_FADE + 2**_FADE_BITS - 1)
    steps[:, _REPORTED:] = 0
    return FadeReports(mean / scale * 10 ** (steps * _FADE_STEP_DB / 10), fade_bits(schedule))


def everything(listeners: int, solved: Flags) -> tuple[Ints, Ints, Ints]:
    """As `helpful`, where every AP's window holds all the MTs."""
    singles = np.flatnonzero(solved)
    windows = np.tile(np.arange(solved.size), (listeners, 1))
    return np.arange(listeners).repeat(len(singles)), np.tile(singles, listeners), windows


def helpful(
    schedule: Schedule, powers: Reals, at: Ints, solved: Flags, width: int
) -> tuple[Ints, Ints, Ints]:
    """For the listeners `at`: solved unknowns, each with its line in `at`; and their windows.

    A window holds the unknowns of the strongest senders that are not known whole, or -1. First
    come the whole senders that are in its way, strongest first, and then what is solved within it.
    """
    is_solved = np.zeros((len(solved) + 1, solved.shape[1]), np.bool_)  # the last is for padding
    is_solved[:-1] = solved
    heard = np.ascontiguousarray(schedule.heard)
    is_known = np.asarray(is_solved.all(axis=1))
    return _helpful(heard, powers, at, is_solved, is_known, width, schedule.antennas)


@kernel
def _helpful(
    heard: Ints,
    powers: Reals,
    at: Ints,
    is_solved: Flags,
    is_known: Flags,
    width: int,
    antennas: int,
) -> tuple[Ints, Ints, Ints]:
    places = heard.shape[1]
    levels = is_solved.shape[1]
    lines = np.empty(len(at) * places * levels, np.int64)
    singles = np.empty(len(lines), np.int64)
    windows = np.full((len(at), width * levels), -1)
    senders = np.empty(places, np.int64)
    power = np.empty(places)
    rest = np.empty(places)
    count = 0
    for line, listener in enumerate(at):
        size = 0
        for place, strength in enumerate(powers[listener]):  # nearly in order already
            if strength > 0:
                i = size
                size = size + 1
                while i and power[i - 1] < strength:
                    senders[i] = senders[i - 1]
                    power[i] = power[i - 1]
                    i = i - 1
                senders[i] = heard[listener, place]
                power[i] = strength
        rank = 0
        best = 0.0
        floor = 1.0
        total = 0.0
        for i in range(size):
            if not is_known[senders[i]]:
                rank = rank + 1
                best = max(best, power[i])
                floor += power[i] if rank >= width + antennas else 0.0
            total += power[size - 1 - i] if is_known[senders[size - 1 - i]] else 0.0
            rest[size - 1 - i] = total
        if antennas * best < _HOPELESS * floor:
            continue
        filled = 0
        for i in range(size):
            for unknown in range(senders[i] * levels, (senders[i] + 1) * levels):
                if not is_known[senders[i]]:
                    if filled < width * levels:
                        windows[line, filled] = unknown
                        filled = filled + 1
                elif rest[i] > _HARMLESS * floor:
                    lines[count] = line
                    singles[count] = unknown
                    count = count + 1
        for unknown in windows[line, :filled]:
            if is_solved[unknown // levels, unknown % levels]:
                lines[count] = line
                singles[count] = unknown
                count = count + 1
    return lines[:count], singles[:count], windows
