"""A user's own transport network, from a file or listed in the scenario."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Self

import networkx as nx
import numpy as np
from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from pncsim.backhaul.media.naming import named_medium
from pncsim.backhaul.topologies.contract import Graph, Topology, add_link, add_node, move_node
from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError, some, suggest
from pncsim.base.files import UserFile
from pncsim.base.plugins import Section, Text, added, refuse, refusing
from pncsim.base.units import BitsPerSecond, Chance, Metres, Number, Seconds
from pncsim.inputs.geography import flattened, great_circle_m, middle
from pncsim.inputs.graph_files import Edge, EdgeColumns, GivenGraph, Node, from_networkx, read_graph
from pncsim.inputs.line_files import SAME_PLACE_M
from pncsim.inputs.link_columns import OwnFigures
from pncsim.inputs.names import name_key
from pncsim.inputs.table_keys import TableKeys
from pncsim.scenario.deployment import Deployment
from pncsim.scenario.transport import AnyMedium, BackhaulSettings, BufferSize


class _Given(Topology):
    cpu: Text | None = None

    @property
    @abstractmethod
    def given(self) -> GivenGraph: ...

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        given = self.given
        notices = graph.graph["notices"]
        aps = sites.aps
        places = _places(given, sites, notices)
        centre = self._cpu_at_an_ap(sites, places) or self._find_cpu(notices)
        numbers = {centre: len(aps.xy)}
        graph.nodes[len(aps.xy)]["name"] = given.nodes[centre].name
        by_name: dict[str, list[str]] = {}
        for key, node in given.nodes.items():
            by_name.setdefault(name_key(node.name), []).append(key)
        homes = {}
        adrift = []
        for ap, (name, xy) in enumerate(zip(aps.names, aps.xy, strict=True)):
            named = by_name.get(name_key(name)) or by_name.get(f"ap{ap}") or []
            placed = [key for key in named or places if key in places]
            home = min(placed, key=lambda key: np.linalg.norm(places[key] - xy), default=None)
            home = named[0] if home is None and named else home
            if home is None:
                adrift.append(name)
                continue
            is_there = given.is_a_map and np.linalg.norm(places[home] - xy) <= SAME_PLACE_M
            if (named or is_there) and home not in numbers:
                numbers[home] = ap
            else:
                homes[ap] = home
        if adrift:
            raise InputError(
                f"there is no way to the CPU from {some(adrift)}: no node has that name, and none"
                " has a position to be nearest"
            )
        repeats = Counter(node.name for node in given.nodes.values())
        for key, node in given.nodes.items():
            if key not in numbers:
                name = node.name if repeats[node.name] == 1 else f"{node.name} ({key})"
                numbers[key] = add_node(graph, name, "switch", aps.xy.mean(axis=0))
            if key in places and numbers[key] >= len(aps.xy):
                move_node(graph, numbers[key], places[key])
        for (one, other), figures in _links(given, backhaul, notices).items():
            graph.add_edge(numbers[one], numbers[other], **figures)
        for ap, home in homes.items():
            add_link(graph, ap, numbers[home], backhaul)
        if homes and (len(homes) < len(aps.xy) or given.is_a_map):
            notices.append(
                f"{some([aps.names[ap] for ap in homes])}: joined to the nearest node, by a link of"
                " 'backhaul.capacity'"
            )
        if given.is_a_map:
            _require_lines_that_meet(graph, aps.names)
        for key, number in numbers.items():  # for the map alone
            if key not in places and number >= len(aps.xy) and graph[number]:
                graph.graph["unplaced"].add(number)
                around = [(graph.nodes[n]["x_m"], graph.nodes[n]["y_m"]) for n in graph[number]]
                move_node(graph, number, np.mean(around, axis=0))

    def _cpu_at_an_ap(self, sites: Deployment, places: dict[str, Reals]) -> str | None:
        """A map of lines alone has no names, so `cpu` may name an AP that stands at its node."""
        wanted = name_key(self.cpu or "")
        if not self.given.is_a_map or wanted in map(name_key, places):
            return None
        for name, xy in zip(sites.aps.names, sites.aps.xy, strict=True):
            if name_key(name) == wanted:
                nearest = min(places, key=lambda key: np.linalg.norm(places[key] - xy))
                return nearest if np.linalg.norm(places[nearest] - xy) <= SAME_PLACE_M else None
        return None

    def _find_cpu(self, notices: list[str]) -> str:
        nodes = self.given.nodes
        wanted = name_key(self.cpu or "cpu")
        found = [key for key, node in nodes.items() if name_key(node.name) == wanted]
        found = found or [key for key in nodes if name_key(key) == wanted]
        if len(found) > 1:
            raise InputError(
                f"{len(found)} nodes are called {wanted!r}; give 'cpu' an id: {some(found)}"
            )
        if not found and self.cpu:
            hint = suggest(self.cpu, {node.name for node in nodes.values()})
            raise InputError(f"there is no node called {self.cpu!r} to be the CPU; {hint}")
        if not found:
            found = [
                Counter(end for edge in self.given.edges for end in edge.ends).most_common(1)[0][0]
            ]
            notices.append(
                f"'cpu' is not given, so it is at {nodes[found[0]].name}, which has most links"
            )
        return found[0]


def _require_lines_that_meet(graph: Graph, aps: Sequence[str]) -> None:
    reached = nx.node_connected_component(graph, len(aps))
    if stranded := [name for ap, name in enumerate(aps) if ap not in reached]:
        raise InputError(
            f"there is no way to the CPU from {some(stranded)}. Lines meet only at their tips, so"
            " split each at its junctions and sites, and snap the tips together"
        )


class FromFile(TableKeys, _Given):
    """A graph in GraphML, GML, node-link JSON, GeoJSON or SNDlib's formats, or a table of edges."""

    file: UserFile
    columns: EdgeColumns | None = None

    @property
    def given(self) -> GivenGraph:
        return read_graph(self.source)

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        with refusing("file"):
            _ = self.given
        return self


