"""Rows that span the network: APs decode and list them, and the CPU gathers, solves and relays."""

import math
from collections.abc import Iterator
from functools import cache
from heapq import heapify, heappop, heappush
from itertools import compress, filterfalse, pairwise
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Bits, Ints, Reals
from pncsim.coding.sparse_system import Row, SparseSystem
from pncsim.contract.strategy import index_bits
from pncsim.detection.estimates import as_told
from pncsim.detection.listener_systems import ListenerSystems, padded
from pncsim.detection.quantising import compressed_to
from pncsim.detection.windowed import Decoded, Relayed, WindowDecoder
from pncsim.radio.superposition import Heard
from pncsim.strategies.families.relaying import helpful
from pncsim.strategies.families.wide import ApSide, CpuSide, Part, Parts, Task

# So that the CPU can tell what would help, an AP reports how its strongest paths have faded.
_REPORTED, _FADE_BITS, _FADE_STEP_DB, _LOWEST_FADE = 16, 4, 2.0, -11


class RowRequest(NamedTuple):
    """The CPU's answer to a list."""

    rows: list[Row]
    residue_bits: int = 0  # to spend on what is left of the AP's samples


_NO_REQUEST, _NO_ROWS = Part(RowRequest([]), 1), Part({}, 1)


@cache
def _nothing_new(pulled: bool, decodings: float) -> Part:
    return Part({"listed": ()} if pulled else {}, 1, 0, decodings)


def naming_bits(task: Task, listener: int, rows: list[Row]) -> int:
    """Each MT of each row takes its place at the AP, its levels, and a bit for any more."""
    senders, levels = 0, task.frame.levels
    for row in rows:
        senders += _senders_in(row, levels)
    return 1 + _name_bits(task.schedule.heard_counts[listener], levels) * senders


@cache
def _name_bits(heard: int, levels: int) -> int:
    return index_bits(heard) + levels + 1


