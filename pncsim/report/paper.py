"""One chart redrawn for print: a given width, small type, no reliance on colour, and its data."""

import re
from collections.abc import Iterator
from itertools import cycle, islice
from typing import Any, NamedTuple

import pandas as pd
import vl_convert

from pncsim.base.errors import InputError
from pncsim.report.style import NOTE

Spec = dict[str, Any]

_FONT_PT, _SMALL_PT, _LEAST_PLOT_PT = 8, 7, 40  # a chart's pixel is a PDF's point
_LINE_GREYS = ["#000000", "#707070", "#000000", "#707070", "#383838", "#909090", "#383838"]
_FILL_GREYS = ["#ffffff", "#000000", "#b8b8b8", "#606060", "#e0e0e0", "#8c8c8c"]
_DASHES = [[1, 0], [5, 2], [1.5, 1.5], [1, 0], [6, 2, 1.5, 2], [3, 3], [9, 2]]
_STYLE: Spec = {
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": _SMALL_PT,
        "titleFontSize": _FONT_PT,
        "titleFontWeight": "normal",
        "gridColor": "#e4e4e4",
        "gridWidth": 0.4,
        "domainColor": "#000000",
        "tickColor": "#000000",
        "domainWidth": 0.5,
        "tickWidth": 0.5,
        "tickSize": 3,
        "labelLimit": 110,
    },
    "legend": {
        "orient": "bottom",
        "labelFontSize": _SMALL_PT,
        "titleFontSize": _SMALL_PT,
        "titleFontWeight": "normal",
        "offset": 8,
        "rowPadding": 0,
        "gradientLength": 80,
        "layout": {"bottom": {"direction": "vertical", "margin": 4}},
    },
    "header": {"labelFontSize": _FONT_PT, "labelLimit": 200},
    "title": {"fontSize": _FONT_PT, "limit": 200},
    "text": {"fontSize": _SMALL_PT},
    "line": {"strokeWidth": 1},
    "rule": {"strokeWidth": 0.6},
}


class _Look(NamedTuple):
    in_colour: bool
    columns: int  # of a legend
    has_markers: bool  # then the legend shows those, since dashes would fray their outlines


