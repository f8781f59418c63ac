"""Write usual-kernels.json: python models/list_usual_kernels.py

These are the kernels of a few kinds of run, the largest first. A worker that waits for another's
compiling takes them up in that order, so that none is left with a long one at the end. The lists
change no result.
"""

import inspect
import json
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import numba

import pncsim
from pncsim.simd.kernels import _Kernel
from pncsim.simd.sharing import arguments_of

_SHORT = {"duration": "10 ms", "warmup": 0, "replications": 1, "sweep": None}


def usual() -> dict[str, list[list[str]]]:
    return {name: _called_by(name) for name in ("starter", "small-groups")}


def _called_by(scenario: str) -> list[list[str]]:
    called: dict[tuple[str, tuple[Any, ...]], None] = {}

    def noting(kernel: _Kernel, *args: Any) -> Any:
        name = f"{kernel.function.__module__}:{kernel.function.__name__}"
        called[name, tuple(map(numba.typeof, args))] = None
        return kernel.compiled(*args)

    with patch.object(_Kernel, "__call__", noting):
        pncsim.run(pncsim.load(scenario, _SHORT), workers=1)
    largest_first = sorted(called, key=lambda each: -_size(resolve_name(each[0])))
    return [[name, _text(kinds)] for name, kinds in largest_first]


def _size(kernel: _Kernel) -> int:
    """The characters of its source, and of the kernels that it calls."""
    scope, names = kernel.function.__globals__, kernel.function.__code__.co_names
    callees = [each for name in names if isinstance(each := scope.get(name), _Kernel)]
    return len(inspect.getsource(kernel.function)) + sum(map(_size, callees))


def _text(kinds: tuple[Any, ...]) -> str:
    with suppress(SyntaxError, TypeError):  # a named tuple has none
        if arguments_of(repr(kinds)) == kinds:
            return repr(kinds)
    return ""


if __name__ == "__main__":
    lists = ",\n".join(
        f'"{name}": [\n' + ",\n".join(map(json.dumps, each)) + "\n]"
        for name, each in usual().items()
    )
    text = f'{{"version": 2, "kernels": {{\n{lists}\n}}}}\n'
    Path(__file__).with_name("usual-kernels.json").write_text(text, encoding="utf-8")
