"""Long labels go onto further lines, and are never cut short."""

import textwrap
from collections.abc import Iterable
from typing import Any

from pncsim.report.printing.specs import Spec, lookup, nodes, values_of

_CHARACTER_PT = 3.7  # about a letter of the small type
_KEY_PT = 36  # a legend's key and its gaps
_BESIDE_BARS = 0.4  # of the width


def wrap_labels(spec: Spec, width_pt: float, panel_pt: float) -> int:
    """In place. It returns the most lines that the label of a bar has."""
    most = 1
    if title := spec.get("title"):
        title["text"] = _lines(title["text"], 0.95 * width_pt)
    for node in nodes(spec):
        facet = node.get("facet", {})
        if (facet := facet.get("row", facet)).get("field"):
            wrapped = _wrapped(values_of(spec, facet["field"]), 0.7 * panel_pt)
            facet["header"] = facet.get("header", {}) | {"labelExpr": lookup(wrapped)}
        for channel, own in node.get("encoding", {}).items():
            if not isinstance(own, dict) or own.get("type") not in ("nominal", "ordinal"):
                continue
            if channel == "y":
                wrapped = _wrapped(values_of(spec, own["field"]), _BESIDE_BARS * panel_pt)
                own["axis"] = {"labelExpr": lookup(wrapped), "labelLineHeight": 7}
                lines = f"length({lookup(wrapped)})"
                own["axis"]["labelOffset"] = {"expr": f"-3.5 * ({lines} - 1)"}
                most = max([most, *map(len, wrapped.values())])
            elif own.get("legend") is not None:
                wrapped = _wrapped(own["scale"]["domain"], 0.85 * width_pt - _KEY_PT)
                longest = max(len(line) for each in wrapped.values() for line in each)
                across = int(0.85 * width_pt // (_CHARACTER_PT * longest + _KEY_PT))
                own["legend"] |= {"labelExpr": lookup(wrapped), "columns": max(across, 1)}
                if any(each[1:] for each in wrapped.values()):
                    own["legend"].pop("clipHeight", None)
    return most


def fit_titles(node: Spec, width_pt: float, height_pt: float) -> None:
    """Those of the axes of one panel, in place."""
    for own in nodes(node):
        for channel, room_pt in (("x", width_pt + 20), ("y", height_pt + 20)):
            encoding = own.get("encoding", {}).get(channel, {})
            if title := encoding.get("title"):
                axis = encoding.get("axis") or {}
                encoding["axis"] = axis | {"title": _lines(title, room_pt * 7 / 8)}


def _lines(text: str, room_pt: float) -> list[str]:
    return textwrap.wrap(text, max(int(room_pt / _CHARACTER_PT), 8), break_on_hyphens=False) or [""]


def _wrapped(labels: Iterable[Any], room_pt: float) -> dict[str, list[str]]:
    return {str(label): _lines(str(label), room_pt) for label in labels}
