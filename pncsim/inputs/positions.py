"""The columns of a table that say where something is."""

import re
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import Section, refuse
from pncsim.inputs.angles import degrees
from pncsim.inputs.columns import Picker, Taken
from pncsim.inputs.headings import Meaning, heading
from pncsim.inputs.numerals import Exact, is_missing
from pncsim.inputs.table_keys import Column
from pncsim.inputs.tables import Table
from pncsim.inputs.values import numbers, quantities

_LONGITUDES = "longitude lon lng long longitud longitudine lengtegraad"
_LATITUDES = "latitude lat latitud latitudine breedtegraad"
_PIECES = {
    "minutes": {"m", "mn", "min", "mins", "minute", "minutes", "minuten", "minutos", "minuti"},
    "seconds": {"s", "sc", "sec", "secs", "second", "seconds", "secondes", "secondi"}
    | {"sek", "sekunden", "seg", "segundos"},
    "side": {"dir", "direction", "hem", "hemisphere", "ref", "ns", "ew"},
}
_NOT_WHOLE = " ".join(set[str]().union(*_PIECES.values())) + " max error accuracy"
LONGITUDE = Meaning(
    "longitude",
    "angle",
    f"{_LONGITUDES} 経度 经度 долгота längengrad länge",
    parts=_LONGITUDES,
    vetoes=f"{_NOT_WHOLE} {_LATITUDES}",
)
LATITUDE = Meaning(
    "latitude",
    "angle",
    f"{_LATITUDES} 緯度 纬度 широта breitengrad breite",
    parts=_LATITUDES,
    vetoes=f"{_NOT_WHOLE} {_LONGITUDES}",
)
EAST = Meaning(
    "x", "length", "x easting east ecoord utm_x utm_e coord_x x_coord rechtswert", "x easting"
)
NORTH = Meaning(
    "y", "length", "y northing north ncoord utm_y utm_n coord_y y_coord hochwert", "y northing"
)
BOTH = Meaning(
    "position",
    None,
    "lon_lat lng_lat long_lat longitude_latitude lat_lon lat_lng lat_long latitude_longitude wkt"
    " coordinates geometry geom the_geom location position gps geo_point_2d coordonnées koordinaten"
    " coordenadas",
)
_FARTHEST_M = 1e8
_GLUED_PIECE = re.compile(r"(?<![a-z])(lat|long?)(?=(?:min|sec|dir|hem)(?![a-z]))")
_KEY = re.compile(r"""['"]?\b([A-Za-z]{3,})['"]?\s*[:=]""")  # as in {'lat': 45.7} or lat=45.7


class PositionColumns(Section):
    latitude: Column | None = None
    longitude: Column | None = None
    x: Column | None = None
    y: Column | None = None
    name: Column | None = None

    @model_validator(mode="after")
    def _one_whole_pair(self) -> Self:
        given = [each is not None for each in (self.latitude, self.longitude, self.x, self.y)]
        if given not in ([0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1]):
            refuse((), "name both 'latitude' and 'longitude', or else both 'x' and 'y'")
        return self


class Axes(NamedTuple):
    east: Taken
    north: Taken

    @property
    def geographic(self) -> bool:
        return self.east.meaning is LONGITUDE


def find_axes(picker: Picker, loosely: bool = True) -> Axes | None:
    """Degrees before metres, and whole names before parts of names."""
    pairs = [(LONGITUDE, LATITUDE), (EAST, NORTH)]
    given = dict(picker.table.source.columns)
    pairs = [pair for pair in pairs if pair[0].key in given] or pairs
    for is_loose in (False, True)[: 1 + loosely]:
        for pair in pairs:
            if all(picker.candidates(each, is_loose) for each in pair):
                east, north = (picker.find(each, is_loose, needed=True) for each in pair)
                return Axes(east, north) if east and north else None
    return None


