"""An example split with a compression of its own, at full reuse or on NR.

Pass this file to `pncsim run --plugin`, or run it to check it.
"""

from functools import cache

import numpy as np

from pncsim.extend import CpuSide, Equalised, Message, Needs, Receiver, check_plugin, register

BLOCK = 12  # symbols that share one byte, which gives their noise
KNEE = 2.2  # of the compander, in deviations


@register("companded")
class Companded(Receiver):
    """APs equalise, and send each MT's symbols through a compander. The CPU adds them up."""

    aps: int = 2  # that serve each MT
    bits: int = 4  # for each of I and Q

    def needs(self, air):
        return Needs(aps=self.aps)

    def usual_bits(self, duty):
        return duty.served * duty.symbols * (2 * self.bits + 8 / BLOCK)

    def lighter(self, shape, room_bits):
        return (with_bits(self, bits) for bits in range(self.bits - 1, 1, -1))

    def at_ap(self, task, heard):
        streams = {mt: each for mt, each in heard.combine().items() if heard.ap in task.serving(mt)}
        packed = {mt: compress(stream, self.bits) for mt, stream in streams.items()}
        control_bits = sum(8 * noise.size for _, noise, _ in packed.values())
        payload_bits = sum(self.bits * codes.size for codes, _, _ in packed.values())
        yield Message(packed, control_bits, payload_bits)

    def at_cpu(self, task, decoder):
        return Adder(task, decoder)


@cache
def with_bits(strategy, bits):
    return strategy.model_copy(update={"bits": bits})


def compress(stream, bits):
    """Codes (2, symbols) for I and Q, and each block's noise in half decibels."""
    blocks = np.arange(len(stream.symbols)) // BLOCK
    noise = np.bincount(blocks, 1 / stream.sinr) / np.bincount(blocks)
    noise_code = np.rint(20 * np.log10(noise)).clip(-128, 127).astype(np.int8)
    deviation = np.sqrt((1 + 10 ** (noise_code[blocks] / 20)) / 2)
    squeezed = np.tanh(np.array([stream.symbols.real, stream.symbols.imag]) / deviation / KNEE)
    codes = np.floor((squeezed + 1) * 2 ** (bits - 1)).clip(0, 2**bits - 1)
    return codes.astype(np.uint16), noise_code, bits


def expand(codes, noise_code, bits):
    noise = 10 ** (noise_code[np.arange(codes.shape[1]) // BLOCK] / 20)
    real, imag = np.arctanh((codes + 0.5) / 2 ** (bits - 1) - 1) * KNEE * np.sqrt((1 + noise) / 2)
    distortion = 2.7 / 4**bits * (1 + noise)  # about that of the best quantiser of a normal signal
    return Equalised(real + 1j * imag, 1 / (noise + distortion))


class Adder(CpuSide):
    def __init__(self, task, decoder):
        self.task = task
        self.decoder = decoder
        self.streams = {}  # by MT, until it is tried

    def take(self, ap, content):
        for mt, packed in content.items():
            self.streams.setdefault(mt, []).append(expand(*packed))

    def decode(self, is_final):
        found = {}
        for mt, streams in list(self.streams.items()):
            if is_final or len(streams) == len(self.task.serving(mt)):
                del self.streams[mt]
                sinr = sum(each.sinr for each in streams)
                symbols = sum(each.sinr * each.symbols for each in streams) / sinr
                words = self.decoder.decode(mt, Equalised(symbols, sinr))
                if words is not None:
                    found[mt] = words
        return found


if __name__ == "__main__":
    check_plugin(Companded())
