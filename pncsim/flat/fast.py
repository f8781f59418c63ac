"""`radio.fidelity: fast`: the link that draws whether each word fails."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Llrs, Samples
from pncsim.coding.curves import Curve, Decisions, UncalibratedError
from pncsim.coding.gf2 import unit_rows
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Shape, Strategy
from pncsim.detection.error_draws import FastShape, drawn_words, right_words
from pncsim.detection.probes import sent_keys, sketch
from pncsim.flat.groups import GroupLink
from pncsim.radio.reception import Placement, Received, noise_deviation
from pncsim.radio.streams import Streams


class DecodesAtCpu(Strategy):
    """Its CPU decodes from LLRs, so the fast fidelity can put probes through all before that."""

    @property
    def decisions(self) -> Decisions:
        return "soft"

    @abstractmethod
    def llrs_of(self, shape: Shape, samples: Samples, estimates: Array, arrived: Flags) -> Llrs:
        """Every level's LLRs (groups, mu, symbols), from what the APs (groups, APs) received."""


class FastGroupLink(GroupLink):
    """Everything that a strategy decides and sends is as with bits. Only its decoding is drawn."""

    def in_a_network(self, mts: Ints) -> GroupLink:
        """Its words are not real, so none can be taken for another MT's."""
        return self

    def send(
        self, streams: Streams, where: Placement, serials: Ints, snr: Array
    ) -> tuple[Bits, Received]:
        words = np.broadcast_to(self._words, (len(snr), *self._words.shape))
        return words, sketch(streams, where, snr, self.pilots)

    @cached_property
    def _words(self) -> Bits:
        frame = self.shape.frame
        return right_words(frame, unit_rows(self.shape.mts * frame.words))


def fastest(link: GroupLink, curve: Curve) -> FastGroupLink:
    """The fast form of a bit-true link."""
    strategy = link.strategy
    shape = link.shape
    antennas = link.shape.antennas
    deviation = noise_deviation(shape.mts, link.pilots)
    if isinstance(strategy, DecodesAtCpu):
        silence = np.zeros((antennas, antennas, shape.frame.symbols), np.complex64)
        estimates = np.tri(antennas, dtype=complex)[..., None].repeat(shape.mts, axis=2)
        usual = strategy.forward(shape, AtAp(silence, estimates))
        sizes = (np.broadcast_to(n, antennas) for n in (usual.control_bits, usual.payload_bits))
        strategy = _Probed(inner=strategy, sizes=(next(sizes), next(sizes)))
    fast = FastShape(shape.frame, shape.mts, shape.aps, curve, deviation, antennas=shape.antennas)
    return FastGroupLink(strategy, fast, link.pilots)


def decisions(strategy: Strategy) -> Decisions:
    """What its decoder is given. Raises UncalibratedError if no curve fits that."""
    if type(strategy).__module__.rpartition(".")[0] != "pncsim.strategies":
        raise UncalibratedError(f"the strategy {strategy.use}, which is not built in")
    needs = strategy.needs_on("groups")
    if needs and not needs.fast:
        raise UncalibratedError(strategy.described)
    return strategy.decisions if isinstance(strategy, DecodesAtCpu) else "soft"


class _Probed(Strategy):
    """The APs forward their records, and the CPU puts probes through the real CoMP strategy."""

    inner: DecodesAtCpu
    sizes: tuple[Any, Any]  # control and payload bits, which vary only with an AP's antennas

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        (control, payload) = self.sizes
        index = ap.antennas - 1
        return Message(ap.samples, control[index], payload[index])

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        assert isinstance(shape, FastShape)
        records = cpu.messages[-1]
        arrived = cpu.arrived[-1]

        def demap(at: Ints, wanted: Ints, probes: Samples, sent: Array) -> Llrs:
            estimates = records["estimates"][at]
            return self.inner.llrs_of(shape, probes, estimates, arrived[at])

        levels = np.broadcast_to(unit_rows(shape.width), (len(records), shape.width))
        return recovered(cpu, drawn_words(shape, records, sent_keys(records), levels, demap))


def recovered(cpu: AtCpu, words: Bits) -> Recovery:
    """The CPU has the words that it decoded if any payload arrived."""
    known = cpu.arrived[-1].any(axis=1, keepdims=True).repeat(words.shape[1], axis=1)
    return Recovery(words, known, is_decoded_here=True)