def split_axes(picker: Picker) -> Axes | None:
    """From one column with both, which becomes two more of the table's."""
    table = picker.table
    if not (both := picker.find(BOTH)):
        return None
    title = table.title(both.index)
    is_east_first = heading(title).key.startswith(("lon", "lng"))
    rows = []
    for row, (line, cells) in enumerate(table.rows):
        if not (pair := _pair(cells[both.index], is_east_first)):
            raise InputError(
                f"{table.where(row)}: {title}: {cells[both.index].strip('()[] ')[:40]!r} is not"
                " 'latitude, longitude'; mend it, or name two columns under 'columns'"
            )
        rows.append((line, cells + pair))
    is_a_list = table.rows[0][1][both.index].startswith("[")
    if is_a_list and not heading(title).key.startswith(("lat", "lon", "lng")):
        table.say(f"{title} is read as [latitude, longitude]; call it lon_lat if it is the reverse")
    table.header, table.rows, count = [*table.header, title, title], rows, len(table.header)
    picker.used |= {count, count + 1}
    return Axes(Taken(count, LONGITUDE, None), Taken(count + 1, LATITUDE, None))


def _pair(cell: str, is_east_first: bool) -> list[str] | None:
    """The longitude and the latitude. A cell that says which is which overrides its heading.

    >>> [_pair(each, False) for each in ("45.7, 4.8", "POINT (4.8 45.7)", "{lat: 45.7, lng: 4.8}")]
    [['4.8', '45.7'], ['4.8', '45.7'], ['4.8', '45.7']]
    """
    if point := re.fullmatch(r"(?i)point ?z? ?\((\S+) (\S+)( \S+)?\)", cell):
        return [point[1], point[2]]
    if _KEY.search(cell):
        pieces = [each.strip(" \u00a0,;'\"{}()[]") for each in _KEY.split(cell)[1:]]
        keyed = list(zip(pieces[::2], pieces[1::2], strict=True))
        east, north = ([v for k, v in keyed if each.match(k)] for each in (LONGITUDE, LATITUDE))
        return east + north if len(east) == len(north) == 1 else None
    text = cell.strip("()[] ")
    ways = (r"\s*[;/]\s*", r",\s+", r"(?<=[NS]),?\s*(?=[\dEW])", r"\s+", ",")
    parts = next((each for way in ways if len(each := re.split(way, text)) == 2), None)
    return parts if is_east_first or not parts else parts[::-1]


def coordinates(picker: Picker, axes: Axes) -> Reals:
    """(rows, 2): longitude and latitude in degrees, or x and y in metres."""
    table = picker.table
    if not axes.geographic:
        xy = np.stack([quantities(table, each, -_FARTHEST_M, _FARTHEST_M) for each in axes], 1)
        _doubt_metres(table, axes, xy)
        return xy
    for axis, sides in zip(axes, ("EW", "NS"), strict=True):
        _to_decimal(picker, axis, sides)
    east, north = (np.abs(numbers(table, each.index, 360)[0]) for each in axes)
    if not axes.east.unit and (north > 90).all():
        swapped, planar = (_named(table, axes, *keys) for keys in (("latitude", "longitude"), "xy"))
        cure = f"if they are in metres, give {planar}"
        if north.max() <= 180 and east.max() <= 90:
            cure = f"if the two are swapped, give {swapped}"
        raise InputError(
            f"{table.where(0)}: {table.title(axes.north.index)}:"
            f" {table.rows[0][1][axes.north.index]!r} is not a number between -90 and 90; {cure}"
        )
    limits = zip(axes, (180, 90), strict=True)
    angles = np.stack([quantities(table, axis, -most, most) for axis, most in limits], axis=1)
    if not (angles % 1).any():
        table.say(
            "every position is in whole degrees, which are up to 111 km apart; if minutes and"
            " seconds have columns of their own, call them lat_min, lat_sec, lon_min and lon_sec"
        )
    return angles


