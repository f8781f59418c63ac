"""The keys under `radio`, and the frames that they describe."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    model_validator,
)

from pncsim.base.plugins import Pluggable, Plugin, Section, added, as_if_given, refuse, refusing
from pncsim.base.units import (
    FREQUENCY,
    TIME,
    Count,
    Decibels,
    Hertz,
    Number,
    PositiveSeconds,
    Whole,
)
from pncsim.coding.codes import Code, sized
from pncsim.coding.curves import Curve, UncalibratedError, curve_for
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.coding.labelling import Labelling, labelled, modulation_name, parse_labelling
from pncsim.coding.qam import BITS_PER_SYMBOL
from pncsim.contract.strategy import Shape, Strategy
from pncsim.flat.fast import decisions, fastest
from pncsim.flat.groups import GroupLink
from pncsim.inputs.gain_files import LinkGains, MeasuredGains
from pncsim.radio.leakage import prefix_s
from pncsim.radio.offsets import MOST_TURNS, Detuning, Offsets
from pncsim.radio.pilots import SharedPilots
from pncsim.scenario.nr import LinkNr, Multipath, NetworkNr, Nr
from pncsim.scenario.offsets import (
    CarrierOffset,
    TimingOffset,
    offsets_of,
)
from pncsim.strategies.families.options import DecodesBlocks

_Fixed = Literal["4qam", "16qam", "64qam"]
_Spelt = BeforeValidator(modulation_name)
Pilots = Annotated[
    Annotated[Literal["perfect", "dmrs"] | Annotated[Count, Field(le=10_000)], Tag("<one>")]
    | Annotated[SharedPilots, Tag("<many>")],
    Discriminator(lambda given: "<many>" if isinstance(given, dict | SharedPilots) else "<one>"),
    BeforeValidator(lambda given: {} if given == "shared" else given),
]
# Past this, outage comes mostly from points that fall together, and fast is off by up to 1 dB.
_MOST_FAST_K_DB = 6


def _of_radio(hertz: float) -> float:
    if hertz < 1e6:
        unit = "GHz" if hertz < 300 else "MHz"
        raise ValueError(f"{hertz:g} Hz is under 1 MHz; write its unit, like '{hertz:g} {unit}'")
    return hertz


_Carrier = Annotated[Hertz, AfterValidator(_of_radio), Field(ge=1e6, le=1e12)]
_Slot = Annotated[PositiveSeconds, Field(ge=1e-6)]
_USUAL_CARRIER_HZ = 3.5e9
_USUAL_SLOT_S = 0.5e-3


class FrameSettings(Section):
    modulation: str = "4qam"
    labelling: Annotated[
        Labelling, PlainValidator(parse_labelling), PlainSerializer(lambda v: v)
    ] = "gray"
    code: Annotated[Plugin, Pluggable("codes", "convolutional")] = as_if_given({})
    layout: Literal["levels", "interleaved"] = "levels"
    symbols: Annotated[Count, Field(ge=8, le=16384)] = 512
    pilots: Pilots = "perfect"
    rician_k: Decibels | None = None
    fidelity: Literal["bits", "fast"] = "bits"
    nr: Nr | None = None
    fading: Multipath = as_if_given({})
    carrier_offset: CarrierOffset | None = added(None)
    carrier_correction: bool = added(False)
    timing_offset: TimingOffset | None = added(None)

    has_crc: ClassVar[bool] = False

    if TYPE_CHECKING:  # each kind declares these itself, where a stored scenario has them
        carrier: float
        slot: float

    @property
    def pilot_plan(self) -> SharedPilots | int | None:
        return None if isinstance(self.pilots, str) else self.pilots

    @property
    def pilot_count(self) -> int | None:
        """The symbols of each MT's pilot."""
        plan = self.pilot_plan
        return plan.sequences if isinstance(plan, SharedPilots) else plan

    @property
    def k_factor(self) -> float:
        return 0.0 if self.rician_k is None else float(10 ** (self.rician_k / 10))

    @property
    def modulations(self) -> list[str]:
        """Those that a group may use, lowest first."""
        return [self.modulation]

    @property
    def frame(self) -> Frame:
        """That of the lowest modulation."""
        return self.frame_of(self.modulations[0])

    @property
    def carrier_offsets_hz(self) -> Offsets | None:
        return offsets_of("carrier offset", self.carrier_offset, self.carrier)

    @property
    def timing_offsets_s(self) -> Offsets | None:
        return offsets_of("timing offset", self.timing_offset, self.carrier)

    def detuning(self, lasts: bool) -> Detuning | None:
        """On flat fading."""
        turns = offsets_of("carrier offset", self.carrier_offset, self.carrier, self.slot)
        return Detuning(turns, self.carrier_correction, lasts) if turns else None

    def for_strategy(self, strategy: object) -> Self:
        """With the frame that this one's MTs send."""
        if isinstance(strategy, DecodesBlocks) and strategy.interleaved:
            return self.model_copy(update={"layout": "interleaved"})
        return self

    def frame_of(self, modulation: str) -> Frame:
        interleaved = self.layout == "interleaved"
        length = self.symbols * (BITS_PER_SYMBOL[modulation] if interleaved else 1)
        code = sized(self.code.require(Code), length)
        return Frame(labelled(modulation, self.labelling), code, self.has_crc, interleaved)

    def frames_for(self, mts: int) -> list[Frame]:
        """The lowest modulation's, and any other's whose joint words are within the limit."""
        lowest, *higher = map(self.frame_of, self.modulations)
        return [lowest, *(frame for frame in higher if mts * frame.levels <= MAX_WIDTH)]

    def frames_among_others(self) -> list[Frame]:
        """As for one MT, where each hears the others' real symbols, and so needs its own masks."""
        frames = self.frames_for(1)
        return [replace(each, masks_an_mt=frames[-1].words) for each in frames]

    def group_link(self, strategy: Strategy, shape: Shape) -> GroupLink:
        """At the fidelity asked for, or bit-true where that is not calibrated."""
        link = GroupLink(strategy, shape, self.pilot_count)
        if self.fidelity == "fast":
            with suppress(UncalibratedError):
                return fastest(link, self.curve(strategy, shape.frame))
        return link

    def curves_on_channels(self) -> dict[int, Curve]:
        """By a codeword's length; or none, if whole channels run on bits."""
        if self.fidelity == "fast":
            with suppress(UncalibratedError):
                return {each.code.length: self.curve(None, each) for each in self.frames_for(1)}
        return {}

    def curve(self, strategy: Strategy | None, frame: Frame) -> Curve:
        """For the fast fidelity, in groups under this strategy or else on whole channels.

        Raises UncalibratedError if there is none.
        """
        if self.fading.is_traced:
            raise UncalibratedError("traced fading")
        if self.carrier_offset is not None:
            raise UncalibratedError("carrier offsets")
        if self.rician_k is not None and self.rician_k > _MOST_FAST_K_DB:
            raise UncalibratedError(f"a rician_k above {_MOST_FAST_K_DB} dB")
        kind = decisions(strategy) if strategy else "soft"
        return curve_for(self.code.require(Code), frame.code.length, kind)

    @model_validator(mode="after")
    def _offsets_can_be_followed(self) -> Self:
        hertz = self.carrier_offsets_hz
        if self.carrier_correction and not hertz:
            refuse(("carrier_correction",), "there is no 'radio.carrier_offset' to correct")
        most_hz = MOST_TURNS / (self.nr.carrier.slot_s if self.nr else self.slot)
        if hertz and hertz.greatest >= most_hz:
            most = FREQUENCY.show(most_hz, 4)
            cure = "a wider 'radio.nr.spacing'" if self.nr else "a shorter 'radio.slot'"
            refuse(
                ("carrier_offset",),
                f"it comes to {FREQUENCY.show(hertz.greatest, 4)}, and must stay under {most},"
                f" which is one turn in a slot; {cure} would raise that",
            )
        seconds = self.timing_offsets_s
        if self.nr and seconds and seconds.greatest > prefix_s(self.nr.spacing):
            most = TIME.show(prefix_s(self.nr.spacing), 3)
            refuse(("timing_offset",), f"it must stay within the cyclic prefix, of {most}")
        return self

    @model_validator(mode="after")
    def _pilots_suit(self) -> Self:
        if self.nr and not isinstance(self.pilots, str):
            refuse(("pilots",), "on NR they are dmrs or perfect, and 'radio.nr.dmrs' places them")
        if self.pilots == "dmrs" and not self.nr:
            refuse(("pilots",), "dmrs needs 'radio.nr'; without it give a count, such as 10")
        return self

    @model_validator(mode="after")
    def _traced_fading_has_paths(self) -> Self:
        gains = getattr(self, "gains", None)
        if self.fading.is_traced and not (gains and gains.survey.rays):
            refuse(("fading",), "traced needs a ray tracer's paths in 'radio.gains.file'")
        if self.fading.is_traced and self.rician_k is not None:
            refuse(("rician_k",), "traced paths have their own line of sight; leave this out")
        return self

    @model_validator(mode="after")
    def _frames_hold_data(self) -> Self:
        for modulation in self.modulations:
            with refusing("labelling"):
                labelled(modulation, self.labelling)
            with refusing("code"):
                frame = self.frame_of(modulation)
            if frame.data_bits < 1:
                refuse(("symbols",), f"{self.symbols} leave no room for data beside the checks")
        return self


