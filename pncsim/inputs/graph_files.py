"""Transport networks from graph files and from lists of edges."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.base.plugins import Section, added
from pncsim.inputs.angles import degrees
from pncsim.inputs.column_units import EXAMPLES, shown, unit_of
from pncsim.inputs.columns import Picker, Taken, recogniser
from pncsim.inputs.graph_formats import Attributed, attributed, parse_graph
from pncsim.inputs.headers import has_values
from pncsim.inputs.headings import LOOSE, Meaning, heading
from pncsim.inputs.json_files import features
from pncsim.inputs.line_files import read_lines
from pncsim.inputs.link_columns import SOURCE, TARGET, OwnFigures, own_figures
from pncsim.inputs.names import name_key, require_plain_name
from pncsim.inputs.numerals import number
from pncsim.inputs.positions import EAST, LATITUDE, LONGITUDE, NORTH
from pncsim.inputs.reading import Reading, counted, others, span
from pncsim.inputs.sndlib import parse_sndlib
from pncsim.inputs.table_keys import Column, Source
from pncsim.inputs.tables import Table, read_table, table_of
from pncsim.inputs.values import bare_rows, quantities

_CAPACITY = Meaning(
    "capacity",
    "bit rate",
    "LinkSpeedRaw capacity bandwidth speed rate bw",
    parts="capacity bandwidth speed bw bitrate cap",
    vetoes="cost price used load traffic demand utilisation utilization unit units",
    hints="rate throughput",
    by_unit=True,
)
_DELAY = Meaning(
    "delay",
    "time",
    "delay latency",
    parts="delay latency owd",
    vetoes="jitter variation std budget target round rtt unit units",
    hints="rtt ping lat prop propagation",
    hint_by_unit=True,
)
_LENGTH = Meaning(
    "length", "length", "dist distance length", parts="dist distance length", hint_by_unit=True
)
_NAME = Meaning("name", None, "label name")
_RANGES = {_CAPACITY: (1.0, 1e18), _DELAY: (0.0, 1e6), _LENGTH: (0.0, 1e9)}
_ZOO = "LinkSpeedRaw"  # in b/s, and the Topology Zoo's LinkSpeed says the same again


class EdgeColumns(Section):
    source: Column | None = None
    target: Column | None = None
    capacity: Column | None = None
    delay: Column | None = None
    length: Column | None = None
    capacity_down: Column | None = added(None)
    medium: Column | None = added(None)
    buffer: Column | None = added(None)
    loss: Column | None = added(None)
    jitter: Column | None = added(None)


@dataclass(frozen=True)
class Node:
    name: str
    position: tuple[float, float] | None = None
    geographic: bool = False


@dataclass(frozen=True)
class Edge:
    ends: tuple[str, str]
    capacity_bps: float | None = None
    delay_s: float | None = None
    length_m: float | None = None
    place: str = ""  # its file and line
    own: OwnFigures = field(default_factory=OwnFigures)


@dataclass(frozen=True)
class GivenGraph:
    """Nodes by their ids. In a `directed` one, an edge and its reverse are one link."""

    nodes: dict[str, Node]
    edges: list[Edge]
    directed: bool = True
    reading: Reading | None = None
    is_a_map: bool = False  # on which an AP is also the node at its position


@lru_cache(maxsize=8)
def read_graph(source: Source) -> GivenGraph:
    if (listed := features(source.file)) is not None:
        return _from_lines(source, listed)
    if graph := parse_sndlib(source.file) or parse_graph(source.file):
        return _from_attributes(source, graph)
    return _from_table(source)


def _from_lines(source: Source, listed: list[Any]) -> GivenGraph:
    lines = read_lines(source, listed)
    nodes = {name: Node(name, place, geographic=True) for name, place in lines.places.items()}
    graph = _assemble(lines.picker, nodes, lines.ends, directed=True)
    edges = [
        replace(edge, length_m=length_m) if edge.length_m is None else edge
        for edge, length_m in zip(graph.edges, lines.lengths_m, strict=True)
    ]
    return replace(graph, edges=edges, is_a_map=True)


def _from_table(source: Source) -> GivenGraph:
    picker = Picker(table := read_table(source, recogniser(source, (SOURCE, TARGET))))
    found = [picker.find(each, needed=True) for each in (SOURCE, TARGET)]
    if not all(found):
        raise table.lacks(
            "call two of them source and target, or say which they are, like"
            " 'columns: {source: 1, target: 2}'"
        )
    ends = list(zip(*map(picker.texts, found), strict=True))
    for row in [i for i, each in enumerate(ends) if not all(each)][:1]:
        raise InputError(f"{table.where(row)}: a link needs both of its ends")
    if source.header is None and not any(table.header) and _begins_with_a_header(table, ends):
        graph = _from_table(replace(source, header=True))
        assert graph.reading
        graph.reading.notices.append(
            f"{table.where(0)}: this is taken as the header, as no link joins its names to the"
            " rest; if it is a link, give 'header: false'"
        )
        return graph
    names = {table.header[each.index] for each in found if each}
    if source.header is None and any(end in names for pair in ends for end in pair):
        table.say("this is taken as the header; if not, give 'header: false'", table.header_line)
    return _assemble(picker, {}, ends, directed=True)


def _begins_with_a_header(table: Table, ends: list[tuple[str, ...]]) -> bool:
    """As a link, it would join two nodes that have no other, and so could serve nobody."""
    others_ends = {end for pair in ends[1:] for end in pair}
    is_apart = bool(others_ends) and others_ends.isdisjoint(ends[0])
    return is_apart and "cpu" not in map(name_key, ends[0]) and not has_values(table.rows[0][1])


def from_networkx(graph: Any, name: str) -> GivenGraph:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"{name} must be a networkx graph, not a {type(graph).__name__}")
    if len(set(map(str, graph))) < len(graph):
        raise InputError(f"{name} has nodes that are written alike, such as 1 and '1'")
    return _from_attributes(Source(UserFile(name, "")), attributed(graph, "networkx"))


def _from_attributes(source: Source, graph: Attributed) -> GivenGraph:
    if not graph.links:
        raise InputError(f"{source.file.written} has no links")
    repeats = ["source", "target", "id", "key"]
    if any(_ZOO in data for _, _, data, _ in graph.links):
        repeats += ["LinkSpeed", "LinkSpeedUnits"]
    records = [(at, {k: v for k, v in d.items() if k not in repeats}) for *_, d, at in graph.links]
    picker = Picker(table := table_of(source, graph.format, records))
    for notice in graph.notices:
        table.say(notice)
    nodes = {str(key): _node(str(key), data) for key, data in graph.nodes}
    named = [node.position for node in nodes.values() if node.geographic and node.position]
    if any(abs(east) > 180 or abs(north) > 90 for east, north in named):
        table.say("some longitudes and latitudes are too large for degrees, so all are metres")
        nodes = {key: replace(node, geographic=False) for key, node in nodes.items()}
    return _assemble(picker, nodes, [(str(a), str(b)) for a, b, *_ in graph.links], graph.directed)


def _assemble(
    picker: Picker, nodes: dict[str, Node], ends: list[tuple[str, ...]], directed: bool
) -> GivenGraph:
    table = picker.table
    own = own_figures(picker)
    capacities, delays, lengths = (
        [None if np.isnan(each) else each for each in _figures(picker, meaning).tolist()]
        for meaning in _RANGES
    )
    edges = [
        Edge((one, other), capacities[row], delays[row], lengths[row], table.where(row), own[row])
        for row, (one, other) in enumerate(ends)
    ]
    for end in (end for pair in ends for end in pair):
        nodes.setdefault(end, Node(end))
    for key, node in nodes.items():
        require_plain_name(key, table.name)  # it is added to a name that is repeated
        require_plain_name(node.name, table.place(f"node {key}"))
    picker.finish()
    table.doubt_names(nodes)
    for row in (lacking := [i for i, each in enumerate(delays) if each is None])[: any(delays)]:
        text = f"this link{others(len(lacking))} has no delay, so it takes 'backhaul.delay'"
        table.say(text, table.rows[row][0])
    placed = sum(node.position is not None for node in nodes.values())
    counts = counted(len(nodes), "node"), counted(len(edges), "link")
    table.reading.summary = f"{counts[0]}, {placed} with a position, and {counts[1]}"
    return GivenGraph(nodes, edges, directed, table.reading)


def _figures(picker: Picker, meaning: Meaning) -> Reals:
    """Each link's, or NaN. One that lacks the best of the names may have another."""
    choices = [each for each in picker.candidates(meaning)[1:] if not each.is_loose]
    values = np.full(len(picker.table.rows), np.nan)
    taken = picker.find(meaning)
    while taken:
        values = np.where(np.isnan(values), _column(picker, taken), values)
        taken = picker.take(choices.pop(0)) if choices and np.isnan(values).any() else None
    return values


