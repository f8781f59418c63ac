"""The keys under `radio.gains`: a table of gains, or a ray tracer's paths."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from pncsim.base.errors import InputError
from pncsim.base.files import OrFolder, UserFile
from pncsim.base.plugins import Text, as_if_given, refuse, refusing
from pncsim.base.units import Count, Number, Watts
from pncsim.inputs.deepmimo import DEEPMIMO_FILES
from pncsim.inputs.gain_levels import Levels, Values
from pncsim.inputs.gain_tables import GainColumns, read_gain_table
from pncsim.inputs.ray_files import holds_rays, read_rays
from pncsim.inputs.survey import Survey
from pncsim.inputs.table_keys import Source, TableKeys
from pncsim.radio.gains import NEAR_APS

MOST_ON_A_LINK = 256
_FAINT_DB = -40  # on a link
_OF_TABLES = ("sheet", "decimal", "header", "values", "not_heard", "aps", "measured_at")


class _Gains(TableKeys):
    file: Annotated[UserFile, OrFolder(DEEPMIMO_FILES)]
    columns: GainColumns = as_if_given({})
    values: Values = "auto"
    not_heard: Number | None = None
    aps: Text | None = None  # a pattern for the APs' columns, such as 'MAC*'
    transmitters: Literal["auto", "aps", "mts"] = "auto"
    sample: Count | None = None

    is_relative: ClassVar[bool] = False

    @property
    def survey(self) -> Survey:
        return self.survey_at(None)

    def survey_at(self, antennas: int | None) -> Survey:
        """For APs of so many antennas, or with None of all that were traced."""
        sent = getattr(self, "measured_at", None)
        levels = Levels(self.values, sent, self.not_heard, self.is_relative)
        return _read(self.source, levels, self.aps, self.transmitters, self.sample, antennas)

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        with refusing("file"):
            is_traced = holds_rays(self.file)
        for key in _OF_TABLES if is_traced else ("transmitters",):
            if getattr(self, key, None) not in (None, "auto"):
                kind = "a ray tracer's paths" if is_traced else "a table"
                refuse((key,), f"{self.file.written} holds {kind}, so leave '{key}' out")
        with refusing("file"):
            _ = self.survey
        return self


class MeasuredGains(_Gains):
    """Values are gains in dB; or received powers in dBm, if `measured_at` gives the sender's."""

    measured_at: Watts | None = None


class LinkGains(_Gains):
    """For a link: decibels that are added to each point's Eb/N0. An empty cell is no path."""

    is_relative: ClassVar[bool] = True

    @model_validator(mode="after")
    def _fits(self) -> Self:
        mts, aps = self.survey.gains.shape
        if mts > MOST_ON_A_LINK or aps > NEAR_APS:
            refuse(
                ("file",),
                f"it has {mts} MTs and {aps} APs, and a link takes {MOST_ON_A_LINK} and"
                f" {NEAR_APS} at most; 'sample' takes fewer MTs, and a network takes more",
            )
        return self


@lru_cache(maxsize=8)
def _whole(source: Source, levels: Levels, pattern: str | None, transmitters: str) -> Survey:
    if holds_rays(source.file):
        return read_rays(source.file, transmitters)
    return read_gain_table(source, levels, pattern)


@lru_cache(maxsize=8)
def _read(
    source: Source,
    levels: Levels,
    pattern: str | None,
    transmitters: str,
    sample: int | None,
    antennas: int | None,
) -> Survey:
    survey = _whole(source, levels, pattern, transmitters)
    survey = survey.at_antennas(antennas) if antennas else survey
    name = source.file.written
    notices = list(survey.reading.notices)
    heard = survey.heard_mts
    if not len(heard):
        raise InputError(f"{name}: no AP hears any MT")
    if sample:
        if sample > len(heard):
            raise InputError(f"{name} has only {len(heard)} MTs that are heard; lower 'sample'")
        spread = ((np.arange(sample) + 0.5) * len(heard) / sample).astype(np.int64)
        survey = survey.only(heard[spread], np.arange(len(survey.ap_names)))
    elif unheard := len(survey.gains) - len(heard):
        notices.append(
            f"{name}: no AP hears {unheard} of the {len(survey.gains)} MTs, so all that they send"
            f" is lost; 'sample: {len(heard)}' leaves them out"
        )
    if levels.relative and survey.rays:  # as under perfect power control
        best = np.maximum(survey.gains.max(axis=1, keepdims=True), 1e-30)
        survey = replace(survey, gains=survey.gains / best)
    elif levels.relative and (best_db := 10 * np.log10(survey.gains.max())) < _FAINT_DB:
        notices.append(
            f"{name}: on a link, gains are added to each point's level, and the best here is"
            f" {best_db:.0f} dB; raise the points to match, or use a network"
        )
    notices += survey.positions.strays() if survey.positions else []
    return replace(survey, reading=replace(survey.reading, summary=survey.summary, notices=notices))