def _senders_in(row: Row, levels: int) -> int:
    return 1 if len(row) == 1 else len({unknown // levels for unknown in row})


def estimate_bits(task: Task, listener: int, senders: int) -> int:
    """For so many of those that it hears."""
    schedule, most = task.schedule, senders * task.schedule.antennas_of(listener)
    coefficients = min(int(schedule.coefficients[listener]), most)
    return int(task.forms[listener].coefficient_bits) * coefficients


def fade_bits(task: Task) -> list[int]:
    return [_FADE_BITS * min(count, _REPORTED) for count in task.schedule.heard_counts]


def reported_powers(task: Task, heard: Heard) -> tuple[Reals, list[int]]:
    """Each path's power for an antenna as the CPU will take it, and the bits that say so."""
    mean = task.schedule.snr
    fade = (np.abs(heard.estimates) ** 2).mean(axis=1) / np.maximum(mean, 1e-30)
    # Against the AP's noise, which its estimates' errors have raised by what the CPU can work out.
    scale = task.schedule.noise_rise[:, None]
    steps = np.rint(10 * np.log10(np.maximum(fade * scale, 1e-30)) / _FADE_STEP_DB)
    steps = steps.clip(_LOWEST_FADE, _LOWEST_FADE + 2**_FADE_BITS - 1)
    steps[:, _REPORTED:] = 0
    return mean / scale * 10 ** (steps * _FADE_STEP_DB / 10), fade_bits(task)


def list_and_send(
    task: Task, decoder: WindowDecoder, pulled: bool, powers: tuple[Reals, list[int]] | None
) -> ApSide:
    """The APs' rounds. With `powers` to report, they expect rows to be relayed to them."""
    frame, going = task.frame, list(range(len(task.schedule.aps)))
    words: dict[int, dict[Row, Bits]] = {listener: {} for listener in going}
    fresh, is_first = going, True
    while True:
        found, attempts = decoder.decode(fresh)
        parts, blocks = {}, (attempts / frame.words).tolist()
        for listener in going:
            if not (is_first or listener in found):
                parts[listener] = _nothing_new(pulled, blocks[listener])
                continue
            words[listener].update(new := dict(found.get(listener, ())))
            content: dict[str, Any] = {"listed": list(new)} if pulled else {"rows": new.items()}
            control = naming_bits(task, listener, list(new))
            if powers and is_first:
                content["powers"], control = powers[0][listener], control + powers[1][listener]
            payload = 0 if pulled else len(new) * frame.code.word_bits
            parts[listener] = Part(content, control, payload, blocks[listener])
        answers, is_first = (yield parts), False
        if pulled:
            parts = {}
            for listener, (asked, residue_bits) in answers.items():
                if not (asked or residue_bits):
                    if powers:  # with nothing to send, it still says so if it wants an answer
                        parts[listener] = _NO_ROWS
                    continue
                content = {"rows": [(row, words[listener][row]) for row in asked]}
                control, payload = 0, len(asked) * frame.code.word_bits + residue_bits
                if residue_bits:
                    left, bits = decoder.channels[listener], task.forms[listener].coefficient_bits
                    samples, estimates = as_told(decoder.samples[listener], left, bits)
                    # The antennas that it lacks are padding, which takes no bits.
                    nominal = residue_bits * len(estimates) // task.schedule.antennas_of(listener)
                    content["residue"] = compressed_to(samples, estimates, nominal)
                    control = estimate_bits(task, listener, int(left.any(axis=0).sum()))
                parts[listener] = Part(content, control, payload)
            answers = yield parts
        helped = {at: own for at, own in answers.items() if own and (own.rows or len(own.unknowns))}
        going, fresh = list(answers), list(helped)
        decoder.learn(helped)


class RowGatherer(CpuSide):
    """The CPU's system. A message's content is a dict of any of `listed`, `rows` and `powers`."""

    def __init__(self, task: Task, width: int) -> None:
        super().__init__()
        self._task, self._width, self._levels = task, width, task.frame.levels
        self._system, self._new = SparseSystem(), dict[int, Bits]()
        self._heard_from: list[int] = []  # in this round
        self._unsent: list[list[Row]] = [[] for _ in task.schedule.aps]  # of what each has listed
        self._listeners_know = ListenerSystems(task.schedule.heard, self._levels)
        self._tellers, self._told = list[int](), list[Row]()  # that those have yet to be given
        self._powers = np.zeros(task.schedule.heard.shape)
        self._relayed_bits = np.zeros(len(task.schedule.aps), np.int64)

    @property
    def _at_ap(self) -> ListenerSystems:
        """What each is known to know."""
        systems, rows = self._listeners_know, self._told
        if rows:
            systems.add(np.array(self._tellers), padded(rows), systems.enter(len(rows)))
            self._tellers, self._told = [], []
        return systems

    def take(self, number: int, listener: int, content: Any) -> None:
        self._heard_from.append(listener)
        if not content:
            return
        if "powers" in content:
            self._powers[listener] = content["powers"]
        if listed := content.get("listed"):
            self._unsent[listener] += listed
            self._tellers += [listener] * len(listed)
            self._told += listed
        for row, word in content.get("rows", ()):
            self.rows += 1
            self.combined_rows += _senders_in(row, self._levels) > 1
            self.add(row, word)
            self._tellers.append(listener)
            self._told.append(row)

    def add(self, row: Row, word: Bits) -> None:
        solved = self._system.solved
        for unknown in self._system.add(row, word):
            own = self._unknowns(sender := unknown // self._levels)
            if all(map(solved.__contains__, own)):
                self._new[sender] = np.array([solved[each] for each in own])

    def decode(self, is_final: bool) -> dict[int, Bits]:
        new, self._new = self._new, {}
        return new

    def choose(self, most_rows: list[float] | None = None) -> tuple[Parts, SparseSystem]:
        """Ask for independent rows; and the system as it will be once they have come.

        The AP that has been asked for least of its share gives the next, to spread the load.
        """
        planned, parts = self._system.copy(), dict.fromkeys(self._end_round(), _NO_REQUEST)
        listeners = [each for each in parts if self._unsent[each]]
        asked: dict[int, list[Row]] = {listener: [] for listener in listeners}
        offers = {listener: iter(self._unsent[listener]) for listener in listeners}
        turns = [(1 / self._task.share_bits[each], 0, each) for each in listeners]
        heapify(turns)
        while turns:
            _, count, listener = heappop(turns)
            if most_rows and count + 1 > most_rows[listener]:
                continue
            if row := next(filterfalse(planned.spans, offers[listener]), None):
                planned.add(row)
                asked[listener].append(row)
                heappush(
                    turns, ((count + 2) / self._task.share_bits[listener], count + 1, listener)
                )
        self.candidates = sum(len(self._unsent[each]) for each in listeners)
        for each in listeners:  # what is passed over is kept, in case another AP's copy is lost
            parts[each] = Part(RowRequest(asked[each]), len(unsent := self._unsent[each]))
            self._unsent[each] = [
                r for r in unsent if not (r in asked[each] or self._system.spans(r))
            ]
        return parts, planned

    def relay(self) -> Parts:
        """To each AP, the rows that can help it. If none can be helped, they all stop."""
        listeners, self.candidates = self._end_round(), 0
        if not listeners:
            return {}
        task, at, system, at_ap = self._task, np.array(listeners), self._system, self._at_ap
        word_bits, heard = task.frame.code.word_bits, task.schedule.heard_counts
        name_bits = np.array([_name_bits(each, self._levels) for each in heard])
        room = np.full(len(task.schedule.aps), math.inf)
        if task.is_policed:
            room = np.multiply(task.share_bits, task.down_ratios) - self._relayed_bits
        lines, singles, windows = helpful(
            task.schedule, self._powers, at, list(system.solved), self._width, self._levels
        )
        costs = word_bits + 1 + name_bits[at[lines]]
        blank = at_ap.enter(1).repeat(len(lines))
        is_new = at_ap.add(at[lines], singles[:, None], blank, (costs, room))
        lines, singles = lines[is_new], singles[is_new]
        ends = np.searchsorted(lines, np.arange(len(at) + 1))
        counts = np.diff(ends)
        names = counts * name_bits[at]
        sums: dict[int, Decoded] = {}
        for line, row, word, naming in self._sums_to_relay(at, windows, name_bits, room):
            sums.setdefault(line, []).append((row, word))
            counts[line] += 1
            names[line] += naming
        if not counts.any():
            return {}
        self._relayed_bits[at] += counts * (word_bits + 1) + names
        own = pairwise(ends.tolist()), (names + 1).tolist(), (counts * word_bits).tolist()
        return {
            listeners[line]: Part(
                Relayed(sums.get(line, ()), singles[start:end], system.solved), control, payload
            )
            for line, ((start, end), control, payload) in enumerate(zip(*own, strict=True))
        }

    def _sums_to_relay(
        self, at: Ints, windows: Ints, name_bits: Ints, room: Reals
    ) -> Iterator[tuple[int, Row, Bits, int]]:
        """The new ones within each window that there is room for, and the bits that name them."""
        system, at_ap = self._system, self._at_ap
        lines = np.flatnonzero(np.isin(windows, list(system.pivots)).any(axis=1))
        offers = [
            (line, row, word, bits * _senders_in(row, self._levels))
            for line, window, bits in zip(
                lines.tolist(), windows[lines].tolist(), name_bits[at[lines]].tolist(), strict=True
            )
            for row, word in system.within(window)
            if len(row) > 1
        ]
        if offers:
            where, rows, _, naming = map(list, zip(*offers, strict=True))
            costs = self._task.frame.code.word_bits + 1 + np.array(naming)
            is_new = at_ap.add(at[where], padded(rows), at_ap.enter(len(rows)), (costs, room))
            yield from compress(offers, is_new.tolist())

    def _unknowns(self, sender: int) -> range:
        return range(sender * self._levels, (sender + 1) * self._levels)

    def _end_round(self) -> list[int]:
        listeners, self._heard_from = sorted(self._heard_from), []
        return listeners
