"""A slot with every resource element of it worked out."""

from functools import partial

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Llrs, Reals, Samples
from pncsim.contract.heard import Equalised
from pncsim.detection.quantising import block_floating_point, quantise
from pncsim.nr.pusch import beams
from pncsim.nr.pusch.array_estimation import by_delay, estimate_at_an_array, mixed
from pncsim.nr.pusch.covariance import array_covariance, covariance_of
from pncsim.nr.pusch.equalising import Matched, Observed, matched, separated
from pncsim.nr.pusch.estimation import (
    Dmrs,
    Estimate,
    Estimator,
    chunks,
    estimate,
    pilots_of,
    polynomials,
)
from pncsim.nr.pusch.offsets import estimate_with_offsets
from pncsim.nr.pusch.paths import taps_of
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock
from pncsim.nr.pusch.slot import Combining, Slot, Soft
from pncsim.nr.standard import qam
from pncsim.nr.standard.carrier import SUBCARRIERS, SYMBOLS
from pncsim.nr.standard.sequences import dmrs
from pncsim.radio.streams import gaussian
from pncsim.simd.kernels import kernel

_LLR_CLIPS = (4, 4, 6, 6, 8, 12, 16, 32)  # by their bits, from 1
_SINR_STEP_DB = 0.25
_EACH_SYMBOL = np.eye(SYMBOLS, dtype=np.complex64)  # for a channel with a term for each


