"""Transport networks from GraphML, GML, node-link JSON and CSV edge lists."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import networkx as nx

from pncsim.errors import InputError
from pncsim.files import UserFile
from pncsim.scenario.site_files import EAST, LATITUDE, LONGITUDE, NORTH, parse_json
from pncsim.scenario.tables import find, number, read_table
from pncsim.units import RATE, TIME, Dimension

_SOURCE, _TARGET = ("source", "from", "src", "a", "node1"), ("target", "to", "dst", "b", "node2")
_RATES = {"LinkSpeedRaw": "", "capacity_bps": "", "capacity_mbps": "Mb/s", "capacity_gbps": "Gb/s"}
_RATES |= dict.fromkeys(("capacity", "bandwidth", "speed", "rate"), "")
_DELAYS = {"delay_s": "", "delay_ms": "ms", "latency_ms": "ms", "delay": "", "latency": ""}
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
        graph = _from_json(file)
    elif text.startswith("<") or re.search(r"^\s*graph\s*\[", text, re.M):
        parsed = _parse_with_networkx(text, file.written)
        edges = ((a, b, data, f"link {a} to {b}") for a, b, data in parsed.edges(data=True))
        graph = _assemble(file.written, parsed.nodes(data=True), edges, parsed.is_directed())
    else:
        graph = _from_csv(file)
    if not graph.edges:
        raise InputError(f"{file.written} has no links")
    return graph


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
    return graph


def _node(key: str, data: Mapping[str, Any]) -> Node:
    name = str(_value(data, ("label", "name")) or key)
    pos = data.get("pos")
    choices = [
        ([_value(data, LONGITUDE), _value(data, LATITUDE)], True),
        ([_value(data, EAST), _value(data, NORTH)], False),
        (pos[:2] if isinstance(pos, list) and len(pos) > 1 else [None, None], False),
    ]
    for cells, geographic in choices:
        east, north = (number(str(cell)) for cell in cells)
        if abs(east) <= (180 if geographic else 1e8) and abs(north) <= (90 if geographic else 1e8):
            return Node(name, (east, north), geographic)
    return Node(name)


def _value(data: Mapping[str, Any], names: Iterable[str]) -> Any:
    column = find(map(str, data), names)
    return None if column is None else list(data.values())[column]


def _quantity(data: Mapping[str, Any], units: dict[str, str], dimension: Dimension) -> float | None:
    """A bare number takes the unit that its name has, as in 'delay_ms' or 'speed (Mb/s)'."""
    for name, unit in units.items():
        column = find(map(str, data), [name])
        if column is not None:
            heading, value = list(data.items())[column]
            if value not in (None, ""):
                bracketed = re.search(r"[(\[](.+)[)\]]", str(heading))
                unit = bracketed[1] if bracketed else unit
                bare = number(str(value))
                return dimension.parse(value if math.isnan(bare) else f"{bare} {unit}")
    return None
