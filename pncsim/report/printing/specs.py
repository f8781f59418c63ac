"""Walking through a Vega-Lite chart, and the data that it holds."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

Spec = dict[str, Any]


def _children(node: Spec) -> list[Spec]:
    lists = (node.get(key, ()) for key in ("layer", "concat", "hconcat", "vconcat"))
    return [*(each for own in lists for each in own), *filter(None, [node.get("spec")])]


def nodes(node: Spec) -> Iterator[Spec]:
    yield node
    for child in _children(node):
        yield from nodes(child)


def rows_of(node: Spec, whole: Spec) -> list[dict[str, Any]]:
    """Of a node that has `data`, which may stand in the whole chart's `datasets`."""
    data = node["data"]
    rows: list[dict[str, Any]] = (
        data["values"] if "values" in data else whole["datasets"][data["name"]]
    )
    return rows


def values_of(whole: Spec, field: str) -> list[Any]:
    """Each once, in the order of the data."""
    rows = (row for node in nodes(whole) if "data" in node for row in rows_of(node, whole))
    return list(dict.fromkeys(row[field] for row in rows if row.get(field) is not None))


def lookup(by_label: dict[str, Any]) -> str:
    """A Vega expression for the entry of an axis's or a legend's label."""
    return f"{json.dumps(by_label)}[datum.value]"


def data_of(spec: Spec) -> pd.DataFrame:
    """What is drawn, with a column for each axis under its title. Panels follow one another."""
    tables = []
    for node in (each for each in nodes(spec) if "data" in each):
        channels = [own.get("encoding", {}).get(xy, {}) for own in nodes(node) for xy in "xy"]
        titles = {each["field"]: each["title"] for each in channels if each.get("title")}
        if "value" in titles:
            titles |= {end: f"{titles['value']}, 95% {end}" for end in ("low", "high")}
        table = pd.DataFrame(rows_of(node, spec))
        if "shown" in table:  # the axis's title has no unit, since each of its labels has one
            titles |= {"shown": titles["x"], "x": f"{titles['x']} (SI)"}
        is_empty = (table.isna() | (table == "")).all()
        kept = [name for name in table.columns if not (name.startswith("_") or is_empty[name])]
        tables.append(table[kept].rename(columns=titles))
    return pd.concat(tables, ignore_index=True)
