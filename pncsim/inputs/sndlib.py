"""SNDlib's networks, in its native format and in its XML."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.inputs.archives import without_entities
from pncsim.inputs.graph_formats import Attributed
from pncsim.inputs.numerals import number

_UNITS = {"KBITPERSEC": "kb/s", "MBITPERSEC": "Mb/s", "GBITPERSEC": "Gb/s"}
_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*([^\s(),]+)[\s,]+([^\s()]+)\s*\))?")
_LINK = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*([^\s()]+)[^()]*(\(.*\))?")

_Node = tuple[str, dict[str, str | None]]


class _ListedLink(NamedTuple):
    source: str
    target: str
    installed: str  # its capacity
    offered: str | None  # the capacity of the first module that could be bought
    place: str


def parse_sndlib(file: UserFile) -> Attributed | None:
    """None if the file is of another kind."""
    text = file.decoded.lstrip()
    if text.startswith("<") and re.search(r"<(\w+:)?networkStructure\b", text):
        return _from_xml(file)
    if text.startswith("?SNDlib") or re.search(r"^NODES\s*\($", text, re.M):
        return _from_native(file)
    return None


def _from_native(file: UserFile) -> Attributed:
    section = ""
    nodes = list[_Node]()
    links = list[_ListedLink]()
    for line, content in enumerate(file.text.split("\n"), 1):
        text = content.partition("#")[0].strip()
        if opening := re.fullmatch(r"([A-Z_]+)\s*\(", text):
            section = opening[1]
        elif text == ")":
            section = ""
        elif text and section == "NODES" and (node := _NODE.fullmatch(text)):
            nodes.append((node[1], {"longitude": node[2], "latitude": node[3]}))
        elif text and section == "LINKS" and (link := _LINK.fullmatch(text)):
            offered = next(iter((link[4] or "").strip("()").split()), None)
            links.append(_ListedLink(link[1], link[2], link[3], offered, f"line {line}"))
        elif text and section in ("NODES", "LINKS"):
            like = "A ( 10.0 50.0 )" if section == "NODES" else "L1 ( A B ) 1000 0 0 0 ( )"
            raise InputError(
                f"{file.written}:{line}: {text[:40]!r} is not SNDlib's; write it like {like!r}"
            )
    if section:
        raise InputError(f"{file.written} ends within its {section}; a closing bracket is missing")
    stated = re.search(r"\bunit\s*=\s*(\w+)", file.text)
    return _graph(nodes, links, stated[1] if stated else "")


def _from_xml(file: UserFile) -> Attributed:
    try:
        root = ElementTree.fromstring(without_entities(file.text, file.written).lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{file.written} is not valid XML: {error}") from None
    is_flat = root.find(".//{*}nodes[@coordinatesType='pixel']") is not None
    east, north = ("x", "y") if is_flat else ("longitude", "latitude")
    nodes: list[_Node] = [
        (each.get("id", ""), {east: _text(each, "x"), north: _text(each, "y")})
        for each in root.iterfind(".//{*}nodes/{*}node")
    ]
    links = []
    for count, each in enumerate(root.iterfind(".//{*}links/{*}link"), 1):
        ends = _text(each, "source"), _text(each, "target")
        if not all(ends):
            raise InputError(f"{file.written}: link {count} needs a source and a target")
        installed = _text(each, "preInstalledModule", "capacity") or "0"
        offered = _text(each, "addModule", "capacity") or None
        links.append(_ListedLink(*ends, installed, offered, f"link {count}"))
    return _graph(nodes, links, _text(root, "meta", "unit"))


def _text(element: ElementTree.Element, *tags: str) -> str:
    """Of the first element that these tags lead to, at any depth."""
    return element.findtext(".//" + "/".join(f"{{*}}{tag}" for tag in tags), "").strip()


def _graph(nodes: list[_Node], links: list[_ListedLink], unit: str) -> Attributed:
    """It counts as directed, as a link that is listed each way has its capacity each way."""
    heading = f"capacity ({_UNITS.get(unit.upper(), unit)})" if unit else "capacity"
    ways = {(each.source, each.target) for each in links}
    both_ways = sum(one < other and (other, one) in ways for one, other in ways)
    modules = sum(number(each.installed) == 0 and bool(each.offered) for each in links)
    counted = (
        (modules, "links have nothing installed, and take the capacity of their first module"),
        (both_ways, "link(s) are listed in both directions, and each is taken once"),
    )
    return Attributed(
        "SNDlib",
        list(nodes),
        [(each.source, each.target, {heading: _capacity(each)}, each.place) for each in links],
        directed=True,
        notices=tuple(f"{count} {text}" for count, text in counted if count),
    )


def _capacity(link: _ListedLink) -> float | str | None:
    """What is installed, or else what is offered. Text that is no number is kept for the error."""
    written = link.offered if number(link.installed) == 0 else link.installed
    exact = number(written or "", ".")
    return exact if exact > 0 else written
