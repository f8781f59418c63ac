"""The terminated rate 1/2, K = 7 convolutional code, octal (133, 171)."""

from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Bits, Ints, Llrs
from pncsim.coding.viterbi import MEMORY, viterbi
from pncsim.kernels import kernel

_TAPS = np.array([0o133, 0o171])  # the highest bit weighs the newest input
_OUTPUTS = (np.bitwise_count(np.arange(1 << MEMORY)[:, None] & _TAPS) & 1) @ np.array([2, 1])


@dataclass(frozen=True)
class ConvolutionalCode:
    """`length` coded bits, an even number, carry `length / 2 - 6` bits and the tail."""

    length: int
    nominal_rate = 0.5

    @property
    def word_bits(self) -> int:
        return self.length // 2 - MEMORY

    def encode(self, words: Bits) -> Bits:
        """Words (..., word_bits) to codewords (..., length)."""
        flat = np.ascontiguousarray(words).reshape(-1, self.word_bits)
        return _encode(flat, _TAPS).reshape(*words.shape[:-1], self.length)

    def decode(self, llrs: Llrs) -> Bits:
        """LLRs (..., length) to the most likely words (..., word_bits)."""
        flat = np.ascontiguousarray(llrs, np.float32).reshape(-1, self.length)
        return viterbi(flat, _OUTPUTS).reshape(*llrs.shape[:-1], self.word_bits)


@kernel
def _encode(words: Bits, taps: Ints) -> Bits:
    frames, count = words.shape
    steps = count + MEMORY
    out = np.empty((frames, 2 * steps), np.uint8)
    streams = np.empty((2, steps), np.uint8)
    for f in range(frames):
        streams[:] = 0
        word, codeword = words[f], out[f]
        for branch in range(2):
            for delay in range(MEMORY + 1):
                if taps[branch] >> (MEMORY - delay) & 1:
                    delayed = streams[branch, delay:]
                    for t in range(count):
                        delayed[t] ^= word[t]
        for t in range(steps):
            codeword[2 * t] = streams[0, t]
            codeword[2 * t + 1] = streams[1, t]
    return out
