"""Each MT's carrier and timing offsets, as a cell finds them in one slot's DMRS."""

import numpy as np

from pncsim.base.arrays import Array, Samples
from pncsim.nr.pusch.estimation import Dmrs, Estimate, Estimator, polynomials
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.nr.standard.sequences import comb_of

# Delays here are times the spacing of the subcarriers.
CROWDED_REACH = 1 / 16  # halfway to the next cover's, where over two MTs share a comb
_DELAYS = np.arange(-100, 101) * 0.0008  # that are tried: a little past the cyclic prefix
_ECHOES_S = 300e-9  # by how much the strongest delay may follow the offset


def estimate_with_offsets(
    heard: Samples, pilots: Dmrs, estimator: Estimator, most_late_s: float | None
) -> Estimate:
    """As the `estimator` gives it, but with a term for each symbol of the slot.

    MTs on one comb are estimated together, each about its own delay, once their mean carrier
    offset has been taken out. What is left of each one's is then followed from symbol to symbol.
    """
    symbols = np.array(pilots.symbols)
    combs = np.array(list(map(comb_of, pilots.layers)))
    reach = 0.0 if most_late_s is None else (most_late_s + _ECHOES_S) * pilots.spacing_hz
    delays = []
    paces = np.zeros(len(combs))  # in radians a symbol
    for i, layer in enumerate(pilots.layers):
        places, sent = pilots.sent_by(layer)
        is_crowded = np.count_nonzero(combs == combs[i]) > 2
        own_reach = min(reach, CROWDED_REACH) if is_crowded else reach
        delay, despread = _strongest_delay(heard[..., places] * sent.conj(), own_reach)
        delays.append(delay)
        paces[i] = _pace(despread[..., None], symbols)
    means = np.array([paces[combs == comb].mean() if comb in combs else 0.0 for comb in (0, 1)])
    shared = np.tile(_turning(means, symbols).T, heard.shape[3] // 2)  # (symbols, subcarriers)
    if most_late_s is not None:
        pilots = pilots._replace(delays=tuple(delays))
    found = estimator(heard * shared.conj(), pilots)

    over_the_slot = polynomials(pilots.symbols)
    at_dmrs = over_the_slot[symbols]
    channels = []
    for terms, pace, comb in zip(found.terms, paces, combs, strict=True):
        at_pilots = at_dmrs @ terms * _turning(means[comb], symbols)[:, None]
        pace += _pace(at_pilots * _turning(-pace, symbols)[:, None], symbols)
        steady = at_dmrs.T @ (at_pilots * _turning(-pace, symbols)[:, None])
        channels.append(over_the_slot @ steady * _turning(pace, np.arange(SYMBOLS))[:, None])
    return Estimate(np.array(channels), found.residual * shared.ravel())


def _strongest_delay(raw: Samples, reach: float) -> tuple[float, Array]:
    """Of an MT's channel on its pilots (..., pilots); and their sum at that delay (...)."""
    delays = _DELAYS[np.abs(_DELAYS) <= reach]
    by_delay = raw @ np.exp(4j * np.pi * np.outer(np.arange(raw.shape[-1]), delays))
    best = np.square(np.abs(by_delay)).reshape(-1, len(delays)).sum(axis=0).argmax()
    return float(delays[best]), by_delay[..., best]


def _pace(channel: Array, symbols: Array) -> float:
    """At which it turns, in radians a symbol. It is (chunks, antennas, symbols, subcarriers)."""
    steps = np.angle((channel[:, :, :-1].conj() * channel[:, :, 1:]).sum(axis=(0, 1, 3)))
    return float(steps.sum() / max(symbols[-1] - symbols[0], 1))


def _turning(paces: Array | float, symbols: Array) -> Samples:
    return np.asarray(np.exp(1j * np.multiply.outer(paces, symbols)), np.complex64)