def as_metres(table: Table, axes: Axes) -> Axes:
    """Some surveys head projected metres with longitude and latitude."""
    if not axes.geographic or not (np.abs(numbers(table, axes.north.index)[0]) > 360).all():
        return axes
    table.say(f"{table.title(axes.north.index)} is too large for degrees, so positions are metres")
    return Axes(replace(axes.east, meaning=EAST), replace(axes.north, meaning=NORTH))


def _named(table: Table, axes: Axes, east: str, north: str) -> str:
    names = [table.header[each.index] for each in axes]
    one, other = names if all(map(str.isidentifier, names)) else [each.index + 1 for each in axes]
    return f"'columns: {{{east}: {one}, {north}: {other}}}'"


def _doubt_metres(table: Table, axes: Axes, xy: Reals) -> None:
    """Headed x and y, a city in degrees would be taken for a table top."""
    is_stated = axes.east.unit or axes.east.is_named
    if is_stated or (np.abs(xy) > [180, 90]).any() or not (xy % 1).any():
        return
    span = np.ptp(xy, axis=0).max()
    cure = f"{_named(table, axes, 'longitude', 'latitude')} or {_named(table, axes, 'x', 'y')}"
    if 0 < span < 0.5:
        raise InputError(
            f"{table.name}: x and y span under half a metre, so they may be degrees; name them"
            f" under 'columns', as {cure}"
        )
    if span < 10 or (span < 60 and (xy % 1 > 0).mean() > 0.9):
        table.say(
            f"x and y are taken as metres, and span {span:.3g} m, but they may be degrees; say"
            f" which with {cure}"
        )


def _to_decimal(picker: Picker, axis: Taken, sides: str) -> None:
    """Rewrite the cells that have minutes, seconds or a hemisphere, there or in other columns."""
    table = picker.table
    column = axis.index
    pieces = _pieces(picker, axis)
    bracket = heading(table.header[column]).unknown.strip("° ")
    side = bracket.upper()[:1] if bracket.upper() in ("W", "S", "WEST", "SOUTH") else ""
    is_whole = not pieces and not side
    plain_numbers = np.isfinite(numbers(table, column, 360)[0])
    for row, (_, cells) in enumerate(table.rows):
        is_plain = plain_numbers[row] and cells[column][-1] not in "SWsw"  # not seconds or watts
        if (is_whole and is_plain) or is_missing(cells[column]):
            continue
        text = " ".join([cells[column], *(cells[i] for i in pieces), side])
        if np.isnan(angle := degrees(text, sides)):
            raise InputError(
                f"{table.where(row)}: {table.title(column)}: {text.strip()[:40]!r} is not a number"
                f" of degrees; write it like 48.137, or 48°08'13\"{sides[0]}"
            )
        cells[column] = Exact(angle)


def _pieces(picker: Picker, axis: Taken) -> list[int]:
    """The columns with its minutes, its seconds and its hemisphere."""
    table = picker.table
    found = {}
    for column in picker.free:
        words = _words(table.header[column])
        is_its = not words.isdisjoint(axis.meaning.parts.split())
        is_lone_side = heading(table.header[column]).key == {LATITUDE: "ns"}.get(axis.meaning, "ew")
        for piece, names in _PIECES.items():
            if (is_its and words & names) or (is_lone_side and piece == "side"):
                found[piece] = column
    if "minutes" in found and (numbers(table, axis.index, 360)[0] % 1 != 0).any():
        found = {piece: column for piece, column in found.items() if piece == "side"}
    picker.used.update(found.values())
    return [found[piece] for piece in _PIECES if piece in found]


def _words(name: str) -> set[str]:
    """
    >>> [sorted(_words(each)) for each in ("MN_LAT", "lonSec", "LATMIN", "latency_s")]
    [['lat', 'mn'], ['lon', 'sec'], ['lat', 'min'], ['latency', 's']]
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return set(re.findall(r"[a-z]+", _GLUED_PIECE.sub(r"\1 ", spaced)))
