"""Tables on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pncsim.base.errors import printable


def print_table(
    headings: list[str], rows: list[list[str]], text_columns: int, sections: bool = True
) -> None:
    """Never squeezed to the terminal's width, since that would cut digits off."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if i < text_columns else "right")
    for row, following in zip(rows, [*rows[1:], rows[-1]], strict=True):
        table.add_row(*(Text(printable(cell)) for cell in row))
        if sections and row[: text_columns - 1] != following[: text_columns - 1]:
            table.add_section()
    Console(width=10_000).print(table)
