"""Rank rows by the mutual information between their coded bit and the AP's samples."""

from functools import cache

import numpy as np

from pncsim.arrays import Coefficients, Reals
from pncsim.coding.qam import Constellation
from pncsim.mapping.distances import row_scores
from pncsim.radio.demapping import joint_symbols, row_llrs

_POINTS = 512
_SHORTLIST = 4  # rows for each bit of the joint word, the most reliable by Z
_FLOOR = 1e-6  # of the equivocation: the points cannot resolve less, so Z decides below it


def information_scores(channel: Coefficients, constellation: Constellation) -> Reals:
    """-ln(1 - I(a.w; y)) for channels (batch, antennas, MTs), as (batch, 2^mu).

    Rows off the shortlist rank below those on it, in the order of Z.
    """
    by_z = row_scores(channel, constellation, "reliability")
    width = channel.shape[2] * constellation.bits
    rows = np.argsort(-by_z, axis=1, kind="stable")[:, : min(2**width - 1, _SHORTLIST * width)]
    symbols = joint_symbols(constellation, channel.shape[2])
    sent = symbols[np.arange(_POINTS) * 2531 % len(symbols)]  # odd, so it visits every word
    sizes = np.abs(
        row_llrs(channel @ sent.T + _noise(channel.shape[1]), channel, constellation, rows)
    )
    odds = np.exp(-sizes)
    equivocation = (np.log1p(odds) + sizes * odds / (1 + odds)).mean(axis=2) / np.log(2)
    scores = np.full(by_z.shape, -1.0)
    np.put_along_axis(scores, rows, -np.log(equivocation.astype(np.float64) + _FLOOR), axis=1)
    scores += 1e-7 * by_z
    return scores


@cache
def _noise(antennas: int) -> Coefficients:
    """Evenly spread points of CN(0, 1), which integrate far better than random ones."""
    steps = np.arange(_POINTS) + 0.5
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47])
    shares = np.concatenate([[1 / _POINTS], roots])[: 2 * antennas, None] * steps % 1
    return np.asarray(np.sqrt(-np.log(shares[::2])) * np.exp(2j * np.pi * shares[1::2]))
