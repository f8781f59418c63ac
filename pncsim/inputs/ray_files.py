"""A ray tracer's paths: Sionna RT's arrays in an .npz file, or a DeepMIMO 4 scenario's folder."""

import json
import re
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Reals
from pncsim.base.errors import InputError, some
from pncsim.base.files import UserFile
from pncsim.inputs.archives import MAX_ARRAY_BYTES, Archive, members
from pncsim.inputs.reading import ColumnRead, Reading, span
from pncsim.inputs.site_files import SiteFile
from pncsim.inputs.survey import UNHEARD, Survey
from pncsim.radio.traced import Rays

MOST_PATHS = 64  # of each MT and AP
_ANGLES = ("theta_r", "phi_r", "theta_t", "phi_t")
_MATRICES = ("power", "phase", "delay", "aoa_el", "aoa_az", "aod_el", "aod_az", "rx_pos", "tx_pos")
_MATRIX = rf"({'|'.join(_MATRICES)})_t(\d+)_tx(\d+)_r(\d+)\.(?:npz|npy|mat)"
DEEPMIMO_FILES = rf"{_MATRIX}|params\.json"
_LATEST_S = 1e-2
_FARTHEST_M = 1e8


class _Traced(NamedTuple):
    """As the tracer had it. Paths that do not exist have a gain of 0."""

    gains: Array  # (receivers, their antennas, transmitters, their antennas, paths)
    delays_s: Array  # (receivers, transmitters, paths)
    angles: Array | None  # (4, receivers, transmitters, paths), in the order of `_ANGLES`
    positions: tuple[Array | None, Array | None]  # (receivers, 3) and (transmitters, 3)
    carrier_hz: float | None


def holds_rays(file: UserFile) -> bool:
    return any(name.endswith((".npy", ".npz", ".mat")) for name in members(file))


def read_rays(file: UserFile, transmitters: str) -> Survey:
    """`transmitters` says which side they were: `aps`, `mts` or `auto`."""
    archive = Archive(file.written, file.binary, MAX_ARRAY_BYTES)
    is_deepmimo = any(re.fullmatch(_MATRIX, PurePosixPath(each).name) for each in archive.names)
    reading = Reading(file.written, "DeepMIMO's paths" if is_deepmimo else "Sionna RT's paths")
    with np.errstate(all="ignore"):  # what is not finite is refused below
        traced = (_from_deepmimo if is_deepmimo else _from_sionna)(archive, reading)
        _require_sense(traced, file.written)
    receivers, senders = traced.delays_s.shape[:2]
    if transmitters == "auto" and not is_deepmimo:
        transmitters = "aps" if senders <= receivers else "mts"
        reading.notices.append(
            f"{file.written}: its {senders} transmitters are taken as the"
            f" {transmitters[:2].upper()}s; 'transmitters: {transmitters}' says so"
        )
    return _survey(_reversed(traced) if transmitters == "mts" else traced, reading)


def _from_sionna(archive: Archive, reading: Reading) -> _Traced:
    """`a` is as `Paths.a` has it, or in the baseband as `Paths.cir` gives it."""
    name = archive.name
    found = {each.removesuffix(".npy"): each for each in archive.names}
    if not {"a", "tau"} <= found.keys():
        raise InputError(
            f"{name} holds {some([repr(each) for each in found], 8)}; save Sionna RT's paths as 'a'"
            " and 'tau', with 'theta_t', 'phi_t', 'theta_r' and 'phi_r'"
        )
    wanted = [k for k in ("a", "tau", *_ANGLES, "targets", "sources", "frequency") if k in found]
    archive.require_room([found[key] for key in wanted])
    arrays = {key: archive.array(found[key]) for key in wanted}
    reading.ignored += [repr(each)[1:-1] for each in found if each not in wanted]
    a = arrays.pop("a")
    hertz = arrays.pop("frequency", np.zeros(0)).real.ravel()
    if not np.iscomplexobj(a) and a.shape[:1] == (2,):
        a = a[0] + np.complex64(1j) * a[1]
    if not np.iscomplexobj(a) or a.ndim not in (5, 6) or not a.size:
        raise InputError(
            f"{name}: 'a' has the shape {a.shape}; it should be complex, with some paths, and be"
            " (receivers, their antennas, transmitters, their antennas, paths)"
        )
    is_baseband = a.ndim == 6
    a = a[..., 0] if a.ndim == 6 else a
    shape = (*a.shape[:3:2], a.shape[4])
    for key in [each for each in ("tau", *_ANGLES) if each in arrays]:
        if arrays[key].shape not in (shape, a.shape) or np.iscomplexobj(arrays[key]):
            raise InputError(f"{name}: {key!r} should be real and of the shape {shape}, as 'a' is")
    tau = arrays["tau"].astype(np.float64)
    each_tau = tau if tau.ndim == 5 else tau[:, None, :, None]
    carrier_hz = float(hertz[0]) if hertz.size else None
    if carrier_hz and not is_baseband:
        a = a * np.exp(-2j * np.pi * carrier_hz * each_tau).astype(np.complex64)
    elif not is_baseband:
        reading.notices.append(
            f"{name}: with no 'frequency', the phases of 'a' are taken to include the delays; save"
            " 'frequency' too if it is Paths.a"
        )
    if tau.ndim == 5 and a.shape[1] * a.shape[3] > 1:
        a = a[:, :1, :, :1]
        each_tau = each_tau[:, :1, :, :1]
        reading.notices.append(
            f"{name}: each antenna has paths of its own, so only the first's are used; trace with"
            " synthetic_array=True to keep the array"
        )
    first = {k: v[:, 0, :, 0] if v.ndim == 5 else v for k, v in arrays.items()}
    angles = np.array([first[key] for key in _ANGLES]) if set(_ANGLES) <= first.keys() else None
    places = [
        _points(arrays.get(key), n) for key, n in zip(("targets", "sources"), shape, strict=False)
    ]
    for key, place in zip(("targets", "sources"), places, strict=True):
        if key in arrays and place is None:
            reading.notices.append(
                f"{name}: {key!r} is not of the shape (3, points), and is ignored"
            )
    gains = np.where(each_tau < 0, 0, a)
    return _Traced(gains, np.maximum(first["tau"], 0), angles, (places[0], places[1]), carrier_hz)


