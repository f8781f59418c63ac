"""Plug-ins from Python files that the user names. Their source travels to the workers."""

import hashlib
import linecache
import sys
import traceback
from pathlib import Path
from types import ModuleType

from pncsim.base.errors import InputError
from pncsim.base.files import decode, read_bytes

_loaded: dict[str, tuple[str, str]] = {}  # by module


def loaded() -> list[tuple[str, str]]:
    """Each file's name and source."""
    return list(_loaded.values())


def load_file(path: Path) -> tuple[str, str]:
    """Run it, and return its name and source."""
    source = decode(read_bytes(path))
    try:
        load_source(path.name, source, again=True)  # its names may have been taken since
    except Exception as error:
        frames = [
            each for each in traceback.extract_tb(error.__traceback__) if each.filename == path.name
        ]
        line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: {type(error).__name__}: {error}") from None
    return path.name, source


def load_source(name: str, source: str, again: bool = False) -> None:
    """The module is named after its contents, so that a long-lived worker cannot use an old one."""
    module = ModuleType(f"pncsim_plugin_{hashlib.sha256(source.encode()).hexdigest()[:16]}")
    if again or module.__name__ not in _loaded:
        sys.modules[module.__name__] = module
        linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
        exec(compile(source, name, "exec"), module.__dict__)
        _loaded[module.__name__] = name, source
