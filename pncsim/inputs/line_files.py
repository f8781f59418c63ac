"""Links that are drawn as GeoJSON lines, and the nodes at their ends."""

from collections import Counter
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.inputs.columns import Picker, Taken
from pncsim.inputs.geography import flattened, great_circle_m, middle
from pncsim.inputs.link_columns import SOURCE, TARGET
from pncsim.inputs.map_files import LINES, require_degrees
from pncsim.inputs.reading import others
from pncsim.inputs.site_files import NAME
from pncsim.inputs.table_keys import Source
from pncsim.inputs.tables import Table, table_of

SAME_PLACE_M = 10.0  # within which a line ends at a point, and an AP is at a node
_SAME_END_M = 1.0  # within which the ends of two lines meet, where there is no point
_FAR_M = 50.0  # between a line and the node that it names

Place = tuple[float, float]  # longitude and latitude
Ends = tuple[str, ...]  # of one line


class _Feature(NamedTuple):
    title: str
    properties: dict[str, Any]
    parts: list[Reals]  # each (vertices, 2)


class DrawnLinks(NamedTuple):
    picker: Picker  # of the lines' properties
    ends: list[Ends]
    lengths_m: list[float]
    places: dict[str, Place]


def read_lines(source: Source, listed: list[Any]) -> DrawnLinks:
    lines, points, skipped = _sorted_out(source.file.written, listed)
    if not lines:
        raise InputError(f"{source.file.written} has no lines; draw each link as a LineString")
    table = table_of(source, "GeoJSON", [(each.title, each.properties) for each in lines])
    for first in skipped[:1]:
        table.say(f"this{others(len(skipped))} is no line or point, and is left out", first)
    picker = Picker(table)
    places = _named_points(source, points)
    point_names = list(places)
    tips = np.array([[line.parts[0][0], line.parts[-1][-1]] for line in lines])
    ends = _ends_by_place(tips, places)
    if columns := _columns_of_the_ends(picker):
        names = [picker.texts(picker.take(each)) for each in columns]
        ends = _ends_by_name(list(zip(*names, strict=True)), ends, places)
        _doubt_ends_elsewhere(table, ends, tips, places)
    else:
        _require_whole_lines(table, lines)
    used = {end for pair in ends for end in pair}
    _doubt_points_on_no_line(table, [name for name in point_names if name not in used])
    places = {name: place for name, place in places.items() if name in used}
    lengths_m = [_length_m(each) for each in lines]
    return DrawnLinks(picker, _one_way_round(ends, lengths_m), lengths_m, places)


def _columns_of_the_ends(picker: Picker) -> tuple[Taken, Taken] | None:
    """OpenStreetMap's `source` says who drew a line, so a `to` goes with a `from` first."""
    sources, targets = (picker.candidates(each, loosely=False) for each in (SOURCE, TARGET))
    header = [name.casefold() for name in picker.table.header]
    pairs = list(product(sources, targets))
    plain = [(a, b) for a, b in pairs if (header[a.index], header[b.index]) == ("from", "to")]
    return next(iter(plain + pairs), None)


def _one_way_round(ends: list[Ends], lengths_m: list[float]) -> list[Ends]:
    """Two routes between the same nodes are parallel links, whichever way each was drawn.

    A line that is as long as the first, and runs against it, stays that one's reverse.
    """
    firsts = dict[frozenset[str], tuple[Ends, float]]()
    turned = []
    for pair, length_m in zip(ends, lengths_m, strict=True):
        first, first_m = firsts.setdefault(frozenset(pair), (pair, length_m))
        turned.append(pair if abs(length_m - first_m) <= _SAME_END_M else first)
    return turned


def _sorted_out(name: str, listed: list[Any]) -> tuple[list[_Feature], list[_Feature], list[str]]:
    """The lines, the points, and the titles of all else."""
    lines = list[_Feature]()
    points = list[_Feature]()
    skipped = list[str]()
    for count, feature in enumerate(listed, 1):
        title = f"feature {count}"
        try:
            geometry = feature["geometry"] or {"type": None}
            kind = geometry["type"]
            if kind not in (*LINES, "Point") or not (given := geometry["coordinates"]):
                skipped.append(title)
                continue
            nested = {"Point": [[given]], "LineString": [given], "MultiLineString": given}[kind]
            parts = [
                np.array([[x, y] for x, y, *_ in part], float).reshape(-1, 2) for part in nested
            ]
            properties = dict(feature.get("properties") or {})
            if kind == "Point":
                properties["feature id"] = feature.get("id")
            elif min(map(len, parts)) < 2:
                raise ValueError
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(f"{name}: {title} is not a valid line or point; mend it") from None
        require_degrees(name, title, np.concatenate(parts))
        (points if kind == "Point" else lines).append(_Feature(title, properties, parts))
    return lines, points, skipped


