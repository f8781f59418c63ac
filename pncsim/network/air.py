"""The air interface: one slot's blocks to what the APs receive."""

from dataclasses import replace

import numpy as np

from pncsim.network.coverage import Coverage
from pncsim.network.group import Group
from pncsim.network.scheduler import Transmissions
from pncsim.network.slot import Batch, Slot
from pncsim.radio.gains import group_snr
from pncsim.radio.interference import interference, mean_interference
from pncsim.radio.reception import Placement, estimate
from pncsim.radio.streams import Streams
from pncsim.scenario.radio import Radio
from pncsim.strategies.contract import Shape, Strategy
from pncsim.strategies.fast import Chain


class Air:
    """`steps` is the most that any of the run's strategies takes."""

    def __init__(self, coverage: Coverage, radio: Radio, steps: int, streams: Streams) -> None:
        self._coverage, self._radio, self._steps, self._streams = coverage, radio, steps, streams
        # By identity, as options need not be hashable; holding the strategy keeps that unique.
        self._chains: dict[tuple[int, ...], tuple[Strategy, Chain]] = {}

    def carry(self, number: int, sent: Transmissions, age: int | None) -> Slot:
        """With an `age` in slots, mappings are chosen ahead, from estimates that old."""
        (grants, sendings), streams = sent, self._streams
        gains, fading = self._coverage.gains, self._coverage.fading
        snr = group_snr(gains, grants.mts, grants.aps) * grants.share[:, None, None]
        sinr = snr / (1 + interference(gains, streams, number, fading, *grants))[..., None]
        usual = snr / (1 + mean_interference(gains, *grants))[..., None] if age else snr
        alike: dict[tuple[int, ...], list[int]] = {}
        for row, each in enumerate(sendings):
            key = len(each.blocks), len(each.aps), each.frame.levels, id(each.strategy)
            alike.setdefault(key, []).append(row)
        slot = Slot(number)
        for kind, listed in alike.items():
            own, rows, (mts, aps) = [sendings[row] for row in listed], np.array(listed), kind[:2]
            if kind not in self._chains:
                strategy, shape = own[0].strategy, Shape(own[0].frame, mts, aps)
                self._chains[kind] = strategy, self._radio.chain(strategy, shape, fading.antennas)
            chain, slots = self._chains[kind][1], np.full(len(rows), number)
            where = Placement(
                grants.mts[rows, :mts], grants.aps[rows, :aps], grants.channels[rows], slots, fading
            )
            serials = np.array([block.serial for each in own for block in each.blocks])
            words, received = chain.send(
                streams, where, serials.reshape(-1, mts), sinr[rows, :aps, :mts]
            )
            if age and chain.strategy.plans_from_estimates:
                before = replace(where, slots=slots - age)
                _, old = estimate(streams, before, usual[rows, :aps, :mts], chain.pilots)
                received = replace(received, earlier=old)
            batch = len(slot.batches)
            groups = [
                Group(number, index, batch, each.blocks, each.aps, self._steps, each.booking)
                for index, each in enumerate(own)
            ]
            slot.batches.append(Batch(chain.strategy, chain.shape, words, received, groups))
            slot.groups += groups
        return slot
