"""The air interface for disjoint groups, each of which takes all the others as noise."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from pncsim.contract.strategy import Shape, Strategy
from pncsim.flat.groups import GroupLink
from pncsim.mac.allocation import Allocation, Sending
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
        self._coverage = coverage
        self._radio = radio
        self._streams = streams
        # By identity, as options need not be hashable; holding the strategy keeps that unique.
        self._links: dict[tuple[int, ...], tuple[Strategy, GroupLink]] = {}

    def carry(self, slot: int, allocation: Allocation) -> list[Transmission]:
        sendings = allocation.sendings
        ahead = self._lookahead
        # Above 0 if a group's mapping was chosen from estimates that many slots old.
        ages = [ahead.age(each.aps, each.cpu) if ahead else 0 for each in sendings]
        work_out = partial(self._batches, slot, allocation, ages)
        if self.memory:
            batches = self.memory.recall(slot, _identity(allocation, ages), work_out)
        else:
            batches = work_out()
        make_group = partial(ProactiveGroup, ahead) if ahead else Group
        carried: list[Transmission] = []
        for rows, batch in batches:
            is_ahead = batch.received.earlier is not None
            for index, row in enumerate(rows):
                sending = sendings[row]
                if is_ahead and ahead and batch.rounds[index][0].senders:
                    exchange = ExchangeAhead(ahead, slot, sending.aps, batch, index)
                    exchange.cpu = sending.cpu
                    carried.append(exchange)
                group = make_group(slot, sending.blocks, sending.aps, batch, index)
                group.booking = sending.booking
                group.cpu = sending.cpu
                carried.append(group)
        return carried

    def _batches(self, slot: int, allocation: Allocation, ages: list[int]) -> Batches:
        grants, sendings = allocation
        streams = self._streams
        gains = self._coverage.gains
        fading = self._coverage.fading
        snr = group_snr(gains, grants.mts, grants.aps) * grants.share[:, None, None]
        sinr = snr / (1 + interference(gains, streams, slot, fading, *grants))[..., None]
        usual = snr / (1 + mean_interference(gains, *grants))[..., None] if any(ages) else snr
        alike: dict[tuple[int, ...], list[int]] = {}
        for row, (each, age) in enumerate(zip(sendings, ages, strict=True)):
            kind = len(each.blocks), len(each.aps), each.frame.levels, id(each.strategy), age > 0
            alike.setdefault(kind, []).append(row)
        batches = []
        for key, listed in alike.items():
            mts, aps, *_, is_ahead = key
            rows = np.array(listed)
            slots = np.full(len(rows), slot)
            where = Placement(
                grants.mts[rows, :mts], grants.aps[rows, :aps], grants.channels[rows], slots, fading
            )
            link = self._link(key, sendings[listed[0]]).in_a_network(where.mts)
            serials = np.array([block.serial for row in listed for block in sendings[row].blocks])
            words, received = link.send(
                streams, where, serials.reshape(-1, mts), sinr[rows, :aps, :mts]
            )
            if is_ahead and link.strategy.plans_from_estimates:
                before = replace(where, slots=slots - np.array(ages)[rows])
                old = estimate(streams, before, usual[rows, :aps, :mts], link.pilots).estimates
                if received.missed_turns is not None:  # which the CPU cannot allow for
                    missed = received.missed_turns * np.array(ages)[rows, None]
                    old = old * np.exp(-2j * np.pi * missed)[:, None, None]
                received = replace(received, earlier=old)
            shape = link.shape.with_turns(received.turns)
            batches.append((listed, Batch(link.strategy, shape, words, received)))
        return batches

    def _link(self, key: tuple[int, ...], sending: Sending) -> GroupLink:
        if key not in self._links:
            antennas = self._coverage.fading.antennas
            shape = Shape(sending.frame, len(sending.blocks), len(sending.aps), antennas=antennas)
            self._links[key] = sending.strategy, self._radio.group_link(sending.strategy, shape)
        return self._links[key][1]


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
        identity = super().__new__(cls, id(held))
        identity.held = held
        return identity
