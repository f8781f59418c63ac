"""The SINR that an MMSE-IRC receiver reaches on each PRB, for the fast fidelity."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Ints, Keys, Reals
from pncsim.nr.pusch.equalising import invert
from pncsim.nr.pusch.estimation import CHUNK_PRBS
from pncsim.nr.pusch.information import mean_of
from pncsim.nr.pusch.slot import interferers
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.radio.streams import draw
from pncsim.radio.tdl import fill_taps
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import FLOATS, every, load_first, store_first

f32 = np.float32

# The sendings' spans, SNRs, MTs' keys and turns a slot; the time and the drop; and what saves
# working a path out for each group that it meets: each sending's latest taps, and at which cell.
Air = tuple[Ints, Reals, Keys, Reals, float, int, Array, Ints]


class Fitted(NamedTuple):
    """Factors that models/calibrate_nr_receiver.py fits to the bit-true receiver."""

    smoothing: float  # of the signal that an ideal Wiener filter would lose
    collisions: float  # of the loss from a covariance made where other cells' DMRS lie
    between_prbs: float  # of the interference that changes between the middles of PRBs
    added_symbols: float  # of a weaker cell's SINR, where interference is in both cells' symbols
    added_llrs: float  # the same, if bits are demapped before they are added


@kernel
def at_own_cells(
    air: Air,
    sendings: Ints,
    fading: tuple[Ints, bool, Array],
    pilots: tuple[Reals, Ints, Ints],
    fitted: Fitted,
    tables: Reals,
) -> tuple[Reals, Reals]:
    """Every sending's SINRs at the cell that serves it alone; and its steady SINR and a coded
    bit's information.

    `sendings` has the end and the cell of each group at its first, and then each one's DMRS
    symbols and its row of `tables`.
    `pilots` has the strengths for each width of chunk, how many those are, and the combs.
    """
    spans = air[0]
    first = 0
    to_be_drawn = np.empty((0, 0, 0, 0), f32)
    out = np.zeros((len(spans), fading[2].shape[2]))
    summaries = np.zeros((len(spans), 2))
    cells = np.empty(1, np.int64)
    antennas = np.empty(1, np.int64)
    while first < len(spans):
        end = sendings[first, 0]
        cells[0] = sendings[first, 1]
        symbols = sendings[first, 2]
        if cells[0] >= len(fading[0]) or not fading[0][cells[0]]:  # here it only interferes
            first = end
            continue
        prbs = spans[first, 1] - spans[first, 0]
        antennas[0] = fading[0][cells[0]]
        width = min(prbs, CHUNK_PRBS) - 1
        known = symbols, pilots[0][width, : pilots[1][width]], pilots[2]
        wanted = np.arange(first, end)
        at_the_cell = antennas, fading[1], fading[2]
        found = sinr_of(air, wanted, cells, at_the_cell, to_be_drawn, known, 0.0, fitted, False)
        for i in range(first, end):
            total = 0.0
            product = 1.0
            for prb in range(prbs):
                out[i, prb] = found[i - first, prb]
                product *= 1 + out[i, prb]
                if product > 1e100 or prb == prbs - 1:  # a logarithm for each would be slow
                    total = total + np.log(product)
                    product = 1.0
            summaries[i, 0] = np.expm1(total / prbs)
            summaries[i, 1] = mean_of(tables[sendings[i, 3]], found[i - first])
        first = end
    return out, summaries


@kernel
def sinr_of(
    air: Air,
    wanted: Ints,
    cells: Ints,
    fading: tuple[Ints, bool, Array],
    given: Array,
    pilots: tuple[int, Reals, Ints],
    distortion: float,
    fitted: Fitted,
    is_joint: bool,
) -> Reals:
    """(own, PRBs). `pilots` has the DMRS symbols, or 0 if the receiver is told the channel and the
    covariance; the channel's strengths; and each sending's comb. Unless the channels are
    `given`, they are drawn.

    For a receiver that `is_joint`, of one sending or two, it is (4, PRBs) instead: each one's gain
    once the rest is made white, and the real and imaginary parts of the gain between them.
    """
    (spans, snr) = air[:2]
    antennas = fading[0].max()
    (symbols, strengths, combs) = pilots
    is_drawn, white = interferers(spans, snr, wanted, cells, np.inf)
    senders = np.concatenate((wanted, np.flatnonzero(is_drawn)))
    count = len(wanted)
    channel = given if given.size else _channels(air, senders, cells, fading)
    size, prbs = channel.shape[2:]
    products = _products(channel, count)
    powers = _powers(channel, antennas)
    # DMRS is boosted, so a pilot meets twice the interference of its own comb, and no other.
    met = 1e-9
    for i in range(count, len(senders)):
        for k in wanted:
            met += 2 * powers[i].sum() * (combs[senders[i]] == combs[k]) / count
    met /= powers[count:].sum() + 1e-9
    out = np.zeros((4 if is_joint else count, prbs))
    width = min(prbs, CHUNK_PRBS)
    floors = np.empty(len(cells))
    inverse = np.empty((size, size), np.complex128)
    errors = np.empty((count, count), np.complex128)
    samples = SUBCARRIERS * width * symbols
    for chunk in range(0, prbs, width):
        start = min(chunk, prbs - width)
        noisy = 0.0
        _mean(products, start, width, inverse)
        for j in range(len(cells)):
            floor = float(white[j, start : start + width].mean())
            heard = 0.0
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
            _gram(channel, prb, inverse, errors)
            if not is_joint:
                invert(errors)
            between = errors[0, -1] * (count > 1)
            for k in range(count):
                sinr = max((errors[k, k].real if is_joint else 1 / errors[k, k].real) - 1, 1e-6)
                out[k, prb] = sinr * sinr / (sinr + size * noisy) / (1 + count * noisy) / (1 + few)
                if is_joint:
                    between *= np.sqrt(out[k, prb] / sinr)
            if is_joint:
                out[2, prb] = between.real
                out[3, prb] = between.imag
    return out


@vector_kernel
def _channels(
    air: Air,
    senders: Ints,
    cells: Ints,
    fading: tuple[Ints, bool, Array],
) -> Array:
    """Real and imaginary parts (2, senders, all antennas, the first sender's PRBs).

    A cell with fewer antennas than another is padded with zeros.
    """
    (spans, snr, keys, turns, time, drop, latest, latest_cells) = air
    (counts, is_steady, responses) = fading
    antennas = counts.max()
    first = spans[senders[0], 0]
    last = spans[senders[0], 1]
    count = responses.shape[1]
    out = np.zeros((2, len(senders), antennas * len(cells), last - first), f32)
    for j, cell in enumerate(cells):
        taps = np.empty((2, -(-counts[j] * count // FLOATS) * FLOATS), f32)
        for index, i in enumerate(senders):
            start = max(spans[i, 0], first)
            end = min(spans[i, 1], last)
            if latest_cells[i] != cell:
                key = draw(draw(keys[i], np.uint64(cell)), np.uint64(drop))  # as in `taps_of`
                fill_taps(key, counts[j], count, is_steady, turns[i] * time, taps)
                latest_cells[i] = cell
                for tap in range(counts[j] * count):
                    latest[i, 0, tap] = taps[0, tap]
                    latest[i, 1, tap] = taps[1, tap]
            for a in range(counts[j]):
                at = (index * out.shape[2] + j * antennas + a) * out.shape[3] + start - first
                _respond(latest[i], a, f32(np.sqrt(snr[i, cell])), responses, start, end, out, at)
    return out


@vector_kernel
def _mean(products: Reals, start: int, width: int, out: Array) -> None:
    for a in range(len(out)):
        for b in range(a + 1):
            total = 0j
            for prb in range(start, start + width):
                total += complex(products[0, a, b, prb], products[1, a, b, prb])
            out[a, b] = total * (1 / width)
            out[b, a] = np.conj(total) * (1 / width)


@vector_kernel
def _respond(
    taps: Array,
    antenna: int,
    scale: np.float32,
    responses: Array,
    start: int,
    end: int,
    out: Array,
    at: int,
) -> None:
    """Real parts go from the flat index `at` on, and imaginary parts half of `out` later."""
    _, count, prbs = responses.shape
    for prb in range(start, end, FLOATS):
        real = imag = every(f32(0))
        for tap in range(count):
            x = scale * taps[0, antenna * count + tap]
            y = scale * taps[1, antenna * count + tap]
            cos = load_first(responses, tap * prbs + prb, end - prb)
            sin = load_first(responses, (count + tap) * prbs + prb, end - prb)
            real += x * cos - y * sin
            imag += x * sin + y * cos
        store_first(out, at + prb - start, end - prb, real)
        store_first(out, out.size // 2 + at + prb - start, end - prb, imag)


@vector_kernel
def _products(channel: Array, wanted_count: int) -> Reals:
    """The lower half of the interferers' covariance on each PRB."""
    _, senders, size, prbs = channel.shape
    out = np.zeros((2, size, size, prbs))
    for i in range(wanted_count, senders):
        for a in range(size):
            for b in range(a + 1):
                for prb in range(prbs):
                    x = np.float64(channel[0, i, a, prb])
                    y = np.float64(channel[1, i, a, prb])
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
        kept = kept + (1 - left) ** 2
        lost = lost + strength * left**2
    return kept, lost


@vector_kernel
def _gram(channel: Array, prb: int, inverse: Array, out: Array) -> None:
    """I + H* R^-1 H, whose inverse is the covariance of the MMSE receiver's errors."""
    for j in range(len(out)):
        for k in range(len(out)):
            out[k, j] = k == j
        for a in range(len(inverse)):
            total = 0j
            for b in range(len(inverse)):
                total += inverse[a, b] * complex(channel[0, j, b, prb], channel[1, j, b, prb])
            for k in range(len(out)):
                out[k, j] += complex(channel[0, k, a, prb], -channel[1, k, a, prb]) * total
