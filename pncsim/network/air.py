"""The air interface: one slot's blocks to what the APs receive."""

from dataclasses import replace

import numpy as np

from pncsim.network.coverage import Coverage
from pncsim.network.group import Group
from pncsim.network.scheduler import Transmissions
from pncsim.network.slot import Batch, Slot
from pncsim.radio.gains import group_snr
from pncsim.radio.interference import interference, mean_interference
from pncsim.radio.reception import Placement, draw_words, receive
from pncsim.radio.streams import Streams
from pncsim.strategies.contract import Shape


class Air:
    """`steps` is the most that any of the run's strategies takes."""

    def __init__(
        self, coverage: Coverage, pilots: int | None, steps: int, streams: Streams
    ) -> None:
        self._coverage, self._pilots, self._steps, self._streams = coverage, pilots, steps, streams

    def carry(self, number: int, sent: Transmissions, age: int | None) -> Slot:
        """With an `age` in slots, mappings are chosen ahead, from estimates that old."""
        (grants, sendings), streams = sent, self._streams
        gains, fading = self._coverage.gains, self._coverage.fading
        snr = group_snr(gains, grants.mts, grants.aps) * grants.share[:, None, None]
        sinr = snr / (1 + interference(gains, streams, number, fading, *grants))[..., None]
        usual = snr / (1 + mean_interference(gains, *grants))[..., None] if age else snr
        alike: dict[tuple[int, ...], list[int]] = {}
        for row, each in enumerate(sendings):
            kind = len(each.blocks), len(each.aps), each.frame.levels, id(each.strategy)
            alike.setdefault(kind, []).append(row)
        slot = Slot(number)
        for (mts, aps, *_), listed in alike.items():
            own, rows = [sendings[row] for row in listed], np.array(listed)
            frame, strategy = own[0].frame, own[0].strategy
            slots = np.full(len(rows), number)
            where = Placement(
                grants.mts[rows, :mts], grants.aps[rows, :aps], grants.channels[rows], slots, fading
            )
            serials = np.array([block.serial for each in own for block in each.blocks])
            words = draw_words(streams, frame, where.mts, serials.reshape(-1, mts))
            symbols = frame.modulate(words)
            received = receive(streams, where, symbols, sinr[rows, :aps, :mts], self._pilots)
            if age and strategy.plans_from_estimates:
                before, one_symbol = replace(where, slots=slots - age), symbols[..., :1].copy()
                old = receive(streams, before, one_symbol, usual[rows, :aps, :mts], self._pilots)
                received = replace(received, earlier=old.estimates)
            batch = len(slot.batches)
            groups = [
                Group(number, index, batch, each.blocks, each.aps, self._steps, each.booking)
                for index, each in enumerate(own)
            ]
            slot.batches.append(Batch(strategy, Shape(frame, mts, aps), words, received, groups))
            slot.groups += groups
        return slot
