"""A slot as an SINR for each PRB. The paths and their fading are those of the bit-true slot."""

import json
import math
from functools import cache, cached_property, lru_cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Reals
from pncsim.base.bundled import MODELS
from pncsim.contract.heard import Equalised
from pncsim.nr.pusch import information
from pncsim.nr.pusch.estimation import CHUNK_PRBS
from pncsim.nr.pusch.prb_sinr import Air, Fitted, at_own_cells, sinr_of
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock
from pncsim.nr.pusch.slot import Slot, Soft, interferers
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.nr.standard.sequences import PORTS, port
from pncsim.radio.tdl import Profile

f32 = np.float32

FEWEST_BITS = 4  # of a sample, a symbol or an LLR
MOST_TURNS = 0.05  # of the Doppler shift in a slot
_BFP_DISTORTION = 3.1  # of normal samples, over their power, times 4^bits
_DECISIVE = 6  # deviations
_COMBS = np.array([port(layer)[0] for layer in range(PORTS)])
_NO_SYMBOLS = np.zeros(0, np.complex64)
_NO_BITS = np.zeros((0, 0), np.uint8)  # the words of every block that passes
_NOT_TRACED = np.zeros((0, 0, 0, 0), f32)


@cache
def _fitted() -> Fitted:
    return Fitted(
        **json.loads((MODELS / "nr-receiver.json").read_text(encoding="utf-8"))["factors"]
    )


