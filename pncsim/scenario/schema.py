"""The keys of a scenario, with their defaults. One config is one point of a sweep."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    model_serializer,
    model_validator,
)

from pncsim.base.plugins import (
    Labelled,
    Listed,
    Pluggable,
    Plugin,
    Section,
    Text,
    added,
    as_if_given,
    refuse,
    refusing,
)
from pncsim.base.units import (
    Count,
    Decibels,
    Metres,
    PositiveSeconds,
    Seconds,
    Share,
    Whole,
)
from pncsim.contract.strategy import Strategy
from pncsim.inputs.survey import Survey
from pncsim.radio.pathloss import UrbanMacro, UrbanMicro
from pncsim.scenario.figures import Figure, Measure, objective_name
from pncsim.scenario.interfaces import for_its_interface, without_the_other
from pncsim.scenario.matching import matched
from pncsim.scenario.radio import LinkRadio, Radio
from pncsim.scenario.ranges import listed
from pncsim.scenario.sites import Aps, LinkAps, Population, generated_by_default
from pncsim.scenario.transport import BackhaulSettings, CpuSettings, Failure

FORMAT_VERSION = 1
DEFAULT_STRATEGIES = ("bmas", "comp-llr", "comp-ideal")
CROWD_STRATEGIES = ("local-mmse",)  # for a link of any size

Strategies = Annotated[
    list[Annotated[Strategy, Pluggable("strategies")]],
    Field(min_length=1),
    Listed,
]


_Levels = Annotated[list[Decibels], Field(min_length=1), Listed, BeforeValidator(listed)]
_Rates = Annotated[list[Annotated[Labelled, Pluggable("rates")]], Listed]


class Precision(Section):
    """Half of each figure's 95% interval, over its mean, with at `most` so many replications."""

    within: Share = 0.02
    of: Annotated[list[Literal["lead", Figure]], Field(min_length=1), Listed] = as_if_given(
        ["goodput_bps"]
    )
    most: Annotated[Count, Field(ge=3, le=10_000)] = 100

    shorthands = ("string", "number")

    @model_validator(mode="before")
    @classmethod
    def _bare_share(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"within": given}

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if "lead" in self.of and len(set(self.of)) > 1:
            refuse(("of",), "'lead' goes alone, as it is of the scenario's 'objective'")
        return self

    @property
    def is_of_the_lead(self) -> bool:
        return "lead" in self.of


class Stop(Section):
    errors: Count = 200
    slots: Count = 100_000


def names_a_crowd(given: dict[str, Any]) -> bool:
    """Whether a link has the keys that are meant for many MTs."""
    radio = given.get("radio")
    return bool(given.get("rates") or (isinstance(radio, dict) and radio.get("gains")))


def _labels_of(plugins: Sequence[Labelled]) -> list[str]:
    """Each goes by its label, or its name, or its options too where names repeat."""
    bare = [each.use for each in plugins if not each.label]
    return [
        each.label or (each.described if bare.count(each.use) > 1 else each.use) for each in plugins
    ]


def _require_different(rate_labels: list[str]) -> None:
    if len(set(rate_labels)) < len(rate_labels):
        refuse(("rates",), "two have the same name and options; give each its own 'label'")


def _require_an_offset_for_each(radio: LinkRadio | Radio, mts: int) -> None:
    for key in ("carrier_offset", "timing_offset"):
        if isinstance(given := getattr(radio, key), list) and len(given) != mts:
            cure = "give one for each, or a single bound"
            refuse(("radio", key), f"it lists {len(given)}, and there are {mts} MTs; {cure}")


def _require_angles(survey: Survey | None, antennas: int, has_sectors: bool) -> None:
    rays = survey and survey.rays
    if rays and rays.angles is None and (has_sectors or antennas > rays.gains.shape[2]):
        refuse(
            ("aps",),
            "the paths have no angles, which sectors and further antennas need; save theta_t,"
            " phi_t, theta_r and phi_r with them",
        )


