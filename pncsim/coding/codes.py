"""What a channel code is. It must be linear, so that the XOR of codewords can be decoded."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from pncsim.base.arrays import Bits, Ints, Llrs
from pncsim.base.plugins import Plugin


class BlockCode(Protocol):
    """A code of one length, over batches."""

    @property
    def length(self) -> int: ...

    @property
    def word_bits(self) -> int: ...

    @property
    def nominal_rate(self) -> float:
        """The rate that Eb/N0 is reckoned at. It does not charge for a tail."""

    def encode(self, words: Bits) -> Bits:
        """Words (..., word_bits) to codewords (..., length)."""

    def decode(self, llrs: Llrs) -> Bits:
        """LLRs (..., length) to words (..., word_bits). No word depends on another's LLRs."""


class Code(Plugin):
    """Subclass this and name it in `pncsim.codes`."""

    plugin_kind = "codes"

    @abstractmethod
    def of_length(self, length: int) -> BlockCode:
        """Raise InputError, saying what would do, if there is no such code of this length."""


@lru_cache(maxsize=32)
def sized(code: Code, length: int) -> BlockCode:
    return code.of_length(length)


def golden_places(length: int) -> Ints:
    """Where each bit goes, by steps of the golden ratio, so that neighbours end up far apart."""
    stride = round(length * (math.sqrt(5) - 1) / 2)
    while math.gcd(stride, length) > 1:
        stride += 1
    return np.arange(length) * stride % length


class Interleaved:
    """A code with its bits in another order. It is as linear as before."""

    def __init__(self, code: BlockCode) -> None:
        self.length = code.length
        self.word_bits = code.word_bits
        self.nominal_rate = code.nominal_rate
        self._code = code
        self._places = golden_places(code.length)
        self._order = np.argsort(self._places)

    def encode(self, words: Bits) -> Bits:
        return self._code.encode(words).take(self._order, axis=-1)

    def decode(self, llrs: Llrs) -> Bits:
        return self._code.decode(llrs.take(self._places, axis=-1))


def _rate(given: Any) -> Fraction:
    try:
        short = len(str(given)) < 30 and "e" not in str(given).lower()
        rate = Fraction(str(given).replace(" ", "")) if short else Fraction(0)
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not 0 < rate < 1:
        raise ValueError(f"{given!r} is not a code rate; write it like 1/2")
    return rate


Rate = Annotated[Fraction, PlainValidator(_rate), PlainSerializer(str)]


class NoCode(Code):
    """The bits themselves."""

    def of_length(self, length: int) -> BlockCode:
        return _Uncoded(length, length)


@dataclass(frozen=True)
class _Uncoded:
    length: int
    word_bits: int
    nominal_rate = 1.0
    fails_in_bursts = True

    def encode(self, words: Bits) -> Bits:
        return words

    def decode(self, llrs: Llrs) -> Bits:
        return (llrs < 0).astype(np.uint8)
