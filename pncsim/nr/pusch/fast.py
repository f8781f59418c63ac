"""A slot as an SINR for each PRB. The paths and their fading are those of the bit-true slot."""

import json
import math
from functools import cache, cached_property, lru_cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Reals, Samples
from pncsim.base.bundled import MODELS
from pncsim.contract.heard import Equalised
from pncsim.nr.pusch import beams, information
from pncsim.nr.pusch.array_sinr import AtACell, FittedAtArrays, Pilots, array_sinr
from pncsim.nr.pusch.estimation import CHUNK_PRBS, chunk_prbs
from pncsim.nr.pusch.paths import PathsNow, shares_of, spatial_shares
from pncsim.nr.pusch.prb_sinr import Air, Fitted, at_own_cells, sinr_of
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock
from pncsim.nr.pusch.slot import FEW_ANTENNAS, FEW_MTS, Combining, Slot, Soft
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.nr.standard.sequences import PORTS, comb_of
from pncsim.radio.tdl import Profile

f32 = np.float32

FEWEST_BITS = 4  # of a sample, a symbol or an LLR
MOST_TURNS = 0.05  # of the Doppler shift in a slot
_BFP_DISTORTION = 3.1  # of normal samples, over their power, times 4^bits
_DECISIVE = 6  # deviations
_COMBS = np.array([comb_of(layer) for layer in range(PORTS)])
_NO_SYMBOLS = np.zeros(0, np.complex64)
_NO_BITS = np.zeros((0, 0), np.uint8)  # the words of every block that passes
_TO_BE_DRAWN = np.zeros((0, 0, 0, 0), f32)


@cache
def _factors(name: str) -> dict[str, float]:
    return dict(json.loads((MODELS / name).read_text(encoding="utf-8"))["factors"])


