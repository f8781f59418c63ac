"""Rank rows by the mutual information between their coded bit and the AP's samples."""

from functools import cache

import numpy as np

from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.coding.gf2 import span_flags
from pncsim.coding.qam import Constellation
from pncsim.detection.demapping import joint_symbols, row_llrs
from pncsim.mapping.bases import leading_rows
from pncsim.mapping.distances import row_scores

_POINTS = 512
_RIVALS = 4  # rows that are tried for each place in the basis
_FLOOR = 1e-6  # of the equivocation: the points cannot resolve less, so Z decides below it


def information_scores(channel: Coefficients, constellation: Constellation) -> Reals:
    """-ln(1 - I(a.w; y)) for channels (batch, antennas, MTs), as (batch, 2^mu).

    Rows off the shortlist rank below those on it, in the order of Z.
    """
    by_z = row_scores(channel, constellation, "reliability")
    rows = _shortlist(by_z)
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


def _shortlist(by_z: Reals) -> Ints:
    """For each of the leading rows by Z, the best few that could take its place.

    The best rows overall would not do: they are mostly sums of the same few.
    """
    size = by_z.shape[1]
    width = by_z.shape[1].bit_length() - 1
    if size <= _RIVALS * width:
        return np.tile(np.arange(1, size), (len(by_z), 1))
    leading = leading_rows(by_z, width)
    rivals = []
    for place in range(width):
        spanned = span_flags(leading[:, :place], leading[:, :0], width)
        rivals.append(
            np.argsort(np.where(spanned, np.inf, -by_z), axis=1, kind="stable")[:, :_RIVALS]
        )
    return np.concatenate(rivals, axis=1)


@cache
def _noise(antennas: int) -> Coefficients:
    """Evenly spread points of CN(0, 1), which integrate far better than random ones."""
    steps = np.arange(_POINTS) + 0.5
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47])
    shares = np.concatenate([[1 / _POINTS], roots])[: 2 * antennas, None] * steps % 1
    return np.asarray(np.sqrt(-np.log(shares[::2])) * np.exp(2j * np.pi * shares[1::2]))
