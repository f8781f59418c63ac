"""The nodes and links of GraphML, GML, node-link JSON and SNDlib, each with its attributes."""

import re
from typing import Any, NamedTuple

import networkx as nx

from pncsim.base.errors import InputError, printable
from pncsim.base.files import UserFile
from pncsim.inputs.archives import without_entities
from pncsim.inputs.map_files import parse_json
from pncsim.inputs.numerals import number

_SNDLIB_UNITS = {"KBITPERSEC": "kb/s", "MBITPERSEC": "Mb/s", "GBITPERSEC": "Gb/s"}
_SNDLIB_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*([^\s(),]+)[\s,]+([^\s()]+)\s*\))?")
_SNDLIB_LINK = re.compile(
    r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*([^\s()]+)[^()]*(\(.*\))?"
)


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
    if text.startswith("{"):
        return _from_json(file)
    if text.startswith("?SNDlib") or re.search(r"^NODES\s*\($", text, re.M):
        return _from_sndlib(file)
    if not (text.startswith("<") or re.search(r"^\s*graph\s*\[", text, re.M)):
        return None
    kind = "GraphML" if text.startswith("<") else "GML"
    text = without_entities(text, name) if kind == "GraphML" else _for_networkx(text)
    try:
        if kind == "GML":
            return attributed(nx.parse_gml(text, label="id"), kind)
        return attributed(nx.parse_graphml(text, force_multigraph=True), kind)
    except Exception as error:  # its parsers raise all kinds on bad input
        raise InputError(f"{name} is not valid {kind}: {printable(str(error)[:200])}") from None


def attributed(graph: Any, kind: str) -> Attributed:
    """From networkx, which keeps GraphML's defaults apart."""
    node, link = (graph.graph.get(key) or {} for key in ("node_default", "edge_default"))
    nodes = [(key, {**node, **data}) for key, data in graph.nodes(data=True)]
    links = [(a, b, {**link, **data}, f"link {a} to {b}") for a, b, data in graph.edges(data=True)]
    return Attributed(kind, nodes, links, graph.is_directed())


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


def _from_json(file: UserFile) -> Attributed:
    root = parse_json(file)
    try:
        nodes = [(each.get("id", i), each) for i, each in enumerate(root["nodes"])]
        listed = enumerate(root["edges"] if "edges" in root else root["links"], 1)
        links = [(each["source"], each["target"], each, f"link {i}") for i, each in listed]
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{file.written} is not node-link JSON: it needs 'nodes', and 'edges' or 'links'"
            " that each have a 'source' and a 'target'"
        ) from None
    return Attributed("node-link JSON", nodes, links, bool(root.get("directed")))


def _from_sndlib(file: UserFile) -> Attributed:
    """A link has its installed capacity, or else that of the first module that could be bought."""
    name = file.written
    section = ""
    modules = 0
    stated = re.search(r"\bunit\s*=\s*(\w+)", file.text)
    unit = _SNDLIB_UNITS.get(stated[1].upper()) if stated else None
    heading = f"capacity ({unit or stated[1]})" if stated else "capacity"
    graph = Attributed("SNDlib", [], [], False)
    for line, content in enumerate(file.text.split("\n"), 1):
        text = content.partition("#")[0].strip()
        if opening := re.fullmatch(r"([A-Z_]+)\s*\(", text):
            section = opening[1]
        elif text == ")":
            section = ""
        elif text and section == "NODES" and (node := _SNDLIB_NODE.fullmatch(text)):
            graph.nodes.append((node[1], {"longitude": node[2], "latitude": node[3]}))
        elif text and section == "LINKS" and (link := _SNDLIB_LINK.fullmatch(text)):
            offered = (link[4] or "").strip("()").split()[:1]
            is_bare = number(link[3]) == 0
            modules += is_bare and bool(offered)
            capacity = next(iter(offered), None) if is_bare else link[3]
            exact = number(capacity or "", ".")
            given = exact if exact > 0 else capacity
            graph.links.append((link[1], link[2], {heading: given}, f"line {line}"))
        elif text and section in ("NODES", "LINKS"):
            like = "A ( 10.0 50.0 )" if section == "NODES" else "L1 ( A B ) 1000 0 0 0 ( )"
            raise InputError(
                f"{name}:{line}: {text[:40]!r} is not SNDlib's; write it like {like!r}"
            )
    if section:
        raise InputError(f"{name} ends within its {section}; a closing bracket is missing")
    notice = f"{modules} links have nothing installed, and take the capacity of their first module"
    return graph._replace(notices=(notice,) * bool(modules))
