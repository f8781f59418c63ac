"""The keys under `backhaul`, `cpu` and `failures`."""

import re
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pncsim.base.files import UserFile
from pncsim.base.plugins import (
    Listed,
    Pluggable,
    Plugin,
    Section,
    Text,
    added,
    as_if_given,
    installed,
    refuse,
    refusing,
)
from pncsim.base.units import (
    BitsPerSecond,
    Bytes,
    Chance,
    Count,
    PositiveBytes,
    PositiveSeconds,
    Seconds,
    Wait,
    Whole,
)
from pncsim.inputs.table_keys import Source, TableKeys
from pncsim.inputs.trace_files import CapacityColumns, read_capacity
from pncsim.scenario.weather import Rain

_SHORT = {"edf": "earliest-deadline", "drr": "deficit-round-robin"}

Ends = Literal["all"] | Annotated[list[Text], Field(min_length=2, max_length=2)]
Discipline = Annotated[
    Literal["priority", "fifo", "earliest-deadline", "deficit-round-robin"],
    BeforeValidator(lambda given: _SHORT.get(str(given).lower(), given)),
]


def _packet_count(given: str) -> str:
    match = re.fullmatch(r"\s*([1-9]\d{0,14})\s*packets?\s*", given)
    if not match:
        raise ValueError("write it like '20 packets'")
    return f"{match[1]} packets"


BufferSize = PositiveBytes | Annotated[str, AfterValidator(_packet_count)]
AnyMedium = Annotated[Plugin, Pluggable("media", "wire")]


def bits_in(buffer: float | str) -> int | None:
    """None for one that is counted in packets."""
    return None if isinstance(buffer, str) else int(8 * buffer)


def packets_in(buffer: float | str) -> int | None:
    return int(buffer.split()[0]) if isinstance(buffer, str) else None


def _wire_unless_given() -> Any:
    """As `added`: a stored scenario leaves a plain wire out."""
    return Field(default_factory=dict, exclude_if=lambda medium: medium.described == "wire")


def _topology_named(given: Any) -> Any:
    """`{file: ...}` and `{links: ...}` need no `use`."""
    if isinstance(given, dict) and "use" not in given:
        return next(({"use": key} | given for key in ("file", "links") if key in given), given)
    return given


class CapacityTrace(TableKeys):
    file: UserFile
    columns: CapacityColumns | None = None
    link: Ends = "all"
    offset: Seconds | Literal["auto"] = "auto"  # random for each of all links, else 0
    step: Annotated[Seconds, Field(ge=1e-6)] | None = added(None)

    @property
    def source(self) -> Source:
        return replace(super().source, step_s=self.step)

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        with refusing("file"):
            read_capacity(self.source)
        return self


class OtherFlow(Section):
    """Traffic between two nodes that is not the MTs'."""

    source: Text = Field(alias="from")
    target: Text = Field(alias="to")
    traffic: Annotated[Plugin, Pluggable("traffic", "poisson")]
    rank: Literal["above", "alongside", "below"] = Field("alongside", alias="class")
    told: bool = False  # whether policies leave room for it
    name: Text | None = None

    @property
    def title(self) -> str:
        return self.name or f"{self.source} to {self.target}"


class BackhaulSettings(Section):
    topology: Annotated[
        Plugin, Pluggable("topologies", "star"), BeforeValidator(_topology_named)
    ] = as_if_given({})
    routing: Literal["least-delay", "widest", "overlap"] = "least-delay"
    detour: Whole = added(16)
    capacity: BitsPerSecond = 10e6
    traces: Annotated[list[CapacityTrace], Listed] = as_if_given([])
    delay: Seconds = 100e-6
    buffer: BufferSize = 16_000.0
    discipline: Discipline = "priority"
    policy: Annotated[Plugin, Pluggable("policies", "drop")] = as_if_given({})
    detection: Seconds = 10e-3
    header: Bytes = 0.0
    mtu: PositiveBytes = 1500.0
    capacity_down: BitsPerSecond | None = added(None)
    loss: Chance = added(0.0)
    jitter: Seconds = added(0.0)
    medium: AnyMedium = _wire_unless_given()
    media: dict[Text, AnyMedium] = added({})
    rain: Rain | None = added(None)
    background: Annotated[list[OtherFlow], Listed] = added([])
    preemption: bool = added(False)

    @property
    def buffer_bits(self) -> int | None:
        return bits_in(self.buffer)

    @property
    def buffer_packets(self) -> int | None:
        return packets_in(self.buffer)

    @property
    def header_bits(self) -> int:
        return int(8 * self.header)

    @property
    def packet_bits(self) -> int:
        """The largest packet, header included. One that no buffer could hold is never made."""
        return min(int(8 * self.mtu), self.buffer_bits or int(8 * self.mtu))

    @property
    def room_bits(self) -> int:
        """What a packet holds besides its header."""
        return self.packet_bits - self.header_bits

    @model_validator(mode="after")
    def _packets_hold_data(self) -> Self:
        if self.room_bits < 8:
            refuse(("header",), f"{self.header:g} B leaves no room within 'mtu' and 'buffer'")
        return self

    @model_validator(mode="before")
    @classmethod
    def _medium_is_not_one_of_the_media(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(media := given.get("media"), dict):
            name = given.get("medium")
            if isinstance(name, str) and name in media and name not in installed("media"):
                refuse(
                    ("medium",), f"names under 'media' are for links; give {name}'s options here"
                )
        return given

    @model_validator(mode="after")
    def _flows_differ(self) -> Self:
        titles = [flow.title for flow in self.background]
        for i, title in enumerate(titles):
            if title in titles[:i]:
                refuse(("background", i), f"two are called {title!r}; give each its own 'name'")
        return self


class CpuSettings(Section):
    also_at: Annotated[list[Text], Listed] = as_if_given([])
    report_wait: Wait = "auto"
    payload_wait: Wait = "auto"
    candidate_time: Seconds = 1e-6
    selector_aps: Count = added(64)
    decoders: Count = 1
    decoding_time: Seconds = 0.0


class Failure(Section):
    """A `link` or an `ap` is down from `at` to `until`, or at random within that time."""

    link: Ends | None = None
    ap: Text | None = None
    at: Seconds = 0.0
    until: PositiveSeconds | None = None
    mean_up: Annotated[PositiveSeconds, Field(ge=1e-4)] | None = None
    mean_down: Annotated[PositiveSeconds, Field(ge=1e-4)] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.link is None) == (self.ap is None):
            refuse((), "give either a 'link', like [ap3, cpu], or an 'ap'; either may be 'all'")
        if (self.mean_up is None) != (self.mean_down is None):
            refuse((), "random failures need both 'mean_up' and 'mean_down'")
        if self.until is not None and self.until <= self.at:
            refuse(("until",), "it must be later than 'at'")
        return self
