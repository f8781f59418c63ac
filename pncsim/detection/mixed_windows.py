"""Windows on MTs of different modulations.

A square QAM point is a sum of 4QAM points, whose bits are XORs of its own. So such an MT looks
like several of 4QAM, its *parts*, that have one channel at different strengths. Demapping the parts
is exact, once each row is written in their bits.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.coding.gf2 import unit_rows
from pncsim.coding.qam import Constellation
from pncsim.detection.combining import whitened
from pncsim.detection.windowed import Window, WindowDecoder, members

_FEWEST_PARTS = 4  # that a window holds: two MTs of 16QAM, or one of 64QAM and one of 4QAM


class Parts(NamedTuple):
    strengths: Reals  # of each part
    rows: Ints  # for each of the MT's bits, the parts' bits that add up to it; the first is highest


@cache
def parts_of(constellation: Constellation, lowest: Constellation) -> Parts:
    """By Walsh's transform. Labels must have I on their even bits, and Q on their odd ones."""
    labels = np.arange(len(constellation.points))
    signs = (-1.0) ** np.bitwise_count(labels[:, None] & labels)
    of_i = signs @ constellation.points.real / len(labels)
    masks = np.argsort(-np.abs(of_i))[: constellation.bits // 2]
    bits_of_parts = np.column_stack([masks, masks >> 1]).ravel()  # I and Q in turn
    sums = np.bitwise_xor.reduce(members(constellation.bits) * bits_of_parts, axis=1)
    rows = np.argsort(sums)[unit_rows(constellation.bits)]
    return Parts(of_i[masks] / lowest.points[0].real, rows)


class MixedWindowDecoder(WindowDecoder):
    """A window takes the strongest MTs whose parts fit in it, up to its width."""

    @cached_property
    def _parts(self) -> list[Parts]:
        kinds = self._senders.frames.kinds
        return [parts_of(each.constellation, kinds[0].constellation) for each in kinds]

    def _window(self, aps: Ints) -> Window:
        frames = self._senders.frames
        assert frames.choices is not None
        room = max(self._width, _FEWEST_PARTS)
        levels = frames.widest.levels
        places = np.full((len(aps), self._width), -1)
        ranks = np.zeros((len(aps), room), np.int64)  # in the window, of each part's MT
        strengths = np.zeros((len(aps), room))
        columns, unknowns = np.full((2, len(aps), 2 * room), -1)
        rows = np.tile(unit_rows(2 * room), (len(aps), 1))
        for line, ap in enumerate(aps.tolist()):
            power = self._power[ap]
            rank = used = 0
            for place in np.argsort(-power)[: np.count_nonzero(power)].tolist():
                sender = self._heard[ap, place]
                parts = self._parts[frames.choices[sender]]
                end = used + len(parts.strengths)
                if end > room:
                    continue
                places[line, rank] = place
                ranks[line, used:end] = rank
                strengths[line, used:end] = parts.strengths
                own = slice(2 * used, 2 * end)
                columns[line, own] = place * levels + np.arange(len(parts.rows))
                unknowns[line, own] = sender * levels + np.arange(len(parts.rows))
                rows[line, own] = parts.rows << 2 * (room - end)
                rank += 1
                used = end
                if rank == self._width or used == room:
                    break
        samples, channels = whitened(self.samples, self.channels, aps, places)
        of_parts = np.take_along_axis(channels, ranks[:, None], axis=2) * strengths[:, None]
        turns = self._senders.turns
        if turns is not None:
            turns = turns[self._heard[aps[:, None], np.take_along_axis(places, ranks, axis=1)]]
        in_parts = np.bitwise_xor.reduce(members(2 * room) * rows[:, None], axis=2)
        return Window(samples, of_parts, turns, columns, unknowns, in_parts)
