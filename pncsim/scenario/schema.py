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

from pncsim.coding.convolutional import ConvolutionalCode
from pncsim.coding.frame import Frame
from pncsim.coding.qam import gray
from pncsim.plugins import Pluggable, Plugin, Section, refuse
from pncsim.strategies.contract import Strategy
from pncsim.units import (
    BitsPerSecond,
    Bytes,
    Count,
    Decibels,
    Hertz,
    Metres,
    PositiveBytes,
    PositiveSeconds,
    Seconds,
    Watts,
    Whole,
)

FORMAT_VERSION = 1


def modulation_name(given: Any) -> Any:
    """One spelling for each modulation.

    >>> modulation_name("QPSK"), modulation_name("16-QAM")
    ('4qam', '16qam')
    """
    return (
        re.sub(r"[-_ ]", "", given.lower()).replace("qpsk", "4qam") if type(given) is str else given
    )


def _as_if_given(value: Any) -> Any:
    """A default that is validated like the user's own words."""
    return Field(default_factory=lambda: value)


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _even(symbols: int) -> int:
    if symbols % 2:
        raise ValueError(f"{symbols} is odd, and a rate 1/2 codeword has an even length")
    return symbols


def _packet_count(given: str) -> str:
    match = re.fullmatch(r"\s*([1-9]\d{0,14})\s*packets?\s*", given)
    if not match:
        raise ValueError("write it like '20 packets'")
    return f"{match[1]} packets"


Text = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
Modulation = Annotated[Literal["4qam", "16qam", "64qam"], BeforeValidator(modulation_name)]
Pilots = Literal["perfect"] | Annotated[Count, Field(le=10_000)]
Wait = PositiveSeconds | Literal["auto"]
Strategies = Annotated[
    list[Annotated[Strategy, Pluggable("strategies")]],
    Field(min_length=1),
    BeforeValidator(_listed),
]


class LinkRadio(Section):
    modulation: Modulation = "4qam"
    symbols: Annotated[Count, Field(ge=16, le=16384), AfterValidator(_even)] = 512
    pilots: Pilots = "perfect"

    has_crc: ClassVar[bool] = False

    @property
    def pilot_count(self) -> int | None:
        return None if self.pilots == "perfect" else self.pilots

    @property
    def frame(self) -> Frame:
        return Frame(gray(self.modulation), ConvolutionalCode(self.symbols), self.has_crc)

    @model_validator(mode="after")
    def _frame_holds_data(self) -> Self:
        if self.frame.data_bits < 1:
            least = self.symbols + 2 * (1 - self.frame.data_bits)
            refuse(("symbols",), f"{self.symbols} leave no room for data; give {least} or more")
        return self


class Radio(LinkRadio):
    pilots: Pilots = 10
    carrier: Annotated[Hertz, Field(ge=1e6, le=1e12)] = 3.5e9
    pathloss: Annotated[Plugin, Pluggable("pathloss", "umi")] = _as_if_given({})
    slot: Annotated[PositiveSeconds, Field(ge=1e-6)] = 0.5e-3
    channels: Annotated[Count, Field(le=1000)] = 20
    noise_figure: Decibels = 7.0
    retries: Whole = 3
    reuse_sinr: Decibels | Literal["auto"] = "auto"

    has_crc: ClassVar[bool] = True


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


class Aps(Placed):
    height: Metres = 10.0
    hold: Wait = "auto"

    default_count: ClassVar[int] = 16


class Population(Placed):
    height: Metres = 1.5
    power: Watts = 10**-0.7  # 23 dBm
    traffic: Annotated[Plugin, Pluggable("traffic", "poisson")] = _as_if_given({})
    queue: PositiveBytes = 64_000.0

    default_count: ClassVar[int] = 64


class Backhaul(Section):
    topology: Annotated[Plugin, Pluggable("topologies", "star")] = _as_if_given({})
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
    strategies: Strategies = _as_if_given(["bmas", "comp-llr", "comp-ideal"])

    @model_validator(mode="after")
    def _labels_differ(self) -> Self:
        labels = self.labels
        for i, label in enumerate(labels):
            if label in labels[:i]:
                refuse(("strategies", i), f"two are called {label!r}; give each its own 'label'")
        return self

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
    aps: Annotated[Count, Field(le=64)] = 2
    radio: LinkRadio = _as_if_given({})
    ebn0_db: Annotated[list[Decibels], Field(min_length=1), BeforeValidator(_listed)] = (
        _as_if_given([0, 5, 10, 15, 20])
    )
    stop: Stop = _as_if_given({})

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
    radio: Radio = _as_if_given({})
    aps: Aps = _as_if_given({})
    mts: Annotated[
        Annotated[Population, Tag("<one>")]
        | Annotated[list[Population], Field(min_length=1), Tag("<many>")],
        Discriminator(lambda given: "<many>" if isinstance(given, list) else "<one>"),
    ] = _as_if_given({})
    pairing: Annotated[Plugin, Pluggable("pairing", "similar-strength")] = _as_if_given({})
    backhaul: Backhaul = _as_if_given({})
    cpu: Cpu = _as_if_given({})

    @property
    def populations(self) -> list[Population]:
        return self.mts if isinstance(self.mts, list) else [self.mts]

    @model_validator(mode="after")
    def _time_is_left(self) -> Self:
        if self.duration - self.warmup < self.radio.slot * (1 - 1e-9):
            key = "warmup" if self.warmup else "duration"
            refuse((key,), "'duration' includes 'warmup', and must outlast it by a slot or more")
        return self
