"""The normal variables behind each path's shadowing and its state."""

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.radio.streams import Streams, gaussian, uniform
from pncsim.simd.kernels import kernel

_WAVES = 64


def path_normals(
    streams: Streams, purpose: str, mts: Ints, aps: Ints, offsets_m: Reals, distance_m: float | None
) -> Reals:
    """N(0, 1) for mts (MTs, 1) and aps (MTs, near), which stand `offsets_m` (..., 2) apart.

    With no `distance_m` they are independent. With one, each AP has a field over the ground whose
    correlation is exp(-separation / distance), which is Gudmundson's model, as a sum of waves.
    """
    if distance_m is None:
        normals = gaussian(streams.keys(purpose, mts, aps), 1)[..., 0].real
        return np.asarray(np.sqrt(2) * normals, np.float64)
    counters = np.arange(aps.max() + 1)[:, None], np.arange(_WAVES)
    size, heading, phase = (uniform(streams.keys(purpose, *counters, part)) for part in range(3))
    # The inverse of that correlation's spectral distribution, 1 - 1/sqrt(1 + (k d)^2).
    numbers = np.sqrt(1 / (1 - (np.arange(_WAVES) + size) / _WAVES) ** 2 - 1) / distance_m
    east = numbers * np.cos(2 * np.pi * heading)
    north = numbers * np.sin(2 * np.pi * heading)
    flat = _sum_waves(aps.ravel(), offsets_m.reshape(-1, 2), east, north, 2 * np.pi * phase)
    return flat.reshape(aps.shape)


@kernel
def _sum_waves(aps: Ints, xy: Reals, east: Reals, north: Reals, phase: Reals) -> Reals:
    out = np.zeros(len(aps))
    for i, ap in enumerate(aps):
        for w in range(_WAVES):
            out[i] += np.cos(east[ap, w] * xy[i, 0] + north[ap, w] * xy[i, 1] + phase[ap, w])
        out[i] *= np.sqrt(2 / _WAVES)
    return out
