"""A sweep: the product of lists of values, each at a dotted key, or of lists zipped together."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from pncsim.base import units
from pncsim.base.errors import InputError, together
from pncsim.base.files import Inputs
from pncsim.base.plugins import Plugin, Section
from pncsim.scenario.document import Document, Key
from pncsim.scenario.ranges import listed
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.sites import LinkAps
from pncsim.scenario.validation import validate
from pncsim.scenario.weather import Rain

MAX_POINTS = 10_000
_MOST_FAILING_POINTS = 100
_FIXED = {
    "strategies": "list them under 'strategies'",
    "ebn0_db": "list the values under 'ebn0_db'",
    "snr_db": "list the values under 'snr_db'",
    "objective": "run it again with another, which reuses the runs",
    "packet_table": "set it for the whole study",
    **dict.fromkeys(("kind", "name", "format", "sweep", "extends"), "write a second scenario"),
}


@dataclass(frozen=True)
class Point:
    """One combination. `values` are SI numbers or text, and `shown` has them with their units."""

    config: LinkConfig | NetworkConfig
    document: Document
    inputs: Inputs
    values: dict[str, float | str]
    shown: dict[str, str]

    @contextmanager
    def blaming(self, *key: str | int, fatal: bool = False) -> Iterator[None]:
        """An error is noted and the checks go on, unless the next ones depend on this."""
        try:
            yield
        except InputError as error:
            self.document.problems.append(self.document.error(key, str(error)))
            if fatal:
                raise together(self.document.problems) from None

    def writer(self, dotted: str) -> Callable[[float], str]:
        """How to write other values of a key that was varied, to three digits."""
        unit = self.shown[dotted].partition(" ")[2]
        if dimension := units.dimension_of(unit):
            return lambda value: dimension.show(value, 3)
        return lambda value: f"{float(f'{value:.3g}'):g}"


Setting = tuple[str, Any, str]  # a dotted key, a value, and where that was written


def expand(document: Document, sweep: Any, inputs: Inputs) -> list[Point]:
    """Validate every point. `document` holds the rest of the scenario."""
    points: dict[tuple[float | str, ...], Point] = {}
    problems = list(document.problems)
    failures = 0
    try:
        choices: Iterable[Any] = itertools.product(*_axes(document, sweep))
    except InputError as error:
        problems = [*problems, error]
        choices = [()]
    for choice in choices:
        try:
            point = _point(document, [setting for step in choice for setting in step], inputs)
        except InputError as error:
            problems = [*problems, error]
            failures = failures + 1
            if failures < _MOST_FAILING_POINTS:
                continue
            break
        if twin := points.get(tuple(point.values.values())):
            problems.append(
                document.error(("sweep",), f"{', '.join(twin.shown.values())} comes up twice")
            )
        points[tuple(point.values.values())] = point
    if problems:
        raise together(problems)
    return list(points.values())


def axes_of(sweep: dict[str, Any]) -> list[list[str]]:
    """The keys of a sweep that has been checked. Those that are zipped together share a list."""
    axes: list[list[str]] = []
    for name, given in sweep.items():
        if name != "zip":
            axes.append([name])
        else:
            axes += map(list, given if isinstance(given, list) else [given])
    return axes


def varied(point: Point, dotted: str, value: Any) -> Point:
    """The point with one key changed; with None, as it is, but with that key among its values."""
    document = point.document.copy()
    document.pinned = frozenset()
    if value is None:
        document.data = point.config.model_dump(mode="json")
        value = document.get(dotted, "--vary")
    return _point(document, [(dotted, value, "--vary")], point.inputs)


def _point(document: Document, settings: list[Setting], inputs: Inputs) -> Point:
    changed = document.copy()
    keys = {}
    for dotted, value, origin in settings:
        keys[dotted] = changed.set(dotted, value, origin)
        _check_place(document, dotted, keys[dotted])
    config = validate(changed, inputs)
    stored = config.model_dump(mode="json")
    found = {dotted: _value(config, stored, key) for dotted, key in keys.items()}
    values, shown = ({dotted: pair[i] for dotted, pair in found.items()} for i in (0, 1))
    return Point(config, changed, inputs, values, shown)


def _axes(document: Document, sweep: Any) -> list[list[tuple[Setting, ...]]]:
    """For each axis of the product, the settings at each step. Zipped keys share an axis."""
    if not isinstance(sweep, dict):
        raise document.error(("sweep",), "map dotted keys to lists, like 'radio.pilots: [1, 10]'")
    axes = []
    seen = list[str]()
    for name, given in sweep.items():
        groups: dict[Key, Any] = {("sweep",): {name: given}}
        if name == "zip":
            many = isinstance(given, list)
            groups = {
                ("sweep", name, i)[: 2 + many]: each
                for i, each in enumerate(given if many else [given])
            }
        for key, group in groups.items():
            if not isinstance(group, dict) or not group:
                raise document.error(key, "map the keys that change together to lists")
            columns = [
                _settings(document, (*key, dotted), values, seen)
                for dotted, values in group.items()
            ]
            if len(set(map(len, columns))) > 1:
                raise document.error(
                    key, f"zipped lists must be equally long, not {list(map(len, columns))}"
                )
            axes.append(list(zip(*columns, strict=True)))
    if (count := math.prod(map(len, axes))) > MAX_POINTS:
        raise document.error(("sweep",), f"{count} points pass the limit of {MAX_POINTS}")
    return axes


def _settings(document: Document, key: Key, given: Any, seen: list[str]) -> list[Setting]:
    dotted = str(key[-1])
    parent, _, last = dotted.rpartition(".")
    if dotted in _FIXED:
        raise document.error(key, f"this cannot be swept; {_FIXED[dotted]}")
    if last == "use":
        raise document.error(key, f"plug-ins differ in their options, so sweep {parent!r}")
    for earlier in seen:
        if f"{earlier}.".startswith(f"{dotted}."):
            raise document.error(
                key, f"this would replace {earlier!r}; list it once, and before that"
            )
    seen.append(dotted)
    try:
        values = listed(given)
    except ValueError as error:
        raise document.error(key, f"give a list under a dotted key; or {error}") from None
    if not isinstance(values, list) or not values:
        raise document.error(key, "give a list of one or more values, or a range")
    return [(dotted, value, document.origin((*key, i))) for i, value in enumerate(values)]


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
        if isinstance(node, Section):
            name = node.key_names()[str(part)]
            stored = stored[part] if part in stored else _left_out(node, name)
            node = getattr(node, name)
        else:
            node = node[part]
            stored = stored[part]
    if isinstance(node, Plugin):
        return node.described, node.described
    if isinstance(node, Rain) and node.rate is not None and node.exceeded is None:
        return node.rate, stored["rate"]
    if isinstance(node, LinkAps) and node.antennas == 1:
        return node.count, str(node.count)
    text = stored if isinstance(stored, str) else json.dumps(stored).replace('"', "")
    return (node if type(node) in (int, float) else text), text


def _left_out(section: Section, name: str) -> Any:
    """What would be stored for a key that a stored scenario leaves out while it has its default."""
    annotation = type(section).model_fields[name].rebuild_annotation()
    return TypeAdapter(annotation).dump_python(getattr(section, name), mode="json")
