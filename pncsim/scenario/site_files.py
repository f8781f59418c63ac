"""Lists of sites, from CSV files."""

import csv
import io
import math
from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Reals
from pncsim.errors import InputError

_LONGITUDE, _LATITUDE = ("longitude", "lon", "lng", "long"), ("latitude", "lat")
_X, _Y = ("x", "x_m", "easting"), ("y", "y_m", "northing")
_NAME = ("name", "site_id", "id", "label")


@dataclass(frozen=True)
class SiteFile:
    """Coordinates (sites, 2): longitude and latitude in degrees, or else x and y in metres."""

    coordinates: Reals
    geographic: bool
    names: tuple[str, ...] | None


def parse_sites(text: str, source: str) -> SiteFile:
    """Read a header and one site a row. `source` names the file in errors."""
    first = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first.count), strict=True)
    try:
        rows = [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise InputError(f"{source}:{reader.line_num}: this is not CSV: {error}") from None
    if len(rows) < 2:
        raise InputError(f"{source} has no sites; it needs a header and then one site a row")
    (header_line, cells), *sites = rows
    header = [cell.strip().lower() for cell in cells]
    geographic = None not in (_find(header, _LONGITUDE), _find(header, _LATITUDE))
    east, north = (_LONGITUDE, _LATITUDE) if geographic else (_X, _Y)
    columns = [c for c in (_find(header, east), _find(header, north)) if c is not None]
    if len(columns) < 2:
        raise InputError(
            f"{source}:{header_line}: found the columns {', '.join(cells)[:200]};"
            " name two of them latitude and longitude, or x and y"
        )
    limits = (180, 90) if geographic else (1e8, 1e8)
    coordinates = np.empty((len(sites), 2))
    for i, (line, row) in enumerate(sites):
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(f"{source}:{line}: {len(row)} values, for {len(header)} columns")
        row += [""] * (len(header) - len(row))
        for axis, column in enumerate(columns):
            where = f"{source}:{line}: {cells[column].strip()}"
            coordinates[i, axis] = _number(row[column], limits[axis], where)
    name = _find(header, _NAME)
    names = None if name is None else tuple(row[name].strip() for _, row in sites)
    return SiteFile(coordinates, geographic, names)


def _find(header: list[str], names: tuple[str, ...]) -> int | None:
    return next((header.index(name) for name in names if name in header), None)


def _number(cell: str, limit: float, where: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) <= limit:
        raise InputError(f"{where}: {cell!r} is not a number between -{limit:g} and {limit:g}")
    return value