class LinkRadio(FrameSettings):
    modulation: Annotated[_Fixed, _Spelt] = "4qam"
    nr: LinkNr | None = None
    gains: LinkGains | None = None
    carrier: _Carrier = added(_USUAL_CARRIER_HZ)
    slot: _Slot = added(_USUAL_SLOT_S)

    @model_validator(mode="after")
    def _times_serve_offsets(self) -> Self:
        for key in sorted({"carrier", "slot"} & self.model_fields_set):
            if self.carrier_offset is None:
                refuse((key,), "on a link it matters only to 'radio.carrier_offset'; leave it out")
        return self


class Correlation(Section):
    spread: Annotated[Number, Field(ge=0, le=90)] = 15.0  # degrees

    shorthands = ("number",)

    @model_validator(mode="before")
    @classmethod
    def _bare_spread(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Correlation) else {"spread": given}


class Radio(FrameSettings):
    modulation: Annotated[Literal[_Fixed, "adaptive"], _Spelt] = "4qam"
    pilots: Pilots = 10
    nr: NetworkNr | None = None
    carrier: _Carrier = _USUAL_CARRIER_HZ
    pathloss: Annotated[Plugin, Pluggable("pathloss", "umi")] = as_if_given({})
    gains: MeasuredGains | None = None
    wrap_around: bool = False
    gain_interval: Annotated[PositiveSeconds, Field(ge=1e-4)] = 20e-3
    mapping: Literal["reactive", "proactive"] = "reactive"
    slot: _Slot = _USUAL_SLOT_S
    channels: Annotated[Count, Field(le=1000)] = 20
    noise_figure: Decibels = 7.0
    retries: Whole = 3
    reuse_sinr: Decibels | Literal["auto", "adaptive"] = "auto"
    highest_modulation: Annotated[_Fixed, _Spelt] = "64qam"
    target_block_error_rate: Annotated[Number, Field(ge=1e-4, le=0.9)] = 0.1
    correlation: Correlation | None = added(None)

    has_crc: ClassVar[bool] = True

    @property
    def modulations(self) -> list[str]:
        if self.modulation != "adaptive":
            return [self.modulation]
        names = list(BITS_PER_SYMBOL)
        return names[: names.index(self.highest_modulation) + 1]

    @model_validator(mode="after")
    def _paths_have_bearings(self) -> Self:
        if self.correlation and self.gains:
            cure = "leave it out, or give traced paths, which have their own"
            refuse(("correlation",), f"it needs bearings, and 'radio.gains' has none; {cure}")
        return self

    @model_validator(mode="after")
    def _slot_follows_the_carrier(self) -> Self:
        if self.nr:
            object.__setattr__(self, "slot", self.nr.carrier.slot_s)
        return self