class FastSlot(Slot):
    @cached_property
    def fitted(self) -> Fitted:
        return _fitted()

    def equalise(
        self, wanted: list[int], cells: list[int], bits: int | None = None
    ) -> list[Equalised]:
        medium = self.medium
        form = self.sendings[wanted[0]].block.format
        if not bits and self._is_at_own_cell(wanted, cells):
            return _without_symbols(self._at_own_cells[0][wanted[0] : wanted[-1] + 1, : form.prbs])
        counts = [medium.antennas_at(cell) for cell in cells]
        mine = np.array(wanted)
        listeners = np.array(cells)
        traced = _NOT_TRACED
        if medium.traced:
            traced, strengths = self._traced(mine, listeners, max(counts))
        else:
            width = min(form.prbs, CHUNK_PRBS)
            strengths = _strengths(medium.profile, medium.carrier.spacing_hz, width)
        sinr = sinr_of(
            self._air,
            mine,
            listeners,
            (np.array(counts), medium.profile.first_is_steady, _responses(medium)),
            traced,
            (len(form.dmrs) * medium.is_estimated, strengths, self._combs),
            _distortion(bits),
            self.fitted,
        )
        return _without_symbols(sinr)

    def detect(
        self, wanted: list[int], cells: list[int], bits: int | None = None
    ) -> list[tuple[Soft, float]]:
        if not bits and self._is_at_own_cell(wanted, cells):
            return self._at_own_cells[1][wanted[0] : wanted[-1] + 1]
        return super().detect(wanted, cells, bits)

    def _is_at_own_cell(self, wanted: list[int], cells: list[int]) -> bool:
        """Whether these are a whole group, and that is the cell that serves it."""
        return self._groups.get(wanted[0]) == (wanted[-1] + 1, len(wanted), *cells)

    @cached_property
    def _air(self) -> Air:
        medium = self.medium
        count = len(self.sendings)
        taps = max(medium.counts or [medium.antennas]) * len(medium.profile.powers)
        latest = np.empty((count, 2, taps), f32), np.full(count, -1)
        keys = medium.streams.keys("taps", self._mts)
        time = self.number + 0.5
        return self.spans, self.snr, keys, self.turns_a_slot, time, self.drop, *latest

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Ints]:
        """Of sendings that have the same cell and PRBs: their starts, ends and cells."""
        cells = np.array([each.block.cell for each in self.sendings])
        is_last = (cells[1:] != cells[:-1]) | (self.spans[1:] != self.spans[:-1]).any(axis=1)
        edges = np.concatenate([[0], is_last.nonzero()[0] + 1, [len(cells)]])
        return edges[:-1], edges[1:], cells[edges[:-1]]

    @cached_property
    def _groups(self) -> dict[int, tuple[int, ...]]:
        """The end, size and cell of each run that `_at_own_cells` covers, by its start."""
        if self.medium.traced:
            return {}
        starts, ends, cells = self._runs
        runs = zip(ends.tolist(), (ends - starts).tolist(), cells.tolist(), strict=True)
        return dict(zip(starts.tolist(), runs, strict=True))

    @cached_property
    def _at_own_cells(self) -> tuple[Reals, list[tuple[Soft, float]]]:
        """Each one's SINRs and what `detect` gives, all at once, as nearly all are wanted."""
        medium = self.medium
        (starts, ends, cells) = self._runs
        formats = [each.block.format for each in self.sendings]
        facts = np.empty((len(formats), 4), np.int64)
        facts[starts, 0] = ends
        facts[starts, 1] = cells
        facts[:, 2] = [len(each.dmrs) for each in formats] if medium.is_estimated else 0
        facts[:, 3] = [each.mcs.qm // 2 - 1 for each in formats]
        antennas = np.array(medium.counts or [medium.antennas] * self.snr.shape[1])
        sinr, summaries = at_own_cells(
            self._air,
            facts,
            (antennas, medium.profile.first_is_steady, _responses(medium)),
            (*_all_strengths(medium.profile, medium.carrier.spacing_hz), self._combs),
            self.fitted,
            information.tables(),
        )
        steady, bits = summaries.T.tolist()
        soft = zip([each.attempt for each in self.sendings], bits, strict=True)
        return sinr, list(zip(soft, steady, strict=True))

    def _traced(self, wanted: Ints, cells: Ints, antennas: int) -> tuple[Array, Reals]:
        """The channels as `sinr_of` takes them, and the strengths of the first sending's paths."""
        medium = self.medium
        (first, last) = self.spans[wanted[0]]
        senders = [*wanted, *np.flatnonzero(interferers(self.spans, self.snr, wanted, cells)[0])]
        out = np.zeros((len(senders), len(cells), antennas, last - first), np.complex64)
        for index, i in enumerate(senders):
            mt = self.sendings[i].block.mt
            (start, end) = np.clip(self.spans[i], first, last)
            turns = self.turns_a_slot[i : i + 1] * (self.number + 0.5)
            for j, cell in enumerate(cells.tolist()):
                taps = medium.traced_taps(mt, cell, turns, self.drop)[:, 0]
                own_part = taps @ _traced_middles(medium, mt, cell)[:, start:end]
                out[index, j, : len(taps), start - first : end - first] = own_part
        out *= np.sqrt(self.snr[senders][:, cells, None, None])
        flat = out.reshape(len(senders), -1, last - first)
        mt = self.sendings[wanted[0]].block.mt
        strengths = _traced_strengths(medium, mt, int(cells[0]), int(min(last - first, CHUNK_PRBS)))
        return np.array([flat.real, flat.imag]), strengths

    def compressed(self, part: Equalised, bits: int) -> Equalised:
        return Equalised(_NO_SYMBOLS, part.sinr / (1 + _distortion(bits) * (1 + part.sinr)))

    def combined(self, sending: Layer, parts: list[Equalised]) -> Soft:
        sinrs = [each.sinr for each in parts]
        sinr = _joined(sinrs, self.fitted.added_symbols) if sinrs[1:] else sinrs[0]
        return sending.attempt, information.information(sinr, sending.block.format.mcs.qm)

    def rounded_llrs(self, sending: Layer, part: Equalised, bits: int) -> Array:
        return part.sinr

    def added(self, sending: Layer, parts: list[Array]) -> Soft:
        qm = sending.block.format.mcs.qm
        worth = self.fitted.added_llrs if qm > 2 else self.fitted.added_symbols
        return sending.attempt, information.information(_joined(parts, worth), qm)

    def decode(self, block: TransportBlock, tries: list[Soft], place: int) -> Bits | None:
        code = block.format.code
        found, covered = information.gathered(code, tries)
        mean, deviation = information.needed(code, covered)
        margin = (found - mean) / deviation
        if abs(margin) > _DECISIVE:
            return _NO_BITS if margin > 0 else None
        luck = self.medium.streams.share("decoding", block.mt, block.serial, place)
        return _NO_BITS if luck < (math.erfc(-margin / 2**0.5) / 2) ** code.code_blocks else None

    def is_right(self, block: TransportBlock, words: Bits) -> bool:
        return words is _NO_BITS

    @cached_property
    def _combs(self) -> Ints:
        return _COMBS[[each.layer for each in self.sendings]]


def _without_symbols(sinrs: Array) -> list[Equalised]:
    return [Equalised(_NO_SYMBOLS, each) for each in sinrs]


def _joined(sinrs: list[Array], worth: float) -> Array:
    best = np.max(sinrs, axis=0)
    return np.asarray(best + worth * (np.sum(sinrs, axis=0) - best))


def _distortion(bits: int | None) -> float:
    return _BFP_DISTORTION / 4.0**bits if bits else 0.0


@lru_cache(maxsize=4)
def _responses(medium: Propagation) -> Array:
    """Real and imaginary parts (2, taps, PRBs), in the middle of each PRB."""
    middles = medium.responses[:, SUBCARRIERS // 2 :: SUBCARRIERS]
    return np.array([middles.real, middles.imag])


@cache
def _strengths(profile: Profile, spacing_hz: float, prbs: int) -> Reals:
    """The shares of the channel's power along the main directions of a chunk's pilots."""
    return _shares(profile.responses(np.arange(0, prbs * SUBCARRIERS, 2) * spacing_hz))


@cache
def _all_strengths(profile: Profile, spacing_hz: float) -> tuple[Reals, Ints]:
    """For each width of chunk, padded; and how many each has."""
    by_width = [_strengths(profile, spacing_hz, prbs + 1) for prbs in range(CHUNK_PRBS)]
    counts = np.array([len(each) for each in by_width])
    return np.array([np.pad(each, (0, counts.max() - len(each))) for each in by_width]), counts


@lru_cache(maxsize=1024)
def _traced_middles(medium: Propagation, mt: int, cell: int) -> Array:
    middles = np.arange(SUBCARRIERS // 2, medium.carrier.prbs * SUBCARRIERS, SUBCARRIERS)
    return medium.traced_responses(mt, cell, middles)


@lru_cache(maxsize=4096)
def _traced_strengths(medium: Propagation, mt: int, cell: int, prbs: int) -> Reals:
    amplitudes = np.abs(medium.traced_taps(mt, cell, np.zeros(1), 0)[0].T)
    pilots = np.arange(0, prbs * SUBCARRIERS, 2)
    return _shares(amplitudes * medium.traced_responses(mt, cell, pilots))


def _shares(responses: Array) -> Reals:
    powers = np.linalg.svd(responses.astype(complex), compute_uv=False) ** 2
    return np.asarray(powers / powers.sum())
