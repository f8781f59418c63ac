"""A scenario with every point checked and every file that it names already read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from pncsim.base.files import Inputs, code_page_notices, read_bytes
from pncsim.scenario.document import Document
from pncsim.scenario.extending import locate, read_layers, with_what_it_extends
from pncsim.scenario.interfaces import NR_STRATEGIES, names_nr
from pncsim.scenario.python_values import plain
from pncsim.scenario.schema import (
    CROWD_STRATEGIES,
    DEFAULT_STRATEGIES,
    NetworkConfig,
    names_a_crowd,
)
from pncsim.scenario.sweep import Point, expand

Source = str | PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class Scenario:
    """What `load` returns and `run` takes. Only `name`, `kind` and `notices` are public."""

    points: list[Point]
    sweep: dict[str, Any]  # as written
    inputs: dict[str, bytes]  # by the path as written
    notices: list[str] = field(default_factory=list)  # of what was assumed
    plugins: dict[str, str] = field(default_factory=dict)  # each file's source, by its name

    @property
    def name(self) -> str:
        return self.points[0].config.name

    @property
    def is_fast(self) -> bool:
        """Whether any sweep point asks for the fast fidelity."""
        return any(point.config.radio.fidelity == "fast" for point in self.points)

    @property
    def is_raced(self) -> bool:
        """Whether contenders drop out once they cannot matter to the lead."""
        precisions = (point.config.precision for point in self.points)
        return any(each.is_of_the_lead for each in precisions if each)

    @property
    def is_nr(self) -> bool:
        return self.points[0].config.radio.nr is not None

    @property
    def kind(self) -> str:
        return self.points[0].config.kind

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.kind}, {len(self.points)} sweep point(s)>"


def read_scenario(source: Source, overrides: Mapping[str, Any]) -> Scenario:
    """Read a file, a bundled scenario or a mapping, and then apply values at dotted keys."""
    if isinstance(source, Mapping):
        path = Path("scenario")
        files = dict[str, bytes]()  # so that its paths start from the working folder
        document = with_what_it_extends(Document(plain(source), {(): "the scenario"}), path)
    else:
        path = locate(str(source), Path())
        document = read_layers(path)
        files = {path.name: read_bytes(path)}
    overrides = plain(overrides)
    keys = [*overrides, *(swept if isinstance(swept := document.data.get("sweep"), dict) else ())]
    says_nothing = not any("strategies" in str(key) for key in [*document.data, *keys])
    # Here, so that keys can reach into them.
    document.data.setdefault("strategies", _usual_strategies(document.data, overrides, keys))
    for dotted, value in overrides.items():
        _override(document, dotted, value)
    sweep = document.data.pop("sweep", None) or {}
    inputs = Inputs(path.parent)
    points = expand(document, sweep, inputs)
    if says_nothing and any(map(_sites_have_strategies, points)):
        document.data["strategies"] = [
            {"use": "by-site", "default": document.data["strategies"][0]}
        ]
        points = expand(document, sweep, inputs)
    if len({each.config.radio.nr is None for each in points}) > 1:
        raise document.error(("sweep",), "it cannot change the air interface; write two scenarios")
    files |= inputs.contents
    notices = [text for name, content in files.items() for text in code_page_notices(name, content)]
    return Scenario(points, sweep, inputs.contents, notices)


def _sites_have_strategies(point: Point) -> bool:
    sites = point.config.aps.sites if isinstance(point.config, NetworkConfig) else None
    return bool(sites and sites.strategies)


def _usual_strategies(
    given: dict[str, Any], overrides: Mapping[str, Any], keys: list[Any]
) -> list[str]:
    """`keys` are those that are set or swept."""
    named = [str(key).removeprefix("sweep.") for key in keys]
    if names_nr(given) or any(key.startswith("radio.nr") for key in named):
        return list(NR_STRATEGIES)
    is_crowd = names_a_crowd(given) or any(k.startswith(("rates", "radio.gains")) for k in named)
    if is_crowd and overrides.get("kind", given.get("kind")) == "link":
        return list(CROWD_STRATEGIES)
    return list(DEFAULT_STRATEGIES)


def _override(document: Document, dotted: str, value: Any) -> None:
    sweep = document.data.get("sweep")
    sweep = sweep if isinstance(sweep, dict) else {}
    if dotted.startswith("sweep."):  # the rest is one key, dots and all
        swept = dotted.removeprefix("sweep.")
        _unzip(sweep, swept)
        document.data["sweep"] = sweep | {swept: value}
        document.origins = {k: v for k, v in document.origins.items() if k[:2] != ("sweep", swept)}
        document.origins.setdefault(("sweep",), "--set")
        document.origins["sweep", swept] = "--set"
    else:
        sweep.pop(dotted, None)  # or the sweep would undo the setting
        _unzip(sweep, dotted)
        document.pinned |= {document.set(dotted, value, "--set")}


def _unzip(sweep: dict[str, Any], dotted: str) -> None:
    """Take a key out of the zipped lists, and with it any group that it leaves empty."""
    zipped = sweep.get("zip")
    groups = zipped if isinstance(zipped, list) else [zipped]
    for group in [each for each in groups if isinstance(each, dict) and dotted in each]:
        del group[dotted]
        if not group:
            groups.remove(group)
        if not groups:
            del sweep["zip"]
