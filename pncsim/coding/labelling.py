"""Which bits each point of a square constellation stands for."""

import re
from functools import cache
from typing import Any

from pncsim.base.errors import InputError, suggest
from pncsim.coding.qam import BITS_PER_SYMBOL, Constellation, gray

Labelling = str | tuple[int, ...]  # a name, or each point's label as drawn: top row first

_NAMES = ("gray", "natural")


def modulation_name(given: Any) -> Any:
    """One spelling for each modulation.

    >>> modulation_name("QPSK"), modulation_name("16-QAM")
    ('4qam', '16qam')
    """
    if not isinstance(given, str):
        return given
    return re.sub(r"[-_ ]", "", given.lower()).replace("qpsk", "4qam")


def parse_labelling(given: Any) -> Labelling:
    """A name, or a table of labels in decimal or in binary, as rows or as one list.

    >>> parse_labelling([["01", "00"], ["10", "11"]]), parse_labelling([1, 0, 10, 11])
    ((1, 0, 2, 3), (1, 0, 2, 3))
    """
    if not isinstance(given, list | tuple):
        name = str(given).lower().replace("grey", "gray")
        if name not in _NAMES:
            raise InputError(f"{given!r} is neither a table nor a name; {suggest(name, _NAMES)}")
        return name
    rows = [row if isinstance(row, list | tuple) else [row] for row in given]
    cells = [str(cell) for row in rows for cell in row]
    if {len(row) ** 2 for row in rows} - {1, len(cells)}:
        raise InputError("the table of labels must be square")
    for base in (10, 2):  # no table is complete in both
        if all(re.fullmatch(f"[0-{base - 1}]{{1,6}}", cell) for cell in cells):
            labels = tuple(int(cell, base) for cell in cells)
            if sorted(labels) == list(range(len(labels))):
                return labels
    raise InputError(f"a table of {len(cells)} labels must hold each of 0 to {len(cells) - 1} once")


@cache
def labelled(modulation: str, labelling: Labelling) -> Constellation:
    """Natural binary splits the bits as Gray does, and counts from the highest amplitude down."""
    if labelling == "gray":
        return gray(modulation)
    bits = BITS_PER_SYMBOL[modulation]
    side = 1 << bits // 2
    if isinstance(labelling, str):
        texts = (f"{label:0{bits}b}" for label in range(side**2))
        cells = [(side - 1 - int(text[0::2], 2), int(text[1::2], 2)) for text in texts]
    elif len(labelling) == side**2:
        cells = [divmod(labelling.index(label), side)[::-1] for label in range(side**2)]
    else:
        raise InputError(f"{modulation} has {side**2} points, but the table has {len(labelling)}")
    points = (complex(2 * column + 1 - side, side - 1 - 2 * row) for column, row in cells)
    return Constellation(modulation, tuple(points))
