"""A table of text, for the terminal, the page or LaTeX."""

import math
import textwrap
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pncsim.base.errors import printable

_LINE = 100


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    names: int  # how many columns come before the figures
    sections: int = 0  # how many of those set a group of rows apart from the next

    def without_empty_columns(self) -> "TextTable":
        """Among the figures."""
        kept = [
            i
            for i in range(len(self.headings))
            if i < self.names or any(row[i] for row in self.rows)
        ]
        rows = [[row[i] for i in kept] for row in self.rows]
        return self._replace(headings=[self.headings[i] for i in kept], rows=rows)


def figure_text(value: float) -> str:
    """Three significant digits, and no exponent for large values.

    >>> [figure_text(v) for v in (2803.4, 40.0, 0.001234, 0, -123.4, float("nan"))]
    ['2803', '40.0', '0.00123', '0', '-123', '-']
    """
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if abs(value) >= 99.95 or value == 0 else f"{value:#.3g}"


def wrapped(paragraph: str) -> str:
    return textwrap.fill(printable(paragraph), _LINE, break_on_hyphens=False)


def as_text(table: TextTable) -> str:
    """Never squeezed to a terminal's width, since that would cut digits off."""
    headings, rows, names, sections = table
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, heading in enumerate(headings):
        drawn.add_column(Text(heading), justify="left" if i < names or not heading else "right")
    for row, following in zip(rows, [*rows[1:], *rows[-1:]], strict=True):
        drawn.add_row(*(Text(printable(cell)) for cell in row))
        if row[:sections] != following[:sections]:
            drawn.add_section()
    console = Console(width=10_000, color_system=None)  # its encoding picks the rule's character
    with console.capture() as capture:
        console.print(drawn)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())
