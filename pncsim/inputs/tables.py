"""One way of reading a table, for sites, gains, edge lists and traces alike."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, SupportsIndex

from pncsim.base.errors import InputError, printable, some
from pncsim.inputs import headers
from pncsim.inputs.grids import CellGrid, Row, as_cell, grids, is_comment
from pncsim.inputs.headers import Recognise, filled, has_values
from pncsim.inputs.headings import heading
from pncsim.inputs.json_files import holds_json, json_rows
from pncsim.inputs.names import name_key
from pncsim.inputs.numerals import is_missing, is_value
from pncsim.inputs.reading import Reading, others
from pncsim.inputs.table_keys import Source

_TOTAL = re.compile(
    r"(?i)(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|mean|average|avg|median"
    r"|count|min|max|std|合计|合計|итого)( \(.*\)|:| of .*)?"
)


@dataclass
class Table:
    source: Source
    reading: Reading
    header: list[str]  # empty names, if the file has none
    rows: list[Row] = field(default_factory=list)  # each as long as the header
    delimiter: str = ""
    header_line: int | str | None = None
    blanks: list[Row] = field(default_factory=list)  # rows of empty cells, which are not in `rows`
    nicknames: dict[int, str] = field(default_factory=dict)  # of columns with no heading

    @property
    def name(self) -> str:
        return self.source.file.written

    def texts(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def title(self, column: int) -> str:
        return printable(self.header[column][:60]) or self.nicknames.get(
            column, f"column {column + 1}"
        )

    def place(self, line: int | str | None) -> str:
        if line is None:
            return self.name
        return f"{self.name}:{line}" if isinstance(line, int) else f"{self.name}: {line}"

    def where(self, row: SupportsIndex) -> str:
        return self.place(self.rows[row][0])

    def say(self, text: str, line: int | str | None = None) -> None:
        if (notice := f"{self.place(line)}: {text}") not in self.reading.notices:
            self.reading.notices.append(notice)

    def doubt_names(self, names: Iterable[str]) -> None:
        """Two that are nearly alike are likely one, mistyped."""
        seen = dict[str, str]()
        for name in dict.fromkeys(names):
            key = name_key(name).strip(" .")
            if (first := seen.setdefault(key, name)) != name:
                self.say(
                    f"{first[:40]!r} and {name[:40]!r} are taken as two; write them alike if they"
                    " are one"
                )
                return

    def lacks(self, advice: str) -> InputError:
        """For a table that does not have the columns that are wanted."""
        if not any(self.header):
            count = len(self.header)
            return InputError(f"{self.where(0)}: found {count} column(s) and no header; {advice}")
        found = printable(", ".join(self.header)[:200].replace("\n", " "))
        return InputError(f"{self.place(self.header_line)}: found the columns {found}; {advice}")


def read_table(
    source: Source, recognise: Recognise, *, numbered: bool = False, comments: bool = False
) -> Table:
    """With `numbered`, a header may be of numbers. With `comments`, # may follow a number."""
    if holds_json(source.file):
        return table_of(source, "JSON rows", json_rows(source.file))
    choices = [each for each in grids(source, comments) if any(any(c) for _, c in each.sample)]
    if not choices:
        raise InputError(f"{source.file.written} is empty: it has no lines of values")
    grid, start = _find_header(source, choices, recognise, numbered)
    kind = "text" if grid.delimiter and grid.width == 1 else grid.format
    table = Table(source, Reading(source.file.written, kind), [], delimiter=grid.delimiter)
    if not grid.delimiter and len(choices) > 1:
        rest = some([each.format.removeprefix("sheet ") for each in choices if each is not grid])
        table.say(f"{grid.format} is read, and not {rest}; 'sheet' chooses another")
    if start is None:
        start = _first_data(grid)
        above = grid.sample[:start]
        table.header = [""] * max(_extent(cells) for _, cells in grid.sample[start:][:1])
        table.header += [""] * (_usual_extent(grid, start) - len(table.header))
    else:
        (table.header_line, table.header) = grid.sample[start]
        above = grid.sample[:start]
        table.header = [table.header[0].lstrip("#% "), *table.header[1:]]
        start += 1 + _take_units(table, grid.sample[start + 1 :])
        if has_values(table.header) and source.header is None:
            table.say(
                "this is taken as the header; if not, give 'header: false'", table.header_line
            )
    _pass_over(table, above)
    _fill(table, list(islice(grid.rows(), start, None)))
    return table


def table_of(source: Source, kind: str, records: Iterable[tuple[str, Mapping[Any, Any]]]) -> Table:
    """From rows of JSON, or the attributes of a map's points or of a graph's nodes or links."""
    listed = list(records)
    names = list(dict.fromkeys(name for _, record in listed for name in record))
    rows: list[Row] = [(at, [as_cell(each.get(name)) for name in names]) for at, each in listed]
    return Table(source, Reading(source.file.written, kind), [str(each) for each in names], rows)


def _find_header(
    source: Source, choices: list[CellGrid], recognise: Recognise, numbered: bool
) -> tuple[CellGrid, int | None]:
    best = choices[0]
    if source.header is False:
        return best, None
    for grid in sorted(choices, key=_is_unsplit):
        must_fit = bool(grid.delimiter) and (grid is not best or grid.delimiter == " ")
        if (index := headers.by_names(grid, recognise, must_fit)) is not None:
            return _under(grid.sample[index], best) or (grid, index)
    if not best.delimiter:  # a sheet of notes may come first
        best = next((g for g in choices if sum(has_values(c) for _, c in g.sample) > 1), best)
    index = headers.by_contrast(best)
    if index is None and numbered:
        index = headers.by_numbering(best)
    if index is None and source.header:
        index = _first_data(best)
    return best, index