def _points(given: Array | None, count: int) -> Array | None:
    """Sionna has them as (3, points), with one for each antenna unless its arrays are synthetic."""
    if (
        given is None
        or given.ndim != 2
        or len(given) != 3
        or not given.size
        or given.shape[1] % count
    ):
        return None
    return np.asarray(given.real.T.reshape(count, -1, 3).mean(axis=1))


def _from_deepmimo(archive: Archive, reading: Reading) -> _Traced:
    """Powers are in dBW for 0 dBW sent, angles in degrees, and a path that is not there is NaN."""
    name = archive.name
    files = dict[tuple[str, int, int, int], str]()
    for member in archive.names:
        if match := re.fullmatch(_MATRIX, PurePosixPath(member).name):
            files[match[1], int(match[2]), int(match[3]), int(match[4])] = member
    senders = sorted({key[1:3] for key in files})
    sets = sorted({key[3] for key in files})
    # A set that both sends and receives holds the paths between base stations.
    if (users := [each for each in sets if each not in dict(senders)]) and users != sets:
        reading.notices.append(f"{name}: the paths between its transmitters are left out")
    sets = users or sets
    archive.require_room([member for key, member in files.items() if key[3] in sets])

    def matrix(kind: str, sender: tuple[int, int], receivers: int) -> Array:
        if (key := (kind, *sender, receivers)) not in files:
            raise InputError(
                f"{name} lacks {kind}_t{sender[0]:03}_tx{sender[1]:03}_r{receivers:03}; copy all of"
                " the scenario's files"
            )
        return np.atleast_2d(archive.array(files[key]).real)

    given = [[[matrix(k, tx, rx) for k in _MATRICES[:7]] for rx in sets] for tx in senders]
    places = [matrix("rx_pos", senders[0], rx) for rx in sets]
    counts = [len(each) for each in places]
    most = max(each.shape[1] for own in given for part in own for each in part)
    if 7 * 4 * sum(counts) * len(senders) * most > MAX_ARRAY_BYTES:
        raise InputError(f"{name}: its paths pass the limit of {MAX_ARRAY_BYTES // 10**6} MB")
    arrays = np.full((7, sum(counts), len(senders), most), np.nan, np.float32)
    for j, own in enumerate(given):
        for part, count, end in zip(own, counts, np.cumsum(counts), strict=True):
            if {each.shape for each in part} != {(count, part[0].shape[1])}:
                raise InputError(f"{name}: its matrices should each have a row for each receiver")
            arrays[:, end - count : end, j, : part[0].shape[1]] = part
    is_path = np.isfinite(arrays[0])
    (power, phase, delay) = np.nan_to_num(arrays[:3])
    gains = is_path * 10 ** (power / 20) * np.exp(1j * np.radians(phase))
    masts = [matrix("tx_pos", tx, sets[0]).reshape(1, -1) for tx in senders]
    if {each.shape[1:] for each in (*places, *masts)} != {(3,)}:
        raise InputError(f"{name}: each of its positions should have x, y and z")
    positions = np.concatenate(places), np.concatenate(masts)
    angles = np.radians(np.nan_to_num(arrays[3:]))
    return _Traced(gains[:, None, :, None], delay, angles, positions, _deepmimo_carrier(archive))


def _deepmimo_carrier(archive: Archive) -> float | None:
    for member in (each for each in archive.names if PurePosixPath(each).name == "params.json"):
        try:
            return float(json.loads(archive.read(member))["rt_params"]["frequency"])
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{archive.name}: params.json has no rt_params.frequency") from None
    return None


def _require_sense(traced: _Traced, name: str) -> None:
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


def _reversed(traced: _Traced) -> _Traced:
    """A path is the same in both directions."""
    angles = None if traced.angles is None else traced.angles[[2, 3, 0, 1]].swapaxes(1, 2)
    gains = traced.gains.transpose(2, 3, 0, 1, 4)
    delays = traced.delays_s.swapaxes(0, 1)
    return _Traced(gains, delays, angles, traced.positions[::-1], traced.carrier_hz)


def _survey(traced: _Traced, reading: Reading) -> Survey:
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
