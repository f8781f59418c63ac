"""A slot as an SINR for each PRB. The paths and their fading are those of the bit-true slot."""

import json
import math
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Ints, Keys, Reals
from pncsim.base.bundled import MODELS
from pncsim.nr.carrier import SUBCARRIERS
from pncsim.nr.sequences import port
from pncsim.pusch import information
from pncsim.pusch.equalising import invert
from pncsim.pusch.estimation import CHUNK_PRBS
from pncsim.pusch.sending import Medium, Sending, TransportBlock
from pncsim.pusch.slot import Equalised, Slot, Soft, interferers
from pncsim.radio.tdl import Profile, fill_taps
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import FLOATS

f32 = np.float32

FEWEST_BITS = 4  # of a sample, a symbol or an LLR
MOST_TURNS = 0.05  # of the Doppler shift in a slot
_BFP_DISTORTION = 3.1  # of normal samples, over their power, times 4^bits
_DECISIVE = 6  # deviations
_NOT_TRACED = np.zeros((0, 0, 0, 0), f32)


class Fitted(NamedTuple):
    """Factors that models/calibrate_nr_receiver.py fits to the bit-true receiver."""

    smoothing: float  # of the signal that an ideal Wiener filter would lose
    collisions: float  # of the loss from a covariance made where other cells' DMRS lie
    between_prbs: float  # of the interference that changes between the middles of PRBs
    added_symbols: float  # of a weaker cell's SINR, where interference is in both cells' symbols
    added_llrs: float  # the same, if bits are demapped before they are added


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
        medium, form = self.medium, self.sendings[own[0]].block.format
        counts = [medium.antennas_at(cell) for cell in cells]
        mine, listeners, traced = np.array(own), np.array(cells), _NOT_TRACED
        if medium.traced:
            traced, strengths = self._traced(mine, listeners, max(counts))
        else:
            width = min(form.prbs, CHUNK_PRBS)
            strengths = _strengths(medium.profile, medium.carrier.spacing_hz, width)
        sinr = _sinr(
            (self.spans, self.snr, self.keys, self.turns_a_slot, self.number + 0.5),
            mine,
            listeners,
            (np.array(counts), medium.profile.first_is_steady, _responses(medium)),
            traced,
            (len(form.dmrs) * medium.is_estimated, strengths, self._combs),
            _distortion(bits),
            self.fitted,
        )
        return list(map(Equalised, sinr))

    def _traced(self, own: Ints, cells: Ints, antennas: int) -> tuple[Array, Reals]:
        """What `_channels` would give, and the strengths of the first sending's paths."""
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


