"""Scenario files, each laid over the one that it `extends`."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from pncsim.base import bundled
from pncsim.base.errors import InputError, suggest
from pncsim.base.files import decode, read_bytes
from pncsim.scenario.document import Document, Key, parse_yaml, with_paths
from pncsim.scenario.sites import OF_A_FILE

_MOST_LAYERS = 16
_SHORT_FOR: dict[Key, str] = {("aps",): "count", ("precision",): "within"}  # else a plug-in's name
_RIVALS = {"file": ("count", "layout"), "count": ("file", *OF_A_FILE)}  # under aps and mts


def locate(source: str, folder: Path) -> Path:
    """A file, or else a bundled scenario by name."""
    path = folder / source
    known = bundled.scenarios()
    if source in known and not path.is_file():
        return known[source]
    if source == Path(source).stem and not path.exists():
        hint = suggest(source, known)
        raise InputError(f"{source} is neither a file nor a bundled scenario; {hint}")
    return path


def read_layers(path: Path, above: tuple[Path, ...] = ()) -> Document:
    """Paths in the result lead from this file. The name is not inherited."""
    document = parse_yaml(decode(read_bytes(path)), str(path))
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: this is not a scenario; 'pncsim init' writes one to start from")
    return with_what_it_extends(document, path, above)


def with_what_it_extends(document: Document, path: Path, above: tuple[Path, ...] = ()) -> Document:
    """`path` is where the document stands."""
    document.data.setdefault("name", path.stem)
    if (extended := document.data.pop("extends", None)) is None:
        return document
    try:
        parent = locate(str(extended), path.parent)
        chain = (*above, path.resolve())
        if parent.resolve() in chain or len(chain) > _MOST_LAYERS:
            raise InputError(f"{extended} leads back to this file, or through too many")
        read_bytes(parent)
    except InputError as error:
        raise document.error(("extends",), str(error)) from None
    base = read_layers(parent, chain)
    way = _way(path.parent, parent.parent)
    inherited = with_paths(base.data, lambda written: str(Path(way, written)))
    inherited["sweep"] = _unswept(inherited.get("sweep"), document.data)
    data = _merged(inherited, document.data, ())
    problems = base.problems + document.problems
    return Document(data, base.origins | document.origins, problems=problems)


def _way(start: Path, folder: Path) -> str:
    """A relative path where there is one. None joins two drives, and .. from a link goes astray."""
    with suppress(ValueError):
        relative = os.path.relpath(folder, start)
        if (start / relative).resolve() == folder.resolve():
            return relative
    return str(folder.resolve())


def _unswept(sweep: Any, own: dict[str, Any]) -> Any:
    """An inherited sweep, without the keys that it would undo the new file's setting of."""
    if isinstance(sweep, list):
        return list(filter(None, (_unswept(each, own) for each in sweep)))
    if not isinstance(sweep, dict):
        return sweep
    kept = {
        key: _unswept(values, own) if key == "zip" else values
        for key, values in sweep.items()
        if not _is_set(own, key.split("."))
    }
    return {key: values for key, values in kept.items() if values or key != "zip"}


def _is_set(node: Any, parts: list[str]) -> bool:
    return not parts or (
        isinstance(node, dict) and parts[0] in node and _is_set(node[parts[0]], parts[1:])
    )


def _merged(base: Any, own: Any, key: Key) -> Any:
    """Mappings merge, unless they are of different plug-ins. `null` takes a key away."""
    if isinstance(own, dict) and isinstance(base, str | int | float):
        base = {_SHORT_FOR.get(key, "use"): base}
    if (
        key == ("backhaul", "topology")
        and isinstance(own, dict)
        and {"file", "links"} & (set(own) - set(base or ()))
    ):
        return own
    if not (isinstance(base, dict) and isinstance(own, dict)) or key[:-1] == ("sweep",):
        return own
    if "use" in own and own["use"] != base.get("use"):
        return own
    rivals = (
        [r for name in own for r in _RIVALS.get(name, ())] if key in (("aps",), ("mts",)) else []
    )
    merged = {name: value for name, value in base.items() if name not in rivals}
    merged |= {name: _merged(base.get(name), value, (*key, name)) for name, value in own.items()}
    return {name: value for name, value in merged.items() if value is not None or name not in base}