class Config(Section):
    """What both kinds of scenario have."""

    format: Count = FORMAT_VERSION
    kind: Literal["network", "link"] = "network"
    name: Text = "scenario"
    seed: Whole = 1
    precision: Precision | None = None
    strategies: Strategies = as_if_given(DEFAULT_STRATEGIES)

    @model_serializer(mode="wrap")
    def _stored(self, usual: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return without_the_other(usual(self), self.kind)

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
        return _labels_of(self.strategies)


class LinkConfig(Config):
    mts: Count = 2
    aps: LinkAps = as_if_given({})
    radio: LinkRadio = as_if_given({})
    ebn0_db: _Levels = as_if_given([0, 5, 10, 15, 20])
    snr_db: _Levels = as_if_given([0, 5, 10, 15, 20])
    stop: Stop = as_if_given({})
    bounds: Annotated[list[Annotated[Labelled, Pluggable("bounds")]], Listed] = as_if_given([])
    rates: _Rates = as_if_given([])
    objective: Literal["outage", "mismapping"] = added("outage")

    @property
    def contenders(self) -> list[Labelled]:
        return [*self.strategies, *self.bounds]

    @property
    def survey(self) -> Survey | None:
        return self.radio.gains.survey_at(self.aps.antennas) if self.radio.gains else None

    @property
    def levels_db(self) -> list[float]:
        """The points of the curve."""
        return self.snr_db if self.radio.nr else self.ebn0_db

    @property
    def rate_labels(self) -> list[str]:
        return _labels_of(self.rates)

    @property
    def labels(self) -> list[str]:
        return super().labels + [each.label or f"{each.described} bound" for each in self.bounds]

    @model_validator(mode="after")
    def _has_no_lead(self) -> Self:
        if self.precision and self.precision.is_of_the_lead:
            refuse(("precision", "of"), "'lead' needs a network; on a link, leave out 'of'")
        return self

    @property
    def errors_wanted(self) -> int:
        """An outage's relative error is one over the root of its errors."""
        return max(
            self.stop.errors,
            math.ceil((1.96 / self.precision.within) ** 2) if self.precision else 0,
        )

    @model_validator(mode="before")
    @classmethod
    def _a_strategy_for_any_size(cls, given: Any) -> Any:
        given = for_its_interface(given, "link")
        if isinstance(given, dict) and names_a_crowd(given):
            return {"strategies": list(CROWD_STRATEGIES)} | given
        return given

    @model_validator(mode="after")
    def _points_differ(self) -> Self:
        if len(set(self.levels_db)) < len(self.levels_db):
            refuse(("snr_db" if self.radio.nr else "ebn0_db",), "a value is listed twice")
        _require_different(self.rate_labels)
        return self

    @model_validator(mode="after")
    def _objective_is_there(self) -> Self:
        if self.radio.nr and self.objective != "outage":
            refuse(("objective",), "an NR link is ranked by its throughput; leave this out")
        return self

    @model_validator(mode="after")
    def _counts_follow_the_gains(self) -> Self:
        if gains := self.radio.gains:
            mts, aps = gains.survey.gains.shape
            for key, section, name, count in (
                ("mts", self, "mts", mts),
                ("aps", self.aps, "count", aps),
            ):
                if name in section.model_fields_set and getattr(section, name) != count:
                    refuse((key,), f"radio.gains has {mts} MTs and {aps} APs; leave the counts out")
                object.__setattr__(section, name, count)
        with refusing("radio", "gains"):
            survey = self.survey
        _require_angles(survey, self.radio.fading.is_traced * self.aps.antennas, False)
        _require_an_offset_for_each(self.radio, self.mts)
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
    scheduler: Annotated[Plugin, Pluggable("schedulers", "round-robin")] = as_if_given({})
    backhaul: BackhaulSettings = as_if_given({})
    cpu: CpuSettings = as_if_given({})
    failures: Annotated[list[Failure], Listed] = as_if_given([])
    objective: Annotated[Text, AfterValidator(objective_name)] = added("goodput_bps")
    packet_table: bool = added(False)
    rates: _Rates = added([])

    @property
    def rate_labels(self) -> list[str]:
        return _labels_of(self.rates)

    @property
    def populations(self) -> list[Population]:
        return self.mts if isinstance(self.mts, list) else [self.mts]

    @property
    def population_names(self) -> list[str]:
        return [each.name or str(i) for i, each in enumerate(self.populations)]

    def key_of_population(self, index: int) -> tuple[str | int, ...]:
        return ("mts", index) if isinstance(self.mts, list) else ("mts",)

    @property
    def survey(self) -> Survey | None:
        """That of `radio.gains`, in the order of the sites' files where their names match."""
        if not self.radio.gains:
            return None
        files = [each.sites for each in self.populations]
        mts = tuple(name for each in files if each for name in each.names) if all(files) else ()
        aps = sites.names if (sites := self.aps.sites) else ()
        return matched(self.radio.gains, mts, aps, self.aps.most_antennas)

    @property
    def site_counts(self) -> list[int]:
        """Of the APs, and then of each population. Measured gains supply those left out."""
        surveyed = survey.gains.shape if (survey := self.survey) else (0, 0)
        defaults = [surveyed[1], *[surveyed[0]] * len(self.populations)]
        return [
            len(sites.names) if (sites := each.sites) else each.count or default
            for each, default in zip((self.aps, *self.populations), defaults, strict=True)
        ]

    @model_validator(mode="before")
    @classmethod
    def _sites_by_default(cls, given: Any) -> Any:
        given = for_its_interface(given, "network")
        radio = given.get("radio") if isinstance(given, dict) else None
        if not isinstance(given, dict) or (isinstance(radio, dict) and radio.get("gains")):
            return given
        counts = {"aps": 16, "mts": 64}
        return given | {key: generated_by_default(given.get(key), n) for key, n in counts.items()}

    @model_validator(mode="after")
    def _sites_agree(self) -> Self:
        files = [each.sites for each in (self.aps, *self.populations)]
        with refusing("radio", "gains"):
            survey = self.survey
        if survey:
            (rows, columns) = survey.gains.shape
            (aps, *mts) = self.site_counts
            if (sum(mts), aps) != (rows, columns):
                found = f"{rows} MTs and {columns} APs, but the scenario has {sum(mts)} and {aps}"
                refuse(
                    ("radio", "gains"), f"the file has {found}; leave the counts out, or match them"
                )
            if self.aps.sectors > 1 and not survey.rays:
                refuse(
                    ("aps", "sectors"), "measured gains include the antennas; give each a column"
                )
            if self.aps.elements > 1 and not survey.rays:
                refuse(("aps", "elements"), "measured gains include the antennas; leave this out")
            if self.radio.wrap_around:
                refuse(("radio", "wrap_around"), "measured gains have no edges to wrap around")
            antennas = self.radio.fading.is_traced * self.aps.most_antennas
            _require_angles(survey, antennas, self.aps.bearings(aps) is not None)
            files.append(survey.positions)
        if len({file.geographic for file in files if file}) > 1:
            refuse(("mts",), "one file of sites is in degrees, and another in metres; use one kind")
        if len(set(self.population_names)) < len(self.populations):
            refuse(("mts",), "two populations have the same name")
        _require_an_offset_for_each(self.radio, sum(self.site_counts[1:]))
        return self

    @model_validator(mode="after")
    def _walls_suit_the_model(self) -> Self:
        model = self.radio.pathloss
        for i, each in enumerate(self.populations):
            key = self.key_of_population(i)
            for name in ("indoor", "least_distance") if self.radio.gains else ():
                if getattr(each, name):
                    refuse((*key, name), "'radio.gains' has each MT as it stood; leave this out")
            if each.indoor and not isinstance(model, UrbanMicro | UrbanMacro):
                refuse((*key, "indoor"), f"buildings need 'umi' or 'uma', not {model.use!r}")
        return self

    @model_validator(mode="after")
    def _objective_is_there(self) -> Self:
        with refusing("objective"):
            Measure.parse(self.objective).require_population(self.population_names)
        return self

    @model_validator(mode="after")
    def _rates_differ(self) -> Self:
        _require_different(self.rate_labels)
        return self

    @model_validator(mode="after")
    def _time_is_left(self) -> Self:
        if self.duration - self.warmup < self.radio.slot * (1 - 1e-9):
            key = "warmup" if self.warmup else "duration"
            refuse((key,), "'duration' includes 'warmup', and must outlast it by a slot or more")
        return self
