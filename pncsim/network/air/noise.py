"""The air interface for disjoint groups, each of which takes all the others as noise."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from pncsim.contract.strategy import Shape, Strategy
from pncsim.flat.groups import GroupLink
from pncsim.mac.allocation import Allocation
from pncsim.mac.coverage import Coverage
from pncsim.mac.transmission import Transmission
from pncsim.network.air.batch import Batch, Group
from pncsim.network.air.memory import AirMemory, Batches
from pncsim.network.air.proactive import ExchangeAhead, Lookahead, ProactiveGroup
from pncsim.radio.gains import group_snr
from pncsim.radio.interference import interference, mean_interference
from pncsim.radio.reception import Placement, estimate
from pncsim.radio.streams import Streams
from pncsim.scenario.radio import Radio


class NoiseAir:
    def __init__(
        self, coverage: Coverage, radio: Radio, streams: Streams, lookahead: Lookahead | None
    ) -> None:
        self.memory: AirMemory | None = None
        self._lookahead = lookahead
        self._coverage, self._radio, self._streams = coverage, radio, streams
        # By identity, as options need not be hashable; holding the strategy keeps that unique.
        self._chains: dict[tuple[int, ...], tuple[Strategy, GroupLink]] = {}

    def carry(self, slot: int, allocation: Allocation) -> list[Transmission]:
        sendings, ahead = allocation.sendings, self._lookahead
        # Above 0 if a group's mapping was chosen from estimates that many slots old.
        ages = [ahead.age(each.aps, each.cpu) if ahead else 0 for each in sendings]
        work_out = partial(self._batches, slot, allocation, ages)
        if self.memory:
            batches = self.memory.recall(slot, _identity(allocation, ages), work_out)
        else:
            batches = work_out()
        group = partial(ProactiveGroup, ahead) if ahead else Group
        carried: list[Transmission] = []
        for rows, batch in batches:
            is_ahead = batch.received.earlier is not None
            for index, row in enumerate(rows):
                each = sendings[row]
                if is_ahead and ahead and batch.rounds[index][0].senders:
                    carried.append(ExchangeAhead(ahead, slot, each.aps, batch, index))
                    carried[-1].cpu = each.cpu
                carried.append(own := group(slot, each.blocks, each.aps, batch, index))
                own.booking, own.cpu = each.booking, each.cpu
        return carried

    def _batches(self, slot: int, allocation: Allocation, ages: list[int]) -> Batches:
        (grants, sendings), streams = allocation, self._streams
        gains, fading = self._coverage.gains, self._coverage.fading
        snr = group_snr(gains, grants.mts, grants.aps) * grants.share[:, None, None]
        sinr = snr / (1 + interference(gains, streams, slot, fading, *grants))[..., None]
        usual = snr / (1 + mean_interference(gains, *grants))[..., None] if any(ages) else snr
        alike: dict[tuple[int, ...], list[int]] = {}
        for row, (each, age) in enumerate(zip(sendings, ages, strict=True)):
            key = len(each.blocks), len(each.aps), each.frame.levels, id(each.strategy), age > 0
            alike.setdefault(key, []).append(row)
        batches = []
        for kind, listed in alike.items():
            own, rows, (mts, aps) = [sendings[row] for row in listed], np.array(listed), kind[:2]
            if kind not in self._chains:
                shape = Shape(own[0].frame, mts, aps, antennas=fading.antennas)
                self._chains[kind] = own[0].strategy, self._radio.chain(own[0].strategy, shape)
            chain, slots = self._chains[kind][1], np.full(len(rows), slot)
            where = Placement(
                grants.mts[rows, :mts], grants.aps[rows, :aps], grants.channels[rows], slots, fading
            )
            serials = np.array([block.serial for each in own for block in each.blocks])
            words, received = chain.send(
                streams, where, serials.reshape(-1, mts), sinr[rows, :aps, :mts]
            )
            if kind[-1] and chain.strategy.plans_from_estimates:
                before = replace(where, slots=slots - np.array(ages)[rows])
                _, old = estimate(streams, before, usual[rows, :aps, :mts], chain.pilots)
                received = replace(received, earlier=old)
            batches.append((listed, Batch(chain.strategy, chain.shape, words, received)))
        return batches


def _identity(allocation: Allocation, ages: list[int]) -> Hashable:
    """All that a slot's batches depend on, beside the radio itself."""
    sent = tuple(
        (_Same(each.strategy), each.frame.levels, age, *[block.serial for block in each.blocks])
        for each, age in zip(allocation.sendings, ages, strict=True)
    )
    return sent, *(each.tobytes() for each in allocation.grants)


class _Same(int):
    """An object's identity, which stays its own while this holds it."""

    held: object

    def __new__(cls, held: object) -> Self:
        own = super().__new__(cls, id(held))
        own.held = held
        return own
