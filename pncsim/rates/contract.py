"""What an achievable rate is: all the MTs' channels, fade by fade, to bits a symbol."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Array, Coefficients, Reals
from pncsim.base.plugins import Labelled
from pncsim.base.units import Count, Number
from pncsim.radio.fading import Fading
from pncsim.radio.schedule import Schedule
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import estimate_channels

_AT_ONCE = 2**19  # entries of a batch's largest array


class Fades(NamedTuple):
    """(fades, APs, antennas, MTs), in units of each AP's noise and its estimates' errors."""

    true: Coefficients
    estimates: Coefficients
    noise: Reals  # (APs,), the variance of the noise alone; but see `Channel.noise_shapes`


@dataclass(frozen=True)
class Channel:
    schedule: Schedule
    streams: Streams
    fading: Fading

    @cached_property
    def noise_shapes(self) -> Coefficients:
        """(APs, antennas, antennas): the noise alone is these times white noise of unit power."""
        unit = np.eye(self.schedule.antennas, dtype=complex)
        return self.schedule.whitened(np.tile(unit, (len(self.schedule.aps), 1, 1)))

    def fades(self, count: int) -> Iterator[Fades]:
        """In batches. They are those that the strategies meet in a link's first slots."""
        aps = len(self.schedule.aps)
        mts = len(self.schedule.mts)
        antennas = self.schedule.antennas
        largest = aps * max(mts, antennas) ** 2
        if self.schedule.covariances is not None:
            largest = max(largest, self.schedule.covariances.size)
        step = max(1, _AT_ONCE // largest)
        placed = (self.schedule.heard[..., None] == np.arange(mts)).astype(float)
        noise = (np.abs(self.noise_shapes) ** 2).sum(axis=2).mean(axis=1)
        repeated = cache(self.schedule.repeated)
        for first in range(0, count, step):
            slots = np.arange(first, min(first + step, count))
            schedule = repeated(len(slots))
            both = estimate_channels(self.streams, self.fading, schedule, 0, slots.repeat(aps))
            true, estimates = (
                schedule.whitened(h).reshape(len(slots), aps, antennas, -1) @ placed for h in both
            )
            yield Fades(true, estimates, noise)


class Rate(Labelled):
    """Subclass this and name it in `pncsim.rates`."""

    plugin_kind = "rates"

    fades: Annotated[Count, Field(le=10**6)] = 4000

    @abstractmethod
    def compute(self, channel: Channel) -> Reals | float:
        """Each MT's rate, or else their sum."""

    def kept_entries(self, aps: int, antennas: int, mts: int) -> int:
        """The complex numbers that it holds at once, beside one batch of fades."""
        return 0


class Limited(Rate):
    """A sum rate where each AP's backhaul carries `capacity` bits a symbol."""

    capacity: Annotated[Number, Field(gt=0, le=1000)] = 4.0


def adjoint(matrices: Array) -> Array:
    return np.asarray(matrices.conj().swapaxes(-1, -2))
