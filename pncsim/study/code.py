"""Digests of the code behind a run. Version numbers alone would not show an edit."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from pncsim.base.bundled import MODELS
from pncsim.base.plugins import Section


def _digest(files: list[Path]) -> str:
    """Whatever their line endings."""
    contents = (each.read_bytes().replace(b"\r\n", b"\n") for each in files)
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


# Taken on import, since a long-lived worker goes on running the code that it loaded.
OWN_DIGEST = _digest(
    sorted(
        (each for each in Path(__file__).parents[1].rglob("*.py") if "_bundled" not in each.parts),
        key=Path.as_posix,
    )
    + sorted(MODELS.glob("*.json"), key=Path.as_posix)
)


def study_digest(configs: list[Any]) -> str:
    """Of pncsim and of the plug-ins in use."""
    digest = hashlib.sha256(OWN_DIGEST.encode())
    for section in _foreign_classes(configs):
        for code in (inspect.getmodule(section), *vars(section).values()):
            with suppress(TypeError, OSError):  # a notebook has its functions' source alone
                digest.update(inspect.getsource(cast(Any, code)).encode())
    return digest.hexdigest()


def module_digests(config: Any) -> dict[str, str]:
    """Of the plug-in modules that a worker imports for itself, by name."""
    names = {each.__module__ for each in _foreign_classes(config)} - {"__main__"}
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in sorted(names)}
    return {name: _digest([Path(file)]) for name, file in files.items() if file}


def _foreign_classes(node: Any) -> list[type]:
    """But for those from plug-in files, whose source is hashed and sent with the scenario."""
    own = "pncsim.", "pncsim_plugin_"
    return [each for each in dict.fromkeys(_classes(node)) if not each.__module__.startswith(own)]


def _classes(node: Any) -> Iterator[type]:
    if isinstance(node, Section):
        yield type(node)
        node = list(vars(node).values())
    for each in node if isinstance(node, list) else ():
        yield from _classes(each)
