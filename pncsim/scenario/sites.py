"""The keys under `aps` and `mts`."""

from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pncsim.base.arrays import Ints, Reals
from pncsim.base.plugins import (
    Pluggable,
    Plugin,
    Section,
    Text,
    added,
    as_if_given,
    refuse,
    refusing,
)
from pncsim.base.units import SHARE, Count, Metres, Number, PositiveBytes, Seconds, Wait, Watts
from pncsim.inputs.site_files import ApColumns, MtColumns, SiteFile, read_sites
from pncsim.inputs.table_keys import Source, TableKeys
from pncsim.radio.buildings import Walls
from pncsim.radio.scattering import MOST_ANTENNAS
from pncsim.radio.sectors import Antenna
from pncsim.scenario.nr import ConfiguredGrant

Antennas = Annotated[Count, Field(le=MOST_ANTENNAS)]
OF_A_FILE = ("columns", "crop", "sheet", "decimal", "header")


class Crop(Section):
    """`centre` is latitude and longitude, or x and y, as the file is; by default the median."""

    centre: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    radius: Metres


@lru_cache(maxsize=16)
def _cropped(source: Source, are_aps: bool, centre: tuple[float, ...], radius: float) -> SiteFile:
    sites = read_sites(source, are_aps)
    given = np.array(centre[::-1] if sites.geographic else centre) if centre else None
    distances = sites.distances_m(given)
    if distances.min() > radius:
        order = "; the centre is latitude, then longitude" * sites.geographic
        refuse(("crop",), f"no site is left: the nearest is {distances.min():.0f} m away{order}")
    return sites.only(distances <= radius)


class Placed(TableKeys):
    """Sites from a `file`, or a `count` of them in a `layout`."""

    columns: MtColumns | None = None
    crop: Crop | None = None
    count: Annotated[Count, Field(le=1_000_000)] | None = None
    layout: Annotated[Plugin, Pluggable("layouts", "uniform")] | None = None

    @property
    def sites(self) -> SiteFile | None:
        if self.file is None:
            return None
        if crop := self.crop:
            return _cropped(
                self.source, isinstance(self, Aps), (*(crop.centre or ()),), crop.radius
            )
        return read_sites(self.source, isinstance(self, Aps))

    def own(self, key: str) -> Reals | float:
        """Each site's value if the file has any, with this section's where it has none."""
        values = sites.own.get(key) if (sites := self.sites) else None
        usual = float(getattr(self, key))
        return usual if values is None else np.where(np.isnan(values), usual, values)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        for key in ("count", "layout") if self.file else OF_A_FILE:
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
    columns: ApColumns | None = None
    antennas: Antennas = 1
    height: Metres = 10.0
    hold: Wait = "auto"
    decoders: Count = 1
    decoding_time: Seconds = 0.0
    sectors: Literal[1, 3] = 1
    azimuth: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    downtilt: Annotated[Number, Field(ge=-90, le=90)] = 10.0
    elements: Annotated[Count, Field(le=32)] = added(1)

    @property
    def antenna(self) -> Antenna:
        return Antenna(self.downtilt, self.elements)

    @property
    def most_antennas(self) -> int:
        return int(np.max(self.own("antennas")))

    @property
    def antenna_counts(self) -> Ints | None:
        """Each site's, if they differ."""
        own = np.asarray(self.own("antennas"), np.int64)
        return own if np.ptp(own) else None

    def bearings(self, count: int) -> Reals | None:
        """Of the sectors (sites, sectors), or NaN for none. None if all antennas are isotropic."""
        own = sites.own.get("azimuth") if (sites := self.sites) else None
        if own is None and self.sectors == 1 and self.elements > 1:
            return np.full((count, 1), np.nan)
        if self.sectors == 1:
            return None if own is None else own[:, None]
        first = np.broadcast_to(self.own("azimuth"), count)
        return np.asarray(first[:, None] + 360 * np.arange(self.sectors) / self.sectors)


class PowerControl(Section):
    """An MT sends `target` plus `alpha` of its path loss in dB, up to its `power`."""

    target: Watts = 1e-10  # -70 dBm
    alpha: Annotated[Number, Field(ge=0, le=1)] = 0.8


class Indoors(Section):
    share: Annotated[float, Field(le=1), SHARE] = 0.8
    walls: Walls = "mixed"

    shorthands = ("string", "number")

    @model_validator(mode="before")
    @classmethod
    def _bare_share(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Indoors) else {"share": given}


class Population(Placed):
    name: Text | None = None
    height: Metres = 1.5
    power: Watts = 10**-0.7  # 23 dBm
    power_control: PowerControl | None = None
    mobility: Annotated[Plugin, Pluggable("mobility", "random-waypoint")] | None = None
    traffic: Annotated[Plugin, Pluggable("traffic", "poisson")] = as_if_given({})
    configured_grant: ConfiguredGrant | None = None
    queue: PositiveBytes | Literal["auto"] = "auto"
    indoor: Indoors | None = added(None)
    least_distance: Metres | None = added(None)

    @model_validator(mode="after")
    def _can_be_kept_away(self) -> Self:
        if self.least_distance and (self.file or (self.layout and self.layout.use != "uniform")):
            refuse(("least_distance",), "only the layout 'uniform' can keep MTs away from the APs")
        return self