@kernel
def _sinr(
    air: tuple[Ints, Reals, Keys, Reals, float],
    own: Ints,
    cells: Ints,
    fading: tuple[Ints, bool, Array],
    traced: Array,
    pilots: tuple[int, Reals, Ints],
    distortion: float,
    fitted: Fitted,
) -> Reals:
    """(own, PRBs). `pilots` has the DMRS symbols, or 0 if the receiver is told the channel and the
    covariance; the channel's strengths; and each sending's comb.
    """
    (spans, snr), antennas, (symbols, strengths, combs) = air[:2], fading[0].max(), pilots
    is_drawn, white = interferers(spans, snr, own, cells)
    senders, count = np.concatenate((own, np.flatnonzero(is_drawn))), len(own)
    channel = traced if traced.size else _channels(air, senders, cells, fading)
    size, prbs = channel.shape[2:]
    products, powers = _products(channel, count), _powers(channel, antennas)
    # DMRS is boosted, so a pilot meets twice the interference of its own comb, and no other.
    met = 1e-9
    for i in range(count, len(senders)):
        for k in own:
            met += 2 * powers[i].sum() * (combs[senders[i]] == combs[k]) / count
    met /= powers[count:].sum() + 1e-9
    out, width, floors = np.empty((count, prbs)), min(prbs, CHUNK_PRBS), np.empty(len(cells))
    inverse, errors = np.empty((size, size), np.complex128), np.empty((count, count), np.complex128)
    samples = SUBCARRIERS * width * symbols
    for chunk in range(0, prbs, width):
        start, noisy = min(chunk, prbs - width), 0.0
        _mean(products, start, width, inverse)
        for j in range(len(cells)):
            floor, heard = float(white[j, start : start + width].mean()), 0.0
            for a in range(j * antennas, (j + 1) * antennas):
                heard += inverse[a, a].real / antennas
            floor += distortion * (heard + floor + powers[:count, j].sum())
            floors[j] = (
                floor
                + fitted.between_prbs
                * heard
                * strengths[1:].sum()
                * (len(strengths) > 1)
                / width**2
            )
            for k in range(count if symbols else 0):
                kept, lost = _estimation(strengths, samples * powers[k, j] / (met * heard + floor))
                noisy += kept / samples / len(cells) / count
                floors[j] += fitted.smoothing * lost * powers[k, j]
            for a in range(j * antennas, (j + 1) * antennas):
                inverse[a, a] += floors[j]
        invert(inverse)
        coloured = 1.0  # the share of the antennas' directions that interference has taken
        for a in range(size):
            coloured -= floors[a // antennas] * inverse[a, a].real / size
        noisy *= 1 + (met - 1) * coloured
        # Reed, Mallett and Brennan's loss (1974), for a covariance that is made of so few samples.
        few = (
            (size - 1) * (1 + fitted.collisions * met * coloured) / (samples + size)
            if symbols
            else 0.0
        )
        for prb in range(start, start + width):
            _errors(channel, prb, inverse, errors)
            for k in range(count):
                sinr = max(1 / errors[k, k].real - 1, 1e-6)
                out[k, prb] = sinr * sinr / (sinr + size * noisy) / (1 + count * noisy) / (1 + few)
    return out


@vector_kernel
def _channels(
    air: tuple[Ints, Reals, Keys, Reals, float],
    senders: Ints,
    cells: Ints,
    fading: tuple[Ints, bool, Array],
) -> Array:
    """Real and imaginary parts (2, senders, all antennas, the first sender's PRBs).

    A cell with fewer antennas than another is padded with zeros.
    """
    (spans, snr, keys, turns, time), (counts, is_steady, responses) = air, fading
    antennas = counts.max()
    first, last, count = spans[senders[0], 0], spans[senders[0], 1], responses.shape[1]
    out = np.zeros((2, len(senders), antennas * len(cells), last - first), f32)
    for j, cell in enumerate(cells):
        taps = np.empty((2, -(-counts[j] * count // FLOATS) * FLOATS), f32)
        for index, i in enumerate(senders):
            start, end = max(spans[i, 0], first), min(spans[i, 1], last)
            fill_taps(keys[i, cell], counts[j], count, is_steady, turns[i] * time, taps)
            for a in range(counts[j]):
                real = out[0, index, j * antennas + a, start - first :]
                imag = out[1, index, j * antennas + a, start - first :]
                _respond(taps, a, f32(np.sqrt(snr[i, cell])), responses, start, end, real, imag)
    return out


@vector_kernel
def _mean(products: Reals, start: int, width: int, out: Array) -> None:
    for a in range(len(out)):
        for b in range(a + 1):
            total = 0j
            for prb in range(start, start + width):
                total += complex(products[0, a, b, prb], products[1, a, b, prb])
            out[a, b], out[b, a] = total * (1 / width), np.conj(total) * (1 / width)


@vector_kernel
def _respond(
    taps: Array,
    antenna: int,
    scale: np.float32,
    responses: Array,
    start: int,
    end: int,
    real: Array,
    imag: Array,
) -> None:
    for tap in range(responses.shape[1]):
        at = antenna * responses.shape[1] + tap
        x, y = scale * taps[0, at], scale * taps[1, at]
        cos, sin = responses[0, tap, start:end], responses[1, tap, start:end]
        for prb in range(len(cos)):
            real[prb] += x * cos[prb] - y * sin[prb]
            imag[prb] += x * sin[prb] + y * cos[prb]


@vector_kernel
def _products(channel: Array, own: int) -> Reals:
    """The lower half of the interferers' covariance on each PRB."""
    _, senders, size, prbs = channel.shape
    out = np.zeros((2, size, size, prbs))
    for i in range(own, senders):
        for a in range(size):
            for b in range(a + 1):
                for prb in range(prbs):
                    x, y = np.float64(channel[0, i, a, prb]), np.float64(channel[1, i, a, prb])
                    out[0, a, b, prb] += x * channel[0, i, b, prb] + y * channel[1, i, b, prb]
                    out[1, a, b, prb] += y * channel[0, i, b, prb] - x * channel[1, i, b, prb]
    return out


@vector_kernel
def _powers(channel: Array, antennas: int) -> Reals:
    """Of each sender at each cell."""
    _, senders, size, prbs = channel.shape
    out = np.zeros((senders, size // antennas))
    for k in range(senders):
        for a in range(size):
            total = 0.0
            for prb in range(prbs):
                total += channel[0, k, a, prb] ** 2 + channel[1, k, a, prb] ** 2
            out[k, a // antennas] += total / antennas / prbs
    return out


@vector_kernel
def _estimation(strengths: Reals, snr: float) -> tuple[float, float]:
    """Of a Wiener filter: the directions' worth of noise that it keeps, and the signal it loses."""
    kept = lost = 0.0
    for strength in strengths:
        left = 1 / (1 + strength * snr)
        kept, lost = kept + (1 - left) ** 2, lost + strength * left**2
    return kept, lost


@vector_kernel
def _errors(channel: Array, prb: int, inverse: Array, out: Array) -> None:
    """The covariance of the MMSE receiver's errors."""
    for j in range(len(out)):
        for k in range(len(out)):
            out[k, j] = k == j
        for a in range(len(inverse)):
            total = 0j
            for b in range(len(inverse)):
                total += inverse[a, b] * complex(channel[0, j, b, prb], channel[1, j, b, prb])
            for k in range(len(out)):
                out[k, j] += complex(channel[0, k, a, prb], -channel[1, k, a, prb]) * total
    invert(out)
