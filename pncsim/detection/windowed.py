"""Successive decoding at APs that hear many MTs, through a window on the strongest few."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Flags, Ints, Reals
from pncsim.coding import crc, network_words
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import span_flags
from pncsim.coding.sparse_system import Row
from pncsim.detection.combining import whitened
from pncsim.detection.factored import one_row_llrs
from pncsim.detection.listener_systems import ListenerSystems, padded
from pncsim.mapping.bases import best_rows_outside
from pncsim.mapping.distances import difference_terms, scores_given
from pncsim.radio.schedule import Schedule
from pncsim.radio.superposition import Heard, add_paths
from pncsim.simd.kernels import kernel

Decoded = list[tuple[Row, Bits]]
_PADDING = frozenset([-1])


class Relayed(NamedTuple):
    """What the CPU sends an AP to help it."""

    rows: Sequence[tuple[Row, Bits]]
    unknowns: Ints  # those of the rows that have one unknown each, as most do
    words: Mapping[int, Bits]  # by unknown: the CPU's, of which only those rows' are sent


class WindowDecoder:
    """A batch of APs, each of which works on its own samples alone.

    `samples` and `channels` are what is left once the senders that each knows whole are cancelled.
    """

    def __init__(
        self, frame: Frame, schedule: Schedule, heard: Heard, width: int, tries: int, combines: bool
    ) -> None:
        self.samples, self.channels = heard.samples.copy(), heard.estimates.copy()
        self._frame, self._heard, self._tries = frame, schedule.heard, tries
        self._width, self._combines = min(width, schedule.heard.shape[1]), combines
        self._systems = ListenerSystems(schedule.heard, frame.levels, frame.code.word_bits)
        self._masks = network_words.masks_of(frame, schedule.mts).ravel()
        estimates = self.channels
        self._power = (estimates.real**2 + estimates.imag**2).sum(axis=1)  # 0 once cancelled

    def learn(self, relayed: dict[int, Relayed]) -> None:
        systems, own = self._systems, relayed.values()
        if any(counts := [len(each.unknowns) for each in own]):
            unknowns, words = np.concatenate([e.unknowns for e in own]), next(iter(own)).words
            distinct = np.flatnonzero(entries := np.bincount(unknowns))
            entries[distinct] = systems.enter(np.array([words[e] for e in distinct.tolist()]))
            systems.add(np.repeat(list(relayed), counts), unknowns[:, None], entries[unknowns])
        if sums := [(at, *row) for at, each in relayed.items() for row in each.rows]:
            listeners, rows, their_words = zip(*sums, strict=True)
            systems.add(np.array(listeners), padded(rows), systems.enter(np.array(their_words)))

    def decode(self, listeners: list[int]) -> tuple[dict[int, Decoded], Ints]:
        """The new rows of those that have any, until `tries` fail in turn; and the words tried."""
        found: dict[int, Decoded] = {}
        at, attempts = np.array(listeners, np.int64), np.zeros(len(self._heard), np.int64)
        failed = np.zeros((len(self._heard), self._tries), np.int64)  # since the last success
        while len(at := self._cancel(at)):
            trial, rows, words, passed = self._try(at, failed[at])
            attempts[at] += trial != 0
            won, lost, rows, words = at[passed], at[~passed], rows[passed], words[passed]
            self._systems.add(won, rows, self._systems.enter(words))
            for listener, row, word in zip(won.tolist(), rows.tolist(), words, strict=True):
                found.setdefault(listener, []).append((frozenset(row) - _PADDING, word))
            failed[won] = 0
            failed[lost, (failed[lost] != 0).sum(axis=1)] = trial[~passed]
            at = at[(trial != 0) & (failed[at, -1] == 0)]
        return found, attempts

    def _try(self, at: Ints, failed: Ints) -> tuple[Ints, Ints, Bits, Flags]:
        """Each AP's most reliable new row, as a mask and as unknowns; its word; and the CRC."""
        frame, members = self._frame, _members(self._width * self._frame.levels)
        window, columns, unknowns = _windows(
            self._power, self._heard, at, self._width, frame.levels
        )
        samples, channels = whitened(self.samples, self.channels, at, window)
        known, their_words = self._systems.within(at, columns)
        excluded = span_flags(known, failed, members.shape[1])
        if window.min() < 0:
            excluded |= (columns < 0) @ members.T
        if not self._combines:
            excluded |= members.sum(axis=1) > 1
        scores = scores_given(difference_terms(channels, frame.constellation), known)
        trial = best_rows_outside(scores, excluded)
        coded = np.zeros((*known.shape, frame.symbols), np.uint8)
        if known.size:
            coded[known != 0] = frame.code.encode(their_words[known != 0])
        llrs = one_row_llrs(samples, channels, frame.constellation, trial, (known, coded))
        words, is_in = frame.code.decode(llrs), members[trial]
        masks = np.bitwise_xor.reduce(self._masks[unknowns] * is_in, axis=1)
        passed = (crc.remainder(words) == masks) & (trial != 0)
        return trial, np.where(is_in, unknowns, -1), words, passed

    def _cancel(self, at: Ints) -> Ints:
        """Take out each sender that has become known whole. Returns the APs that hear any more."""
        systems, levels = self._systems, self._frame.levels
        listeners, gains, which, entries, going = _take_whole(
            self._power, self.channels, systems.entries, at, len(systems.words)
        )
        if len(listeners):
            words = systems.words[entries.ravel()].reshape(len(entries), levels, -1)
            symbols = network_words.symbols_of(self._frame, words)
            add_paths(self.samples, listeners, gains, symbols, which)
        return going


