"""JSON, and the two ways in which it holds a table: a list of objects, or one on each line."""

import json
import re
from typing import Any

from pncsim.base.errors import InputError
from pncsim.base.files import UserFile

_A_LIST = re.compile(r"\s*\[\s*\{")
_LINES = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")

Record = tuple[str, dict[str, Any]]  # with words that find it


def parse_json(file: UserFile) -> Any:
    return _parsed(file.written, file.text, first_line=1)


def holds_json_rows(file: UserFile) -> bool:
    return bool(_A_LIST.match(file.decoded) or _LINES.match(file.decoded))


def json_rows(file: UserFile) -> list[Record]:
    if _A_LIST.match(file.text):
        rows = [(f"row {count}", each) for count, each in enumerate(parse_json(file), 1)]
    else:
        lines = [(n, text) for n, text in enumerate(file.text.split("\n"), 1) if text.strip()]
        rows = [(f"line {n}", _parsed(file.written, text, n)) for n, text in lines]
    for place, row in rows:
        if not isinstance(row, dict):
            raise InputError(f"{file.written}: {place} is not an object like the first; mend it")
    return rows


def _parsed(name: str, text: str, first_line: int) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        line = first_line - 1 + getattr(error, "lineno", 1)
        reason = getattr(error, "msg", "it is too large or deep")
        raise InputError(f"{name}:{line}: not valid JSON: {reason}") from None
