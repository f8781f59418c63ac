"""Each MT's carrier and timing offsets, as a cell finds them in one slot's DMRS.

It takes them out, estimates the channel that is left, and puts them back in.
"""

import numpy as np

from pncsim.base.arrays import Array, Samples
from pncsim.nr.pusch.estimation import Dmrs, Estimate, Estimator, polynomials
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.nr.standard.sequences import comb_of

_REACH = 0.08  # of the delays that are tried, times the spacing: a little over the cyclic prefix
_DELAYS = np.linspace(-_REACH, _REACH, 201)
_SWEEPS = 3  # through the MTs, if some share a comb


def estimate_with_offsets(heard: Samples, pilots: Dmrs, estimator: Estimator) -> Estimate:
    """As the `estimator` gives it, but with a term for each symbol of the slot.

    Each MT has offsets of its own, so they are estimated in turn, each without the others' pilots.
    """
    symbols = list(pilots.symbols)
    combs = list(map(comb_of, pilots.layers))
    channels = np.zeros((len(combs), *heard.shape[:2], SYMBOLS, heard.shape[3]), np.complex64)
    scales = np.ones(len(combs), np.float32)
    left = heard.copy()
    for _ in range(_SWEEPS if len(set(combs)) < len(combs) else 1):
        for i, layer in enumerate(pilots.layers):
            places, sent = pilots.sent_by(layer)
            left[..., places] += channels[i][:, :, symbols, places] * sent
            ramp = _ramp(left[..., places] * sent.conj(), symbols, combs.count(combs[i]))
            alone = pilots._replace(layers=[layer], is_centred=True)
            found = estimator(left * ramp[symbols].conj(), alone)
            channels[i] = polynomials(pilots.symbols) @ found.terms[0] * ramp
            scales[i] = found.scale
            left[..., places] -= channels[i][:, :, symbols, places] * sent
    scale = scales.prod()
    return Estimate(channels, (left * scale).reshape(*heard.shape[:2], -1), float(scale))


def _ramp(raw: Samples, symbols: list[int], sharers: int) -> Array:
    """(symbols of the slot, subcarriers of a chunk): the rotation that an MT's offsets give.

    `raw` is its channel on its pilots (chunks, antennas, symbols, pilots), in noise and with any
    others on its comb. Their covers put those at other delays, which it must keep clear of.
    """
    delays = _DELAYS[np.abs(_DELAYS) < (1 / 16 if sharers > 2 else 1)]
    by_delay = raw @ np.exp(4j * np.pi * np.outer(np.arange(raw.shape[3]), delays))
    best = np.square(np.abs(by_delay)).sum(axis=(0, 1, 2)).argmax()
    at_best = by_delay[..., best]
    steps = np.angle((at_best[..., :-1].conj() * at_best[..., 1:]).sum(axis=(0, 1)))
    in_time = steps.sum() / max(symbols[-1] - symbols[0], 1) * np.arange(SYMBOLS)
    across = -2 * np.pi * delays[best] * np.arange(2 * raw.shape[3])
    return np.asarray(np.exp(1j * (in_time[:, None] + across)), np.complex64)