class FromGraph(_Given):
    """A networkx graph that the caller already has."""

    _given: GivenGraph = PrivateAttr()

    @classmethod
    def of(cls, graph: Any, cpu: Any) -> Self:
        topology = cls(cpu=None if cpu is None else str(cpu))
        topology._given = from_networkx(graph, "the graph")
        return topology

    @property
    def given(self) -> GivenGraph:
        return self._given

    def connect(self, graph: Graph, sites: Deployment, backhaul: BackhaulSettings) -> None:
        graph.graph["notices"] += self._given.reading.notices if self._given.reading else []
        super().connect(graph, sites, backhaul)


_MediumOrName = Annotated[
    Annotated[Text, Tag("<name>")] | Annotated[AnyMedium, Tag("<options>")],
    Discriminator(lambda given: "<name>" if isinstance(given, str) else "<options>"),
]


class _Link(Section):
    source: Text = Field(alias="from")
    target: Text = Field(alias="to")
    capacity: BitsPerSecond | None = None
    delay: Seconds | None = None
    length: Metres | None = added(None)
    capacity_down: BitsPerSecond | None = added(None)
    medium: _MediumOrName | None = added(None)
    buffer: BufferSize | None = added(None)
    loss: Chance | None = added(None)
    jitter: Seconds | None = added(None)

    shorthands = ("array",)

    @model_validator(mode="before")
    @classmethod
    def _as_a_list(cls, given: Any) -> Any:
        if isinstance(given, list) and not 2 <= len(given) <= 4:
            refuse((), "write a link like [ap0, cpu], or [ap0, cpu, 4 Mb/s, 100 us]")
        return dict(zip(cls.key_names(), given, strict=False)) if isinstance(given, list) else given

    @property
    def edge(self) -> Edge:
        own = OwnFigures(self.capacity_down, self.medium, self.buffer, self.loss, self.jitter)
        return Edge((self.source, self.target), self.capacity, self.delay, self.length, own=own)


