"""All that numba compiles into a kernel, as a digest that changes when any of it does."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np


class Fingerprinted:
    function: Callable[..., Any]
    options: dict[str, Any]

    @cached_property
    def fingerprint(self) -> bytes:
        """Of its file, options and defaults, and of every global that it names."""
        code = self.function.__code__
        scope = self.function.__globals__
        names = sorted(set(_names(code)))
        modules = [each for name in names if isinstance(each := scope.get(name), ModuleType)]
        used = [
            (name, holder[name])
            for holder in (scope, *(vars(each) for each in modules if _is_ours(each)))
            for name in names
            if name in holder and holder[name] is not self
        ]
        description = _described([self.options, self.function.__defaults__, used])
        return hashlib.sha256(file_bytes(code.co_filename) + description).digest()


@cache
def file_bytes(name: str) -> bytes:
    return Path(name).read_bytes()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _is_ours(value: Any) -> bool:
    module = inspect.getmodule(value)
    return module is not None and module.__name__.partition(".")[0] == "pncsim"


def _described(value: Any) -> bytes:
    """The same in every process, which a set's order and an object's address are not."""
    match value:
        case Fingerprinted():
            return value.fingerprint
        case np.ndarray():
            return f"{value.dtype}{value.shape}".encode() + value.tobytes()
        case dict():
            return _described(sorted(value.items()))
        case set() | frozenset():
            return _described(sorted(value))
        case list() | tuple():
            return b"(" + b",".join(map(_described, value)) + b")"
        case ModuleType():
            return value.__name__.encode()
        case _ if inspect.isclass(value) or inspect.isroutine(value):
            source = file_bytes(inspect.getfile(value)) if _is_ours(value) else b""
            return str(value.__name__).encode() + source
    return repr(value).encode()
