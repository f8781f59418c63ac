"""A ray tracer's paths: Sionna RT's arrays in an .npz file, or a DeepMIMO 4 scenario's folder."""

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.inputs.archives import MAX_ARRAY_BYTES, Archive, members
from pncsim.inputs.deepmimo import holds_deepmimo, read_deepmimo
from pncsim.inputs.reading import ColumnRead, Reading, span
from pncsim.inputs.sionna import read_sionna
from pncsim.inputs.site_files import SiteFile
from pncsim.inputs.survey import UNHEARD, Survey
from pncsim.inputs.tracer_paths import TracerPaths
from pncsim.radio.traced import Rays

MOST_PATHS = 64  # of each MT and AP
_LATEST_S = 1e-2
_FARTHEST_M = 1e8


def holds_rays(file: UserFile) -> bool:
    return any(name.endswith((".npy", ".npz", ".mat")) for name in members(file))


def read_rays(file: UserFile, transmitters: str) -> Survey:
    """`transmitters` says which side they were: `aps`, `mts` or `auto`."""
    archive = Archive(file.written, file.binary, MAX_ARRAY_BYTES)
    is_deepmimo = holds_deepmimo(archive)
    reading = Reading(file.written, "DeepMIMO's paths" if is_deepmimo else "Sionna RT's paths")
    with np.errstate(all="ignore"):  # what is not finite is refused below
        traced = (read_deepmimo if is_deepmimo else read_sionna)(archive, reading)
        _require_sense(traced, file.written)
    receivers, senders = traced.delays_s.shape[:2]
    if transmitters == "auto" and not is_deepmimo:
        transmitters = "aps" if senders <= receivers else "mts"
        reading.notices.append(
            f"{file.written}: its {senders} transmitters are taken as the"
            f" {transmitters[:2].upper()}s; 'transmitters: aps' or 'transmitters: mts' says which"
        )
    return _survey(_reversed(traced) if transmitters == "mts" else traced, reading)


def _require_sense(traced: TracerPaths, name: str) -> None:
    parts = traced.gains, traced.delays_s, traced.angles, *traced.positions, traced.carrier_hz
    if not traced.gains.size or not all(
        np.isfinite(each).all() for each in parts if each is not None
    ):
        raise InputError(f"{name} is empty, or holds values that are not finite; trace it again")
    if (strongest := np.abs(traced.gains).max()) > 1:
        raise InputError(
            f"{name}: a path has a gain of {20 * np.log10(strongest):.3g} dB; save the paths as"
            " they were traced, with no power and no normalisation"
        )
    if any(each is not None and np.abs(each).max() > _FARTHEST_M for each in traced.positions):
        raise InputError(f"{name}: a position is off the earth; save them in metres")
    if (latest := traced.delays_s.max()) > _LATEST_S:
        raise InputError(f"{name}: a path takes {latest:.3g} s; save the delays in seconds")
    if traced.angles is not None and np.abs(traced.angles).max() > 2.01 * np.pi:
        raise InputError(f"{name}: an angle passes a full turn; save them as the tracer gave them")


def _reversed(traced: TracerPaths) -> TracerPaths:
    """A path is the same in both directions."""
    angles = None if traced.angles is None else traced.angles[[2, 3, 0, 1]].swapaxes(1, 2)
    gains = traced.gains.transpose(2, 3, 0, 1, 4)
    delays = traced.delays_s.swapaxes(0, 1)
    return TracerPaths(gains, delays, angles, traced.positions[::-1], traced.carrier_hz)


def _survey(traced: TracerPaths, reading: Reading) -> Survey:
    """From paths whose receivers are the MTs. The strongest are kept, with the power of all."""
    if traced.gains.shape[1] > 1:
        reading.notices.append(
            f"{reading.file}: an MT has one antenna, so each one's first is used"
        )
    gains = traced.gains[:, 0].astype(np.complex64)
    powers = (np.abs(gains) ** 2).mean(axis=2)
    total = powers.sum(axis=2, dtype=np.float64)
    most = int((powers > 0).sum(axis=2).max())
    order = np.argsort(-powers, axis=2, kind="stable")[..., : min(max(most, 1), MOST_PATHS)]
    if most > MOST_PATHS:
        reading.notices.append(
            f"{reading.file}: of up to {most} paths between an MT and an AP, the {MOST_PATHS}"
            " strongest are kept, and are given the power of them all"
        )
    delays = np.take_along_axis(traced.delays_s, order, 2).astype(np.float64)
    angles = None if traced.angles is None else np.take_along_axis(traced.angles, order[None], 3)
    rays = Rays(np.take_along_axis(gains, order[:, :, None], 3), delays, angles, traced.carrier_hz)
    times = np.where(np.take_along_axis(powers, order, 2) > 0, delays, np.nan)
    reading.columns += [
        ColumnRead("paths", f"up to {most} for each MT and AP, at {gains.shape[2]} antenna(s)"),
        ColumnRead("delays", "", "s", range=span(times * 1e9, "{:.0f} ns".format)),
        ColumnRead("angles", "none" if angles is None else "of departure and arrival"),
    ]
    mts, aps = (_sites(each) for each in traced.positions)
    names = ("",) * len(total), tuple(f"ap{i}" for i in range(total.shape[1]))
    return Survey(np.maximum(total, UNHEARD), *names, reading, mts, aps, rays)


def _sites(points: Reals | None) -> SiteFile | None:
    if points is None:
        return None
    return SiteFile(points[:, :2].astype(np.float64), False, ("",) * len(points))
