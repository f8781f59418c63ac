"""Marks that can be told apart in black and white, and legends that show how."""

import math
from itertools import cycle, islice

from pncsim.report.printing.specs import Spec, lookup, nodes
from pncsim.report.style import NOTE

_LINE_GREYS = ["#000000", "#707070", "#000000", "#707070", "#383838", "#909090", "#383838"]
_FILL_GREYS = ["#ffffff", "#000000", "#b8b8b8", "#606060", "#e0e0e0", "#8c8c8c"]
_DASHES: list[list[float]] = [[1, 0], [5, 2], [1.5, 1.5], [1, 0], [6, 2, 1.5, 2], [3, 3], [9, 2]]
_LINE_KEY = {"symbolSize": 26**2, "clipHeight": 9, "symbolStrokeWidth": 0.8}  # 26 pt long
_CORNERS = {  # of each marker, as on a clock of 24 hours
    "circle": range(0, 24, 2),
    "square": (3, 9, 15, 21),
    "diamond": (0, 6, 12, 18),
    "triangle-up": (0, 8, 16),
    "triangle-right": (6, 14, 22),
}
_CROSS = "M-.17,-.03h.34v.06h-.34zM-.03,-.17h.06v.34h-.06z"


def restyle(spec: Spec, in_colour: bool) -> None:
    """In place. Labels beside the curves go, as the legend has them."""
    for node in (each for each in nodes(spec) if "layer" in each):
        node["layer"] = [e for e in node["layer"] if e.get("mark", {}).get("description") != NOTE]
    marks = [node for node in nodes(spec) if "mark" in node]
    lines = [node for node in marks if node["mark"]["type"] == "line"]
    shapes = (node["encoding"].get("shape", {}).get("scale", {}).get("range") for node in marks)
    markers = next(filter(None, shapes), None) if lines else None
    for node in marks:
        _restyle_mark(node, in_colour)
        if markers:
            _show_lines_with_markers(node, markers)


def _restyle_mark(node: Spec, in_colour: bool) -> None:
    mark = node["mark"]
    encoding = node["encoding"]
    kind = mark["type"]
    mark.pop("strokeWidth", None)
    if kind == "point" and "size" in mark:
        mark["size"] = 20
    if kind == "bar":
        mark |= {"stroke": "#000000", "strokeWidth": 0.4}
    if "scale" in (size := encoding.get("size", {})):
        size["scale"]["range"] = [each / 4 for each in size["scale"]["range"]]
    for channel in ("color", "fill", "shape", "size"):
        if "field" not in (own := encoding.get(channel, {})):
            continue
        legend = own.setdefault("legend", {})
        if legend is not None and own["type"] != "quantitative":
            legend |= {"symbolStrokeWidth": 0.8, "symbolSize": 50}
        if channel in ("color", "fill") and not in_colour:
            own["scale"] = _in_greys(own["scale"], kind, legend is not None)
        if kind == "line" and channel == "color":
            dashes = list(islice(cycle(_DASHES), len(own["scale"]["domain"])))
            encoding["strokeDash"] = own | {"scale": own["scale"] | {"range": dashes}}
            if legend is not None:
                legend |= _LINE_KEY


def _in_greys(scale: Spec, kind: str, has_legend: bool) -> Spec:
    if "scheme" in scale:
        return {"domain": scale["domain"], "range": ["#d0d0d0", "#000000"]}
    greys = _LINE_GREYS if kind != "bar" else _FILL_GREYS if has_legend else ["#b8b8b8"]
    return scale | {"range": list(islice(cycle(greys), len(scale["domain"])))}


def _show_lines_with_markers(node: Spec, markers: list[str]) -> None:
    """The legend's key is the dashed line with its marker. Vega's own would have only one."""
    encoding = node["encoding"]
    if "field" in (shape := encoding.get("shape", {})):
        # Legends with the same domain are merged, and this one's markers would replace the key.
        scale = {"domain": [*shape["scale"]["domain"], ""], "range": [*markers, "circle"]}
        encoding["shape"] = shape | {"scale": scale, "legend": None}
    if (colour := encoding.get("color", {})).get("legend") is not None:
        names = list(map(str, colour["scale"]["domain"]))
        shapes = dict(zip(names, map(_key_shape, markers), strict=True))
        colours = dict(zip(names, colour["scale"]["range"], strict=True))
        colour["legend"] |= _LINE_KEY | {"symbolType": {"expr": lookup(shapes)}}
        colour["legend"]["symbolFillColor"] = {"expr": lookup(colours)}
        encoding.get("strokeDash", {})["legend"] = colour["legend"]


def _key_shape(marker: str) -> str:
    """An SVG path from -1 to 1."""
    if marker not in _CORNERS:
        return f"M-1,0H1{_CROSS}"
    angles = (math.pi * hour / 12 for hour in _CORNERS[marker])
    corners = (f"{0.19 * math.sin(each):.3f},{-0.19 * math.cos(each):.3f}" for each in angles)
    return f"M-1,0H1M{'L'.join(corners)}z"
