"""What a study's stored scenario says, read without its plug-ins."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import yaml

from pncsim.results.folder import SCENARIO
from pncsim.results.results import Results


def settings(results: Results) -> dict[str, Any]:
    """By dotted key, at the first sweep point. A strategy goes by its place in the list."""
    return _flat(results._sources.get(SCENARIO, b"{}"))


@lru_cache(maxsize=16)
def _flat(text: bytes) -> dict[str, Any]:
    return dict(_leaves("", yaml.safe_load(text)))


def _leaves(key: str, node: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(node, list) and any(isinstance(each, dict) for each in node):
        node = dict(enumerate(node))
    if not isinstance(node, dict):
        yield key, node
        return
    for name, value in node.items():
        yield from _leaves(f"{key}.{name}".lstrip("."), value)


def has_full_buffers(results: Results, row: Mapping[Any, Any]) -> bool:
    """Whether the row's population, or without one any population, always has more to send."""
    stored = settings(results)
    for key in (k for k in stored if k.startswith("mts.") and k.endswith(".traffic.use")):
        own = key.removesuffix(".traffic.use")
        name = stored.get(f"{own}.name") or own.partition(".")[2] or "0"
        swept = [row[k] for k in (f"{own}.traffic", f"mts.{name}.traffic") if k in row]
        is_full = str([*swept, stored[key]][0]).startswith("full-buffer")
        if is_full and row.get("population", name) == name:
            return True
    return False
