"""Rate 1/2 convolutional codes, and their punctured rates."""

import re
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, field_validator, model_validator

from pncsim.base.arrays import Bits, Ints, Llrs
from pncsim.base.plugins import added, refuse
from pncsim.coding.codes import BlockCode, Code, Interleaved, Rate
from pncsim.coding.viterbi import MOST_MEMORY, branch_bits, viterbi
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
    digits = [m[1] for text in texts if (m := re.fullmatch(r"(?:0o?)?([0-7]{,2}[1357])", text))]
    lengths = {int(each, 8).bit_length() for each in digits}
    if not len(texts) == len(digits) == 2 or len(lengths) > 1 or min(lengths) < 3:
        raise ValueError(
            f"{given!r} is not two odd octal generators of one length, from 3 to {MOST_MEMORY + 1}"
            " bits, like [5, 7], [133, 171] or [561, 753]"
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
    """Terminated, with soft Viterbi decoding. The generators' bits are the constraint length."""

    rate: Rate = Fraction(1, 2)
    generators: Annotated[tuple[int, int], BeforeValidator(_octal_pair)] = _USUAL
    interleaver: bool = added(False)  # the same for every level, so XORs are still codewords

    @field_validator("rate")
    @classmethod
    def _has_a_pattern(cls, rate: Fraction) -> Fraction:
        if rate not in _SENT:
            raise ValueError(f"{rate} has no puncturing pattern; choose from 1/2, 2/3, 3/4")
        return rate

    @model_validator(mode="after")
    def _survives_puncturing(self) -> Self:
        taps = [int(str(each), 8) for each in self.generators]
        if _is_catastrophic(taps, _SENT[self.rate]):
            refuse(("rate",), "punctured so, these generators are catastrophic; try them swapped")
        return self

    def of_length(self, length: int) -> BlockCode:
        code = ConvolutionalCode(length, self.rate, self.generators)
        return Interleaved(code) if self.interleaver else code


def _is_catastrophic(taps: list[int], sent: str) -> bool:
    """Whether some endless input other than zeros sends only zeros."""
    memory = taps[0].bit_length() - 1
    period = len(sent) // 2
    following = {
        (state, phase): {
            (register >> 1, (phase + 1) % period)
            for register in (state, state | 1 << memory)
            if not any(
                (register & tap).bit_count() & int(sent[2 * phase + i])
                for i, tap in enumerate(taps)
            )
        }
        for state in range(1, 1 << memory)
        for phase in range(period)
    }
    alive = set(following)
    while ended := {each for each in alive if not following[each] & alive}:
        alive -= ended
    return bool(alive)


class ConvolutionalCode:
    """As many steps as fit in `length` bits, the last few a tail. A bit left over is zero."""

    fails_in_bursts = True

    def __init__(
        self, length: int, rate: Fraction = Fraction(1, 2), generators: tuple[int, int] = _USUAL
    ) -> None:
        self._taps = np.array([int(str(each), 8) for each in generators])  # newest input highest
        self._branches = branch_bits(self._taps)
        self.length = length
        self.nominal_rate = float(rate)
        sent = np.resize([bit == "1" for bit in _SENT[rate]], 2 * length)
        self._steps = int(np.searchsorted(sent.cumsum()[1::2], length, side="right"))
        self._kept = np.flatnonzero(sent[: 2 * self._steps])
        self._is_mother = len(self._kept) == 2 * self._steps == length
        self._memory = int(self._taps[0]).bit_length() - 1
        self.word_bits = self._steps - self._memory

    def encode(self, words: Bits) -> Bits:
        flat = np.ascontiguousarray(words).reshape(-1, self.word_bits)
        coded = _encode(flat, self._taps, self._memory)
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
def _encode(words: Bits, taps: Ints, memory: int) -> Bits:
    frames, count = words.shape
    steps = count + memory
    out = np.empty((frames, 2 * steps), np.uint8)
    word = np.zeros(memory + steps + BYTES, np.uint8)  # with zeros before and after
    coded = np.empty(2 * (steps + BYTES), np.uint8)
    for f in range(frames):
        for t in range(count):
            word[memory + t] = words[f, t]
        for t in range(0, steps, BYTES):
            x = y = every(np.uint8(0))
            for tap in range(memory + 1):
                delayed = load(word, t + tap)
                x = x ^ delayed & taps[0] >> tap
                y = y ^ delayed & taps[1] >> tap
            first, second = zipped(x, y)
            store(coded, 2 * t, first)
            store(coded, 2 * t + BYTES, second)
        for t in range(2 * steps):
            out[f, t] = coded[t]
    return out