def _column(picker: Picker, taken: Taken) -> Reals:
    """A bare number is SI, unless that is too unlikely to go on with."""
    table = picker.table
    meaning = taken.meaning
    title = picker.table.title(taken.index)
    assert meaning.kind
    bare = [] if title == _ZOO else bare_rows(table, taken)
    usual = {_LENGTH: "km", _CAPACITY: "Mb/s" * (table.reading.format == "SNDlib")}.get(meaning)
    cure = picker.cure(meaning.key, taken.index, usual or EXAMPLES[meaning.kind])
    if meaning is _LENGTH and bare and heading(title).key != "dist":
        table.say(f"{title} has no unit, so it is not used; give one like {cure}")
        return np.full(len(table.rows), np.nan)
    low, high = _RANGES[meaning]
    values = quantities(
        table, taken, low * (not bare), high, may_be_missing=True, usual=unit_of(usual or "")
    )
    is_unlikely = (values >= 1 if meaning is _DELAY else values < 10_000) & (not usual)
    for row in [row for row in bare if is_unlikely[row]][:1]:
        raise InputError(
            f"{table.where(row)}: {title} {table.rows[row][1][taken.index]} needs a unit: as SI it"
            f" is {shown(meaning.kind, values[row])}; give one like {cure}"
        )
    if bare and values[bare].any():
        ends = span(values[bare], lambda value: shown(meaning.kind, value))
        table.say(f"{title} has no unit, and is read as {ends}; if it is not, give one like {cure}")
    return values


