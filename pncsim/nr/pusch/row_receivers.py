"""Receivers whose cells forward rows, from which the CPU solves for the blocks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pncsim.base.arrays import Bits, Coefficients, Ints
from pncsim.nr.pusch.receivers import INDICATION_BITS, Note, Receiver, Try
from pncsim.nr.pusch.row_decoding import RowDecoder, Span
from pncsim.nr.pusch.sending import TransportBlock

GAINS_BITS = 64  # of one PRB: both MTs' gains and the complex one between them
_NO_WORD = np.zeros(0, np.uint8)

# From the channels (cells, PRBs, 2, 2), to each cell's rows, padded with zeros.
Chooser = Callable[[Coefficients], Ints]


@dataclass(frozen=True)
class _Rows:
    sinr: dict[int, float]
    words: dict[int, Bits]
    listed: tuple[int, ...] = ()
    channel: Coefficients | None = None


class _RowReceiver(Receiver):
    def __init__(self, blocks: list[TransportBlock], cells: list[int]) -> None:
        super().__init__(blocks, cells)
        self._decoders = {cell: RowDecoder(blocks, cell) for cell in cells}
        self._known, self._each = Span(), blocks[0].format.words
        self._width, self._latest = len(blocks) * self._each, -1

    def take(self, attempt: Try, cell: int, note: Note) -> None:
        if attempt.slot.number != self._latest:
            self._latest, self.sinr = attempt.slot.number, {}
        for member, sinr in note.content.sinr.items():
            self.sinr[member] = max(sinr, self.sinr.get(member, 0))
        for row, word in note.content.words.items():
            self._known.add(row, word)
            self.rows += 1
            self.combined_rows += bool(row >> self._each and row % (1 << self._each))
        for member, block in enumerate(self.blocks):
            rows = self._rows_of(member)
            if member not in self.passed and all(row in self._known for row in rows):
                self.passed[member] = np.array_equal(list(map(self._known.word, rows)), block.words)

    def would_pass(self, attempt: Try, member: int) -> bool:
        span = _span(row for each in self._decoders.values() for row in each.known.words)
        return all(row in span for row in self._rows_of(member))

    def _rows_of(self, member: int) -> list[int]:
        return [1 << self._width - 1 - member * self._each - i for i in range(self._each)]

    def _sent(self, words: dict[int, Bits], sinr: dict[int, float], tried: int) -> Note:
        control = INDICATION_BITS * max(len(sinr), 1) + self._width * len(words)
        return Note(control, sum(map(len, words.values())), _Rows(sinr, words), tried)


class Successive(_RowReceiver):
    """Each cell decodes its likeliest row, and then the likeliest given that, until CRCs fail."""

    def __init__(
        self,
        blocks: list[TransportBlock],
        cells: list[int],
        combines: bool,
        tries: int,
        pulls: bool,
        relays: int,
    ) -> None:
        super().__init__(blocks, cells)
        every = range(1, 1 << self._width)
        self._candidates = [row for row in every if combines or row.bit_count() == 1]
        self._tries, self._pulls, self._relays = tries, pulls and len(cells) > 1, relays
        self._relayed: dict[int, int] = {}  # rounds, by slot
        self._has = {cell: Span() for cell in cells}  # as far as the CPU knows

    def at_cell(self, attempt: Try, cell: int, answer: Note | None) -> Note:
        decoder, sinr = self._decoders[cell], dict[int, float]()
        if answer is None:
            sinr = decoder.hear(attempt)
        elif answer.content.listed:
            return self._sent(
                {row: decoder.known.word(row) for row in answer.content.listed}, {}, 0
            )
        given = list(decoder.known.words) + list(answer.content.words) if answer else []
        for row, word in answer.content.words.items() if answer else ():
            decoder.known.add(row, word)
        tried = self._decode(decoder)
        fresh = {row: word for row, word in decoder.known.words.items() if row not in given}
        if not self._pulls:
            return self._sent(fresh, sinr, tried)
        control = INDICATION_BITS * max(len(sinr), 1) + self._width * len(fresh)
        return Note(control, 0, _Rows(sinr, {}, tuple(fresh)), tried)

    def answers(self, attempt: Try, notes: dict[int, Note]) -> dict[int, Note]:
        planned, wanted = _span(self._known.words), {cell: list[int]() for cell in notes}
        for cell, note in notes.items():
            for row in (*note.content.listed, *note.content.words):
                self._has[cell].add(row, _NO_WORD)
        for turn in range(self._width):  # which spreads the load over the cells
            for cell, note in notes.items():
                for row in note.content.listed[turn : turn + 1]:
                    if row not in planned:
                        planned.add(row, _NO_WORD)
                        wanted[cell].append(row)
        if len(planned) > len(self._known):
            return {
                cell: Note(self._width * len(rows), 0, _Rows({}, {}, tuple(rows)))
                for cell, rows in wanted.items()
                if rows
            }
        rounds = self._relayed[attempt.slot.number] = self._relayed.get(attempt.slot.number, 0) + 1
        return self._relay() if rounds <= self._relays else {}

    def _relay(self) -> dict[int, Note]:
        out = {}
        for cell, has in self._has.items():
            lacking = {}
            for row, word in self._known.words.items():
                if row not in has:
                    has.add(row, _NO_WORD)
                    lacking[row] = word
            if lacking:
                bits = self._width * len(lacking), sum(map(len, lacking.values()))
                out[cell] = Note(*bits, _Rows({}, lacking))
        return out

    def _decode(self, decoder: RowDecoder) -> int:
        tried, rate = 0, self.blocks[0].format.mcs.rate
        while decoder.has_samples and len(decoder.known) < self._width:
            promise, failed = decoder.promise(), list[int]()
            for row in sorted(
                self._candidates, key=lambda row: (-round(float(promise[row]), 4), row.bit_count())
            ):
                if row in decoder.known or any(row ^ other in decoder.known for other in failed):
                    continue
                if len(failed) == self._tries or promise[row] < 0.8 * rate:
                    return tried
                tried += 1
                if (word := decoder.decode(row)) is not None:
                    decoder.known.add(row, word)
                    break
                failed.append(row)
            else:
                break
        return tried


class Mapped(_RowReceiver):
    """The cells report their channels, and decode just the rows that the CPU chooses from those."""

    def __init__(self, blocks: list[TransportBlock], cells: list[int], choose: Chooser) -> None:
        super().__init__(blocks, cells)
        self._choose = choose

    def at_cell(self, attempt: Try, cell: int, answer: Note | None) -> Note:
        decoder = self._decoders[cell]
        if answer is None:
            sinr = decoder.hear(attempt)
            gains_bits = GAINS_BITS * self.blocks[0].format.prbs * (len(sinr) > 1)
            content = _Rows(sinr, {}, channel=decoder.channel())
            return Note(INDICATION_BITS * len(sinr) + gains_bits, 0, content)
        rows = answer.content.listed
        words = {row: word for row in rows if (word := decoder.decode(row)) is not None}
        return self._sent(words, {}, len(rows))

    def answers(self, attempt: Try, notes: dict[int, Note]) -> dict[int, Note]:
        reports = {c: n.content for c, n in sorted(notes.items()) if n.content.channel is not None}
        if not reports:
            return {}
        if len(attempt.own) > 1:
            rows = self._choose(np.array([each.channel for each in reports.values()])).tolist()
            chosen = dict(zip(reports, rows, strict=True))
        else:
            (member,) = attempt.own
            chosen = {max(reports, key=lambda c: reports[c].sinr[member]): self._rows_of(member)}
        new = {c: tuple(row for row in own if row not in self._known) for c, own in chosen.items()}
        return {
            c: Note(self._width * len(own), 0, _Rows({}, {}, own)) for c, own in new.items() if own
        }

    def would_pass(self, attempt: Try, member: int) -> bool:
        """What the cells would have been asked for is unknown, so this blames the backhaul."""
        return True


def _span(rows: Iterable[int]) -> Span:
    span = Span()
    for row in rows:
        span.add(row, _NO_WORD)
    return span
