"""What is put on the backhaul. The most that a group can is found by trying its strategy out."""

from typing import NamedTuple, TypeVar

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.base.errors import InputError
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Shape, Strategy, check_shape
from pncsim.flat.groups import GroupLink
from pncsim.radio.fading import Fading
from pncsim.radio.reception import Placement
from pncsim.radio.streams import Streams, uniform

_TRIALS = 48

Size = TypeVar("Size", int, Ints)


class Load(NamedTuple):
    """Bits to the CPU, headers included. Where rows can move, `total` is below the sum."""

    by_ap: list[float]
    total: float

    @property
    def by_seat(self) -> list[float]:
        """The name under which `by_ap` was first released."""
        return self.by_ap


class Packing(NamedTuple):
    """How the backhaul puts messages into packets."""

    header_bits: int
    room_bits: int

    def with_headers(self, sizes: Size) -> Size:
        return sizes - -sizes // self.room_bits * self.header_bits

    def without_headers(self, size: float) -> float:
        """What is left of a room once a report and a payload have their headers."""
        return (size - 2 * self.header_bits) * self.room_bits / (self.room_bits + self.header_bits)


class GroupLoads:
    def __init__(self, antennas: int, packing: Packing) -> None:
        self._antennas = antennas
        self._packing = packing
        # By identity, since options need not be hashable; holding the strategy keeps that unique.
        self._known: dict[tuple[int, ...], tuple[Strategy, Load | None, int]] = {}

    def of(self, strategy: Strategy, shape: Shape) -> Load | None:
        """None if the strategy cannot serve this shape."""
        return self._trial(strategy, shape)[1]

    def round_trips(self, strategy: Strategy, shape: Shape) -> int:
        """The fewest that a group makes before its first payload sets out."""
        return self._trial(strategy, shape)[2]

    def _trial(self, strategy: Strategy, shape: Shape) -> tuple[Strategy, Load | None, int]:
        key = id(strategy), shape.frame.levels, shape.mts, shape.aps
        if key not in self._known:
            self._known[key] = strategy, *self._try_out(strategy, shape)
        return self._known[key]

    def _try_out(self, strategy: Strategy, shape: Shape) -> tuple[Load | None, int]:
        try:
            check_shape(strategy, shape)
        except InputError:
            return None, 0
        streams = Streams(0)
        slots = np.arange(_TRIALS)
        where = Placement.alone(shape.mts, shape.aps, slots, Fading(self._antennas))
        # From nothing to very strong, so that each AP in turn has all the work, and none.
        snr = 10 ** (7 * uniform(streams.keys("snr", where.aps, slots[:, None])) - 1)
        _, heard = GroupLink(strategy, shape, None).send(
            streams, where, slots[:, None], snr[..., None].repeat(shape.mts, 2)
        )
        run = GroupRun(strategy, shape, heard.samples, heard.estimates)
        run.finish()
        sent = self._packing.with_headers(run.sizes.control_bits + run.sizes.payload_bits).sum(
            axis=0
        )
        reported, forwarded = (
            each.any(axis=2) for each in (run.sizes.control_bits, run.sizes.payload_bits)
        )
        trips = (reported & (forwarded.cumsum(axis=0) == 0)).sum(axis=0)[forwarded.any(axis=0)]
        load = Load(sent.max(axis=0).tolist(), int(sent.sum(axis=1).max()))
        return load, int(min(trips, default=0))
