"""Tables and paragraphs on standard output."""

from pncsim.report.text_table import TextTable, as_text, wrapped


def print_table(headings: list[str], rows: list[list[str]], names: int, sections: int = 0) -> None:
    print(as_text(TextTable(headings, rows, names, sections)))


def say(text: str) -> None:
    print(wrapped(text), end="\n\n")
