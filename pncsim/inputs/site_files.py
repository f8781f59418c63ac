"""Lists of sites: where each is, and any height, antennas and azimuth of its own."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import added
from pncsim.base.units import LENGTH
from pncsim.inputs.columns import Picker, Taken, recogniser
from pncsim.inputs.geography import flattened
from pncsim.inputs.headings import Meaning
from pncsim.inputs.map_files import read_map
from pncsim.inputs.positions import (
    BOTH,
    EAST,
    LATITUDE,
    LONGITUDE,
    NORTH,
    Axes,
    PositionColumns,
    coordinates,
    find_axes,
    split_axes,
)
from pncsim.inputs.reading import Reading, counted, others
from pncsim.inputs.table_keys import Column, Source
from pncsim.inputs.tables import read_table
from pncsim.inputs.values import quantities
from pncsim.radio.scattering import MOST_ANTENNAS

NAME = Meaning("name", None, "name site_name label nom nombre site_id site id feature_id")
_HEIGHT = Meaning(
    "height",
    "length",
    "height antenna_height ant_height height_agl agl h hauteur höhe altura",
    parts="height hgt agl z",
    vetoes="ground sea asl amsl terrain building geoid",
    hints="elevation altitude alt",
)
_ANTENNAS = Meaning(
    "antennas",
    None,
    "antennas n_antennas num_antennas number_of_antennas antenna_count n_ant num_ant rx_antennas"
    " n_rx num_rx antennen antennes antenas",
    parts="antennas",
    hints="mimo",
)
_AZIMUTH = Meaning(
    "azimuth",
    "angle",
    "azimuth azimut az bearing",
    parts="azimuth azimut",
    hints="direction heading orientation boresight",
)
_STRATEGY = Meaning("strategy", None, "strategy")
_RANGES = {_HEIGHT: (0.01, 1000.0), _ANTENNAS: (1, MOST_ANTENNAS), _AZIMUTH: (-360.0, 360.0)}
_STRAY_M = 20e3  # from the middle
_STRAY_TIMES = 30  # times as far as most are


class MtColumns(PositionColumns):
    height: Column | None = None


class ApColumns(MtColumns):
    antennas: Column | None = None
    azimuth: Column | None = None
    strategy: Column | None = added(None)


@dataclass(frozen=True)
class SiteFile:
    """Coordinates (sites, 2): longitude and latitude in degrees, or else x and y in metres."""

    coordinates: Reals
    geographic: bool
    names: tuple[str, ...]  # empty where the file gives none
    places: tuple[str, ...] = ()  # each one's file and line
    own: dict[str, Reals] = field(default_factory=dict)  # by its key; NaN where a site has none
    reading: Reading | None = None
    strategies: tuple[str, ...] = ()  # each one's, or nothing; if the file has such a column

    def only(self, kept: Flags | Ints) -> "SiteFile":
        rows = np.arange(len(self.names))[kept].tolist()
        return replace(
            self,
            coordinates=self.coordinates[kept],
            names=tuple(self.names[i] for i in rows),
            places=tuple(self.places[i] for i in rows) if self.places else (),
            own={key: values[kept] for key, values in self.own.items()},
            strategies=tuple(self.strategies[i] for i in rows) if self.strategies else (),
        )

    def distances_m(self, centre: Reals | None = None) -> Reals:
        """From a centre that is given as the coordinates are; by default from their median."""
        xy = self.coordinates
        centre = np.median(xy, axis=0) if centre is None else centre
        offsets = flattened(xy, centre) if self.geographic else xy - centre
        return np.asarray(np.linalg.norm(offsets, axis=1))

    def strays(self) -> list[str]:
        """A notice of any sites that are far from the rest, as placeholders and slips are."""
        distances = self.distances_m()
        is_far = distances > max(
            _STRAY_M, _STRAY_TIMES * np.quantile(distances, 0.6, method="lower")
        )
        is_far |= ~self.coordinates.any(axis=1) & self.geographic & (distances > _STRAY_M)
        return [
            f"{self.places[row]}: this site{others(is_far.sum())} is"
            f" {LENGTH.show(distances[row], 3)} from the middle of the rest; mend or delete its"
            " row, or keep the others with 'crop'"
            for row in np.flatnonzero(is_far)[: bool(self.places)]
        ]

    def repeats(self) -> Ints:
        """The rows whose position is that of an earlier one."""
        firsts = np.unique(self.coordinates, axis=0, return_index=True)[1]
        return np.setdiff1d(np.arange(len(self.names)), firsts)


@lru_cache(maxsize=16)
def read_sites(source: Source, are_aps: bool = True) -> SiteFile:
    if table := read_map(source):
        picker = Picker(table)
        picker.used |= {0, 1}
        axes: Axes | None = Axes(Taken(0, LONGITUDE, None), Taken(1, LATITUDE, None))
    else:
        choices = (LONGITUDE, LATITUDE), (EAST, NORTH), (BOTH,)
        picker = Picker(table := read_table(source, recogniser(source, *choices)))
        axes = find_axes(picker, loosely=False) or _last_resort(picker)
    if not axes:
        raise table.lacks(
            "call two of them latitude and longitude, or x and y; or say which they are, by name or"
            " number, like 'columns: {latitude: 2, longitude: 3}'"
        )
    sites = sites_in(picker, axes, picker.texts(picker.find(NAME)))
    meanings = list(_RANGES)[: 3 if are_aps else 1]
    own = {each.key: values for each in meanings if (values := _own(picker, each)) is not None}
    named = picker.texts(picker.find(_STRATEGY) if are_aps else None)
    picker.finish()
    table.reading.summary = counted(len(table.rows), "site")
    return replace(
        sites, own=own, reading=table.reading, strategies=tuple(named) if any(named) else ()
    )


def sites_in(picker: Picker, axes: Axes, names: list[str]) -> SiteFile:
    table = picker.table
    places = tuple(table.place(line) for line, _ in table.rows)
    return SiteFile(coordinates(picker, axes), axes.geographic, tuple(names), places)


def _last_resort(picker: Picker) -> Axes | None:
    """A column called `location` may hold both coordinates, or just an address."""
    table = picker.table
    cells = [table.rows[0][1][each.index] for each in picker.candidates(BOTH)[:1]]
    if any(sum(map(str.isdigit, cell)) > sum(map(str.islower, cell)) for cell in cells):
        return split_axes(picker)
    return find_axes(picker) or split_axes(picker)


def _own(picker: Picker, meaning: Meaning) -> Reals | None:
    """A column that was not asked for and cannot be used does not stop the file being read."""
    table = picker.table
    if not (taken := picker.find(meaning)):
        return None
    for _, cells in table.rows if meaning is _AZIMUTH else ():
        if cells[taken.index].lower().startswith("omni"):
            cells[taken.index] = ""
    try:
        values = quantities(table, taken, *_RANGES[meaning], may_be_missing=True)
        for row in np.flatnonzero((values % 1 > 0) & (meaning is _ANTENNAS))[:1]:
            raise InputError(f"{table.where(row)}: {values[row]:g} antennas is not a whole number")
    except InputError as error:
        if taken.is_named or not taken.is_loose:
            raise InputError(f"{error}; 'columns: {{{meaning.key}: none}}' ignores it") from None
        table.reading.notices[-1:] = [f"{str(error).partition('; ')[0]}, so the column is ignored"]
        return None
    return None if np.isnan(values).all() else values
