"""A chart at an exact width, and no taller than a page."""

import copy
import re
from typing import NamedTuple

import vl_convert

from pncsim.base.errors import InputError
from pncsim.report.printing.labels import fit_titles, wrap_labels
from pncsim.report.printing.marks import restyle
from pncsim.report.printing.specs import Spec, nodes, rows_of, values_of

PAGE_PT = 230 / 25.4 * 72  # which leaves room for a caption on A4 or on letter paper
_FONT_PT = 8  # a chart's pixel is a PDF's point
_SMALL_PT = 7
_LEAST_PLOT_PT = 40
_PANEL_PT = 210  # the least width of a column of panels
_SHAPES = (0.68, 0.4)  # of a panel, as its height over its width: the usual, and the flattest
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
        "labelLimit": 0,
    },
    "legend": {
        "orient": "bottom",
        "labelFontSize": _SMALL_PT,
        "titleFontSize": _SMALL_PT,
        "titleFontWeight": "normal",
        "offset": 8,
        "rowPadding": 0,
        "labelLimit": 0,
        "gradientLength": 80,
        "layout": {"bottom": {"direction": "vertical", "margin": 4}},
    },
    "header": {"labelFontSize": _FONT_PT, "labelLimit": 0},
    "title": {"fontSize": _SMALL_PT, "frame": "bounds"},
    "text": {"fontSize": _SMALL_PT},
    "line": {"strokeWidth": 1},
    "rule": {"strokeWidth": 0.6},
}


class Printed(NamedTuple):
    spec: Spec
    height_pt: float
    notice: str = ""


def for_print(spec: Spec, width_pt: float, in_colour: bool = False) -> Printed:
    """Panels are made flatter to fit the page. If that is not enough, the last cases go."""
    is_faceted = any("facet" in node for node in nodes(spec))
    cases = values_of(spec, "case") if is_faceted else []
    kept = len(cases)
    notice = ""
    while True:
        for shape in _SHAPES:
            own = _with_cases(spec, cases[:kept], notice) if notice else copy.deepcopy(spec)
            printed = _laid_out(own, width_pt, shape, in_colour)
            if printed.height_pt <= PAGE_PT:
                return printed._replace(notice=notice and f"{notice} Pick others with --at.")
        if kept <= 1:
            tall = f"The chart is {printed.height_pt / 72 * 25.4:.0f} mm tall."
            return printed._replace(notice=f"{notice} {tall} Narrow it down with --at.".strip())
        kept = max(min(kept - 1, int(kept * PAGE_PT / printed.height_pt)), 1)
        notice = f"Only the first {kept} of these {len(cases)} cases fit a page."


def _with_cases(spec: Spec, cases: list[str], notice: str) -> Spec:
    spec = copy.deepcopy(spec)
    for node in (each for each in nodes(spec) if "data" in each):
        rows = rows_of(node, spec)
        rows[:] = [row for row in rows if row["case"] in cases]
    text = f"{spec.get('title', {}).get('text', '')} {notice}".strip()
    return spec | {"title": {"text": text, "anchor": "start", "fontWeight": "normal"}}


def _laid_out(spec: Spec, width_pt: float, shape: float, in_colour: bool) -> Printed:
    """It changes the spec that it is given."""
    spec |= {"config": _STYLE, "background": "#ffffff", "padding": 0}
    columns = _arrange(spec, max(int(width_pt // _PANEL_PT), 1))
    restyle(spec, in_colour)
    bar_pt = 4 + 7 * wrap_labels(spec, width_pt, width_pt / columns)
    sized = [
        (node, node["width"], node.get("height", {})) for node in nodes(spec) if "width" in node
    ]
    is_map = any(
        node.get("encoding", {}).get("y", {}).get("field") == "y_m" for node in nodes(spec)
    )
    plot = 0.7 * width_pt / columns
    for _ in range(8):
        for node, width, height in sized:
            node["width"] = int(plot)
            tall = min(shape * plot, 300 * shape)
            if is_map:
                tall = plot * height / width
            node["height"] = round(tall) if isinstance(height, int | float) else {"step": bar_pt}
            fit_titles(node, plot, tall)
        drawn_width, drawn_height = _size(spec)
        if 2 <= (spare := width_pt - drawn_width) < 6:
            break
        if (plot := plot + (spare - 4) / columns) < _LEAST_PLOT_PT:
            break
    if spare < 0:
        raise InputError("the chart's labels do not fit that width; give a greater --width")
    spec["padding"] = {"left": spare / 2, "right": spare / 2, "top": 3, "bottom": 3}
    return Printed(spec, drawn_height + 6)


def _arrange(spec: Spec, most: int) -> int:
    """Its panels in up to so many columns. It returns how many they take."""
    if "hconcat" in spec:
        spec["concat"] = spec.pop("hconcat")
    if "concat" not in spec and "columns" not in spec:
        return 1
    panels = spec["concat"] if "concat" in spec else values_of(spec, "case")
    spec |= {"columns": min(most, len(panels)), "spacing": 10}
    return min(most, len(panels))


def in_points(svg: bytes) -> bytes:
    """An SVG's bare pixels are smaller than points, so it would print too narrow."""
    return re.sub(rb' (width|height)="([\d.]+)"', rb' \1="\2pt"', svg, count=2)


def _size(spec: Spec) -> tuple[float, float]:
    svg = vl_convert.vegalite_to_svg(spec)
    found = re.search(r'<svg[^>]* width="([\d.]+)" height="([\d.]+)"', svg)
    assert found
    return float(found[1]), float(found[2])
