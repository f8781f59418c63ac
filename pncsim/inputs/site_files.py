"""Lists of sites, from CSV or GeoJSON."""

import json
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from pncsim.base.arrays import Flags, Reals
from pncsim.base.errors import InputError, suggest
from pncsim.base.files import UserFile
from pncsim.base.plugins import Section, Text, refuse
from pncsim.base.units import LENGTH
from pncsim.inputs.tables import Table, find, read_table, unit_in

LONGITUDE = (
    "longitude",
    "lon",
    "lng",
    "long",
    "lon_deg",
    "longitude_deg",
    "経度",
    "经度",
    "долгота",
    "lengtegraad",
    "longitud",
    "longitudine",
    "längengrad",
    "länge",
)
LATITUDE = (
    "latitude",
    "lat",
    "lat_deg",
    "latitude_deg",
    "緯度",
    "纬度",
    "широта",
    "breedtegraad",
    "latitud",
    "latitudine",
    "breitengrad",
    "breite",
)
EAST, NORTH = (
    ("x", "x_m", "easting", "east", "ecoord", "utm_x", "utm_e", "coord_x", "x_coord", "rechtswert"),
    ("y", "y_m", "northing", "north", "ncoord", "utm_y", "utm_n", "coord_y", "y_coord", "hochwert"),
)
NAME = ("name", "site_name", "label", "nom", "nombre", "site_id", "site", "id")
_LAT_LON = (
    "lat lon",
    "lat lng",
    "lat long",
    "latitude longitude",
    "coordinates",
    "location",
    "position",
    "gps",
    "geo_point_2d",
    "coordonnées",
    "koordinaten",
    "coordenadas",
)
_LON_LAT = ("lon lat", "lng lat", "long lat", "longitude latitude")
_FARTHEST_M = 1e8


class Columns(Section):
    """The names of a file's columns, where they are not the usual ones."""

    latitude: Text | None = None
    longitude: Text | None = None
    x: Text | None = None
    y: Text | None = None
    name: Text | None = None

    @model_validator(mode="after")
    def _one_whole_pair(self) -> Self:
        given = [each is not None for each in (self.latitude, self.longitude, self.x, self.y)]
        if given not in ([0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1]):
            refuse((), "name both 'latitude' and 'longitude', or else both 'x' and 'y'")
        return self

    def locate(self, header: list[str]) -> tuple[int, int, bool] | None:
        """The columns for east and north, and whether they hold degrees."""
        choices = [(LONGITUDE, LATITUDE, True), (EAST, NORTH, False)]
        named = [([self.longitude], [self.latitude], True), ([self.x], [self.y], False)]
        for easts, norths, geographic in [each for each in named if each[0][0]] or choices:
            east, north = find(header, map(str, easts)), find(header, map(str, norths))
            if east is not None and north is not None:
                return east, north, geographic
        return None


@dataclass(frozen=True)
class SiteFile:
    """Coordinates (sites, 2): longitude and latitude in degrees, or else x and y in metres."""

    coordinates: Reals
    geographic: bool
    names: tuple[str, ...]  # empty where the file gives none

    def only(self, kept: Flags) -> "SiteFile":
        names = tuple(name for name, keep in zip(self.names, kept, strict=True) if keep)
        return SiteFile(self.coordinates[kept], self.geographic, names)


@lru_cache(maxsize=16)
def read_sites(file: UserFile, columns: Columns) -> SiteFile:
    if file.text.lstrip().startswith("{"):
        return _from_geojson(file, columns)
    advice = "call two of them latitude and longitude, or x and y, or say which under 'columns'"

    def is_header(row: list[str]) -> bool:
        return bool(
            columns.locate(row) or (_joint_column(row) and not (columns.x or columns.latitude))
        )

    table = read_table(file, is_header, advice)
    sites = sites_in(table if columns.locate(table.header) else _with_both_apart(table), columns)
    assert sites
    return sites


def _joint_column(header: list[str]) -> tuple[int, list[str]] | None:
    """A column with both coordinates in it, and their order."""
    for names, order in (
        (_LON_LAT, ["longitude", "latitude"]),
        (_LAT_LON, ["latitude", "longitude"]),
    ):
        if (column := find(header, names)) is not None:
            return column, order
    return None


def _with_both_apart(table: Table) -> Table:
    joint = _joint_column(table.header)
    assert joint
    (column, order), rows = joint, []
    for line, cells in table.rows:
        text = cells[column].strip("()[] ")
        both = (
            re.split(r"\s*[;/]\s*|,?\s+", text) if re.search(r"[;/\s]", text) else text.split(",")
        )
        if len(both) != 2:
            raise InputError(
                f"{table.source}:{line}: {cells[column][:40]!r} is not '{', '.join(order)}'"
            )
        rows.append((line, cells + both))
    return Table(table.source, table.header + order, rows)


def sites_in(table: Table, columns: Columns) -> SiteFile | None:
    if not (located := columns.locate(table.header)):
        return None
    east, north, geographic = located
    limits = (180, 90) if geographic else (_FARTHEST_M, _FARTHEST_M)
    axes = [table.numbers(c, -most, most) for c, most in zip((east, north), limits, strict=True)]
    for axis, column in zip(axes, (east, north), strict=True):
        unit = unit_in(table.header[column], table.header[column])
        if not geographic and unit not in ("", "metres", "meters"):
            axis *= table.scale(column, unit, LENGTH)
    # Headed x and y, a city in degrees would be taken for a table top.
    if (
        not geographic
        and not columns.x
        and 0 < np.ptp(axes, axis=1).max() < 0.5
        and np.abs(axes).max() <= 180
    ):
        raise InputError(
            f"{table.source}: x and y span under half a metre, so they may be degrees; name them"
            " under 'columns', as longitude and latitude or as x and y"
        )
    name = find(table.header, [columns.name] if columns.name else NAME)
    if name is None and columns.name:
        hint = suggest(columns.name, table.header)
        raise InputError(f"{table.source} has no column {columns.name!r}; {hint}")
    names = [""] * len(table.rows) if name is None else table.texts(name)
    return SiteFile(np.stack(axes, axis=1), geographic, tuple(names))


def parse_json(file: UserFile) -> Any:
    try:
        return json.loads(file.text)
    except (ValueError, RecursionError) as error:
        line, reason = getattr(error, "lineno", 1), getattr(error, "msg", "it is too large or deep")
        raise InputError(f"{file.written}:{line}: not valid JSON: {reason}") from None


def _from_geojson(file: UserFile, columns: Columns) -> SiteFile:
    root = parse_json(file)
    features = root.get("features", [root])
    points, names = list[list[float]](), list[str]()
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        try:
            geometry, properties = feature["geometry"], feature.get("properties") or {}
            given = geometry["coordinates"]
            own = {"Point": [given], "MultiPoint": given}[geometry["type"]]
            points += [[float(point[0]), float(point[1])] for point in own]
            name = find(properties, [columns.name] if columns.name else NAME)
            text = feature.get("id") if name is None else list(properties.values())[name]
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(f"{file.written}: feature {number} is not a point") from None
        if not (np.abs(points[len(names) :]).reshape(-1, 2) <= [180, 90]).all():
            raise InputError(f"{file.written}: feature {number} is not in degrees, longitude first")
        names += ["" if text is None else str(text)] * len(own)
    if not points:
        raise InputError(f"{file.written} has no points")
    return SiteFile(np.array(points), True, tuple(names))
