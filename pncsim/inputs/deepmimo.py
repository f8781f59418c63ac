"""The paths of a DeepMIMO 4 scenario, from its folder or an archive of that."""

import json
import re
from collections import Counter
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from pncsim.base.arrays import Array
from pncsim.base.errors import InputError
from pncsim.inputs.archives import MAX_ARRAY_BYTES, Archive
from pncsim.inputs.reading import Reading
from pncsim.inputs.tracer_paths import TracerPaths
from pncsim.radio.pathloss import LIGHT_M_PER_S

_MATRICES = ("power", "phase", "delay", "aoa_el", "aoa_az", "aod_el", "aod_az", "rx_pos", "tx_pos")
_MATRIX = rf"({'|'.join(_MATRICES)})_t(\d+)_tx(\d+)_r(\d+)\.(?:npz|npy|mat)"
DEEPMIMO_FILES = rf"{_MATRIX}|params\.json"
_WIDEST_ARRAY = 64  # wavelengths


def holds_deepmimo(archive: Archive) -> bool:
    return any(re.fullmatch(_MATRIX, PurePosixPath(each).name) for each in archive.names)


def read_deepmimo(archive: Archive, reading: Reading) -> TracerPaths:
    """Powers are in dBW for 0 dBW sent, angles in degrees, and a path that is not there is NaN."""
    name = archive.name
    files = dict[tuple[str, int, int, int], str]()
    for member in _of_one_snapshot(archive, reading):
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
    carrier_hz, antennas = _parameters(archive)
    paths = TracerPaths(gains[:, None, :, None], delay, angles, positions, carrier_hz)
    if len(senders) == antennas.get(f"txrx_set_{senders[0][0]}") and _are_one_array(paths):
        reading.notices.append(
            f"{name}: its {len(senders)} transmitters are the antennas of one mast, so all take the"
            f" first one's paths, each in its own phase; 'antennas: {len(senders)}' uses them all"
        )
        return _as_one_array(paths)
    return paths


def _of_one_snapshot(archive: Archive, reading: Reading) -> list[str]:
    """The matrices. A scene that moves has a folder for each moment, with the same names."""
    listed = [(each, PurePosixPath(each)) for each in archive.names]
    paths = {each: path for each, path in listed if re.fullmatch(_MATRIX, path.name)}
    snapshots = max(Counter(path.name for path in paths.values()).values())
    if snapshots == 1:
        return list(paths)
    last = [*paths.values()][-1].parent
    reading.notices.append(
        f"{archive.name}: of its {snapshots} snapshots, only {str(last)[:80]!r} is read; for"
        " another, unpack it and name that one's folder"
    )
    return [each for each, path in paths.items() if path.parent == last]


def _are_one_array(paths: TracerPaths) -> bool:
    masts = paths.positions[1]
    assert masts is not None
    if len(masts) < 2 or not paths.carrier_hz:
        return False
    return bool(np.ptp(masts, axis=0).max() * paths.carrier_hz / LIGHT_M_PER_S <= _WIDEST_ARRAY)


def _as_one_array(paths: TracerPaths) -> TracerPaths:
    """Each path reaches the other antennas as a plane wave would."""
    receivers, elements = paths.positions
    assert paths.angles is not None
    assert paths.carrier_hz
    assert elements is not None
    theta, phi = paths.angles[2:, :, 0]
    toward = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    nearer_m = np.einsum("ex,xrp->rep", elements - elements[0], toward)
    turned = np.exp(2j * np.pi * nearer_m * paths.carrier_hz / LIGHT_M_PER_S)
    return paths._replace(
        gains=paths.gains[:, :, :1] * turned[:, None, None],
        delays_s=paths.delays_s[:, :1],
        angles=paths.angles[:, :, :1],
        positions=(receivers, elements.mean(axis=0, keepdims=True)),
    )


def _parameters(archive: Archive) -> tuple[float | None, dict[str, Any]]:
    """The carrier, and the number of antennas in each set of transmitters or receivers."""
    for member in (each for each in archive.names if PurePosixPath(each).name == "params.json"):
        try:
            given = json.loads(archive.read(member))
            carrier_hz = float(given["rt_params"]["frequency"])
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{archive.name}: params.json has no rt_params.frequency") from None
        sets = given.get("txrx_sets")
        listed = sets.items() if isinstance(sets, dict) else ()
        return carrier_hz, {key: each.get("num_ant") for key, each in listed if type(each) is dict}
    return None, {}
