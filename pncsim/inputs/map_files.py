"""The points of GeoJSON, KML and KMZ, as a table of their positions and attributes."""

import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from pncsim.base.errors import InputError
from pncsim.inputs.archives import Archive, members, without_entities
from pncsim.inputs.json_files import Record, features
from pncsim.inputs.numerals import number
from pncsim.inputs.reading import others
from pncsim.inputs.table_keys import Source
from pncsim.inputs.tables import Table, table_of

POINT = ("the point's longitude", "the point's latitude")
LINES = ("LineString", "MultiLineString")
ALTITUDE = "the point's height (m)"


def read_map(source: Source) -> Table | None:
    """None if the file is of another kind. The first two columns are `POINT`."""
    file = source.file
    if inside := [name for name in members(file) if name.lower().endswith(".kml")]:
        main = min(inside, key=lambda name: name.lower() != "doc.kml")
        table = _from_kml(source, Archive(file.written, file.binary).xml(main), "KMZ")
        if len(inside) > 1:
            table.say(f"of its {len(inside)} KML files, only {main!r} is read")
        return table
    start = file.decoded.lstrip()[:1]
    if start == "<" and re.search(r"<(\w+:)?(kml|Placemark)\b", file.text):
        return _from_kml(source, without_entities(file.text, file.written), "KML")
    listed = features(file)
    return None if listed is None else _from_geojson(source, listed)


def _from_geojson(source: Source, listed: list[Any]) -> Table:
    name = source.file.written
    records = list[Record]()
    skipped = list[str]()
    for count, feature in enumerate(listed, 1):
        try:
            geometry = feature["geometry"]
            if geometry is None or geometry["coordinates"] == [] or geometry["type"] in LINES:
                skipped.append(f"feature {count}")
                continue
            properties = feature.get("properties") or {}
            given = geometry["coordinates"]
            points = {"Point": [given], "MultiPoint": given}[geometry["type"]]
            own = dict(properties) | {"feature id": feature.get("id")}
            places = [_position(float(point[0]), float(point[1])) for point in points]
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(
                f"{name}: feature {count} is not a point in GeoJSON; take it out, or export"
                " the file as GeoJSON"
            ) from None
        records += [(f"feature {count}", place | own) for place in places]
    return _table(source, "GeoJSON", records, skipped, "is a line, or has no position")


def _from_kml(source: Source, text: str, kind: str) -> Table:
    name = source.file.written
    records = list[Record]()
    skipped = list[str]()
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not valid KML: {error}") from None
    for count, mark in enumerate(root.iterfind(".//{*}Placemark"), 1):
        own = {"name": mark.findtext("{*}name")}
        own |= {d.get("name", ""): d.findtext("{*}value") for d in mark.iterfind(".//{*}Data")}
        own |= {d.get("name", ""): d.text for d in mark.iterfind(".//{*}SimpleData")}
        if not (points := mark.findall(".//{*}Point")):
            skipped.append(f"placemark {count}")
        for point in points:
            parts = [number(each) for each in point.findtext("{*}coordinates", "").split(",")]
            if len(parts) not in (2, 3):
                raise InputError(f"{name}: placemark {count} needs 'longitude,latitude'")
            # In KML's other modes, an altitude is above the sea or is ignored.
            is_height = point.findtext("{*}altitudeMode", "").strip() == "relativeToGround"
            height = {ALTITUDE: parts[2]} if is_height and parts[2:] and parts[2] else {}
            records.append((f"placemark {count}", _position(*parts[:2]) | own | height))
    return _table(source, kind, records, skipped, "is not a point")


def require_degrees(file: str, place: str, points: ArrayLike) -> None:
    """Of one longitude and latitude, or of rows of them."""
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError(f"{file}: {place} is not in degrees, longitude first; export it in WGS 84")


def _position(east: float, north: float) -> dict[str, Any]:
    return dict(zip(POINT, (east, north), strict=True))


def _table(source: Source, kind: str, records: list[Record], skipped: list[str], why: str) -> Table:
    """`skipped` has the places of what was left out, and `why` says what is wrong with each."""
    if not records:
        raise InputError(f"{source.file.written} has no points")
    for place, record in records:
        require_degrees(source.file.written, place, [record[each] for each in POINT])
    table = table_of(source, kind, records)
    for first in skipped[:1]:
        table.say(f"this{others(len(skipped))} {why}, and is left out", first)
    return table