class Listed(_Given):
    """Links listed in the scenario, between APs, `cpu` and any other names as switches."""

    links: Annotated[list[_Link], Field(min_length=1)]
    nodes: dict[Text, Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = None

    @property
    def given(self) -> GivenGraph:
        edges = [each.edge for each in self.links]
        nodes = {end: Node(end) for edge in edges for end in edge.ends}
        placed = {name: Node(name, (x, y)) for name, (x, y) in (self.nodes or {}).items()}
        return GivenGraph(nodes | placed, edges)


def _degrees(given: GivenGraph, sites_in_degrees: bool) -> bool:
    """Whether the positions are longitude and latitude. A bare `pos` does not say."""
    placed = [node for node in given.nodes.values() if node.position]
    could_be = all(
        abs(n.position[0]) <= 180 and abs(n.position[1]) <= 90 for n in placed if n.position
    )
    has_lengths = any(edge.length_m for edge in given.edges)
    return could_be and (any(n.geographic for n in placed) or sites_in_degrees or has_lengths)


def _places(given: GivenGraph, sites: Deployment, notices: list[str]) -> dict[str, Reals]:
    """In the sites' own metres, for the nodes that have a position."""
    keys = [key for key, node in given.nodes.items() if node.position]
    if not keys:
        return {}
    xy = np.array([given.nodes[key].position for key in keys])
    in_degrees = _degrees(given, sites.origin is not None)
    if in_degrees:
        xy = flattened(xy, middle(xy) if sites.origin is None else sites.origin)
    if in_degrees and sites.origin is None:
        span = np.ptp(xy, axis=0)
        xy = sites.corner + sites.size * np.where(
            span > 0, (xy - xy.min(axis=0)) / np.maximum(span, 1e-9), 0.5
        )
        notices.append(
            "the graph is in degrees and the sites are not, so it is stretched over their area"
        )
    if len(keys) < len(given.nodes) and any(given.nodes[key].geographic for key in keys):
        missing = [node.name for node in given.nodes.values() if not node.position]
        notices.append(f"{some(missing)}: no position, so APs can join there only by name")
    return dict(zip(keys, xy, strict=True))


def _links(
    given: GivenGraph, backhaul: BackhaulSettings, notices: list[str]
) -> dict[tuple[str, str], dict[str, Any]]:
    """Each pair's attributes. Parallel links add their capacities, and take the least delay."""
    ways: dict[tuple[str, str], dict[str, Any]] = {}
    edges = [edge for edge in given.edges if edge.ends[0] != edge.ends[1]]
    for edge in edges:
        way = edge.ends if given.directed else (min(edge.ends), max(edge.ends))
        figures = _figures(given, edge, backhaul, notices)
        ways[way] = _in_parallel(ways[way], figures, edge) if way in ways else figures
    links: dict[tuple[str, str], dict[str, Any]] = {}
    for way, figures in ways.items():
        links.setdefault((min(way), max(way)), figures)
    for count, text in (
        (sum(e.capacity_bps is None for e in edges), "no speed, so they take 'backhaul.capacity'"),
        (len(edges) - len(ways), "a parallel twin, whose capacity they add to"),
        (len(given.edges) - len(edges), "the same node at both ends, so they are left out"),
        (
            sum(_differ(links[min(w), max(w)], each) for w, each in ways.items()),
            "a reverse listed earlier, whose figures they take",
        ),
    ):
        if count:
            notices.append(f"{count} of {len(given.edges)} links have {text}")
    return links


def _figures(
    given: GivenGraph, edge: Edge, backhaul: BackhaulSettings, notices: list[str]
) -> dict[str, Any]:
    figures = {key: value for key, value in edge.own._asdict().items() if value is not None}
    try:
        _, medium = named_medium(figures.get("medium"), backhaul)
    except InputError as error:
        if not edge.place:
            raise InputError(f"the link from {edge.ends[0]} to {edge.ends[1]}: {error}") from None
        # A file may have such a column for a purpose of its own.
        if (notice := f"{error}; meanwhile such links take 'backhaul.medium'") not in notices:
            notices.append(notice)
        del figures["medium"]
        _, medium = named_medium(None, backhaul)
    ends = [given.nodes[end] for end in edge.ends]
    if edge.length_m is not None:
        figures["length_m"] = edge.length_m
    elif all(node.geographic for node in ends):
        figures["length_m"] = great_circle_m(*(np.array(node.position) for node in ends))
    flight_s = figures.get("length_m", 0.0) / medium.metres_per_second
    figures["delay_s"] = backhaul.delay + flight_s if edge.delay_s is None else edge.delay_s
    figures["capacity_bps"] = edge.capacity_bps or backhaul.capacity
    return figures


def _in_parallel(first: dict[str, Any], other: dict[str, Any], edge: Edge) -> dict[str, Any]:
    """The first one's other figures hold for both."""
    if first.get("medium") != other.get("medium"):
        raise InputError(
            f"{edge.ends[0]} and {edge.ends[1]} have two links on different media; put a switch on"
            " one of them"
        )
    both = other | first | {"delay_s": min(first["delay_s"], other["delay_s"])}
    both["capacity_bps"] += other["capacity_bps"]
    if "capacity_down_bps" in both:
        downs = (each.get("capacity_down_bps", each["capacity_bps"]) for each in (first, other))
        both["capacity_down_bps"] = sum(downs)
    return both


def _differ(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return any(one.get(key) != other.get(key) for key in (one.keys() | other.keys()) - {"length_m"})
