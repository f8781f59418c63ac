"""A sweep: the product of lists of values, each at a dotted key."""

import itertools
import json
import math
from dataclasses import dataclass
from typing import Any

from pncsim.files import Inputs
from pncsim.plugins import Plugin
from pncsim.scenario.document import Document, Key
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.sites import LinkAps
from pncsim.scenario.validation import validate

MAX_POINTS = 10_000
_FIXED = {
    "strategies": "list them under 'strategies'",
    "ebn0_db": "list the values under 'ebn0_db'",
    **dict.fromkeys(("kind", "name", "format", "sweep"), "write a second scenario"),
}


@dataclass(frozen=True)
class Point:
    """One combination. `values` are SI numbers or text, and `shown` has them with their units."""

    config: LinkConfig | NetworkConfig
    document: Document
    values: dict[str, float | str]
    shown: dict[str, str]


def expand(document: Document, sweep: Any, inputs: Inputs) -> list[Point]:
    """Validate every point. `document` holds the rest of the scenario."""
    _check(document, sweep)
    points: dict[tuple[float | str, ...], Point] = {}
    for choice in itertools.product(*(enumerate(values) for values in sweep.values())):
        changed, keys = document.copy(), {}
        for dotted, (i, value) in zip(sweep, choice, strict=True):
            origin = document.origins.get(("sweep", dotted, i)) or _origin(document, dotted)
            keys[dotted] = changed.set(dotted, value, origin)
            _check_place(document, dotted, keys[dotted])
        config = validate(changed, inputs)
        stored = config.model_dump(mode="json")
        found = {dotted: _value(config, stored, key) for dotted, key in keys.items()}
        values, shown = ({dotted: pair[i] for dotted, pair in found.items()} for i in (0, 1))
        if twin := points.get(tuple(values.values())):
            raise document.error(("sweep",), f"{', '.join(twin.shown.values())} comes up twice")
        points[tuple(values.values())] = Point(config, changed, values, shown)
    return list(points.values())


def _origin(document: Document, dotted: str) -> str:
    return document.origins.get(("sweep", dotted)) or document.origins[("sweep",)]


def _check(document: Document, sweep: Any) -> None:
    if not isinstance(sweep, dict):
        raise document.error(("sweep",), "map dotted keys to lists, like 'radio.pilots: [1, 10]'")
    for dotted, values in sweep.items():
        key, (parent, _, last) = ("sweep", dotted), dotted.rpartition(".")
        if dotted in _FIXED:
            raise document.error(key, f"this cannot be swept; {_FIXED[dotted]}")
        if last == "use":
            raise document.error(key, f"plug-ins differ in their options, so sweep {parent!r}")
        if not isinstance(values, list) or not values:
            raise document.error(key, "give a list of one or more values, under a dotted key")
        for outer in list(sweep)[list(sweep).index(dotted) :]:
            if dotted.startswith(f"{outer}."):
                raise document.error(key, f"{outer!r} would replace it; list that key first")
    if (count := math.prod(map(len, sweep.values()))) > MAX_POINTS:
        raise document.error(("sweep",), f"{count} points pass the limit of {MAX_POINTS}")


def _check_place(document: Document, dotted: str, key: Key) -> None:
    for pinned in document.pinned:
        if pinned[: len(key)] == key:
            message = f"the sweep over {dotted!r} would undo this; set 'sweep.{dotted}' instead"
            raise document.error(pinned, message)
    by_name = [
        part
        for part, step in zip(dotted.split("."), key, strict=True)
        if type(step) is int and not part.isdecimal()
    ]
    if by_name and (type(key[-1]) is int or key[-1] in ("label", "name")):
        numbered = ".".join(map(str, key))
        raise document.error(
            ("sweep", dotted), f"this changes the name that it goes by; use {numbered!r}"
        )


def _value(node: Any, stored: Any, key: Key) -> tuple[Any, str]:
    for part in key:
        node = node[part] if isinstance(part, int) else getattr(node, node.key_names()[part])
        stored = stored[part]
    if isinstance(node, Plugin):
        return node.described, node.described
    if isinstance(node, LinkAps) and node.antennas == 1:
        return node.count, str(node.count)
    text = stored if isinstance(stored, str) else json.dumps(stored).replace('"', "")
    return (node if type(node) in (int, float) else text), text
