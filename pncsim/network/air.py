"""The air interface: one slot's blocks to what the APs receive."""

import numpy as np

from pncsim.network.scheduler import Transmissions
from pncsim.network.slot import Batch, Group, Slot
from pncsim.radio.gains import Gains, group_snr
from pncsim.radio.interference import interference
from pncsim.radio.reception import Placement, receive
from pncsim.radio.streams import Streams, bits
from pncsim.scenario.radio import Radio
from pncsim.strategies.contract import Shape, Strategy

_THERMAL_W_PER_HZ = 10 ** (-174 / 10) / 1000


def noise_w(radio: Radio, most_mts: int) -> float:
    """The noise in a channel, which is as wide as its data and the largest group's pilots need."""
    symbol_rate = (radio.symbols + most_mts * (radio.pilot_count or 0)) / radio.slot
    return float(_THERMAL_W_PER_HZ * 10 ** (radio.noise_figure / 10) * symbol_rate)


class Air:
    def __init__(
        self, radio: Radio, antennas: int, strategy: Strategy, gains: Gains, streams: Streams
    ) -> None:
        self._antennas, self._pilots = antennas, radio.pilot_count
        self._strategy, self._gains, self._streams = strategy, gains, streams

    def carry(self, number: int, sent: Transmissions) -> Slot:
        grants, frames, blocks = sent
        streams, steps = self._streams, self._strategy.exchanges + 1
        disturbance = 1 + interference(self._gains, streams, number, self._antennas, *grants)
        sinr = group_snr(self._gains, grants.mts, grants.aps)
        sinr *= (grants.share[:, None] / disturbance)[..., None]
        counts = [(side >= 0).sum(axis=1).tolist() for side in (grants.mts, grants.aps)]
        by_shape: dict[tuple[int, int, int], list[int]] = {}
        for row, (frame, mts, aps) in enumerate(zip(frames, *counts, strict=True)):
            by_shape.setdefault((frame.levels, mts, aps), []).append(row)
        slot = Slot(number)
        for kind, ((_, mts, aps), rows) in enumerate(by_shape.items()):
            frame = frames[rows[0]]
            shape = Shape(frame, mts, aps)
            where = Placement(
                grants.mts[rows, :mts],
                grants.aps[rows, :aps],
                grants.channels[rows],
                np.full(len(rows), number),
                self._antennas,
            )
            serials = [[block.serial for block in blocks[row]] for row in rows]
            words = frame.seal(bits(streams.keys("data", where.mts, serials), frame.block_bits))
            symbols = frame.modulate(words)
            received = receive(streams, where, symbols, sinr[rows, :aps, :mts], self._pilots)
            groups = [
                Group(number, index, kind, blocks[row], seats, [0] * steps, [0] * steps)
                for index, (row, seats) in enumerate(zip(rows, where.aps.tolist(), strict=True))
            ]
            slot.batches.append(Batch(self._strategy, shape, words, received, groups))
            slot.groups += groups
        return slot
