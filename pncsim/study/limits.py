"""Sizes past which a scenario is refused before it can exhaust the machine."""

import math
import os
from contextlib import suppress

from pncsim.base.errors import InputError
from pncsim.rates.contract import Rate
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.sweep import Point

MAX_APS = 100_000
MAX_MTS = 1_000_000
MAX_RUNS = 1_000_000
MAX_SLOTS = 10**9
# Of a network with `rates`. Some schemes keep a matrix over all the APs for each MT.
_MAX_RATED_MTS = 256
_MAX_RATED_APS = 400
_MAX_RATED_ENTRIES = 2**24  # of the covariances of all the paths, if antennas are correlated
_BYTES_AN_MT = 12_000
_BYTES_AN_AP = 25_000
_BYTES_A_ROW = 400
_BYTES_AN_ENTRY = 16


def cases(config: LinkConfig | NetworkConfig) -> range:
    """Each strategy runs once for each point of a curve, or for each replication."""
    return range(len(config.levels_db) if isinstance(config, LinkConfig) else config.replications)


def count_schemes(config: LinkConfig | NetworkConfig) -> int:
    return len(config.contenders) + len(config.rates)


def count_runs(points: list[Point]) -> int:
    return sum(count_schemes(each.config) * len(cases(each.config)) for each in points)


def check_size(points: list[Point]) -> None:
    """One run must fit in memory beside the tables of them all."""
    if (runs := count_runs(points)) > MAX_RUNS:
        raise points[0].document.error((), f"{runs} runs pass the limit of {MAX_RUNS}")
    largest = tables = 0
    for point in points:
        if isinstance(config := point.config, NetworkConfig):
            aps, *populations = config.site_counts
            mts = sum(populations)
            slots = round(config.duration / config.radio.slot)
            for key, count, noun, most in (
                ("aps", aps, "APs", MAX_APS),
                ("mts", mts, "MTs", MAX_MTS),
                ("duration", slots, "slots", MAX_SLOTS),
            ):
                if count > most:
                    raise point.document.error((key,), f"{count} {noun} pass the limit of {most}")
            groups = min(mts, aps) * config.radio.channels
            samples = 100 * groups * config.aps.most_antennas * config.radio.symbols
            largest = max(largest, _BYTES_AN_MT * mts + _BYTES_AN_AP * aps + min(samples, 10**9))
            tables += _BYTES_A_ROW * (mts + 3 * aps + 500) * count_runs([point])
    if largest + tables > (free := _memory_bytes()):
        raise points[0].document.error(
            (),
            f"this needs about {(largest + tables) / 1e9:.1f} GB of memory, and the limit here is"
            f" {free / 1e9:.1f} GB; use fewer sites, replications or sweep points",
        )


def check_rated_size(config: NetworkConfig) -> None:
    sites, *populations = config.site_counts
    mts = sum(populations)
    aps = sites * config.aps.sectors
    noun = "cells" if config.aps.sectors > 1 else "APs"
    if mts > _MAX_RATED_MTS or aps > _MAX_RATED_APS:
        raise InputError(
            f"they take at most {_MAX_RATED_MTS} MTs and {_MAX_RATED_APS} {noun},"
            f" not {mts} and {aps}"
        )
    antennas = config.aps.most_antennas
    most_paths = _MAX_RATED_ENTRIES // antennas**2
    if config.radio.correlation and mts * aps > most_paths:
        raise InputError(
            f"with {antennas} correlated antennas they take at most {most_paths} paths,"
            f" not {mts} MTs by {aps} {noun}; use fewer of any"
        )


def check_memory_of(rate: Rate, config: LinkConfig | NetworkConfig) -> None:
    if isinstance(config, LinkConfig):
        sizes = config.aps.count, config.aps.antennas, config.mts
    else:
        sites, *populations = config.site_counts
        sizes = sites * config.aps.sectors, config.aps.most_antennas, sum(populations)
    if (needed := _BYTES_AN_ENTRY * rate.kept_entries(*sizes)) > (free := _memory_bytes()):
        raise InputError(
            f"{rate.use} needs about {needed / 1e9:.1f} GB of memory, and the limit here is"
            f" {free / 1e9:.1f} GB; use fewer 'fades', APs or MTs"
        )


def _memory_bytes() -> float:
    """The machine's, or the cap on this process if that is less."""
    most = math.inf
    with suppress(ImportError, AttributeError, ValueError):  # not on every system
        import resource

        most = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        most = min(most, cap) if cap > 0 else most
    return most