@kernel
def _take_whole(
    power: Reals, channels: Coefficients, entries: Array, at: Ints, entry_count: int
) -> tuple[Ints, Array, Ints, Ints, Ints]:
    """Zero the paths of solved senders, and list their listeners, negated gains and blocks.

    Many APs know a sender by the very same entries, so blocks are indices into a list of those,
    which follows. Last come the listeners that have paths left.
    """
    (antennas, places), most = channels.shape[1:], len(at) * power.shape[1]
    listeners, which = np.empty(most, np.int64), np.empty(most, np.int64)
    gains, levels = np.empty((most, antennas), np.complex64), entries.shape[1] // places
    blocks, latest = np.empty((most, levels), np.int64), np.full(entry_count, -1)  # by first entry
    going, paths, count, left = np.empty(len(at), np.int64), 0, 0, 0
    for listener in at:
        hears_more = False
        for place in range(places):
            is_whole = power[listener, place] > 0
            for level in range(levels):
                is_whole &= entries[listener, place * levels + level] > 0
            if not is_whole:
                hears_more |= power[listener, place] > 0
                continue
            block = latest[entries[listener, place * levels]]
            for level in range(levels):
                blocks[count, level] = entries[listener, place * levels + level]
                if block >= 0 and blocks[block, level] != blocks[count, level]:
                    block = -1
            if block < 0:
                block = latest[blocks[count, 0]] = count
                count += 1
            listeners[paths], which[paths], power[listener, place] = listener, block, 0
            for antenna in range(antennas):
                gains[paths, antenna] = -channels[listener, antenna, place]
                channels[listener, antenna, place] = 0
            paths += 1
        going[left] = listener
        left += hears_more
    return listeners[:paths], gains[:paths], which[:paths], blocks[:count], going[:left]


@kernel
def _windows(power: Reals, heard: Ints, at: Ints, width: int, levels: int) -> tuple[Ints, ...]:
    """Each listener's strongest places in order, their columns and their unknowns; -1 pads."""
    window, powers = np.full((len(at), width), -1), np.empty(width)
    columns = np.full((len(at), width * levels), -1)
    unknowns = np.full((len(at), width * levels), -1)
    for b, listener in enumerate(at):
        for rank in range(width):
            powers[rank] = 0
        for place, own in enumerate(power[listener]):
            rank = width - 1
            if own > powers[rank]:
                while rank and own > powers[rank - 1]:
                    window[b, rank], powers[rank] = window[b, rank - 1], powers[rank - 1]
                    rank -= 1
                window[b, rank], powers[rank] = place, own
        for rank, place in enumerate(window[b]):
            for level in range(levels if place >= 0 else 0):
                columns[b, rank * levels + level] = place * levels + level
                unknowns[b, rank * levels + level] = heard[listener, place] * levels + level
    return window, columns, unknowns


@cache
def _members(width: int) -> Flags:
    """Which levels each row (2^width, width) adds up."""
    return np.asarray(np.arange(1 << width)[:, None] >> np.arange(width - 1, -1, -1) & 1 == 1)
