"""The nodes and links of GraphML, GML and node-link JSON, each with its attributes."""

import re
from typing import Any, NamedTuple

import networkx as nx

from pncsim.base.errors import InputError, printable
from pncsim.base.files import UserFile
from pncsim.inputs.archives import without_entities
from pncsim.inputs.json_files import holds_json_rows, parse_json
from pncsim.inputs.positions import LATITUDE, NORTH


class Attributed(NamedTuple):
    format: str
    nodes: list[tuple[Any, dict[Any, Any]]]
    links: list[tuple[Any, Any, dict[Any, Any], str]]  # with words that find each
    directed: bool
    notices: tuple[str, ...] = ()


def parse_graph(file: UserFile) -> Attributed | None:
    """None for a table. The format is told from the contents, not from the name."""
    text = file.decoded.lstrip()
    name = file.written
    if holds_json_rows(file):
        return None
    if text.startswith("{"):
        root = parse_json(file)
        return _from_json(name, root) if "nodes" in root else None
    if not (text.startswith("<") or re.search(r"^\s*graph\s*\[", text, re.M)):
        return None
    kind = "GraphML" if text.startswith("<") else "GML"
    text = without_entities(text, name) if kind == "GraphML" else _for_networkx(text)
    try:
        if kind == "GML":
            return _placed_as_drawn(attributed(nx.parse_gml(text, label="id"), kind))
        return attributed(nx.parse_graphml(text, force_multigraph=True), kind)
    except Exception as error:  # its parsers raise all kinds on bad input
        raise InputError(f"{name} is not valid {kind}: {printable(str(error)[:200])}") from None


def attributed(graph: Any, kind: str) -> Attributed:
    """From networkx, which keeps GraphML's defaults apart."""
    node, link = (graph.graph.get(key) or {} for key in ("node_default", "edge_default"))
    nodes = [(key, {**node, **data}) for key, data in graph.nodes(data=True)]
    links = [(a, b, {**link, **data}, f"link {a} to {b}") for a, b, data in graph.edges(data=True)]
    return Attributed(kind, nodes, links, graph.is_directed())


def _placed_as_drawn(graph: Attributed) -> Attributed:
    """Editors of GML keep a node's x and y under `graphics`. They serve if there is no other."""
    drawn = [data for _, data in graph.nodes if isinstance(data.get("graphics"), dict)]
    drawn = [data for data in drawn if {"x", "y"} <= data["graphics"].keys()]
    names = {str(name) for _, data in graph.nodes for name in data}
    is_placed = "pos" in names or any(NORTH.match(each) or LATITUDE.match(each) for each in names)
    if is_placed or not drawn:
        return graph
    for data in drawn:
        data["pos"] = [data["graphics"]["x"], data["graphics"]["y"]]
    notice = "its nodes are placed as they are drawn, under 'graphics', which may not be to scale"
    return graph._replace(notices=(notice,))


def _for_networkx(gml: str) -> str:
    """It wants ASCII, a point in every real, NAN in capitals, and word of any parallel links.

    >>> _for_networkx('graph [ label "1e-5" delay 5e-05 ]')
    'graph [ multigraph 1  label "1e-5" delay 5.0e-05 ]'
    """

    def real(match: re.Match[str]) -> str:
        return f"{match[1]}.0{match[2]}" if match[1] else match[0]

    gml = re.sub(r'"[^"]*"|(?<![\w.])(\d+)([eE][-+]?\d+)\b', real, gml)
    gml = re.sub(r'(?i)("[^"]*")|(?<=[ +-])(nan|inf)\b', lambda m: m[1] or m[2].upper(), gml)
    gml = re.sub(r"^\s*multigraph\s+\d", "", gml, flags=re.M)
    gml = re.sub(r"^(\s*graph\s*\[)", r"\1 multigraph 1 ", gml, count=1, flags=re.M)
    return gml.encode("ascii", "xmlcharrefreplace").decode()


def _from_json(name: str, root: dict[str, Any]) -> Attributed:
    try:
        nodes = [(each.get("id", i), each) for i, each in enumerate(root["nodes"])]
        listed = enumerate(root["edges"] if "edges" in root else root["links"], 1)
        links = [(each["source"], each["target"], each, f"link {i}") for i, each in listed]
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{name} is not node-link JSON: it needs 'nodes', and 'edges' or 'links'"
            " that each have a 'source' and a 'target'"
        ) from None
    return Attributed("node-link JSON", nodes, links, bool(root.get("directed")))
