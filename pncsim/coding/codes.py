"""What a channel code is. It must be linear, so that the XOR of codewords can be decoded."""

from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from pncsim.base.arrays import Bits, Llrs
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

    def encode(self, words: Bits) -> Bits:
        return words

    def decode(self, llrs: Llrs) -> Bits:
        return (llrs < 0).astype(np.uint8)
