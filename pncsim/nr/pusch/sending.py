"""What an MT sends in a slot, and the medium that it is sent through."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Reals, Samples
from pncsim.nr.standard.blocks import TransportCode, block_code
from pncsim.nr.standard.carrier import SUBCARRIERS, SYMBOLS, Carrier
from pncsim.nr.standard.mcs import Mcs, block_size, data_elements
from pncsim.nr.standard.sequences import scrambling
from pncsim.radio.offsets import Offsets
from pncsim.radio.scattering import Scattering
from pncsim.radio.streams import Streams, bits
from pncsim.radio.tdl import Profile
from pncsim.radio.traced import TracedChannel

_RNTIS = 65_519
_IDENTITIES = 1024


@dataclass(frozen=True, eq=False)
class Format:
    """With `has_levels` each bit level has a codeword of its own, which no handset does today."""

    prbs: int
    mcs: Mcs
    dmrs: tuple[int, ...]
    has_levels: bool = False

    @cached_property
    def words(self) -> int:
        return self.mcs.qm if self.has_levels else 1

    @cached_property
    def code(self) -> TransportCode:
        """Of one word."""
        qm = self.mcs.qm // self.words
        each = data_elements(len(self.dmrs))
        size = block_size(self.prbs, each, Mcs(qm, self.mcs.rate))
        return block_code(size, self.mcs.rate, qm, self.prbs * each)

    @cached_property
    def block_bits(self) -> int:
        return self.words * self.code.bits

    @cached_property
    def data_symbols(self) -> list[int]:
        return [each for each in range(SYMBOLS) if each not in self.dmrs]


format_of = lru_cache(maxsize=8192)(Format)


@dataclass(eq=False)
class TransportBlock:
    mt: int
    serial: int
    format: Format
    cell: int
    streams: Streams

    @cached_property
    def words(self) -> Bits:
        key = self.streams.keys("transport block", self.mt, self.serial)
        return bits(key, self.format.block_bits).reshape(self.format.words, -1)

    @cached_property
    def scrambling(self) -> Bits:
        """Of each word."""
        code = self.format.code
        rnti = 1 + self.mt % _RNTIS
        identities = (self.cell + np.arange(self.format.words)) % _IDENTITIES
        return np.array([scrambling(rnti, i, code.elements * code.qm) for i in identities.tolist()])

    def coded(self, attempt: int, words: Bits | None = None) -> Bits:
        """Its own words, or these in their place: scrambled, and in the order of modulation."""
        words = self.words if words is None else words
        codewords = np.array([self.format.code.encode(word, attempt) for word in words])
        return (codewords ^ self.scrambling).T.ravel()


class Layer(NamedTuple):
    block: TransportBlock
    attempt: int  # from 0
    first_prb: int
    layer: int  # among its cell's MTs on those PRBs


@dataclass(frozen=True, eq=False)
class Propagation:
    """Powers are in units of the noise on one resource element of one antenna."""

    carrier: Carrier
    antennas: int
    profile: Profile
    doppler_hz: Reals = field(repr=False)  # of each MT
    is_estimated: bool
    streams: Streams
    traced: TracedChannel | None = None  # in place of the profile
    counts: list[int] | None = None  # each cell's own antennas; `antennas` is then the most
    scattering: Scattering | None = None  # without it, a profile's antennas fade independently
    carrier_offsets_hz: Offsets | None = None
    timing_offsets_s: Offsets | None = None

    def antennas_at(self, cell: int) -> int:
        return self.counts[cell] if self.counts else self.antennas

    @property
    def has_offsets(self) -> bool:
        return bool(self.carrier_offsets_hz or self.timing_offsets_s)

    def offset_rotations(self, mt: int, slots: Reals, subcarriers: Array, drop: int) -> Samples:
        """(times, subcarriers): what an MT's offsets do to its channels."""
        hertz, seconds = (
            each.of(self.streams, mt, drop) if each else 0.0
            for each in (self.carrier_offsets_hz, self.timing_offsets_s)
        )
        in_time = hertz * slots[:, None] * self.carrier.slot_s
        across = seconds * subcarriers * self.carrier.spacing_hz
        return np.asarray(np.exp(2j * np.pi * (in_time - across)), np.complex64)

    def traced_taps(self, mt: int, cell: int, turns: Array, drop: int) -> Samples:
        """(antennas, times, paths), at times given as turns of the greatest Doppler shift."""
        assert self.traced
        start = self.traced.start(mt, drop) if drop and self.doppler_hz[mt] else 0
        return self.traced.taps(mt, cell, start + turns).swapaxes(0, 1)[: self.antennas_at(cell)]

    def traced_responses(self, mt: int, cell: int, subcarriers: Array) -> Samples:
        """(paths, subcarriers). The carrier that they were traced at is in the middle."""
        assert self.traced
        hertz = (subcarriers - self.carrier.prbs * SUBCARRIERS // 2) * self.carrier.spacing_hz
        return self.traced.responses(mt, cell, hertz).T

    @cached_property
    def responses(self) -> Samples:
        """Of each tap on each subcarrier."""
        subcarriers = np.arange(self.carrier.prbs * SUBCARRIERS)
        return self.profile.responses(subcarriers * self.carrier.spacing_hz)
