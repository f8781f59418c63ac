"""A slot as an SINR for each PRB. The paths and their fading are those of the bit-true slot."""

import json
import math
from functools import cache, cached_property, lru_cache
from itertools import groupby

import numpy as np

from pncsim.base.arrays import Array, Ints, Keys, Reals
from pncsim.base.bundled import MODELS
from pncsim.nr.carrier import SUBCARRIERS
from pncsim.nr.sequences import port
from pncsim.pusch import information
from pncsim.pusch.estimation import CHUNK_PRBS
from pncsim.pusch.prb_sinr import Fitted, at_own_cells, sinr_of
from pncsim.pusch.sending import Medium, Sending, TransportBlock
from pncsim.pusch.slot import Equalised, Slot, Soft, interferers
from pncsim.radio.tdl import Profile

f32 = np.float32

FEWEST_BITS = 4  # of a sample, a symbol or an LLR
MOST_TURNS = 0.05  # of the Doppler shift in a slot
_BFP_DISTORTION = 3.1  # of normal samples, over their power, times 4^bits
_DECISIVE = 6  # deviations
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
        self, own: list[int], cells: list[int], bits: int | None = None
    ) -> list[Equalised]:
        medium, block = self.medium, self.sendings[own[0]].block
        form, is_usual = block.format, cells == [block.cell] and not bits and not medium.traced
        if is_usual and self._groups.get(own[0]) == own:
            return self._at_own_cells[own[0] : own[-1] + 1]
        counts = [medium.antennas_at(cell) for cell in cells]
        mine, listeners, traced = np.array(own), np.array(cells), _NOT_TRACED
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
        return list(map(Equalised, sinr))

    @cached_property
    def _air(self) -> tuple[Ints, Reals, Keys, Reals, float]:
        return self.spans, self.snr, self.keys, self.turns_a_slot, self.number + 0.5

    @cached_property
    def _groups(self) -> dict[int, list[int]]:
        """The runs of sendings that have the same cell and PRBs, each by its first."""
        places = [(s.block.cell, s.first_prb, s.block.format.prbs) for s in self.sendings]
        runs = (list(own) for _, own in groupby(range(len(places)), places.__getitem__))
        return {own[0]: own for own in runs}

    @cached_property
    def _at_own_cells(self) -> list[Equalised]:
        """All at once, as nearly all will be asked for."""
        medium, facts = self.medium, list[int]()
        for own in self._groups.values():
            for i in own:
                block = self.sendings[i].block
                symbols = len(block.format.dmrs) * medium.is_estimated
                facts += own[-1] + 1, block.cell, symbols, block.format.mcs.qm // 2 - 1
        antennas = np.array(medium.counts or [medium.antennas] * self.snr.shape[1])
        sinr, summaries = at_own_cells(
            self._air,
            np.array(facts).reshape(-1, 4),
            (antennas, medium.profile.first_is_steady, _responses(medium)),
            (*_all_strengths(medium.profile, medium.carrier.spacing_hz), self._combs),
            self.fitted,
            information.tables(),
        )
        widths = np.diff(self.spans).ravel().tolist()
        return [
            Equalised(sinr[i, : widths[i]], None, (steady, bits))
            for i, (steady, bits) in enumerate(summaries.tolist())
        ]

    def _traced(self, own: Ints, cells: Ints, antennas: int) -> tuple[Array, Reals]:
        """The channels as `sinr_of` takes them, and the strengths of the first sending's paths."""
        medium, (first, last) = self.medium, self.spans[own[0]]
        senders = [*own, *np.flatnonzero(interferers(self.spans, self.snr, own, cells)[0])]
        out = np.zeros((len(senders), len(cells), antennas, last - first), np.complex64)
        for index, i in enumerate(senders):
            mt, (start, end) = self.sendings[i].block.mt, np.clip(self.spans[i], first, last)
            turns = self.turns_a_slot[i : i + 1] * (self.number + 0.5)
            for j, cell in enumerate(cells.tolist()):
                taps = medium.traced_taps(mt, cell, turns, self.drop)[:, 0]
                own_part = taps @ _traced_middles(medium, mt, cell)[:, start:end]
                out[index, j, : len(taps), start - first : end - first] = own_part
        out *= np.sqrt(self.snr[senders][:, cells, None, None])
        flat, mt = out.reshape(len(senders), -1, last - first), self.sendings[own[0]].block.mt
        strengths = _traced_strengths(medium, mt, int(cells[0]), int(min(last - first, CHUNK_PRBS)))
        return np.array([flat.real, flat.imag]), strengths

    def combined(self, sending: Sending, parts: list[Equalised], bits: int | None = None) -> Soft:
        if len(parts) == 1 and parts[0].summary and not bits:
            return sending.attempt, parts[0].summary[1]
        added = _distortion(bits)
        own = [each.sinr / (1 + added * (1 + each.sinr)) if bits else each.sinr for each in parts]
        sinr = _joined(own, self.fitted.added_symbols) if own[1:] else own[0]
        return sending.attempt, information.information(sinr, sending.block.format.mcs.qm)

    def added(self, sending: Sending, parts: list[Equalised], bits: int) -> Soft:
        qm = sending.block.format.mcs.qm
        worth = self.fitted.added_llrs if qm > 2 else self.fitted.added_symbols
        return sending.attempt, information.information(_joined([p.sinr for p in parts], worth), qm)

    def decode(self, block: TransportBlock, tries: list[Soft], place: int) -> bool | None:
        code = block.format.code
        found, covered = information.gathered(code, tries)
        mean, deviation = information.needed(code, covered)
        if abs(margin := (found - mean) / deviation) > _DECISIVE:
            return margin > 0 or None
        chance = self.medium.streams.share("decoding", block.mt, block.serial, place)
        return chance < (math.erfc(-margin / 2**0.5) / 2) ** code.code_blocks or None

    @cached_property
    def _combs(self) -> Ints:
        return np.array([port(each.layer)[0] for each in self.sendings])


def _joined(sinrs: list[Array], worth: float) -> Array:
    best = np.max(sinrs, axis=0)
    return np.asarray(best + worth * (np.sum(sinrs, axis=0) - best))


def _distortion(bits: int | None) -> float:
    return _BFP_DISTORTION / 4.0**bits if bits else 0.0


@lru_cache(maxsize=4)
def _responses(medium: Medium) -> Array:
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
    own = [_strengths(profile, spacing_hz, prbs + 1) for prbs in range(CHUNK_PRBS)]
    counts = np.array([len(each) for each in own])
    return np.array([np.pad(each, (0, counts.max() - len(each))) for each in own]), counts


@lru_cache(maxsize=1024)
def _traced_middles(medium: Medium, mt: int, cell: int) -> Array:
    middles = np.arange(SUBCARRIERS // 2, medium.carrier.prbs * SUBCARRIERS, SUBCARRIERS)
    return medium.traced_responses(mt, cell, middles)


@lru_cache(maxsize=4096)
def _traced_strengths(medium: Medium, mt: int, cell: int, prbs: int) -> Reals:
    amplitudes = np.abs(medium.traced_taps(mt, cell, np.zeros(1), 0)[0].T)
    pilots = np.arange(0, prbs * SUBCARRIERS, 2)
    return _shares(amplitudes * medium.traced_responses(mt, cell, pilots))


def _shares(responses: Array) -> Reals:
    powers = np.linalg.svd(responses.astype(complex), compute_uv=False) ** 2
    return np.asarray(powers / powers.sum())
