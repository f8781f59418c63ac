"""The rate 1/2 convolutional code, and its punctured rates."""

import re
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, field_validator

from pncsim.base.arrays import Bits, Ints, Llrs
from pncsim.coding.codes import BlockCode, Code, Rate
from pncsim.coding.viterbi import MEMORY, branch_bits, viterbi
from pncsim.simd.kernels import kernel
from pncsim.simd.lanes import BYTES, every, load, store, zipped

_USUAL = (133, 171)
# The puncturing of IEEE 802.11: whether each of the mother code's bits is sent, over one period.
_SENT = {Fraction(1, 2): "11", Fraction(2, 3): "1110", Fraction(3, 4): "111001"}


def _octal_pair(given: Any) -> tuple[int, int]:
    """Generators keep their octal digits, however they were written.

    >>> _octal_pair(["0133", 171]), _octal_pair(["0o171", "133"])
    ((133, 171), (171, 133))
    """
    texts = [str(each) for each in given] if isinstance(given, list | tuple) else []
    digits = [m[1] for text in texts if (m := re.fullmatch(r"(?:0o?)?(1[0-7][1357])", text))]
    if not len(texts) == len(digits) == 2:
        raise ValueError(
            f"{given!r} is not two odd octal generators from 101 to 177, like [133, 171]"
        )
    one, other = (int(each, 8) for each in digits)
    one, other = max(one, other), min(one, other)
    while other:  # Euclid's algorithm on polynomials
        one, other = sorted((other, one ^ other << one.bit_length() - other.bit_length()))[::-1]
    if one != 1:
        raise ValueError(
            f"{' and '.join(digits)} have a common factor, so the code is catastrophic"
        )
    return int(digits[0]), int(digits[1])


class Convolutional(Code):
    """K = 7, terminated, with soft Viterbi decoding."""

    rate: Rate = Fraction(1, 2)
    generators: Annotated[tuple[int, int], BeforeValidator(_octal_pair)] = _USUAL

    @field_validator("rate")
    @classmethod
    def _has_a_pattern(cls, rate: Fraction) -> Fraction:
        if rate not in _SENT:
            raise ValueError(f"{rate} has no puncturing pattern; choose from 1/2, 2/3, 3/4")
        return rate

    def of_length(self, length: int) -> BlockCode:
        return ConvolutionalCode(length, self.rate, self.generators)


class ConvolutionalCode:
    """As many steps as fit in `length` bits, the last six a tail. A bit left over is zero."""

    def __init__(
        self, length: int, rate: Fraction = Fraction(1, 2), generators: tuple[int, int] = _USUAL
    ) -> None:
        self._taps = np.array([int(str(each), 8) for each in generators])  # newest input highest
        self._branches = branch_bits(self._taps)
        self.length, self.nominal_rate = length, float(rate)
        sent = np.resize([bit == "1" for bit in _SENT[rate]], 2 * length)
        self._steps = int(np.searchsorted(sent.cumsum()[1::2], length, side="right"))
        self._kept = np.flatnonzero(sent[: 2 * self._steps])
        self._is_mother = len(self._kept) == 2 * self._steps == length
        self.word_bits = self._steps - MEMORY

    def encode(self, words: Bits) -> Bits:
        coded = _encode(np.ascontiguousarray(words).reshape(-1, self.word_bits), self._taps)
        if not self._is_mother:
            coded = np.pad(coded[:, self._kept], [(0, 0), (0, self.length - len(self._kept))])
        return coded.reshape(*words.shape[:-1], self.length)

    def decode(self, llrs: Llrs) -> Bits:
        mother = flat = np.ascontiguousarray(llrs, np.float32).reshape(-1, self.length)
        if not self._is_mother:
            mother = np.zeros((len(flat), 2 * self._steps), np.float32)
            mother[:, self._kept] = flat[:, : len(self._kept)]
        return viterbi(mother, self._branches).reshape(*llrs.shape[:-1], self.word_bits)


@kernel
def _encode(words: Bits, taps: Ints) -> Bits:
    frames, count = words.shape
    steps = count + MEMORY
    out = np.empty((frames, 2 * steps), np.uint8)
    word = np.zeros(MEMORY + steps + BYTES, np.uint8)  # with zeros before and after
    coded = np.empty(2 * (steps + BYTES), np.uint8)
    for f in range(frames):
        for t in range(count):
            word[MEMORY + t] = words[f, t]
        for t in range(0, steps, BYTES):
            x = y = every(np.uint8(0))
            for tap in range(MEMORY + 1):
                delayed = load(word, t + tap)
                x, y = x ^ delayed & taps[0] >> tap, y ^ delayed & taps[1] >> tap
            first, second = zipped(x, y)
            store(coded, 2 * t, first)
            store(coded, 2 * t + BYTES, second)
        for t in range(2 * steps):
            out[f, t] = coded[t]
    return out
