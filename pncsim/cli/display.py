"""Tables on standard output, and progress on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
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


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Off a terminal, such as in a log, there is only the label."""
    console = Console(stderr=True)
    console.print(Text(label), soft_wrap=True)
    columns = (TextColumn("Simulating"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share: bar.update(task, completed=share)
