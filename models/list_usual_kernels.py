"""Write usual-kernels.json: python models/list_usual_kernels.py

These are the kernels of the starter scenario, in the order in which it first calls them. A worker
that waits for another's compiling takes them up from the end. The list changes no result.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba

import pncsim
from pncsim.simd.kernels import _Kernel
from pncsim.simd.sharing import arguments_of


def usual() -> list[list[str]]:
    called: dict[tuple[str, tuple[Any, ...]], None] = {}

    def noting(kernel: _Kernel, *args: Any) -> Any:
        name = f"{kernel.function.__module__}:{kernel.function.__name__}"
        called[name, tuple(map(numba.typeof, args))] = None
        return kernel.compiled(*args)

    keys = {"duration": "10 ms", "warmup": 0, "replications": 1}
    with patch.object(_Kernel, "__call__", noting):
        pncsim.run(pncsim.load("starter", keys), workers=1)
    found = []
    for name, kinds in called:
        with suppress(SyntaxError, TypeError):  # a named tuple has no such text
            if arguments_of(repr(kinds)) == kinds:
                found.append([name, repr(kinds)])
    return found


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(each) for each in usual())
    text = f'{{"version": 1, "kernels": [\n{lines}\n]}}\n'
    Path(__file__).with_name("usual-kernels.json").write_text(text, encoding="utf-8")
