"""The keys of a scenario, with their defaults. One config is one point of a sweep."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from pncsim.plugins import Labelled, Pluggable, Plugin, Section, as_if_given, refuse
from pncsim.scenario.radio import LinkRadio, Radio
from pncsim.strategies.contract import Strategy
from pncsim.units import (
    BitsPerSecond,
    Bytes,
    Count,
    Decibels,
    Metres,
    PositiveBytes,
    PositiveSeconds,
    Seconds,
    Watts,
    Whole,
)

FORMAT_VERSION = 1


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _packet_count(given: str) -> str:
    match = re.fullmatch(r"\s*([1-9]\d{0,14})\s*packets?\s*", given)
    if not match:
        raise ValueError("write it like '20 packets'")
    return f"{match[1]} packets"


Text = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
Antennas = Annotated[Count, Field(le=8)]
Wait = PositiveSeconds | Literal["auto"]
Strategies = Annotated[
    list[Annotated[Strategy, Pluggable("strategies")]],
    Field(min_length=1),
    BeforeValidator(_listed),
]


class Placed(Section):
    """Sites from a `file`, or a `count` of them in a `layout`."""

    file: Text | None = None
    count: Annotated[Count, Field(le=1_000_000)] | None = None
    layout: Annotated[Plugin, Pluggable("layouts", "uniform")] | None = None

    default_count: ClassVar[int]

    @model_validator(mode="before")
    @classmethod
    def _one_source(cls, given: Any) -> Any:
        if not isinstance(given, dict | None):
            return given
        given = dict(given or {})
        for key, default in (("count", cls.default_count), ("layout", "uniform")):
            if given.get("file") is None and given.get(key) is None:
                given[key] = default
            elif given.get("file") is not None and given.get(key) is not None:
                refuse((key,), f"the sites come from 'file', so leave '{key}' out")
        return given


class LinkAps(Section):
    count: Annotated[Count, Field(le=64)] = 2
    antennas: Antennas = 1

    @model_validator(mode="before")
    @classmethod
    def _bare_count(cls, given: Any) -> Any:
        return given if isinstance(given, dict | None) else {"count": given}


class Aps(Placed):
    antennas: Antennas = 1
    height: Metres = 10.0
    hold: Wait = "auto"

    default_count: ClassVar[int] = 16


class Population(Placed):
    height: Metres = 1.5
    power: Watts = 10**-0.7  # 23 dBm
    traffic: Annotated[Plugin, Pluggable("traffic", "poisson")] = as_if_given({})
    queue: PositiveBytes = 64_000.0

    default_count: ClassVar[int] = 64


class Backhaul(Section):
    topology: Annotated[Plugin, Pluggable("topologies", "star")] = as_if_given({})
    capacity: BitsPerSecond = 10e6
    delay: Seconds = 100e-6
    buffer: PositiveBytes | Annotated[str, AfterValidator(_packet_count)] = 16_000.0
    discipline: Literal["priority", "fifo"] = "priority"
    policy: Literal["drop"] = "drop"
    header: Bytes = 0.0
    mtu: PositiveBytes = 1500.0

    @property
    def buffer_bits(self) -> int | None:
        return None if isinstance(self.buffer, str) else int(8 * self.buffer)

    @property
    def buffer_packets(self) -> int | None:
        return int(self.buffer.split()[0]) if isinstance(self.buffer, str) else None

    @property
    def header_bits(self) -> int:
        return int(8 * self.header)

    @property
    def packet_bits(self) -> int:
        """The largest packet, header included. One that no buffer could hold is never made."""
        return min(int(8 * self.mtu), self.buffer_bits or int(8 * self.mtu))

    @model_validator(mode="after")
    def _packets_hold_data(self) -> Self:
        if self.packet_bits < self.header_bits + 8:
            refuse(("header",), f"{self.header:g} B leaves no room within 'mtu' and 'buffer'")
        return self


class Cpu(Section):
    report_wait: Wait = "auto"
    payload_wait: Wait = "auto"
    candidate_time: Seconds = 1e-6


class Stop(Section):
    errors: Count = 200
    slots: Count = 100_000


class Config(Section):
    """What both kinds of scenario have."""

    format: Count = FORMAT_VERSION
    kind: Literal["network", "link"] = "network"
    name: Text = "scenario"
    seed: Whole = 1
    strategies: Strategies = as_if_given(["bmas", "comp-llr", "comp-ideal"])

    @model_validator(mode="after")
    def _labels_differ(self) -> Self:
        labels = self.labels
        for i, label in enumerate(labels):
            if label in labels[:i]:
                key = ("strategies", i) if i < len(self.strategies) else ("bounds",)
                refuse(key, f"two are called {label!r}; give each its own 'label'")
        return self

    @property
    def contenders(self) -> list[Labelled]:
        """All that is run and compared, in the order of `labels`."""
        return list(self.strategies)

    @property
    def labels(self) -> list[str]:
        """A strategy goes by its label, or its name, or its options too where names repeat."""
        bare = [each.use for each in self.strategies if not each.label]
        return [
            each.label or (each.described if bare.count(each.use) > 1 else each.use)
            for each in self.strategies
        ]


class LinkConfig(Config):
    mts: Count = 2
    aps: LinkAps = as_if_given({})
    radio: LinkRadio = as_if_given({})
    ebn0_db: Annotated[list[Decibels], Field(min_length=1), BeforeValidator(_listed)] = as_if_given(
        [0, 5, 10, 15, 20]
    )
    stop: Stop = as_if_given({})
    bounds: Annotated[list[Annotated[Labelled, Pluggable("bounds")]], BeforeValidator(_listed)] = (
        as_if_given([])
    )

    @property
    def contenders(self) -> list[Labelled]:
        return [*self.strategies, *self.bounds]

    @property
    def labels(self) -> list[str]:
        return super().labels + [each.label or f"{each.described} bound" for each in self.bounds]

    @model_validator(mode="after")
    def _points_differ(self) -> Self:
        if len(set(self.ebn0_db)) < len(self.ebn0_db):
            refuse(("ebn0_db",), "a value is listed twice")
        return self


class NetworkConfig(Config):
    duration: PositiveSeconds = 0.2
    warmup: Seconds = 0.0
    replications: Annotated[Count, Field(le=10_000)] = 1
    area: Annotated[list[Metres], Field(min_length=2, max_length=2)] | None = None
    radio: Radio = as_if_given({})
    aps: Aps = as_if_given({})
    mts: Annotated[
        Annotated[Population, Tag("<one>")]
        | Annotated[list[Population], Field(min_length=1), Tag("<many>")],
        Discriminator(lambda given: "<many>" if isinstance(given, list) else "<one>"),
    ] = as_if_given({})
    pairing: Annotated[Plugin, Pluggable("pairing", "similar-strength")] = as_if_given({})
    backhaul: Backhaul = as_if_given({})
    cpu: Cpu = as_if_given({})

    @property
    def populations(self) -> list[Population]:
        return self.mts if isinstance(self.mts, list) else [self.mts]

    @model_validator(mode="after")
    def _time_is_left(self) -> Self:
        if self.duration - self.warmup < self.radio.slot * (1 - 1e-9):
            key = "warmup" if self.warmup else "duration"
            refuse((key,), "'duration' includes 'warmup', and must outlast it by a slot or more")
        return self
