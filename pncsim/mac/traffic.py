"""What the MTs have to send."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, repeat
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pncsim.base.files import UserFile
from pncsim.base.plugins import Listed, Plugin, Text, added, refuse, refusing
from pncsim.base.units import BitsPerSecond, Number, PositiveBytes, PositiveSeconds, Seconds
from pncsim.inputs.table_keys import Source, TableKeys
from pncsim.inputs.trace_files import PacketColumns, read_packets

_MOST_A_SECOND = 10**6

Packets = Iterator[tuple[float, int]]
Period = Annotated[PositiveSeconds, Field(ge=1e-6)]


class Traffic(Plugin):
    """Subclass this and name it in `pncsim.traffic`."""

    plugin_kind = "traffic"

    deadline: PositiveSeconds | None = None

    # A saturated MT fills every block that it is granted, with a packet born at that moment.
    saturated: ClassVar[bool] = False

    @abstractmethod
    def packets(self, random: np.random.Generator) -> Packets:
        """For one MT: the seconds since the last packet, and the next one's bits."""

    @property
    def usual_bits(self) -> float:
        return 0.0

    @property
    def roomy_queue_bits(self) -> float:
        return max(8 * 64_000, 20 * self.usual_bits)


class Silent(Traffic):
    """Nothing to send."""

    def packets(self, random: np.random.Generator) -> Packets:
        return iter(())


class FullBuffer(Silent):
    """Always something to send."""

    saturated: ClassVar[bool] = True


class _OneSize(Traffic):
    size: PositiveBytes = 100.0

    @property
    def usual_bits(self) -> int:
        return round(8 * self.size)


class _AtARate(_OneSize):
    rate: BitsPerSecond

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        _require_pace("rate", self.rate / self.usual_bits)
        return self


def _require_pace(key: str, per_second: float) -> None:
    if per_second > _MOST_A_SECOND:
        refuse((key,), f"{per_second:.3g} packets a second pass an MT's limit of {_MOST_A_SECOND}")


class Poisson(_AtARate):
    """Packets of one size at exponential intervals. `rate` is each MT's mean."""

    rate: BitsPerSecond = 50e3

    def packets(self, random: np.random.Generator) -> Packets:
        while True:
            gaps = random.exponential(self.usual_bits / self.rate, 16)
            yield from zip(gaps.tolist(), repeat(self.usual_bits))


class Ftp3(Poisson):
    """3GPP FTP model 3: whole files that arrive as a Poisson process."""

    size: PositiveBytes = 0.5e6
    rate: BitsPerSecond = 1e6


class Periodic(_OneSize):
    """One packet every `period`, from a random start unless `start` is given."""

    period: Period = 10e-3
    start: Seconds | Literal["random"] = "random"

    def packets(self, random: np.random.Generator) -> Packets:
        first = random.uniform(0, self.period) if self.start == "random" else self.start
        return zip(chain([first], repeat(self.period)), repeat(self.usual_bits))


class XrPose(Periodic):
    """Pose and control for extended reality, as in 3GPP TR 38.838."""

    period: Period = 4e-3
    deadline: PositiveSeconds | None = 10e-3


class OnOff(_AtARate):
    """Evenly spaced packets at `rate` while on. Both states last exponential times."""

    rate: BitsPerSecond = 200e3
    on: Period = 0.1
    off: Period = 0.3

    def packets(self, random: np.random.Generator) -> Packets:
        spacing = self.usual_bits / self.rate
        is_off = random.random() * (self.on + self.off) < self.off
        busy = random.uniform(0, spacing)
        silent = random.exponential(self.off) * is_off
        while True:
            # On-times are memoryless, so the breaks within a stretch of them are Poisson.
            breaks = random.poisson(busy / self.on)
            yield busy + silent + random.gamma(breaks, self.off), self.usual_bits
            busy = spacing
            silent = 0.0


class XrVideo(Traffic):
    """Video for extended reality, as in TR 38.838: each frame is one packet of a varying size."""

    rate: BitsPerSecond = 10e6
    frames_per_second: Annotated[Number, Field(gt=0, le=10_000)] = 60
    deviation: Annotated[Number, Field(ge=0, le=1)] = 0.105  # of the size, over its mean
    deadline: PositiveSeconds | None = 30e-3

    @property
    def usual_bits(self) -> float:
        return self.rate / self.frames_per_second

    def packets(self, random: np.random.Generator) -> Packets:
        gap = random.random() / self.frames_per_second
        while True:
            if 0.5 <= (share := random.normal(1, self.deviation)) <= 1.5:
                yield gap, max(1, round(share * self.usual_bits))
                gap = 1 / self.frames_per_second


class Trace(TableKeys, Traffic):
    """The packets of a table or a capture, repeated. Each MT joins it at a random time."""

    file: UserFile
    columns: PacketColumns | None = None
    start: Seconds | Literal["random"] = "random"
    only: dict[Text, Annotated[list[Text], Field(min_length=1), Listed]] | None = added(None)

    @property
    def source(self) -> Source:
        only = tuple((column, tuple(values)) for column, values in (self.only or {}).items())
        return replace(super().source, only=only)

    @property
    def usual_bits(self) -> float:
        return float(read_packets(self.source).values.max())

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        with refusing("file"):
            _require_pace("file", 1 / read_packets(self.source).gaps_s.mean())
        return self

    def packets(self, random: np.random.Generator) -> Packets:
        trace = read_packets(self.source)
        times = np.append(0, trace.gaps_s.cumsum())
        start = random.uniform(0, times[-1]) if self.start == "random" else self.start % times[-1]
        index = int(np.searchsorted(times, start))
        gap = float(times[index] - start)
        while True:
            index %= len(trace.values)
            yield gap, int(trace.values[index])
            gap = float(trace.gaps_s[index])
            index = index + 1
