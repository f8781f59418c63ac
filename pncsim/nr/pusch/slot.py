"""All that is on the air in one slot, as receivers see it at either fidelity."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Reals, Samples
from pncsim.contract.heard import Equalised
from pncsim.nr.pusch.paths import mean_covariance
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock
from pncsim.simd.kernels import kernel, leaf_kernel

_NOTICEABLE = 0.01  # of the interference and noise on a PRB
FEW_ANTENNAS = 8  # a cell with more is an array
FEW_MTS = 4  # on a PRB; more crowd their pilots
# An array rejects its strong interferers, so the rest are weighed against its noise alone.
_NOTICEABLE_AT_AN_ARRAY = 0.1

Soft = tuple[int, Any]  # an attempt, and what it tells of a block's coded bits


class Combining(NamedTuple):
    """Of a radio's antennas into streams."""

    streams: int
    is_for_all_prbs: bool  # whether the slot has one set of weights, for the cell's own MTs


class Slot(ABC):
    """`snr` (sendings, cells) has the mean powers. The fading is another for each `drop`."""

    # In a network, by cell and MT: the channels (PRBs, antennas) of the cell's latest sounding.
    sounded: Sequence[Mapping[int, Samples]] = ()

    def __init__(
        self, medium: Propagation, number: int, sendings: list[Layer], snr: Reals, drop: int = 0
    ) -> None:
        self.medium = medium
        self.number = number
        self.sendings = sendings
        self.snr = snr
        self.drop = drop

    @abstractmethod
    def equalise(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> list[Equalised]:
        """These sendings, which share their PRBs, by MMSE-IRC over all these cells' antennas.

        The samples first go through any `combining`, and with `bits` block floating point.
        """

    def detect(
        self,
        wanted: list[int],
        cells: list[int],
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> list[tuple[Soft, float]]:
        """Equalise them, and give each one's soft bits and steady SINR."""
        parts = zip(wanted, self.equalise(wanted, cells, bits, combining), strict=True)
        return [(self.combined(self.sendings[i], [part]), part.steady) for i, part in parts]

    @abstractmethod
    def compressed(self, part: Equalised, bits: int) -> Equalised:
        """At a cell: its symbols in block floating point, with one SINR for each PRB."""

    @abstractmethod
    def combined(self, sending: Layer, parts: list[Equalised]) -> Soft:
        """From the symbols of one cell, or of several."""

    @abstractmethod
    def rounded_llrs(self, sending: Layer, part: Equalised, bits: int) -> Array:
        """At a cell: its LLRs in so many bits each. The fast fidelity has SINRs in their place."""

    @abstractmethod
    def added(self, sending: Layer, parts: list[Array]) -> Soft:
        """From several cells' `rounded_llrs`."""

    @abstractmethod
    def decode(self, block: TransportBlock, tries: list[Soft], place: int) -> Bits | None:
        """Its words, or None if a CRC fails. Each `place` has noise of its own."""

    @abstractmethod
    def is_right(self, block: TransportBlock, words: Bits) -> bool:
        """For the accounts: whether these are what the MT sent."""

    @cached_property
    def spans(self) -> Ints:
        """Each sending's first PRB, and the one after its last."""
        spans = np.empty((len(self.sendings), 2), np.int64)
        spans[:, 0] = [each.first_prb for each in self.sendings]
        spans[:, 1] = spans[:, 0] + [each.block.format.prbs for each in self.sendings]
        return spans

    def has_an_array(self, cells: list[int]) -> bool:
        return max(map(self.medium.antennas_at, cells)) > FEW_ANTENNAS

    def takes_the_array_receiver(
        self, wanted: list[int], cells: list[int], combining: Combining | None
    ) -> bool:
        if combining is not None or len(wanted) > FEW_MTS or self.has_an_array(cells):
            return True
        is_correlated = self.medium.scattering is not None and self.medium.is_estimated
        return is_correlated and max(map(self.medium.antennas_at, cells)) > 1

    def covariances(self, wanted: list[int], cell: int, weights: Samples | None) -> Samples:
        """Of these sendings' fading at a cell's antennas, or at the streams that `weights` make.

        It is (sendings, chunks or 1, branches, branches). It changes slowly, so the cell knows it.
        """
        each = [mean_covariance(self.medium, mt, cell) for mt in self._mts[wanted].tolist()]
        covariances = np.array(each, np.complex64)[:, None]
        return covariances if weights is None else weights @ covariances @ weights.conj().mT

    def senders(self, wanted: list[int], cells: list[int]) -> tuple[list[int], Reals]:
        """These and then their `interferers`; and the noise (cells, PRBs) with all the rest."""
        always = _NOTICEABLE_AT_AN_ARRAY if self.has_an_array(cells) else np.inf
        given = np.array(wanted), np.array(cells)
        is_drawn, white = interferers(self.spans, self.snr, *given, always)
        return [*wanted, *np.flatnonzero(is_drawn).tolist()], white

    @cached_property
    def turns_a_slot(self) -> Reals:
        return np.asarray(self.medium.doppler_hz[self._mts] * self.medium.carrier.slot_s)

    @cached_property
    def _mts(self) -> Ints:
        return np.array([each.block.mt for each in self.sendings])


@kernel
def interferers(
    spans: Ints, snr: Reals, wanted: Ints, cells: Ints, always: float
) -> tuple[Flags, Reals]:
    """Those that are worth their own channels; and the noise (cells, PRBs) with all the rest.

    One whose power reaches `always` is, whatever else is there.
    """
    first = spans[wanted[0], 0]
    end = spans[wanted[0], 1]
    is_own = np.zeros(len(spans), np.bool_)
    for i in wanted:
        is_own[i] = True
    others = np.empty((len(spans), 3), np.int64)  # with the PRBs on which each is met
    count = 0
    for i in range(len(spans)):
        start = max(spans[i, 0], first) - first
        stop = min(spans[i, 1], end) - first
        others[count, 0] = i
        others[count, 1] = start
        others[count, 2] = stop
        count += (start < stop) & ~is_own[i]
    total = np.empty(end - first + 1)
    is_drawn = np.zeros(len(spans), np.bool_)
    for cell in cells:
        least = _floor(total, others[:count], snr, cell, is_drawn, True)
        for k in range(count):
            power = snr[others[k, 0], cell]
            if power >= always:
                is_drawn[others[k, 0]] = True
            elif power >= _NOTICEABLE * least:
                for prb in range(others[k, 1], others[k, 2]):
                    if power >= _NOTICEABLE * total[prb]:
                        is_drawn[others[k, 0]] = True
                        break
    white = np.empty((len(cells), end - first))
    for j, cell in enumerate(cells):
        _floor(total, others[:count], snr, cell, is_drawn, False)
        for prb in range(end - first):
            white[j, prb] = total[prb]
    return is_drawn, white


@leaf_kernel
def _floor(
    out: Reals, others: Ints, snr: Reals, cell: int, is_drawn: Flags, has_all: bool
) -> float:
    """Noise and interference on each PRB, from the steps between PRBs. Returns the least."""
    for prb in range(len(out)):
        out[prb] = 0
    for k in range(len(others)):
        if has_all or not is_drawn[others[k, 0]]:
            out[others[k, 1]] += snr[others[k, 0], cell]
            out[others[k, 2]] -= snr[others[k, 0], cell]
    level = 0.0
    least = np.inf
    for prb in range(len(out) - 1):
        level += out[prb]
        out[prb] = 1 + max(level, 0.0)
        least = min(least, out[prb])
    return least
