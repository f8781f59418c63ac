"""Sionna RT's paths, as arrays in an .npz file.

Sionna RT 2.2.0 traces on a CPU if `DRJIT_LIBLLVM_PATH` names LLVM, such as Debian's `libllvm19`.
"""

import numpy as np

from pncsim.base.arrays import Array
from pncsim.base.errors import InputError, some
from pncsim.inputs.archives import Archive
from pncsim.inputs.reading import Reading
from pncsim.inputs.tracer_paths import ANGLES, TracerPaths


def read_sionna(archive: Archive, reading: Reading) -> TracerPaths:
    """`a` is as `Paths.a` has it, or in the baseband as `Paths.cir` gives it."""
    name = archive.name
    found = {each.removesuffix(".npy"): each for each in archive.names}
    if not {"a", "tau"} <= found.keys():
        raise InputError(
            f"{name} holds {some([repr(each) for each in found], 8)}; save Sionna RT's paths as 'a'"
            " and 'tau', with 'theta_t', 'phi_t', 'theta_r' and 'phi_r'"
        )
    wanted = [k for k in ("a", "tau", *ANGLES, "targets", "sources", "frequency") if k in found]
    archive.require_room([found[key] for key in wanted])
    arrays = {key: archive.array(found[key]) for key in wanted}
    reading.ignored += [repr(each)[1:-1] for each in found if each not in wanted]
    a = arrays.pop("a")
    hertz = arrays.pop("frequency", np.zeros(0)).real.ravel()
    if not np.iscomplexobj(a) and a.shape[:1] == (2,):
        a = a[0] + np.complex64(1j) * a[1]
    if a.ndim == 7 and a.size:
        reading.notices.append(
            f"{name}: 'a' has the axis of a batch, as before Sionna 1.0, so the first of its"
            f" {len(a)} is used; its phases are taken to include the delays, as Paths.cir's do"
        )
        a = a[0]
        arrays = {key: _first_of_a_batch(key, each) for key, each in arrays.items()}
    if not np.iscomplexobj(a) or a.ndim not in (5, 6) or not a.size:
        raise InputError(
            f"{name}: 'a' has the shape {a.shape}; it should be complex, with some paths, and be"
            " (receivers, their antennas, transmitters, their antennas, paths)"
        )
    is_baseband = a.ndim == 6
    if is_baseband and a.shape[5] > 1:
        reading.notices.append(f"{name}: of its {a.shape[5]} steps of time, the first is used")
    a = a[..., 0] if is_baseband else a
    shape = (*a.shape[:3:2], a.shape[4])
    for key in [each for each in ("tau", *ANGLES) if each in arrays]:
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
    angles = np.array([first[key] for key in ANGLES]) if set(ANGLES) <= first.keys() else None
    places = [
        _points(arrays.get(key), n) for key, n in zip(("targets", "sources"), shape, strict=False)
    ]
    for key, place in zip(("targets", "sources"), places, strict=True):
        if key in arrays and place is None:
            reading.notices.append(
                f"{name}: {key!r} is not of the shape (3, points), and is ignored"
            )
    gains = np.where(each_tau < 0, 0, a)
    return TracerPaths(
        gains, np.maximum(first["tau"], 0), angles, (places[0], places[1]), carrier_hz
    )


def _first_of_a_batch(key: str, given: Array) -> Array:
    """Positions have no such axis, but were (points, 3) in those versions."""
    if key in ("targets", "sources"):
        return given.T
    return given[0] if given.ndim in (4, 6) and given.size else given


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
