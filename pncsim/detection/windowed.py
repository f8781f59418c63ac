"""Successive decoding at APs that hear many MTs, through a window on the strongest few."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Bits, Flags, Ints, Reals
from pncsim.coding import crc, network_words
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import span_flags
from pncsim.coding.sparse_system import Row
from pncsim.detection.combining import whitened
from pncsim.detection.listener_systems import ListenerSystems
from pncsim.detection.row_decoding import decode_rows
from pncsim.detection.shape import Shape
from pncsim.mapping.bases import best_rows_outside
from pncsim.mapping.distances import difference_terms, scores_given
from pncsim.radio.schedule import Schedule
from pncsim.radio.superposition import Heard, add_paths

Decoded = list[tuple[Row, Bits]]
_PADDING = frozenset([-1])


class Relayed(NamedTuple):
    """What the CPU sends an AP to help it."""

    rows: Decoded
    columns: Ints  # those of the rows that have one unknown each, as most do
    words: Mapping[int, Bits]  # by unknown: the CPU's, of which only those rows' are sent


class WindowDecoder:
    """A batch of APs, each of which works on its own samples alone.

    `samples` and `channels` are what is left once the senders that each knows whole are cancelled.
    """

    def __init__(
        self, frame: Frame, schedule: Schedule, heard: Heard, width: int, tries: int, combines: bool
    ) -> None:
        self.samples, self.channels = heard.samples.copy(), heard.estimates.copy()
        self._frame, self._heard, self._tries, self._combines = (
            frame,
            schedule.heard,
            tries,
            combines,
        )
        self._shape = Shape(frame, min(width, schedule.heard.shape[1]), 1)
        self._systems = ListenerSystems(schedule, frame.levels)
        self._masks = network_words.masks_of(frame, schedule.mts).ravel()
        self._power = (np.abs(heard.estimates) ** 2).sum(axis=1)  # 0 once cancelled

    def learn(self, relayed: dict[int, Relayed]) -> None:
        listeners, systems = sorted(relayed), self._systems
        if listeners:
            own = [relayed[each] for each in listeners]
            at = np.repeat(listeners, [len(each.columns) for each in own])
            columns = np.concatenate([each.columns for each in own])
            unknowns, which = np.unique(systems.unknowns(at, columns), return_inverse=True)
            names = systems.named([own[0].words[each] for each in unknowns.tolist()])
            systems.add_singles(at, columns, names[which])
        for listener in listeners:
            for row, word in relayed[listener].rows:
                systems.add(listener, row, word)

    def decode(self, listeners: list[int]) -> tuple[dict[int, Decoded], Ints]:
        """Each one's new rows, until `tries` fail one after another; and the words tried."""
        found: dict[int, Decoded] = {listener: [] for listener in listeners}
        at, attempts = np.array(listeners, np.int64), np.zeros(len(self._heard), np.int64)
        failed = np.zeros((len(self._heard), self._tries), np.int64)  # since the last success
        while True:
            self._cancel(at)
            at = at[self._power[at].any(axis=1) & (failed[at, -1] == 0)]
            if not len(at):
                return found, attempts
            unknowns, trial, words, passed = self._try(at, failed[at])
            attempts[at] += trial != 0
            chosen = np.where(_members(self._shape.width)[trial], unknowns, -1)[passed].tolist()
            for listener, own, word in zip(at[passed].tolist(), chosen, words[passed], strict=True):
                found[listener].append((row := frozenset(own) - _PADDING, word))
                self._systems.add(listener, row, word)
            lost = at[~passed]
            failed[at[passed]] = 0
            failed[lost, np.count_nonzero(failed[lost], axis=1)] = trial[~passed]
            at = at[trial != 0]

    def _try(self, at: Ints, failed: Ints) -> tuple[Ints, Ints, Bits, Flags]:
        """Each AP's window as unknowns, its most reliable new row there, the word and the CRC."""
        shape, levels = self._shape, self._frame.levels
        window, is_used = _strongest(self._power[at], shape.mts)
        samples, channels = whitened(self.samples[at], self.channels[at], window)
        columns = (window[..., None] * levels + np.arange(levels)).reshape(len(at), -1)
        is_used = is_used.repeat(levels, axis=1)
        unknowns = np.where(is_used, self._systems.unknowns(at[:, None], columns), -1)
        rows, values = self._known(at, columns, unknowns)
        members = _members(shape.width)
        excluded = span_flags(rows, failed, shape.width) | ((unknowns < 0) @ members.T)
        if not self._combines:
            excluded |= members.sum(axis=1) > 1
        scores = scores_given(difference_terms(channels, self._frame.constellation), rows)
        trial = best_rows_outside(scores, excluded)
        given = (rows, values) if rows.size else None
        words = decode_rows(shape, samples, channels, trial[:, None], given)[:, 0]
        masks = np.bitwise_xor.reduce(self._masks[unknowns] * members[trial], axis=1)
        return unknowns, trial, words, (crc.remainder(words) == masks) & (trial != 0)

    def _known(self, at: Ints, columns: Ints, unknowns: Ints) -> tuple[Ints, Bits]:
        """What each AP knows within its window, as masks (batch, k) and their words."""
        systems, top = self._systems, self._shape.width - 1
        names = systems.names[at[:, None], columns] * (unknowns >= 0)
        lines, places = np.nonzero(names)
        words = [systems.values[each] for each in names[lines, places].tolist()]
        found = list(zip(lines.tolist(), (1 << top - places).tolist(), words, strict=True))
        for line, rows in systems.open_rows(at, columns).items():
            own = unknowns[line].tolist()
            found += [(line, sum(1 << top - own.index(e) for e in row), w) for row, w in rows]
        counts, ranks = [0] * len(at), []
        for line, _, _ in found:
            ranks.append(counts[line])
            counts[line] += 1
        masks = np.zeros((len(at), max(counts)), np.int64)
        values = np.zeros((*masks.shape, self._frame.code.word_bits), np.uint8)
        if found:
            where, given, their_words = map(list, zip(*found, strict=True))
            masks[where, ranks], values[where, ranks] = given, their_words
        return masks, values

    def _cancel(self, at: Ints) -> None:
        """Take out of these APs' samples each sender that has become known whole."""
        systems, levels = self._systems, self._frame.levels
        lines, places = np.nonzero(systems.whole(at) & (self._power[at] > 0))
        if not len(listeners := at[lines]):
            return
        # Many APs know the same sender, by the very same words, which are then modulated once.
        names = systems.names[listeners[:, None], places[:, None] * levels + np.arange(levels)]
        which = names[:, 0].astype(np.int64)
        for own in names.T[1:]:
            _, which = np.unique(which * len(systems.values) + own, return_inverse=True)
        distinct = np.empty((which.max() + 1, levels), np.int64)
        distinct[which] = names
        words = np.array([systems.values[each] for each in distinct.ravel().tolist()])
        symbols = network_words.symbols_of(self._frame, words.reshape(len(distinct), levels, -1))
        add_paths(self.samples, listeners, -self.channels[listeners, :, places], symbols, which)
        self.channels[listeners, :, places] = self._power[listeners, places] = 0


def _strongest(power: Reals, count: int) -> tuple[Ints, Flags]:
    """Each line's places, strongest first, and whether they have any power, which this spoils."""
    places, is_used = (
        np.empty((len(power), count), np.int64),
        np.empty((len(power), count), np.bool_),
    )
    lines = np.arange(len(power))
    for rank in range(count):
        places[:, rank] = best = power.argmax(axis=1)
        is_used[:, rank], power[lines, best] = power[lines, best] > 0, -1
    return places, is_used


@cache
def _members(width: int) -> Flags:
    """Which levels each row (2^width, width) adds up."""
    return np.asarray(np.arange(1 << width)[:, None] >> np.arange(width - 1, -1, -1) & 1 == 1)
