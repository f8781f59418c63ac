"""What was understood of a file, for `pncsim check`, and what had to be assumed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Reals

IN_EACH_CELL = "in each cell"  # in place of a column's unit


class ColumnRead(NamedTuple):
    meaning: str
    column: str
    unit: str = ""
    unit_is_assumed: bool = False
    range: str = ""


@dataclass
class Reading:
    file: str
    format: str
    summary: str = ""
    columns: list[ColumnRead] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)  # columns
    notices: list[str] = field(default_factory=list)


def span(values: Reals, show: Callable[[float], str]) -> str:
    """
    >>> span(np.array([3, np.nan, 1.5]), "{:g} m".format)
    '1.5 m to 3 m'
    """
    known = values[np.isfinite(values)]
    ends = [show(float(each)) for each in (known.min(), known.max())] if known.size else []
    return " to ".join(dict.fromkeys(ends))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def others(count: int) -> str:
    """To follow the first of so many lines that have the same fault."""
    return f" (and {count - 1} more)" if count > 1 else ""
