"""An example receiver: partial MMSE (Björnson and Sanguinetti, 2020), at full reuse or on NR.

Pass this file to `pncsim run --plugin`, or run it to check it.
"""

from functools import cache

import numpy as np

from pncsim.extend import (
    CpuSide,
    Equalised,
    Heard,
    Message,
    Needs,
    Receiver,
    check_plugin,
    register,
)


@register("partial-mmse")
class PartialMmse(Receiver):
    """APs send samples. For each MT the CPU nulls only the MTs that share an AP with it."""

    aps: int = 3  # that serve each MT
    bits: int = 6  # for each of I and Q

    def needs(self, air):
        return Needs(aps=self.aps, joins_aps=True)

    def usual_bits(self, duty):
        # Block floating point adds a byte to every twelve samples.
        return duty.antennas * duty.symbols * (2 * self.bits + 8 / 12) + duty.estimate_bits

    def lighter(self, shape, room_bits):
        return (with_bits(self, bits) for bits in range(self.bits - 1, 2, -1))

    def at_ap(self, task, heard):
        sent = heard.quantise(self.bits)
        yield Message(sent, control_bits=sent.estimate_bits, payload_bits=sent.sample_bits)

    def at_cpu(self, task, decoder):
        return Combiner(task, decoder)


@cache
def with_bits(strategy, bits):
    return strategy.model_copy(update={"bits": bits})


class Combiner(CpuSide):
    def __init__(self, task, decoder):
        self.decoder = decoder
        self.serving = {mt: set(task.serving(mt)) for mt in task.mts}
        self.waiting = list(task.mts)
        self.arrived = {}

    def take(self, ap, content):
        self.arrived[ap] = content

    def decode(self, is_final):
        """Each MT is tried once: when all its APs' samples are in, or no more will come."""
        found = {}
        for mt in list(self.waiting):
            aps = sorted(self.serving[mt] & self.arrived.keys())
            if aps and (is_final or len(aps) == len(self.serving[mt])):
                self.waiting.remove(mt)
                heard = Heard.join([self.arrived[ap] for ap in aps], self.decoder)
                words = self.decoder.decode(mt, self.combine(heard, mt))
                if words is not None:
                    found[mt] = words
        return found

    def combine(self, heard, mt):
        channels = heard.estimates  # (symbols, antennas, MTs)
        shares_an_ap = [bool(self.serving[other] & self.serving[mt]) for other in heard.mts]
        nulled = channels[..., shares_an_ap]
        place = heard.mts.index(mt)
        covariance = nulled @ nulled.conj().mT + np.eye(channels.shape[1])
        weights = np.linalg.solve(covariance, channels[..., [place]]).conj()
        gains = (weights * channels).sum(axis=1)  # on every MT, nulled or not
        powers = np.abs(gains) ** 2
        rest = np.delete(powers, place, axis=1).sum(axis=1) + (np.abs(weights) ** 2).sum((1, 2))
        symbols = (weights[..., 0] * heard.samples).sum(axis=1) / gains[:, place]
        return Equalised(symbols, powers[:, place] / rest)


if __name__ == "__main__":
    check_plugin(PartialMmse())