class BitSlot(Slot):
    def __init__(
        self, medium: Propagation, number: int, sendings: list[Layer], snr: Reals, drop: int = 0
    ) -> None:
        super().__init__(medium, number, sendings, snr, drop)
        self._sent: dict[int, Samples] = {}

    def equalise(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> list[Equalised]:
        symbols, sinr = separated(self.matched(wanted, cells, bits, combining))
        return list(map(Equalised, symbols, sinr))

    def compressed(self, part: Equalised, bits: int) -> Equalised:
        """A faded element's noise is not blown up beyond what its PRB's SINR says: it is shrunk."""
        each = part.sinr.reshape(-1, SUBCARRIERS)
        shared = each.mean(axis=1, keepdims=True)
        symbols = part.symbols * np.minimum((each + each / shared) / (each + 1), 1).ravel()
        parts, steps = block_floating_point(symbols.view(np.float32), bits)
        noise = (1 / np.maximum(each, np.minimum(shared, 1))).mean(axis=1)
        told = 10 ** (np.rint(10 * np.log10(noise) / _SINR_STEP_DB) * _SINR_STEP_DB / 10)
        sinr = (1 / (told + steps**2 / 6)).astype(np.float32).repeat(SUBCARRIERS)
        return Equalised(parts.astype(np.float32).view(np.complex64), sinr)

    def combined(self, sending: Layer, parts: list[Equalised]) -> Soft:
        if len(parts) == 1:
            return sending.attempt, _llrs(sending, parts[0])
        sinr = np.sum([each.sinr for each in parts], axis=0)
        symbols = np.sum([each.sinr * each.symbols for each in parts], axis=0) / sinr
        return sending.attempt, _llrs(sending, Equalised(symbols, sinr))

    def rounded_llrs(self, sending: Layer, part: Equalised, bits: int) -> Array:
        return quantise(_llrs(sending, part), bits, _LLR_CLIPS[bits - 1])

    def added(self, sending: Layer, parts: list[Array]) -> Soft:
        return sending.attempt, np.sum(parts, axis=0)

    def decode(self, block: TransportBlock, tries: list[Soft], place: int) -> Bits | None:
        words = []
        for i, flips in enumerate(block.scrambling):
            soft = [(n, _descrambled(llrs, i, block.format.words, flips)) for n, llrs in tries]
            words.append(block.format.code.decode(soft))
            if words[-1] is None:
                return None
        return np.array(words)

    def is_right(self, block: TransportBlock, words: Bits) -> bool:
        return np.array_equal(words, block.words)

    def matched(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> Matched:
        """Over the data elements, subcarrier by subcarrier and then symbol by symbol."""
        return matched(self.observed(wanted, cells, bits, combining))

    def observed(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> Observed:
        """What these cells' antennas have of some sendings, with their estimates."""
        form = self.sendings[wanted[0]].block.format
        first = int(self.spans[wanted[0], 0])
        senders, white = self.senders(wanted, cells)
        places = chunks(form.prbs)
        grids = []
        channels = []
        floors = []
        combiners = []
        for cell, noise in zip(cells, white, strict=True):
            grid, paths = self._heard(cell, senders, first, noise)
            grid = _in_chunks(grid, places)
            paths = paths[..., places].transpose(0, 3, 1, 2, 4)
            weights = beams.weights(self, wanted, cell, combining) if combining else None
            combiners.append(weights)
            if weights is not None:
                grid = mixed(weights, grid)
                paths = mixed(weights, paths)
            floor = noise[places // SUBCARRIERS].mean(axis=1, keepdims=True)
            if bits:
                parts, steps = block_floating_point(grid.view(np.float32), bits)
                grid = parts.astype(np.float32).view(np.complex64)
                rounding = (steps**2).mean(axis=(2, 3)) / 6
                floor = floor + (rounding if combining else rounding.mean(axis=1, keepdims=True))
            grids.append(grid)
            channels.append(paths)
            floors.append(np.broadcast_to(floor, grid.shape[:2]))
        if self.medium.is_estimated:
            known = None
            if self.takes_the_array_receiver(wanted, cells, combining):
                known = list(map(partial(self.covariances, wanted), cells, combiners))
            terms, covariance = self._estimated(wanted, grids, places, known)
        else:
            terms, covariance = _known(np.concatenate(channels, 2), len(wanted), np.hstack(floors))
        by_symbol = _EACH_SYMBOL if terms.shape[3] == SYMBOLS else polynomials(form.dmrs)
        in_time = by_symbol[form.data_symbols]
        heard = np.concatenate(grids, axis=1) if grids[1:] else grids[0]
        return Observed(heard, terms, covariance, in_time, np.array(form.data_symbols), places)

    def _heard(
        self, cell: int, senders: list[int], first: int, noise: Reals
    ) -> tuple[Samples, Samples]:
        """Samples (antennas, symbols, subcarriers), and if they are told each sender's channel."""
        medium = self.medium
        shape = medium.antennas_at(cell), SYMBOLS, SUBCARRIERS * len(noise)
        key = medium.streams.keys("resource grid", cell, self.number, first, self.drop)
        grid = gaussian(key, int(np.prod(shape))).reshape(shape)
        grid *= np.sqrt(noise, dtype=np.float32).repeat(SUBCARRIERS)
        paths = np.zeros((len(senders) * (not medium.is_estimated), *shape), np.complex64)
        for index, i in enumerate(senders):
            start, end = SUBCARRIERS * np.clip(self.spans[i], first, first + len(noise))
            channel = self.channel(i, cell, start, end)
            here, there = (
                slice(start - n, end - n) for n in SUBCARRIERS * np.array([first, self.spans[i, 0]])
            )
            if len(paths):
                paths[index, ..., here] = channel
            channel *= self._grid_of(i)[:, there]
            grid[..., here] += channel
        return grid, paths

    def channel(self, i: int, cell: int, start: int, end: int) -> Samples:
        """Of a sending (antennas, symbols, subcarriers), from one subcarrier up to another."""
        medium = self.medium
        mt = self.sendings[i].block.mt
        times = self.number + (np.arange(SYMBOLS) + 0.5) / SYMBOLS
        (taps,) = taps_of(medium, np.array([mt]), cell, times, self.drop)
        if medium.traced:
            responses = medium.traced_responses(mt, cell, np.arange(start, end))
        else:
            responses = medium.responses[:, start:end]
        flat = np.float32(self.snr[i, cell] ** 0.5) * taps.reshape(-1, taps.shape[2]) @ responses
        channel = np.asarray(flat.reshape(*taps.shape[:2], -1))
        if medium.has_offsets:
            channel *= medium.offset_rotations(mt, times, np.arange(start, end), self.drop)
        return channel

    def _grid_of(self, i: int) -> Samples:
        if i not in self._sent:
            block, attempt, first, layer = self.sendings[i]
            form = block.format
            grid = self._sent[i] = np.zeros((SYMBOLS, SUBCARRIERS * form.prbs), np.complex64)
            symbols = qam.modulate(block.coded(attempt), form.mcs.qm)
            grid[form.data_symbols] = symbols.reshape(len(form.data_symbols), -1)
            sequence = self._reference(block)[:, SUBCARRIERS * first // 2 :][
                :, : grid.shape[1] // 2
            ]
            places, pilots = pilots_of(sequence, layer)
            grid[list(form.dmrs), places] = pilots
        return self._sent[i]

    def _reference(self, block: TransportBlock) -> Samples:
        carrier = self.medium.carrier
        slot = self.number % round(0.01 / carrier.slot_s)
        return dmrs(block.cell, slot, block.format.dmrs, carrier.prbs)

    def _estimated(
        self, wanted: list[int], grids: list[Samples], places: Ints, known: list[Samples] | None
    ) -> tuple[Array, Array]:
        """As `_known` gives them, but from DMRS. For an array, `known` has `covariances`."""
        block, _, first, _ = self.sendings[wanted[0]]
        symbols = block.format.dmrs
        reference = self._reference(block)[:, (SUBCARRIERS * first + places[:, ::2]) // 2]
        layers = [self.sendings[i].layer for i in wanted]
        spacing_hz = self.medium.carrier.spacing_hz
        pilots = Dmrs(reference.swapaxes(0, 1)[:, None], places[:, 0], layers, symbols, spacing_hz)
        found = []
        for i, grid in enumerate(grids):
            estimator: Estimator = estimate
            if known:
                estimator = partial(estimate_at_an_array, covariances=known[i])
            found.append(self._with_any_offsets(estimator, grid[:, :, list(symbols)], pilots))
        residual = np.concatenate([each.residual for each in found], axis=1)
        if known:
            covariance = array_covariance(by_delay(residual, pilots))
        else:
            covariance = covariance_of(residual)
        return np.concatenate([each.terms for each in found], axis=2), covariance

    def _with_any_offsets(self, estimator: Estimator, heard: Samples, pilots: Dmrs) -> Estimate:
        if not self.medium.has_offsets:
            return estimator(heard, pilots)
        late = self.medium.timing_offsets_s
        return estimate_with_offsets(heard, pilots, estimator, late.greatest if late else None)


def _known(paths: Samples, wanted_count: int, floors: Reals) -> tuple[Array, Array]:
    """The true channels, and each chunk's true covariance."""
    count, antennas, _, width = paths.shape[1:]
    others = paths[wanted_count:].transpose(1, 2, 0, 3, 4).reshape(count, antennas, -1)
    others = others.astype(complex)
    covariance = others @ others.conj().mT / (SYMBOLS * width)
    return paths[:wanted_count], covariance + floors[..., None] * np.eye(antennas)


@kernel
def _in_chunks(grid: Samples, places: Ints) -> Samples:
    """(chunks, antennas, symbols, subcarriers)."""
    out = np.empty((len(places), len(grid), SYMBOLS, places.shape[1]), np.complex64)
    for chunk in range(len(places)):
        for antenna in range(len(grid)):
            for symbol in range(SYMBOLS):
                line = out[chunk, antenna, symbol]
                given = grid[antenna, symbol, places[chunk, 0] :]
                for i in range(len(line)):
                    line[i] = given[i]
    return out


@kernel
def _descrambled(llrs: Llrs, first: int, step: int, flips: Bits) -> Llrs:
    out = np.empty(len(flips), np.float32)
    for i in range(len(out)):
        out[i] = llrs[np.uint64(first + i * step)] * np.float32(1 - 2 * np.int32(flips[i]))
    return out


def _llrs(sending: Layer, part: Equalised) -> Llrs:
    return qam.soft_bits(part.symbols, part.sinr, sending.block.format.mcs.qm)
