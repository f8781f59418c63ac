"""The exact choice of rows for 16QAM at two APs, beside a search over every row space."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from benchmarks.racing import Row, own, race, require
from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.coding.qam import gray
from pncsim.mapping.distances import row_scores
from pncsim.mapping.matroid import choose_rows

_WIDTH, _ROWS = 8, 4


def selection() -> Iterator[Row]:
    """Both sides start from the channels, and get their rows' distances in the same way."""
    channels = np.random.default_rng(1).normal(size=(4096, 2, 1, 2, 2)) @ [1, 1j]
    bases, few = _row_spaces(), 128
    members = _members(bases)
    (ours, mine), (theirs, found) = race(
        own(lambda: _exact(channels)), own(lambda: _searched(channels[:few], bases, members))
    )
    same = (mine[0][:few] == found[0]).sum()
    yield Row(
        "Exact selection, 16QAM",
        f"{len(channels) / ours:,.0f} a second",
        f"search of {bases.shape[1]:,} spaces, {few / theirs:,.0f}",
        len(channels) / ours / (few / theirs),
        100,
        require(same == few, f"the same d_min on {same} of {few} channels"),
    )


def _scores(channels: Coefficients) -> Reals:
    return row_scores(channels.reshape(-1, 1, 2), gray("16qam"), "distance").reshape(-1, 2, 256)


def _exact(channels: Coefficients) -> Reals:
    scores = _scores(channels)
    rows = choose_rows(scores, np.array([_ROWS, _ROWS]))[..., :_ROWS]
    return np.take_along_axis(scores, rows, axis=2).min(axis=(1, 2))


def _searched(channels: Coefficients, bases: Ints, members: np.ndarray) -> list[float]:
    """Rate every space at each AP. Then lower the bar until two above it share no row."""
    found = []
    for scores in _scores(channels).astype(np.float32):
        one, other = (each.take(bases).min(axis=0) for each in scores)
        for bar in np.unique(scores[scores <= min(one.max(), other.max())])[::-1]:
            fewer, more = sorted((members[one >= bar], members[other >= bar]), key=len)
            if any(not (more & space).any(axis=1).all() for space in fewer):
                found.append(bar)
                break
    return found


def _row_spaces() -> Ints:
    """Each 4-dimensional space of 8-bit rows once, in reduced echelon form: (4, 200787)."""
    spaces = []
    for pivots in combinations(range(_WIDTH), _ROWS):
        taken = sum(1 << bit for bit in pivots)
        choices = ([1 << bit | low for low in range(1 << bit) if not low & taken] for bit in pivots)
        spaces += product(*choices)
    return np.ascontiguousarray(np.transpose(spaces))


def _members(bases: Ints) -> np.ndarray:
    """Each space's rows other than 0, as a set of 256 bits."""
    span = np.zeros((1, bases.shape[1]), np.int64)
    for row in bases:
        span = np.concatenate([span, span ^ row])
    flags = np.zeros((bases.shape[1], 1 << _WIDTH), np.bool_)
    np.put_along_axis(flags, span[1:].T, True, axis=1)
    return np.packbits(flags, axis=1).view(np.uint64)
