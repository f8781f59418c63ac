"""Whether codewords fail, drawn from their mutual information in place of decoding them.

Each codeword draws from its curve the most equivocation that it can bear. Its equivocation is
then measured on more and more symbols, until it is clear on which side of that it will end. Most
codewords are far from the edge, and 16 symbols settle them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Keys, Llrs, Reals, Samples
from pncsim.coding import crc
from pncsim.coding.curves import Curve
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import unit_rows
from pncsim.detection.equivocation import AS_GIVEN, equivocation_sums
from pncsim.detection.probes import probe
from pncsim.detection.shape import Shape
from pncsim.radio.streams import draw
from pncsim.simd.kernels import kernel

u64 = np.uint64

FEWEST_SYMBOLS = 16
_GROWTH = 4
# The root of an equivocation from n symbols has a deviation of about 0.7 / sqrt(n), whatever its
# size. A codeword is settled once it is 2.5 such deviations from its limit.
_MARGIN = 2.5 * 0.7

# From some of a batch, the rows that are wanted, the samples and their joint words, to LLRs.
Demap = Callable[[Ints, Ints, Samples, Array], Llrs]
# From those and some of the frame's symbols, to the LLRs and the joint words that were sent.
Look = Callable[[Ints, Ints, range], tuple[Llrs, Array]]


@dataclass(frozen=True)
class FastShape(Shape):
    """Groups that send zeros, and whose samples are the records that `radio.probes` describes."""

    curve: Curve
    deviation: float  # as `reception.noise_deviation`


def drawn_words(shape: FastShape, records: Array, keys: Keys, rows: Ints, demap: Demap) -> Bits:
    """What a decoder would give for rows (batch, r), or for each MT if the frame is interleaved.

    A word that fails is wrong in its first 16 bits, so a CRC always catches it.
    """
    frame = shape.frame
    rows = np.array(rows, order="C")
    names = np.tile(unit_rows(shape.mts), (len(rows), 1)) if frame.interleaved else rows
    limits, errors = luck(keys, names, shape.curve.scale, shape.curve.steepness)
    words = right_words(frame, names)

    def look(at: Ints, wanted: Ints, symbols: range) -> tuple[Llrs, Array]:
        samples, sent = probe(records[at], frame.constellation, shape.deviation, symbols)
        return demap(at, wanted, samples, sent), sent

    failed = failures(frame, shape.curve, rows, limits, look, FEWEST_SYMBOLS)
    if failed.any():
        words[failed, :16] ^= np.unpackbits(errors[failed, None].view(np.uint8), axis=1)
    return words


def right_words(frame: Frame, rows: Ints) -> Bits:
    """What these rows carry when all the data is zero."""
    words = np.zeros((*rows.shape, frame.code.word_bits), np.uint8)
    if frame.has_crc:
        words[..., -crc.CRC_BITS :] = crc.of_zeros(rows)
    return words


def failures(
    frame: Frame, curve: Curve, rows: Ints, limits: Reals, look: Look, first: int
) -> Flags:
    """Which words lack more than their `limits`. The first look is at so many symbols."""
    done = 0
    failed = np.zeros(limits.shape, np.bool_)
    unsure = limits > 0
    at = np.flatnonzero(unsure.any(axis=1))
    sums = np.zeros(1)
    while len(at):
        end = min(done * _GROWTH or first, frame.symbols)
        wanted = rows[at] * unsure[at].repeat(rows.shape[1] // limits.shape[1], axis=1)
        llrs, sent = look(at, wanted, range(done, end))
        sums = sums + equivocation_sums(llrs, sent, wanted, curve.rho)
        margin = _MARGIN * (1 / end - 1 / frame.symbols) ** 0.5
        going = _settle(sums, end, margin, at, limits, unsure, failed)
        at = at[going]
        sums = sums[going]
        done = end
    return failed


@kernel
def luck(keys: Keys, names: Ints, scale: float, steepness: float) -> tuple[Reals, Array]:
    """The root of the equivocation that each word can bear, and its errors if it gets more."""
    limits = np.zeros(names.shape)
    errors = np.zeros(names.shape, np.uint16)
    for b, r in np.ndindex(names.shape):
        if names[b, r]:
            bits = draw(keys[b], u64(-1 - names[b, r]))  # before any that a symbol uses
            share = ((bits >> u64(16)) + 0.5) * 2.0**-48
            limits[b, r] = np.sqrt(scale * (-np.log(share)) ** (1 / steepness))
            errors[b, r] = max(bits & u64(0xFFFF), u64(1))
    return limits, errors


@kernel
def _settle(
    sums: Reals, symbols: int, margin: float, at: Ints, limits: Reals, unsure: Flags, failed: Flags
) -> Flags:
    """Mark the words that are clear of their limits. Returns which of `at` have others left."""
    going = np.zeros(len(at), np.bool_)
    pooled = sums.shape[1] // limits.shape[1]
    for i, b in enumerate(at):
        for w in range(limits.shape[1]):
            if not unsure[b, w]:
                continue
            least = cautious = np.inf
            for s in range(sums.shape[2]):
                total = 0.0
                for level in range(pooled):
                    total += sums[i, w * pooled + level, s]
                least = min(least, total / (pooled * symbols))
                # A few symbols with no error would call for ever larger scales.
                cautious = least if s <= AS_GIVEN or margin == 0 else cautious
            failed[b, w] = np.sqrt(least) > limits[b, w] + margin
            unsure[b, w] = not failed[b, w] and np.sqrt(cautious) > limits[b, w] - margin
            going[i] |= unsure[b, w]
    return going
