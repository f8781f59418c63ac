"""Transport networks from GraphML, GML, node-link JSON and CSV edge lists."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import product
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.base.units import RATE, TIME, Dimension
from pncsim.inputs.site_files import EAST, LATITUDE, LONGITUDE, NORTH, parse_json
from pncsim.inputs.tables import find, number, read_table, unit_in

_SOURCE, _TARGET = ("source", "from", "src", "a", "node1"), ("target", "to", "dst", "b", "node2")
_RATES = ("LinkSpeedRaw", "capacity", "bandwidth", "speed", "rate", "bw")
_DELAYS = ("delay", "latency")
_KILOMETRES = ("dist", "length_km", "distance_km")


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


@dataclass(frozen=True)
class GivenGraph:
    """Nodes by their ids. In a `directed` one, an edge and its reverse are one link."""

    nodes: dict[str, Node]
    edges: list[Edge]
    directed: bool = True


@lru_cache(maxsize=8)
def read_graph(file: UserFile) -> GivenGraph:
    """The format is told from the contents, not from the name."""
    text = file.text.lstrip()
    if text.startswith("{"):
        return _from_json(file)
    if text.startswith("<") or re.search(r"^\s*graph\s*\[", text, re.M):
        return from_networkx(_parse_with_networkx(text, file.written), file.written)
    return _from_csv(file)


def from_networkx(graph: Any, source: str) -> GivenGraph:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"{source} must be a networkx graph, not a {type(graph).__name__}")
    if len(set(map(str, graph))) < len(graph):
        raise InputError(f"{source} has nodes that are written alike, such as 1 and '1'")
    edges = ((a, b, data, f"link {a} to {b}") for a, b, data in graph.edges(data=True))
    return _assemble(source, graph.nodes(data=True), edges, graph.is_directed())


def _parse_with_networkx(text: str, source: str) -> Any:
    is_xml = text.startswith("<")
    if is_xml and "<!ENTITY" in text:
        raise InputError(f"{source} defines XML entities, which are not expanded")
    try:
        if is_xml:
            return nx.parse_graphml(text, force_multigraph=True)
        # networkx wants ASCII, and refuses parallel links unless the file announces them.
        text = re.sub(r"^\s*multigraph\s+\d", "", text, flags=re.M)
        text = re.sub(r"^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1, flags=re.M)
        return nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    except Exception as error:  # its parsers raise all kinds on bad input
        raise InputError(
            f"{source} is not valid {'GraphML' if is_xml else 'GML'}: {error}"
        ) from None


def _from_json(file: UserFile) -> GivenGraph:
    root = parse_json(file)
    try:
        nodes = [(each.get("id", i), each) for i, each in enumerate(root["nodes"])]
        links = enumerate(root["edges"] if "edges" in root else root["links"], 1)
        edges = [(each["source"], each["target"], each, f"link {i}") for i, each in links]
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{file.written} is not node-link JSON: it needs 'nodes', and 'edges' or 'links'"
            " that each have a 'source' and a 'target'"
        ) from None
    return _assemble(file.written, nodes, edges, bool(root.get("directed")))


def _from_csv(file: UserFile) -> GivenGraph:
    def ends(header: list[str]) -> list[int]:
        return [c for c in (find(header, _SOURCE), find(header, _TARGET)) if c is not None]

    advice = "call two of them source and target"
    table, edges = read_table(file, lambda row: len(ends(row)) == 2, advice), []
    for line, cells in table.rows:
        one, other = (cells[column] for column in ends(table.header))
        if not (one and other):
            raise InputError(f"{file.written}:{line}: a link needs both of its ends")
        edges.append((one, other, dict(zip(table.header, cells, strict=True)), f"line {line}"))
    return _assemble(file.written, [], edges, True)


def _assemble(
    source: str, nodes: Iterable[tuple[Any, Any]], edges: Iterable[Any], directed: bool
) -> GivenGraph:
    graph = GivenGraph({str(key): _node(str(key), data) for key, data in nodes}, [], directed)
    for one, other, data, where in edges:
        for end in (str(one), str(other)):
            graph.nodes.setdefault(end, Node(end))
        try:
            capacity, delay = _quantity(data, _RATES, RATE), _quantity(data, _DELAYS, TIME)
        except ValueError as error:
            raise InputError(f"{source}: {where}: {error}") from None
        if capacity is not None and capacity < 1:
            raise InputError(f"{source}: {where}: a capacity of {capacity:g} b/s carries nothing")
        length_m = 1000 * number(str(_value(data, _KILOMETRES)))
        length = length_m if 0 <= length_m < math.inf else None
        graph.edges.append(Edge((str(one), str(other)), capacity, delay, length))
    if not graph.edges:
        raise InputError(f"{source} has no links")
    return graph


def _node(key: str, data: Mapping[str, Any]) -> Node:
    label, pos = _value(data, ("label", "name")), data.get("pos")
    name = str(label) if isinstance(label, str | Real) and label else key
    pos = np.ravel(pos).tolist() if isinstance(pos, np.ndarray) else pos
    choices = [
        ([_value(data, LONGITUDE), _value(data, LATITUDE)], True),
        ([_value(data, EAST), _value(data, NORTH)], False),
        (pos[:2] if isinstance(pos, list | tuple) and len(pos) > 1 else [None, None], False),
    ]
    for cells, geographic in choices:
        east, north = (number(str(cell)) for cell in cells)
        if abs(east) <= (180 if geographic else 1e8) and abs(north) <= (90 if geographic else 1e8):
            return Node(name, (east, north), geographic)
    return Node(name)


def _value(data: Mapping[str, Any], names: Iterable[str]) -> Any:
    column = find(map(str, data), names)
    return None if column is None else list(data.values())[column]


def _quantity(
    data: Mapping[str, Any], names: tuple[str, ...], dimension: Dimension
) -> float | None:
    """A bare number takes the unit that its name has, as in 'delay_ms' or 'speed (Mb/s)'."""
    for name, (heading, value) in product(names, data.items()):
        if (unit := unit_in(str(heading), name)) is None or value is None or str(value) == "":
            continue
        if not isinstance(value, str | Real | Decimal):
            raise ValueError(f"{heading} must be a number or a text, not a {type(value).__name__}")
        if math.isnan(bare := number(str(value))):
            return dimension.parse(value)
        if not unit and (bare >= 1 if dimension is TIME else bare < 10_000):
            raise ValueError(
                f"{heading} {value} needs a unit: as SI it is {dimension.show(bare)};"
                f" write it like {dimension.example!r}"
            )
        return dimension.parse(f"{bare} {unit}")
    return None