class FastSlot(Slot):
    @cached_property
    def fitted(self) -> Fitted:
        return Fitted(**_factors("nr-receiver.json"))

    @cached_property
    def fitted_at_arrays(self) -> FittedAtArrays:
        return FittedAtArrays(**_factors("nr-array-receiver.json"))

    def equalise(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> list[Equalised]:
        form = self.sendings[wanted[0]].block.format
        if not (bits or combining) and self._is_at_own_cell(wanted, cells):
            return _without_symbols(self._at_own_cells[0][wanted[0] : wanted[-1] + 1, : form.prbs])
        if self.takes_the_array_receiver(wanted, cells, combining):
            return _without_symbols(self._at_an_array(wanted, cells, bits, combining))
        return _without_symbols(self._on_each_prb(wanted, cells, bits, is_joint=False))

    def joint_gains(self, wanted: list[int], cell: int) -> Reals:
        """Of one sending or two that are demapped together, as `sinr_of` gives them."""
        return self._on_each_prb(wanted, [cell], None, is_joint=True)

    def _on_each_prb(
        self, wanted: list[int], cells: list[int], bits: int | None, is_joint: bool
    ) -> Reals:
        medium = self.medium
        form = self.sendings[wanted[0]].block.format
        counts = [medium.antennas_at(cell) for cell in cells]
        return sinr_of(
            self._air,
            np.array(wanted),
            np.array(cells),
            (np.array(counts), medium.profile.first_is_steady, _responses(medium)),
            _TO_BE_DRAWN if self._is_independent else self._side_by_side(wanted, cells),
            (len(form.dmrs) * medium.is_estimated, self._strengths(wanted, cells), self._combs),
            _distortion(bits),
            self.fitted,
            is_joint,
        )

    def detect(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> list[tuple[Soft, float]]:
        if not (bits or combining) and self._is_at_own_cell(wanted, cells):
            return self._at_own_cells[1][wanted[0] : wanted[-1] + 1]
        return super().detect(wanted, cells, bits, combining)

    @property
    def _is_independent(self) -> bool:
        """Whether the antennas fade so. The kernels then draw the channels themselves."""
        return not (self.medium.traced or self.medium.scattering)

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
        if not self._is_independent:
            return {}
        starts, ends, cells = self._runs
        runs = zip(ends.tolist(), (ends - starts).tolist(), cells.tolist(), strict=True)
        found = zip(starts.tolist(), runs, strict=True)
        if self.medium.antennas <= FEW_ANTENNAS and (ends - starts).max() <= FEW_MTS:
            return dict(found)
        return {
            start: (end, size, cell)
            for start, (end, size, cell) in found
            if size <= FEW_MTS and not self.has_an_array([cell])
        }

    @cached_property
    def _few_antennas(self) -> Ints:
        """Each cell's antennas, or 0 if it is an array."""
        antennas = np.array(self.medium.counts or [self.medium.antennas] * self.snr.shape[1])
        return np.asarray(antennas * (antennas <= FEW_ANTENNAS))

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
        sinr, summaries = at_own_cells(
            self._air,
            facts,
            (self._few_antennas, medium.profile.first_is_steady, _responses(medium)),
            (*_all_strengths(medium.profile, medium.carrier.spacing_hz), self._combs),
            self.fitted,
            information.tables(),
        )
        steady, bits = summaries.T.tolist()
        soft = zip([each.attempt for each in self.sendings], bits, strict=True)
        return sinr, list(zip(soft, steady, strict=True))

    @cached_property
    def _paths(self) -> PathsNow:
        return PathsNow(self.medium, self.number + 0.5, self.drop)

    def _channels(self, senders: list[int], cell: int, points: int = 1) -> Samples:
        """(senders, antennas, points), on the first one's PRBs. Each is 0 where it is silent."""
        spans = self.spans[senders]
        first, end = spans[0].tolist()
        fading = self._paths.on_prbs(self._mts[senders].tolist(), cell, first, end, points)
        prbs = np.arange(first * points, end * points) // points
        is_sent = (spans[:, :1] <= prbs) & (prbs < spans[:, 1:])
        fading *= (np.sqrt(self.snr[senders, cell], dtype=f32)[:, None] * is_sent)[:, None]
        return fading

    def _side_by_side(self, wanted: list[int], cells: list[int]) -> Array:
        """The channels as `sinr_of` takes them."""
        senders, white = self.senders(wanted, cells)
        most = max(map(self.medium.antennas_at, cells))
        out = np.zeros((len(senders), len(cells), most, white.shape[1]), np.complex64)
        for j, cell in enumerate(cells):
            out[:, j, : self.medium.antennas_at(cell)] = self._channels(senders, cell)
        flat = out.reshape(len(senders), -1, white.shape[1])
        return np.array([flat.real, flat.imag])

    def _at_an_array(
        self, wanted: list[int], cells: list[int], bits: int | None, combining: Combining | None
    ) -> Reals:
        form = self.sendings[wanted[0]].block.format
        senders, white = self.senders(wanted, cells)
        prbs = chunk_prbs(form.prbs)
        points = CHUNK_PRBS // prbs.shape[1]  # in a PRB: a narrow chunk too has several
        places = points * prbs[:, :1] + np.arange(points * prbs.shape[1])
        heard = []
        for cell, noise in zip(cells, white, strict=True):
            channels = self._channels(senders, cell, points)[..., places].transpose(2, 1, 0, 3)
            flat = channels.reshape(*channels.shape[:2], -1)
            if combining:
                weights = beams.weights(self, wanted, cell, combining)
                flat = weights @ flat
                # The first chunk's streams stand for all.
                shares = shares_of(self.covariances(wanted, cell, weights[:1])[:, 0])
            else:
                mts = self._mts[wanted].tolist()
                shares = np.array([spatial_shares(self.medium, mt, cell) for mt in mts])
            heard.append(AtACell(flat, noise[prbs].mean(axis=1), shares))
        elements = SUBCARRIERS * prbs.shape[1] * len(form.dmrs) * self.medium.is_estimated
        strengths = self._strengths(wanted, cells)
        pilots = Pilots(elements, strengths, self._combs[senders], prbs.shape[1])
        sinr = array_sinr(heard, len(wanted), pilots, _distortion(bits), self.fitted_at_arrays)
        out = np.empty((len(wanted), form.prbs))
        out[:, prbs] = sinr.reshape(len(wanted), *prbs.shape, points).mean(axis=3)
        return out

    def _strengths(self, wanted: list[int], cells: list[int]) -> Reals:
        """Traced paths differ, and the first MT's to the first cell stand for all."""
        medium = self.medium
        block = self.sendings[wanted[0]].block
        width = min(block.format.prbs, CHUNK_PRBS)
        if medium.traced:
            return _traced_strengths(medium, block.mt, cells[0], width)
        return _strengths(medium.profile, medium.carrier.spacing_hz, width)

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
        return _NO_BITS if self.passes(block, tries, place) else None

    def passes(self, block: TransportBlock, tries: list[Soft], *attempter: int) -> bool:
        """Of a word of this block's code. Each `attempter`, a place and any row, has its luck."""
        code = block.format.code
        found, covered = information.gathered(code, tries)
        mean, deviation = information.needed(code, covered)
        margin = (found - mean) / deviation
        if abs(margin) > _DECISIVE:
            return margin > 0
        luck = self.medium.streams.share("decoding", block.mt, block.serial, *attempter)
        return luck < (math.erfc(-margin / 2**0.5) / 2) ** code.code_blocks

    def is_right(self, block: TransportBlock, words: Bits) -> bool:
        """A block that is solved from rows has its real words."""
        return words is _NO_BITS or np.array_equal(words, block.words)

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


@lru_cache(maxsize=4096)
def _traced_strengths(medium: Propagation, mt: int, cell: int, prbs: int) -> Reals:
    amplitudes = np.abs(medium.traced_taps(mt, cell, np.zeros(1), 0)[0].T)
    pilots = np.arange(0, prbs * SUBCARRIERS, 2)
    return _shares(amplitudes * medium.traced_responses(mt, cell, pilots))


def _shares(responses: Array) -> Reals:
    powers = np.linalg.svd(responses.astype(complex), compute_uv=False) ** 2
    return np.asarray(powers / powers.sum())
