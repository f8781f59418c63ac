"""What a program may give in place of YAML, as the plain data that YAML would have given."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np

from pncsim.base.errors import InputError
from pncsim.base.plugins import Plugin
from pncsim.scenario.document import MAX_DEPTH, MAX_VALUES


def plain(given: Any, key: str = "") -> Any:
    """A copy. `key` is where it stands, for errors.

    >>> plain({"a": range(1, 3), "b": np.geomspace(1, 100, 3), "c": (np.int8(4), "x")})
    {'a': [1, 2], 'b': [1.0, 10.0, 100.0], 'c': [4, 'x']}
    """
    return _plain(given, key, 0)


def _plain(given: Any, key: str, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{key.partition('.')[0]}: it nests more than {MAX_DEPTH} levels deep")
    if isinstance(given, Plugin):
        return given.model_dump(mode="json") if given.use else given
    if isinstance(given, Mapping):
        return {str(k): _plain(v, f"{key}.{k}".lstrip("."), depth + 1) for k, v in given.items()}
    if hasattr(given, "tolist"):  # NumPy's arrays and numbers, and pandas' series
        is_real = np.asarray(given).dtype.kind == "f"
        given = _tidied(given) if is_real else given.tolist()
    if isinstance(given, list | tuple | range):
        if len(given) > MAX_VALUES:
            raise InputError(f"{key}: {len(given)} values pass the limit of {MAX_VALUES}")
        return [_plain(each, key, depth + 1) for each in given]
    if isinstance(given, PathLike):
        return fspath(given)
    if isinstance(given, set | frozenset) or hasattr(given, "__next__"):
        raise InputError(f"{key}: give a list, a range or an array, not a {type(given).__name__}")
    return given


def _tidied(reals: Any) -> Any:
    """Without the last digits, which would make 0.30000000000000004 of a step of `arange`."""
    array = np.asarray(reals)
    digits = min(np.finfo(array.dtype).precision, 12)
    return np.reshape([float(f"{each:.{digits}g}") for each in array.flat], array.shape).tolist()
