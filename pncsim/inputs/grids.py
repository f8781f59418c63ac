"""The cells of delimited text or of a workbook's sheets, before any row is called the header."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from numbers import Real
from statistics import mode
from typing import Any, NamedTuple

from pncsim.base.errors import InputError, suggest
from pncsim.inputs.archives import Archive, members
from pncsim.inputs.numerals import Exact, is_value
from pncsim.inputs.table_keys import Source

MAX_CELLS = 5_000_000  # of a sheet
SAMPLE_ROWS = 60
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_WORDS = re.compile(r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d+:\S+|\S+(?: ?[(\[][^)\]]*[)\]])?')
_FAILED = re.compile(r"(?i)#(N/A|[A-Z/0]+[!?]$)")  # a spreadsheet's formula

Row = tuple[int | str, list[str]]  # with its line, or in other formats with words that find it


class CellGrid(NamedTuple):
    """One way to see a file as rows. Those whose every cell is empty are kept if they have two."""

    format: str
    delimiter: str  # empty for a sheet
    sample: list[Row]
    rows: Callable[[], Iterator[Row]]

    @property
    def width(self) -> int:
        """Of most rows."""
        filled = [cells for _, cells in self.sample if any(cells) and not is_comment(cells)]
        return mode(map(len, reversed(filled[-20:]))) if filled else 0


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%", "//")) and not _FAILED.match(cells[0])


def as_cell(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()


def grids(source: Source, strips_comments: bool = False) -> list[CellGrid]:
    """The likeliest first."""
    file = source.file
    if "xl/workbook.xml" in members(file):
        return _sheets(source)
    text = file.text.replace("\0", "").rstrip("\x1a")
    if source.sheet:
        raise InputError(f"{file.written} is not a workbook, so leave 'sheet' out")
    if text.lstrip().startswith("<") and text.rstrip().endswith(">"):
        raise InputError(f"{file.written} holds XML, where a table is wanted; save it as CSV")
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text
    if re.match(r'(//.*)?\s*((\[\s*)?\{\s*"|<\?xml)', text):
        raise InputError(f"{file.written} has text before or after its JSON or XML; delete that")
    if strips_comments and "#" in text:
        text = re.sub(r"(?<=\d)[ \t]*#.*", "", text)
    found = []
    for delimiter, name in _DELIMITERS.items():
        rows = partial(_delimited, file.written, text, delimiter)
        sample = _delimited(file.written, text[:2_000_000], delimiter, False)
        found.append(CellGrid(f"text with {name}", delimiter, [*islice(sample, SAMPLE_ROWS)], rows))
    if any(each.delimiter in "\t;|" and _splits_whole(each) for each in found):
        return [*sorted(found[:-1], key=_likelihood, reverse=True), found[-1]]
    return sorted(found, key=_likelihood, reverse=True)


def _splits_whole(grid: CellGrid) -> bool:
    """If so, any spaces are within names, or stand before units."""
    cells = [cell for _, row in grid.sample[-10:] if len(row) == grid.width for cell in row[:50]]
    runs = [cell for cell in cells if " " in cell and all(map(is_value, cell.split()))]
    return grid.width > 1 and all(map(is_value, runs))


def _likelihood(grid: CellGrid) -> tuple[bool, float]:
    """The right delimiter splits the rows, and leaves numbers whole."""
    rows = [cells for _, cells in grid.sample if len(cells) == grid.width][-10:]
    cells = [cell for row in rows for cell in row[:50] if cell]
    is_plain = [is_value(cell) and not re.search(r"[;|\t]|:.*,\d+,|,$", cell) for cell in cells]
    return grid.width > 1, sum(is_plain) / max(len(cells), 1)


def _delimited(name: str, text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    if delimiter == " ":
        for line, content in enumerate(text.split("\n"), 1):
            content = re.sub(r"^\s*([#%]+) +", r"\1", content)
            if cells := [word.strip('"') for word in _WORDS.findall(content)]:
                yield line, cells
        return
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]) or len(cells) > 1:
                yield reader.line_num, cells
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}:{reader.line_num}: this is not CSV: {str(error).expandtabs(1)};"
                " look for a stray quote"
            ) from None


def _sheets(source: Source) -> list[CellGrid]:
    from openpyxl import load_workbook

    name = source.file.written
    archive = Archive(source.file.written, source.file.binary)
    archive.require_room(archive.names)
    for member in archive.names:
        if member.endswith((".xml", ".rels")):
            archive.xml(member)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and features that it skips
            book = load_workbook(io.BytesIO(source.file.binary), read_only=True, data_only=True)
    except Exception:  # its parsers raise all kinds on bad input
        raise InputError(f"{name} is a damaged workbook; save it again, or as CSV") from None
    sheets = {each.title: each for each in book.worksheets}
    titles = [title for title, each in sheets.items() if each.sheet_state == "visible"]
    if wanted := source.sheet:
        titles = [title for title in sheets if title.casefold() == wanted.casefold()]
        titles = titles or [title for i, title in enumerate(sheets, 1) if str(i) == wanted]
        if not titles:
            raise InputError(f"{name} has no sheet {wanted!r}; {suggest(wanted, sheets)}")
    found = []
    for title in titles:
        rows = partial(_cells, name, sheets[title])
        found.append(CellGrid(f"sheet {title!r}", "", list(islice(rows(), SAMPLE_ROWS)), rows))
    return [each for each in found if each.sample]


def _cells(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # which some programs write wrongly
    count = 0
    for line, values in enumerate(_guarded(name, sheet.iter_rows(values_only=True)), 1):
        if (count := count + len(values) + 1) > MAX_CELLS:
            raise InputError(f"{name} passes the limit of {MAX_CELLS} cells; save it as CSV")
        if any(cells := [as_cell(value) for value in values]):
            yield line, cells


def _guarded(name: str, rows: Iterable[Any]) -> Iterator[Any]:
    try:
        yield from rows
    except Exception:  # as above
        raise InputError(f"{name} is a damaged workbook; save it again, or as CSV") from None
