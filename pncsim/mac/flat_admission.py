"""What admission on flat fading has in common, for disjoint groups and for whole channels."""

from abc import abstractmethod
from collections import Counter

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.base.clock import ticks
from pncsim.coding.frame import Frame
from pncsim.contract.strategy import Strategy
from pncsim.mac.admission import Admission, gauge_for
from pncsim.mac.buffer import Buffer
from pncsim.mac.coverage import Coverage
from pncsim.mac.flat_budget import FlatBudget
from pncsim.mac.transmission import Transmission
from pncsim.scenario.schema import NetworkConfig

_PARTWAY_BLOCKS = 16


class FlatAdmission(Admission[FlatBudget]):
    def __init__(
        self,
        config: NetworkConfig,
        strategies: list[Strategy],
        backhaul: Backhaul,
        coverage: Coverage,
        buffers: list[Buffer],
    ) -> None:
        budget = FlatBudget(backhaul, ticks(config.radio.slot), gauge_for(config, backhaul))
        super().__init__(config, backhaul, budget)
        self.refused: Counter[int] = Counter()  # how often it turned each MT away in this slot
        self._config = config
        self._strategies = strategies  # by AP
        self._backhaul = backhaul
        self._coverage = coverage
        self._buffers = buffers
        self._partway_bits = _PARTWAY_BLOCKS * config.radio.frame.block_bits
        self._antennas = config.aps.most_antennas

    @abstractmethod
    def settle(self, transmission: Transmission) -> None:
        """Correct its booking, once the CPU can know what it really sends."""

    def _drop_late(
        self, mts: list[int], transit: tuple[float, float, float], frame: Frame, now: int
    ) -> None:
        """These MTs drop what would be late, were they to send in this slot and from then on."""
        flight, queued, pace = transit
        arrival = now + self.slot_ticks + flight + queued
        for mt in mts:
            self._buffers[mt].give_up_late(arrival, pace, frame.block_bits, queued)

    def _round_sizes(self, transmission: Transmission) -> Ints:
        """(rounds, APs), with headers."""
        rounds = transmission.all_rounds
        sent: Ints = np.sum([(each.control_bits, each.payload_bits) for each in rounds], axis=1)
        return self.packing.with_headers(sent)

    def _known_sizes(self, transmission: Transmission, booked: list[float]) -> list[float]:
        """What each AP has sent, as far as the CPU can know, with headers.

        Unless its instructions fixed the sizes, an AP with a message missing keeps its booking.
        """
        sent = self._round_sizes(transmission)
        sizes: list[float] = sent.sum(axis=0).tolist()
        if transmission.is_planned or transmission.is_complete:
            return sizes
        for index in range(len(sizes)):
            if not transmission.is_heard_out(index):
                has_come = [index in each for each in transmission.arrived]
                sizes[index] = max(booked[index], int(sent[has_come, index].sum()))
        return sizes

    def _leeway_bits(self, mt: int) -> float:
        """Half a packet that then expires is wasted, so one that has begun may be finished."""
        return self._partway_bits if self._buffers[mt].is_partway else 0.0

    def _lifetime(self, mts: list[int]) -> float:
        return min(self._buffers[mt].lifetime for mt in mts)

    def _hops(self, mt: int) -> int:
        return self._backhaul.hops(self._coverage.usable_gains.ranked[mt, 0])