def for_print(spec: Spec, width_pt: float, in_colour: bool = False) -> Spec:
    """Panels go one above another, and are sized so that the whole is exactly this wide."""
    spec = {key: value for key, value in spec.items() if key != "config"}
    has_markers = any("field" in n.get("encoding", {}).get("shape", {}) for n in _nodes(spec))
    spec = _restyled(spec, _Look(in_colour, max(1, int(width_pt // 120)), has_markers))
    spec |= {"config": _STYLE, "background": "#ffffff", "padding": 0}
    sized = [(node, node["width"], node.get("height")) for node in _nodes(spec) if "width" in node]
    is_map = any(
        node.get("encoding", {}).get("y", {}).get("field") == "y_m" for node in _nodes(spec)
    )
    plot = 0.7 * width_pt
    for _ in range(6):
        for node, width, height in sized:
            node["width"] = int(plot)
            if isinstance(height, int | float):
                node["height"] = round(plot * height / width if is_map else min(0.68 * plot, 200))
            else:
                node["height"] = {"step": 11}
        spare = width_pt - _width(spec)
        if 2 <= spare < 6:
            break
        if (plot := plot + spare - 3) < _LEAST_PLOT_PT:
            break
    if spare < 0:
        raise InputError("the chart's labels do not fit that width; give a greater --width")
    return spec | {"padding": {"left": spare / 2, "right": spare / 2, "top": 3, "bottom": 3}}


def in_points(svg: bytes) -> bytes:
    """An SVG's bare pixels are smaller than points, so it would print too narrow."""
    return re.sub(rb' (width|height)="([\d.]+)"', rb' \1="\2pt"', svg, count=2)


def _width(spec: Spec) -> float:
    found = re.search(r'<svg[^>]* width="([\d.]+)"', vl_convert.vegalite_to_svg(spec))
    assert found
    return float(found[1])


def _children(node: Spec) -> list[Spec]:
    lists = (node.get(key, ()) for key in ("layer", "concat", "hconcat", "vconcat"))
    return [*(each for own in lists for each in own), *filter(None, [node.get("spec")])]


def _nodes(node: Spec) -> Iterator[Spec]:
    yield node
    for child in _children(node):
        yield from _nodes(child)


def _restyled(node: Spec, look: _Look) -> Spec:
    node = dict(node)
    if "hconcat" in node:
        node["concat"] = node.pop("hconcat")
    if "concat" in node or "columns" in node:
        node |= {"columns": 1, "spacing": 10}
    for key in {"layer", "concat"} & set(node):
        kept = (each for each in node[key] if each.get("mark", {}).get("description") != NOTE)
        node[key] = [_restyled(each, look) for each in kept]
    if "spec" in node:
        node["spec"] = _restyled(node["spec"], look)
    return _restyled_mark(node, look) if "mark" in node else node


def _restyled_mark(node: Spec, look: _Look) -> Spec:
    mark, encoding = dict(node["mark"]), dict(node["encoding"])
    kind = mark["type"]
    mark.pop("strokeWidth", None)
    if kind == "point" and "size" in mark:
        mark["size"] = 20
    if "scale" in (size := encoding.get("size", {})):
        smaller = [each / 4 for each in size["scale"]["range"]]
        encoding["size"] = size | {"scale": size["scale"] | {"range": smaller}}
    for channel in ("color", "fill", "shape", "size"):
        own = encoding.get(channel, {})
        if "field" not in own:
            continue
        scale, legend = dict(own["scale"]), own.get("legend", {})
        if legend is not None and own["type"] != "quantitative":
            across = look.columns * (
                1 if max(len(str(each)) for each in scale["domain"]) > 10 else 2
            )
            outline = 0 if look.has_markers else 0.8
            legend = legend | {"columns": across, "symbolStrokeWidth": outline, "symbolSize": 50}
        if channel in ("color", "fill") and not look.in_colour:
            scale = _in_greys(scale, kind, legend is not None)
        own = encoding[channel] = own | {"scale": scale, "legend": legend}
        if kind == "line" and channel == "color":
            dashes = list(islice(cycle(_DASHES), len(scale["domain"])))
            encoding["strokeDash"] = own | {"scale": scale | {"range": dashes}}
            if look.has_markers:
                encoding["strokeDash"]["legend"] = None
            elif legend is not None:
                legend |= {"symbolSize": 300}
    if kind == "bar":
        mark |= {"stroke": "#000000", "strokeWidth": 0.4}
    return node | {"mark": mark, "encoding": encoding}


def _in_greys(scale: Spec, kind: str, has_legend: bool) -> Spec:
    if "scheme" in scale:
        return {"domain": scale["domain"], "range": ["#d0d0d0", "#000000"]}
    greys = _LINE_GREYS if kind != "bar" else _FILL_GREYS if has_legend else ["#b8b8b8"]
    return scale | {"range": list(islice(cycle(greys), len(scale["domain"])))}


def data_of(spec: Spec) -> pd.DataFrame:
    """What is drawn, with a column for each axis under its title. Panels follow one another."""
    tables = []
    for node in (each for each in _nodes(spec) if "data" in each):
        rows = node["data"].get("values") or spec.get("datasets", {}).get(node["data"].get("name"))
        channels = [own.get("encoding", {}).get(xy, {}) for own in _nodes(node) for xy in "xy"]
        titles = {each["field"]: each["title"] for each in channels if each.get("title")}
        if "value" in titles:
            titles |= {end: f"{titles['value']}, 95% {end}" for end in ("low", "high")}
        table = pd.DataFrame(rows)
        if "shown" in table:  # the axis's title has no unit, since each of its labels has one
            titles |= {"shown": titles["x"], "x": f"{titles['x']} (SI)"}
        is_empty = (table.isna() | (table == "")).all()
        kept = [name for name in table.columns if not (name.startswith("_") or is_empty[name])]
        tables.append(table[kept].rename(columns=titles))
    return pd.concat(tables, ignore_index=True)
