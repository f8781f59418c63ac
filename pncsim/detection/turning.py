"""Demapping and the choice of rows while carrier offsets turn the MTs against each other.

Channels are (batch, branches, MTs), as in the middle of the frame, and `turns` (batch, MTs).
"""

from collections.abc import Callable

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Ints, Reals
from pncsim.coding.frame import Frame
from pncsim.mapping.distances import difference_terms, over_all, scores_given
from pncsim.radio.offsets import middles, rotations

_PIECES = 64  # of a frame, in each of which the channel is taken to stand still
_RATED_TIMES = middles(7)


class FramePieces:
    """A batch of frames as a larger batch of short ones."""

    def __init__(self, batch: int, symbols: int) -> None:
        self._batch = batch
        self._symbols = symbols
        self._length = -(-symbols // _PIECES)
        self._count = -(-symbols // self._length)

    def cut(self, values: Array) -> Array:
        """From (batch, n, symbols)."""
        padded = np.pad(values, [(0, 0), (0, 0), (0, -self._symbols % self._length)])
        by_piece = padded.reshape(*values.shape[:2], self._count, self._length).swapaxes(1, 2)
        return by_piece.reshape(self._batch * self._count, values.shape[1], self._length)

    def repeat(self, values: Array) -> Array:
        return values.repeat(self._count, axis=0)

    def channels(self, channel: Array, turns: Reals) -> Coefficients:
        times = (np.arange(self._count) + 0.5) * self._length / self._symbols - 0.5
        return _at_times(channel, turns, times)

    def join(self, values: Array) -> Array:
        """Back to (batch, ..., symbols)."""
        by_piece = np.moveaxis(values.reshape(self._batch, self._count, *values.shape[1:]), 1, -2)
        whole = by_piece.reshape(*by_piece.shape[:-2], self._count * self._length)
        return np.ascontiguousarray(whole[..., : self._symbols])


def scores_in_a_frame(
    score: Callable[[Coefficients], Reals], channel: Array, turns: Reals | None, by_the_worst: bool
) -> Reals:
    """Every row's (batch, rows), from what `score` gives while the channel stands still.

    A row is rated `by_the_worst` of its times, or else by its mean Z.
    """
    if turns is None:
        return score(channel)
    each = score(_at_times(channel, turns, _RATED_TIMES))
    return over_all(each.reshape(len(channel), len(_RATED_TIMES), -1), by_the_worst)


def scores_given_in_a_frame(channel: Array, frame: Frame, turns: Reals, known: Ints) -> Reals:
    """As `scores_given`."""

    def score(then: Coefficients) -> Reals:
        terms = difference_terms(then, frame.constellation)
        return scores_given(terms, known.repeat(len(_RATED_TIMES), axis=0))

    return scores_in_a_frame(score, channel, turns, not frame.bears_bursts)


def _at_times(channel: Array, turns: Reals, times: Reals) -> Coefficients:
    """(batch * times, branches, MTs)."""
    then = channel[:, None] * rotations(turns, times).mT[:, :, None]
    return np.asarray(then.reshape(-1, *channel.shape[1:]), np.complex128)
