"""A slot as an SINR for each PRB. The paths and their fading are those of the bit-true slot."""

from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from pncsim.base.arrays import Array, Ints, Keys, Reals
from pncsim.nr.carrier import SUBCARRIERS
from pncsim.pusch import information
from pncsim.pusch.equalising import invert
from pncsim.pusch.estimation import CHUNK_PRBS
from pncsim.pusch.sending import Medium, Sending, TransportBlock
from pncsim.pusch.slot import Equalised, Slot, Soft, interferers
from pncsim.radio.streams import uniform
from pncsim.radio.tdl import Profile, fill_taps
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import FLOATS

f32 = np.float32

FEWEST_BITS = 4  # of a sample, a symbol or an LLR
MOST_TURNS = 0.05  # of the Doppler shift in a slot
_BFP_DISTORTION = 3.1  # of normal samples, over their power, times 4^bits
_DECISIVE = 6  # deviations


class FastSlot(Slot):
    def equalise(
        self, own: list[int], cells: list[int], bits: int | None = None
    ) -> list[Equalised]:
        medium, form = self.medium, self.sendings[own[0]].block.format
        sinr = _sinr(
            (self.spans, self.snr, self.keys, self.turns_a_slot, self.number + 0.5),
            np.array(own),
            np.array(cells),
            (medium.antennas, medium.profile.first_is_steady, _responses(medium)),
            _strengths(medium.profile, medium.carrier.spacing_hz, min(form.prbs, CHUNK_PRBS)),
            len(form.dmrs) * medium.is_estimated,
            _distortion(bits),
        )
        return list(map(Equalised, sinr))

    def combined(self, sending: Sending, parts: list[Equalised], bits: int | None = None) -> Soft:
        added = _distortion(bits)
        own = [each.sinr / (1 + added * (1 + each.sinr)) if bits else each.sinr for each in parts]
        sinr = np.sum(own, axis=0) if own[1:] else own[0]
        return sending.attempt, information.information(sinr, sending.block.format.mcs.qm)

    def added(self, sending: Sending, parts: list[Equalised], bits: int) -> Soft:
        decibels = 10 * np.log10([each.sinr for each in parts])
        tables = information.level_information(sending.block.format.mcs.qm)
        told = np.stack([np.interp(decibels, information.SINRS_DB, each) for each in tables], 1)
        return sending.attempt, float(information.together(told).mean())

    def decode(self, block: TransportBlock, tries: list[Soft], place: int) -> bool | None:
        code = block.format.code
        found, covered = information.gathered(code, tries)
        mean, deviation = information.needed(code, covered)
        if abs(margin := (found - mean) / deviation) > _DECISIVE:
            return margin > 0 or None
        chance = uniform(self.medium.streams.keys("decoding", block.mt, block.serial, place))
        return bool(chance < NormalDist().cdf(margin) ** code.code_blocks) or None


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
    responses = profile.responses(np.arange(0, prbs * SUBCARRIERS, 2) * spacing_hz)
    powers = np.linalg.svd(responses.astype(complex), compute_uv=False) ** 2
    return np.asarray(powers / powers.sum())


@kernel
def _sinr(
    air: tuple[Ints, Reals, Keys, Reals, float],
    own: Ints,
    cells: Ints,
    fading: tuple[int, bool, Array],
    strengths: Reals,
    pilot_symbols: int,
    distortion: float,
) -> Reals:
    """(own, PRBs). With no pilot symbols the channel and the covariance are known."""
    spans, snr, keys, turns, time = air
    antennas, is_steady, responses = fading
    is_drawn, white = interferers(spans, snr, own, cells)
    senders = np.concatenate((own, np.flatnonzero(is_drawn)))
    first, prbs, size = spans[own[0], 0], white.shape[1], antennas * len(cells)
    channel = np.zeros((2, len(senders), size, prbs), f32)
    taps = np.empty((2, -(-antennas * responses.shape[1] // FLOATS) * FLOATS), f32)
    for index, i in enumerate(senders):
        start, end = max(spans[i, 0], first), min(spans[i, 1], first + prbs)
        for j, cell in enumerate(cells):
            fill_taps(keys[i, cell], antennas, responses.shape[1], is_steady, turns[i] * time, taps)
            for a in range(antennas):
                real, imag = (
                    channel[0, index, j * antennas + a],
                    channel[1, index, j * antennas + a],
                )
                amplitude = f32(np.sqrt(snr[i, cell]))
                _respond(
                    taps,
                    a,
                    amplitude,
                    responses,
                    start,
                    end,
                    real[start - first :],
                    imag[start - first :],
                )
    products = _products(channel, len(own))
    out, width = np.empty((len(own), prbs)), min(prbs, CHUNK_PRBS)
    inverse, errors = (
        np.empty((size, size), np.complex128),
        np.empty((len(own), len(own)), np.complex128),
    )
    powers, energy = _powers(channel, len(own), antennas), SUBCARRIERS * width * pilot_symbols
    for chunk in range(0, prbs, width):
        start = min(chunk, prbs - width)
        for a in range(size):
            for b in range(a + 1):
                total = 0j
                for prb in range(start, start + width):
                    total += complex(products[0, a, b, prb], products[1, a, b, prb])
                inverse[a, b], inverse[b, a] = total * (1 / width), np.conj(total) * (1 / width)
        noisy = 0.0
        for j in range(len(cells)):
            floor, heard = float(white[j, start : start + width].mean()), 0.0
            for a in range(j * antennas, (j + 1) * antennas):
                heard += inverse[a, a].real / antennas
            floor += distortion * (heard + floor + powers[:, j].sum())
            missed = 0.0
            for k in range(len(own) if energy else 0):
                kept, lost = _estimation(strengths, energy * powers[k, j] / (heard + floor))
                noisy += kept / energy / len(cells) / len(own)
                missed += lost * powers[k, j]
            for a in range(j * antennas, (j + 1) * antennas):
                inverse[a, a] += floor + missed
        invert(inverse)
        scale = (1 - (size - 1) / (energy + size)) / (1 + len(own) * noisy) if energy else 1.0
        for prb in range(start, start + width):
            _errors(channel, prb, inverse, errors)
            for k in range(len(own)):
                sinr = max(1 / errors[k, k].real - 1, 1e-6)
                out[k, prb] = scale * sinr * sinr / (sinr + size * noisy)
    return out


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
def _powers(channel: Array, own: int, antennas: int) -> Reals:
    """Of each wanted MT at each cell."""
    _, _, size, prbs = channel.shape
    out = np.zeros((own, size // antennas))
    for k in range(own):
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