def _node(key: str, data: Mapping[Any, Any]) -> Node:
    label = _value(data, _NAME)[0]
    pos = data.get("pos")
    name = str(label) if isinstance(label, str | Real) and label else key
    pos = np.ravel(pos).tolist() if isinstance(pos, np.ndarray) else pos
    pair = pos[:2] if isinstance(pos, list | tuple) and len(pos) > 1 else [None, None]
    choices = [
        ([_angle(data, LONGITUDE, "EW"), _angle(data, LATITUDE, "NS")], True),
        ([number(str(x)) * m for x, m in (_value(data, EAST), _value(data, NORTH))], False),
        ([number(str(each)) for each in pair], False),
    ]
    for (east, north), geographic in choices:
        if abs(east) <= 1e8 and abs(north) <= 1e8:
            return Node(name, (east, north), geographic)
    return Node(name)


def _angle(data: Mapping[Any, Any], meaning: Meaning, hemispheres: str) -> float:
    value, size = _value(data, meaning)
    decimal = number(str(value)) * size
    return degrees(str(value), hemispheres) if np.isnan(decimal) else decimal


def _value(data: Mapping[Any, Any], meaning: Meaning) -> tuple[Any, float]:
    """The attribute with the best of its names, and the size of any unit in that name."""
    found = [(m, value) for name, value in data.items() if (m := meaning.match(str(name)))]
    match, value = min(found, key=lambda each: each[0].rank, default=(None, None))
    if not match or match.rank == LOOSE:
        return None, 1.0
    return value, float(match.unit.size) if match.unit else 1.0
