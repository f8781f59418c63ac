"""Each direction of each link: its medium, and its figures in clear weather."""

import math
from typing import Any, NamedTuple

import networkx as nx

from pncsim.backhaul.link import Ends
from pncsim.backhaul.media.contract import Medium
from pncsim.backhaul.media.naming import named_medium
from pncsim.backhaul.media.ports import Span
from pncsim.backhaul.topologies.contract import Graph, find_cpus
from pncsim.base.errors import InputError
from pncsim.scenario.transport import BackhaulSettings


class Laid(NamedTuple):
    span: Span
    medium_name: str
    medium: Medium
    buffer: float | str
    loss: float
    jitter_s: float
    clear_bps: float


def lay_out(graph: Graph, settings: BackhaulSettings) -> dict[Ends, Laid]:
    """Of a link's ends, the one with fewer hops to the CPU is upward, or else the later node."""
    hops = nx.single_source_shortest_path_length(graph, find_cpus(graph, [])[0])
    unplaced = graph.graph["unplaced"]
    places = {n: None if n in unplaced else (d["x_m"], d["y_m"]) for n, d in graph.nodes(data=True)}
    usual = named_medium(None, settings)
    media = dict([usual])
    found = {}
    for one, other, edge in graph.edges(data=True):
        name, medium = named_medium(edge["medium"], settings) if "medium" in edge else usual
        if media.setdefault(name, medium) is not medium and media[name] != medium:
            raise InputError(f"two media are called {name!r}; name each under 'backhaul.media'")
        inner = min(one, other, key=lambda node: (hops.get(node, 0), -node))
        for source, target in sorted([(one, other), (other, one)]):
            span = Span(
                source,
                target,
                f"{graph.nodes[source]['name']} to {graph.nodes[target]['name']}",
                is_upward=target == inner,
                hops=hops.get(inner, 0),
                capacity_bps=edge["capacity_bps"] if target == inner else _down_bps(edge, settings),
                delay_s=edge["delay_s"],
                length_m=edge.get("length_m", _distance_m(places[source], places[target])),
                places=(places[source], places[target]),
            )
            found[source, target] = Laid(
                span,
                name,
                media[name],
                edge.get("buffer", settings.buffer),
                edge.get("loss", settings.loss),
                edge.get("jitter_s", settings.jitter),
                _checked_rate(medium, span),
            )
    return found


def _down_bps(edge: dict[str, Any], settings: BackhaulSettings) -> float:
    return float(edge.get("capacity_down_bps", settings.capacity_down or edge["capacity_bps"]))


def _distance_m(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float | None:
    return math.dist(one, other) if one and other else None


def _checked_rate(medium: Medium, span: Span) -> float:
    rate = medium.rate_bps(span)
    if not (isinstance(rate, int | float) and 0 <= rate < math.inf):
        raise InputError(
            f"the medium {medium.use} gave {span.name} a rate of {rate!r}; give b/s, or 0 if it"
            " cannot send"
        )
    return float(rate)