def _is_unsplit(grid: CellGrid) -> bool:
    """Left whole, `lat;lon` would pass for the name of one column with both."""
    first = grid.sample[0][1]
    return bool(grid.delimiter) and len(first) == 1 and bool(re.search(r"\w[;\t|]\w", first[0]))


def _under(header: Row, grid: CellGrid) -> tuple[CellGrid, int] | None:
    """A header in a comment may have commas between its names, over values with spaces."""
    line, names = header
    if not (is_comment(names) and len(names) == grid.width):
        return None
    sample = [header if row[0] == line else row for row in grid.sample]
    return (grid._replace(sample=sample), sample.index(header)) if header in sample else None


def _first_data(grid: CellGrid) -> int:
    """Of a table with no header: past comments, and words that do not fill a row."""
    is_numeric = all(is_value(cell) or is_missing(cell) for cell in grid.sample[-1][1])
    for index, (_, cells) in enumerate(grid.sample):
        is_words = filled(cells) and not has_values(cells)
        is_title = is_words and (is_numeric or filled(cells) < min(2, grid.width))
        if any(cells) and not (is_comment(cells) or is_title):
            return index
    return len(grid.sample) - 1


def _extent(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _usual_extent(grid: CellGrid, start: int) -> int:
    """Rows may end in empty cells, but one that is split into more than most is at fault."""
    rows = [cells for _, cells in grid.sample[start:] if not is_comment(cells)]
    return max((_extent(c) for c in rows if len(c) <= grid.width or not grid.delimiter), default=0)


def _take_units(table: Table, below: list[Row]) -> bool:
    """A row of units under the header belongs to it."""
    if len(below) < 2 or not headers.are_units(units := below[0][1]):
        return False
    pairs = zip(units, below[1][1], strict=False)
    if not all(is_value(value) for unit, value in pairs if not is_missing(unit)):
        return False
    for i, unit in enumerate(units[: len(table.header)]):
        table.header[i] += "" if is_missing(unit) else f" ({unit.strip('()[]')})"
    return True


def _pass_over(table: Table, rows: list[Row]) -> None:
    """A comment is spoken of only if it names a unit."""
    texts = [(line, " ".join(filter(None, cells)), is_comment(cells)) for line, cells in rows]
    said = [
        (line, text)
        for line, text, is_aside in texts
        if text and not text.startswith("sep=") and (not is_aside or heading(text).unit)
    ]
    for line, text in said[:1]:
        table.say(f"{text[:60]!r}{others(len(said))} is above the table, and is passed over", line)


def _fill(table: Table, rows: list[Row]) -> None:
    width = len(table.header)
    left_out = dict[str, list[Row]]()
    while rows and (why := _ends_the_table(rows, width)):
        left_out.setdefault(why, []).insert(0, rows.pop())
    table.blanks = left_out.pop("blank", [])
    has_names = bool(rows) and not is_value(rows[-1][1][0])
    for line, cells in rows:
        if not any(cells) or (line == rows[0][0] and not "".join(cells).strip("-")):
            table.blanks.append((line, [""] * width))
        elif is_comment(cells) and not (has_names and _is_a_name(cells, width)):
            if has_values(cells[1:]) and len(cells) == width:
                left_out.setdefault("a comment", []).append((line, cells))
        elif cells == table.header:
            left_out.setdefault("the header again", []).append((line, cells))
        elif any(cells[width:]):
            hint = "; put quotes around a value with a comma in it" * (table.delimiter == ",")
            raise InputError(f"{table.name}:{line}: {len(cells)} values, for {width} columns{hint}")
        else:
            table.rows.append(
                (line, cells if len(cells) == width else (cells + [""] * width)[:width])
            )
    for why, own in left_out.items():
        text = next(filter(None, own[0][1]))[:40]
        table.say(f"{text!r}{others(len(own))} is taken for {why}, and is left out", own[0][0])
    if not table.rows:
        raise InputError(f"{table.name} has no rows below its header")


def _is_a_name(cells: list[str], width: int) -> bool:
    """Such as '#12', in a first column of names."""
    return len(cells) >= width > 1 and not cells[0].startswith("# ")


def _ends_the_table(rows: list[Row], width: int) -> str | None:
    """What the last row is, if it is not data."""
    cells = rows[-1][1]
    if not any(cells):
        return "blank"
    first = next(filter(None, cells))
    if len(rows) > 1 and _TOTAL.fullmatch(first) and not _is_a_link(rows):
        return "a total"
    is_prose = len(first.split()) > 2 or ":" in first or first.startswith(("(", "*", "---"))
    is_prose &= bool(re.search(r"[^\W\d]{2}", first)) and not first.upper().startswith("POINT")
    is_note = filled(cells) == 1 and is_prose and not is_value(first) and not is_comment(cells)
    return "a note" if len(rows) > 1 and is_note and (width > 1 or len(first) > 12) else None


def _is_a_link(rows: list[Row]) -> bool:
    """Whether its second cell names something that the rows above name too."""
    second = rows[-1][1][1:2]
    is_name = any(not (is_missing(cell) or is_value(cell)) for cell in second)
    return is_name and any(second[0] in cells for _, cells in rows[:-1])
