"""What a results folder records so that its numbers can be had again."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from pncsim.base.files import copy_name
from pncsim.scenario.document import is_word, with_paths
from pncsim.scenario.loading import Scenario

FORMAT_VERSION = 2
_PACKAGES = ("pncsim", "numpy", "numba", "scipy", "simpy", "networkx", "pandas")


def sources(scenario: Scenario) -> dict[str, bytes]:
    """scenario.yaml with its defaults filled in, and a copy of each file that it names."""
    copies: dict[str, str] = {}
    for written, content in scenario.inputs.items():
        name = copy_name(written, content)
        while f"inputs/{name}".lower() in map(str.lower, copies.values()):
            name = f"_{name}"
        copies[written] = f"inputs/{name}"
    stored = scenario.points[0].config.model_dump(mode="json")
    if scenario.sweep:
        stored["sweep"] = scenario.sweep
    text = yaml.dump(
        with_paths(stored, lambda path: copies.get(path, path)),
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
    )
    inputs = {copies[written]: content for written, content in scenario.inputs.items()}
    return (
        {"scenario.yaml": text.encode()}
        | inputs
        | {f"plugins/{name}": code.encode() for name, code in scenario.plugins.items()}
    )


def input_paths(scenario: Scenario) -> frozenset[Path]:
    """The scenario's file, those that it extends, and those that they name."""
    first = scenario.points[0]
    layers = {origin.rpartition(":")[0] for origin in set(first.document.origins.values())}
    named = (first.inputs.folder / written for written in scenario.inputs)
    return frozenset(each.absolute() for each in (*map(Path, layers - {""}), *named))


def manifest(scenario: Scenario, files: dict[str, bytes]) -> dict[str, Any]:
    sweep: dict[str, dict[str, Any]] = {key: {} for key in scenario.points[0].values}
    for point in scenario.points:
        for key, value in point.values.items():
            sweep[key][point.shown[key]] = value
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "kind": scenario.kind,
        "seed": scenario.points[0].config.seed,
        "sweep": sweep,
        **({"fast": True} if scenario.is_fast else {}),
        **({"nr": True} if scenario.is_nr else {}),
        **({"raced": True} if scenario.is_raced else {}),
        "objective": scenario.points[0].config.objective,
        "notices": list(scenario.notices),
        "bounds": sorted(
            {
                label
                for p in scenario.points
                for label in p.config.labels[len(p.config.strategies) :]
            }
        ),
        "unlimited": sorted(
            {
                label
                for p in scenario.points
                for label, each in zip(p.config.labels, p.config.strategies, strict=False)
                if each.unlimited_backhaul
            }
        ),
        "versions": dict(_versions()),
        "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
    }


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}


class _Dumper(yaml.SafeDumper):
    """Quotes any text that our reader would take for something else, such as a label '1e3'."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar(
            "tag:yaml.org,2002:str", data, "'" if not is_word(data) else None
        )


_Dumper.add_representer(str, _Dumper.represent_str)
