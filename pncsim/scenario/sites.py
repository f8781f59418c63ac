"""The keys under `aps` and `mts`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pncsim.base.files import UserFile
from pncsim.base.plugins import Pluggable, Plugin, Section, Text, as_if_given, refuse, refusing
from pncsim.base.units import Count, Metres, Number, PositiveBytes, Seconds, Wait, Watts
from pncsim.inputs.geography import flattened
from pncsim.inputs.site_files import Columns, SiteFile, read_sites
from pncsim.scenario.nr import ConfiguredGrant

Antennas = Annotated[Count, Field(le=8)]


class Crop(Section):
    """`centre` is latitude and longitude, or x and y, as the file is; by default the median."""

    centre: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    radius: Metres

    def apply(self, sites: SiteFile) -> SiteFile:
        centre = np.median(sites.coordinates, axis=0)
        if self.centre:
            centre = np.array(self.centre[::-1] if sites.geographic else self.centre)
        offsets = (
            flattened(sites.coordinates, centre) if sites.geographic else sites.coordinates - centre
        )
        distances = np.linalg.norm(offsets, axis=1)
        if distances.min() > self.radius:
            order = "; the centre is latitude, then longitude" * sites.geographic
            refuse(
                ("crop",), f"no site is left: the nearest is {distances.min():.0f} m away{order}"
            )
        return sites.only(distances <= self.radius)


class Placed(Section):
    """Sites from a `file`, or a `count` of them in a `layout`."""

    file: UserFile | None = None
    columns: Columns | None = None
    crop: Crop | None = None
    count: Annotated[Count, Field(le=1_000_000)] | None = None
    layout: Annotated[Plugin, Pluggable("layouts", "uniform")] | None = None

    @property
    def sites(self) -> SiteFile | None:
        if self.file is None:
            return None
        sites = read_sites(self.file, self.columns or Columns())
        return self.crop.apply(sites) if self.crop else sites

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        for key in ("count", "layout") if self.file else ("columns", "crop"):
            if getattr(self, key) is not None:
                reason = "the sites come from 'file'" if self.file else "there is no 'file'"
                refuse((key,), f"{reason}, so leave '{key}' out")
        with refusing("file"):
            _ = self.sites
        return self


def generated_by_default(given: Any, count: int) -> Any:
    """Fill in `count` and `layout` for a section, or a list of them, that names no file."""
    if isinstance(given, list):
        return [
            generated_by_default(each, count) if each is None or type(each) is dict else each
            for each in given
        ]
    if not isinstance(given, dict | None) or (given or {}).get("file") is not None:
        return given
    defaults = {"count": count, "layout": "uniform"}
    return defaults | {k: v for k, v in (given or {}).items() if v is not None or k not in defaults}


class LinkAps(Section):
    count: Annotated[Count, Field(le=64)] = 2
    antennas: Antennas = 1

    shorthands = ("integer",)

    @model_validator(mode="before")
    @classmethod
    def _bare_count(cls, given: Any) -> Any:
        return given if isinstance(given, dict | None) else {"count": given}


class Aps(Placed):
    antennas: Antennas = 1
    height: Metres = 10.0
    hold: Wait = "auto"
    decoders: Count = 1
    decoding_time: Seconds = 0.0
    sectors: Literal[1, 3] = 1
    azimuth: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    downtilt: Annotated[Number, Field(ge=-90, le=90)] = 10.0


class PowerControl(Section):
    """An MT sends `target` plus `alpha` of its path loss in dB, up to its `power`."""

    target: Watts = 1e-10  # -70 dBm
    alpha: Annotated[Number, Field(ge=0, le=1)] = 0.8


class Population(Placed):
    name: Text | None = None
    height: Metres = 1.5
    power: Watts = 10**-0.7  # 23 dBm
    power_control: PowerControl | None = None
    mobility: Annotated[Plugin, Pluggable("mobility", "random-waypoint")] | None = None
    traffic: Annotated[Plugin, Pluggable("traffic", "poisson")] = as_if_given({})
    configured_grant: ConfiguredGrant | None = None
    queue: PositiveBytes | Literal["auto"] = "auto"