def _called_by_its_place(place: Place) -> str:
    return f"{place[1]:.6f} {place[0]:.6f}"


def _named_points(source: Source, points: list[_Feature]) -> dict[str, Place]:
    records = [(each.title, each.properties) for each in points]
    picker = Picker(table_of(Source(source.file), "GeoJSON", records))
    places = dict[str, Place]()
    for point, name in zip(points, picker.texts(picker.find(NAME)), strict=True):
        place = tuple(point.parts[0][0].tolist())
        if name in places and places[name] != place:
            raise InputError(
                f"{source.file.written}: {point.title} is a second point called {name!r}; give each"
                " a name of its own"
            )
        places[name or _called_by_its_place(place)] = place
    return places


def _ends_by_place(tips: Reals, places: dict[str, Place]) -> list[Ends]:
    """For tips of (lines, 2, 2). One that is at no point makes a node, which joins `places`."""
    from scipy.spatial import KDTree  # which is slow to import

    degrees = tips.reshape(-1, 2)
    origin = middle(degrees)
    metres = flattened(degrees, origin)
    names = [""] * len(metres)
    if points := list(places):
        tree = KDTree(flattened(np.array(list(places.values())), origin))
        distances, nearest = map(np.asarray, tree.query(metres))
        for tip in np.flatnonzero(distances <= SAME_PLACE_M).tolist():
            names[tip] = points[nearest[tip]]
    tree = KDTree(metres)
    for tip, position in enumerate(metres):
        if not names[tip]:
            place = tuple(degrees[tip].tolist())
            places[name := _called_by_its_place(place)] = place
            for other in tree.query_ball_point(position, _SAME_END_M):
                names[other] = names[other] or name
    return list(zip(names[::2], names[1::2], strict=True))


def _ends_by_name(given: list[Ends], drawn: list[Ends], places: dict[str, Place]) -> list[Ends]:
    """A name that no point has stands for the place at which its lines end.

    A line may be drawn either way round, so a name goes to the end that most of its lines touch.
    """
    lines = list(zip(given, drawn, strict=True))
    touches = Counter(pair for names, spots in lines for pair in product(names, spots))
    points = {name for name, place in places.items() if name != _called_by_its_place(place)}
    unnamed_points = points.difference(*given)  # by any line
    nodes = {name: name for name in points}  # that each name or spot stands for
    for names, spots in lines:
        ways = [list(zip(names, each, strict=True)) for each in (spots, spots[::-1])]
        for name, spot in max(ways, key=lambda way: sum(touches[each] for each in way)):
            if name and name not in nodes:
                nodes[name] = spot if spot in unnamed_points else name  # then it is that one's id
                nodes.setdefault(spot, name)
                places.setdefault(nodes[name], places[spot])
    return [
        tuple(nodes.get(name or spot, spot) for name, spot in zip(names, spots, strict=True))
        for names, spots in lines
    ]


def _require_whole_lines(table: Table, lines: list[_Feature]) -> None:
    for line in lines:
        if any(great_circle_m(a[-1], b[0]) > _SAME_END_M for a, b in pairwise(line.parts)):
            raise InputError(
                f"{table.place(line.title)} has parts that do not follow on from each other; make"
                " each a line of its own, or give every line a source and a target"
            )


def _doubt_ends_elsewhere(
    table: Table, ends: list[Ends], tips: Reals, places: dict[str, Place]
) -> None:
    for row, (pair, own_tips) in enumerate(zip(ends, tips, strict=True)):
        for name in pair:
            away_m = min(great_circle_m(np.array(places[name]), tip) for tip in own_tips)
            if away_m > _FAR_M:
                table.say(
                    f"this line names {name[:40]!r} as an end, but stops {away_m:.0f} m from it;"
                    " 'columns: {source: none}' goes by where the lines end",
                    table.rows[row][0],
                )
                return


def _doubt_points_on_no_line(table: Table, names: list[str]) -> None:
    for first in names[:1]:
        table.say(
            f"no line ends within {SAME_PLACE_M:g} m of {first[:40]!r}{others(len(names))}, so that"
            " is left out; split a line wherever it has a node"
        )


def _length_m(line: _Feature) -> float:
    return sum(great_circle_m(*step) for part in line.parts for step in pairwise(part))
