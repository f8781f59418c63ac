"""Successive decoding at APs that hear many MTs, through a window on the strongest few.

An unknown is one level of one sender: sender * levels + level.
"""

from functools import cache

import numpy as np

from pncsim.base.arrays import Bits, Flags, Ints, Samples
from pncsim.coding import crc, network_words
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import span_flags
from pncsim.coding.sparse_system import Row, SparseSystem
from pncsim.detection.combining import whitened
from pncsim.detection.row_decoding import decode_rows
from pncsim.detection.shape import Shape
from pncsim.mapping.bases import best_rows_outside
from pncsim.mapping.distances import difference_terms, scores_given
from pncsim.radio.schedule import Schedule
from pncsim.radio.superposition import Heard
from pncsim.simd.kernels import vector_kernel

Decoded = list[tuple[Row, Bits]]
_PADDING = frozenset([-1])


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
        self._systems = [SparseSystem() for _ in schedule.aps]
        self._masks = network_words.masks_of(frame, schedule.mts).ravel()
        self._power = (np.abs(heard.estimates) ** 2).sum(axis=1)  # 0 once cancelled
        self._schedule = schedule
        # Each word that is solved, by its identity: for each path and level, or 0.
        self._word_at = np.zeros((*schedule.heard.shape, frame.levels), np.int64)
        self._words: dict[int, Bits] = {}
        self._news: list[tuple[int, list[int]]] = []  # listeners, and unknowns yet to be entered

    def learn(self, listener: int, rows: Decoded, singles: dict[int, Bits] | None = None) -> None:
        """`singles` are the words of rows that have one unknown each."""
        system = self._systems[listener]
        solved = system.add_singles(singles, singles)[1] if singles else []
        for row, word in rows:
            solved += system.add(row, word)
        if solved:
            self._news.append((listener, solved))

    def decode(self, listeners: list[int]) -> tuple[dict[int, Decoded], Ints]:
        """Each one's new rows, until `tries` fail one after another; and the words tried."""
        found: dict[int, Decoded] = {listener: [] for listener in listeners}
        at, attempts = np.array(listeners, np.int64), np.zeros(len(self._heard), np.int64)
        failed = np.zeros((len(self._heard), self._tries), np.int64)  # since the last success
        while True:
            self._cancel()
            at = at[self._power[at].any(axis=1) & (failed[at, -1] == 0)]
            if not len(at):
                return found, attempts
            unknowns, trial, words, passed = self._try(at, failed[at])
            attempts[at] += trial != 0
            chosen = np.where(_members(self._shape.width)[trial], unknowns, -1)[passed].tolist()
            for listener, own, word in zip(at[passed].tolist(), chosen, words[passed], strict=True):
                found[listener].append(decoded := (frozenset(own) - _PADDING, word))
                self.learn(listener, [decoded])
            lost = at[~passed]
            failed[at[passed]] = 0
            failed[lost, np.count_nonzero(failed[lost], axis=1)] = trial[~passed]
            at = at[trial != 0]

    def _try(self, at: Ints, failed: Ints) -> tuple[Ints, Ints, Bits, Flags]:
        """Each AP's window as unknowns, its most reliable new row there, the word and the CRC."""
        shape, levels = self._shape, self._frame.levels
        window = np.argsort(-self._power[at], axis=1, kind="stable")[:, : shape.mts]
        is_used = self._power[at[:, None], window] > 0
        samples, channels = whitened(self.samples[at], self.channels[at], window)
        unknowns = self._heard[at[:, None], window, None] * levels + np.arange(levels)
        unknowns = np.where(is_used[..., None], unknowns, -1).reshape(len(at), -1)
        rows, values = self._known(at, unknowns)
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

    def _known(self, at: Ints, unknowns: Ints) -> tuple[Ints, Bits]:
        """What each AP knows within its window, as masks (batch, k) and their words."""
        width, most = self._shape.width, 0
        rows = np.zeros((len(at), width), np.int64)
        values = np.zeros((len(at), width, self._frame.code.word_bits), np.uint8)
        for i, (listener, own) in enumerate(zip(at.tolist(), unknowns.tolist(), strict=True)):
            for k, (row, word) in enumerate(self._systems[listener].within(own)):
                rows[i, k] = sum(1 << width - 1 - own.index(unknown) for unknown in row)
                values[i, k], most = word, max(most, k + 1)
        return rows[:, :most], values[:, :most]

    def _cancel(self) -> None:
        """Take out of the samples each sender that has become known whole."""
        if not self._news:
            return
        listeners, places = self._enter_news()
        if not len(listeners):
            return
        # Many APs know the same sender, by the very same words, which are then modulated once.
        named = self._word_at[listeners, places]
        _, firsts, which = np.unique(
            named.view(f"V{named[0].nbytes}").ravel(), return_index=True, return_inverse=True
        )
        words = np.array([self._words[each] for each in named[firsts].ravel().tolist()])
        symbols = network_words.symbols_of(
            self._frame, words.reshape(len(firsts), named.shape[1], -1)
        )
        channels = self.channels[listeners, :, places].astype(np.complex64)
        _subtract(self.samples, listeners, channels, symbols, which)
        self.channels[listeners, :, places] = self._power[listeners, places] = 0

    def _enter_news(self) -> tuple[Ints, Ints]:
        """The paths whose last word they bring, as listeners and places."""
        news, self._news = self._news, []
        unknowns, words = list[int](), list[Bits]()
        for listener, own in news:
            unknowns += own
            words += map(self._systems[listener].solved.__getitem__, own)
        names = list(map(id, words))
        self._words.update(zip(names, words, strict=True))
        listeners = np.repeat([each for each, _ in news], [len(own) for _, own in news])
        senders, levels = np.divmod(unknowns, self._frame.levels)
        places = self._schedule.places(senders, listeners)
        self._word_at[listeners, places, levels] = names
        is_whole = self._word_at[listeners, places].all(axis=1)
        paths = np.sort((listeners * self._heard.shape[1] + places)[is_whole])
        return np.divmod(paths[np.diff(paths, prepend=-1) > 0], self._heard.shape[1])


@vector_kernel
def _subtract(samples: Samples, at: Ints, channels: Samples, symbols: Samples, which: Ints) -> None:
    for i in range(len(at)):
        for antenna in range(samples.shape[1]):
            own, sent, gain = samples[at[i], antenna], symbols[which[i]], channels[i, antenna]
            for t in range(len(own)):
                own[t] -= gain * sent[t]


@cache
def _members(width: int) -> Flags:
    """Which levels each row (2^width, width) adds up."""
    return np.asarray(np.arange(1 << width)[:, None] >> np.arange(width - 1, -1, -1) & 1 == 1)
