"""Digests of the code behind a run. Version numbers alone would not show an edit."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from pncsim.base.bundled import MODELS
from pncsim.base.plugins import Section

_FROM_A_FILE = "pncsim_plugin_"  # such a module is named after its contents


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


def code_behind(sections: list[Any]) -> tuple[str, bool]:
    """A digest of pncsim and of the plug-ins in use, and whether it covers all of their code.

    A notebook's class may depend on any cell, so only its own functions can be followed.
    """
    classes = [
        c for c in dict.fromkeys(_classes(sections)) if not c.__module__.startswith("pncsim.")
    ]
    names = {each.__module__ for each in classes}
    files = _files_behind([sys.modules[name] for name in names if name in sys.modules])
    texts = [OWN_DIGEST, _digest(files), *sorted(names)]
    unfiled = [
        each
        for each in classes
        if not (each.__module__.startswith(_FROM_A_FILE) or _file(inspect.getmodule(each)))
    ]
    for code in (member for each in unfiled for member in vars(each).values()):
        with suppress(TypeError, OSError):
            texts.append(inspect.getsource(code))
    return hashlib.sha256("\0".join(texts).encode()).hexdigest(), not unfiled


def _file(module: ModuleType | None) -> Path | None:
    path = Path(getattr(module, "__file__", None) or "")
    return path if path.is_file() else None


def _files_behind(modules: list[ModuleType]) -> list[Path]:
    """Theirs, their packages', and those of the user's other modules that they name."""
    seen = set(modules)
    files = set[Path]()
    while modules:
        module = modules.pop()
        package = sys.modules.get(module.__name__.partition(".")[0])
        files.update(filter(None, [_file(module)]))
        for folder in getattr(package, "__path__", ()):
            files.update(Path(folder).rglob("*.py"))
        for value in list(vars(module).values()):
            is_code = inspect.ismodule(value) or callable(value)
            other = inspect.getmodule(value) if is_code else None
            if other and other not in seen and _is_the_users(other):
                seen.add(other)
                modules.append(other)
    return sorted(files)


def _is_the_users(module: ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    file = _file(module)
    is_installed = not file or {"site-packages", "dist-packages"} & set(file.parts)
    return not (is_installed or top == "pncsim" or top in sys.stdlib_module_names)


def module_digests(config: Any) -> dict[str, str]:
    """Of the plug-in modules that a worker imports for itself, by name."""
    names = {each.__module__ for each in _foreign_classes(config)} - {"__main__"}
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in sorted(names)}
    return {name: _digest([Path(file)]) for name, file in files.items() if file}


def _foreign_classes(node: Any) -> list[type]:
    """But for those from plug-in files, whose source is hashed and sent with the scenario."""
    own = "pncsim.", _FROM_A_FILE
    return [each for each in dict.fromkeys(_classes(node)) if not each.__module__.startswith(own)]


def _classes(node: Any) -> Iterator[type]:
    if isinstance(node, Section):
        yield type(node)
        node = list(vars(node).values())
    if isinstance(node, dict):
        node = list(node.values())
    for each in node if isinstance(node, list) else ():
        yield from _classes(each)
