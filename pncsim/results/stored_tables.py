"""Reading a folder's tables. Each is as it was written, or is refused with the cause and cure."""

import csv
import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from pncsim.base.errors import InputError, some
from pncsim.base.files import binary_kind, decode
from pncsim.results.agreement import disagreements
from pncsim.results.columns import required_columns
from pncsim.results.folder import RECORDS, how_to_rewrite
from pncsim.results.table_files import CSV, FILES, LABELS, OPTIONAL, from_bytes, worded

_SEPARATORS = {";": "semicolons", "\t": "tabs"}
_BY_A_SPREADSHEET = "as when a spreadsheet saves it"


class _DamageError(Exception):
    """What is wrong with a table, in words that follow its file's name."""


def record_of(table: pd.DataFrame, content: bytes) -> dict[str, Any]:
    return {"rows": len(table), "sha256": hashlib.sha256(content).hexdigest()}


def read_tables(
    folder: Path, manifest: Mapping[str, Any], scenario: bytes | None
) -> dict[str, pd.DataFrame]:
    """`scenario` is its text as it was run, if the folder still has that."""

    def refusal(name: str, fault: object) -> InputError:
        return InputError(f"{folder / FILES[name]} {fault}; {how_to_rewrite(folder, manifest)}")

    tables = {}
    for name in _names(manifest):
        try:
            tables[name] = _read(folder, name, manifest)
        except _DamageError as damage:
            raise refusal(name, damage) from None
    if RECORDS not in manifest:
        for name, fault in disagreements(tables, manifest, scenario):
            raise refusal(name, fault)
    return tables


def _names(manifest: Mapping[str, Any]) -> list[str]:
    always = ["summary", "differences"]
    if manifest["kind"] == "network":
        always = [name for name in FILES if name not in OPTIONAL]
    return always + [name for name in OPTIONAL if manifest.get(name)]


def _read(folder: Path, name: str, manifest: Mapping[str, Any]) -> pd.DataFrame:
    content = _content(folder / FILES[name])
    record = manifest.get(RECORDS, {}).get(FILES[name])
    if name in CSV and not _fits(content, record):
        content = _as_plain_text(content)
    if _fits(content, record):
        return _parsed(name, content, manifest)
    if name in CSV:
        _require_whole_lines(content.decode())
    table = _parsed(name, content, manifest)
    _require_columns(name, table, manifest)
    if record is None:
        return table
    if len(table) < record["rows"]:
        raise _DamageError(f"is cut short: it has {len(table)} of its {record['rows']} rows")
    if len(table) > record["rows"]:
        raise _DamageError(f"has {len(table)} rows, and was written with {record['rows']}")
    how = "by an edit, or by a spreadsheet that rounds digits" if name in CSV else "or is damaged"
    raise _DamageError(f"has been changed since it was written, {how}")


def _content(path: Path) -> bytes:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise _DamageError("is missing") from None
    except OSError as error:
        raise _DamageError(f"cannot be read: {error.strerror}") from None
    if not content.strip():
        raise _DamageError("is empty")
    return content


def _fits(content: bytes, record: Mapping[str, Any] | None) -> bool:
    return record is not None and hashlib.sha256(content).hexdigest() == record["sha256"]


def _as_plain_text(content: bytes) -> bytes:
    """A byte-order mark, another encoding or other line endings change no figure."""
    if kind := binary_kind(content):
        raise _DamageError(f"is {kind}, and no longer CSV")
    return decode(content).encode()


def _require_whole_lines(text: str) -> None:
    first_line = text.partition("\n")[0]
    for separator, name in _SEPARATORS.items():
        if first_line.count(separator) > first_line.count(","):
            raise _DamageError(f"has {name} between its columns, {_BY_A_SPREADSHEET}")
    if not text.endswith("\n"):
        last = text.count("\n") + 1
        raise _DamageError(f"is cut short: its line {last} has no end")
    try:
        header, *rows = csv.reader(io.StringIO(text))
    except csv.Error as error:
        raise _DamageError(f"is damaged: {error}") from None
    for line, row in enumerate(rows, start=2):
        if row and len(row) != len(header):
            raise _DamageError(f"has {len(row)} values on line {line}, for {len(header)} columns")


def _parsed(name: str, content: bytes, manifest: Mapping[str, Any]) -> pd.DataFrame:
    try:
        return from_bytes(name, content, manifest["sweep"])
    except MemoryError:
        raise
    except Exception as error:  # Arrow has many kinds, by where the damage lies
        detail = str(error).partition("\n")[0]
        raise _DamageError(f"is damaged or cut short ({detail})") from None


def _require_columns(name: str, table: pd.DataFrame, manifest: Mapping[str, Any]) -> None:
    if lost := [each for each in required_columns(name, manifest) if each not in table]:
        raise _DamageError(f"has lost the column(s) {some(lost)}")
    if name not in CSV:
        return
    texts = {*LABELS, *worded(manifest["sweep"])}
    for column in table.columns:
        if column in texts or is_numeric_dtype(table[column]):
            continue
        cells = table[column].dropna()
        for cell in cells[pd.to_numeric(cells, errors="coerce").isna()]:
            raise _DamageError(f"has {cell!r} for a number under {column}, {_BY_A_SPREADSHEET}")
