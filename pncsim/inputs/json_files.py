"""JSON, and the ways in which it holds a table or the features of a map."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pncsim.base.errors import InputError, some
from pncsim.base.files import UserFile

_A_LIST = re.compile(r"\s*\[\s*\{")
_LINES = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")

Record = tuple[str, dict[str, Any]]  # with words that find it


def parse_json(file: UserFile) -> Any:
    return _parsed(file.written, file.text, first_line=1)


def holds_json_rows(file: UserFile) -> bool:
    """As a list of objects, or as one on each line."""
    return bool(_A_LIST.match(file.decoded) or _LINES.match(file.decoded))


def holds_json(file: UserFile) -> bool:
    text = file.decoded.strip()
    return holds_json_rows(file) or (text.startswith("{") and text.endswith("}"))


def features(file: UserFile) -> list[Any] | None:
    """Of GeoJSON: a collection, a lone feature, or several as rows. None for any other file."""
    if holds_json_rows(file):
        rows = [row for _, row in json_rows(file)]
        return rows if rows[0].keys() >= {"geometry", "properties"} else None
    if not file.decoded.lstrip().startswith("{"):
        return None
    root = parse_json(file)
    if "features" in root:
        return root["features"] if isinstance(root["features"], list) else []
    return [root] if "geometry" in root else None


def json_rows(file: UserFile) -> list[Record]:
    """They may also be the only list of objects within another, as web services send them."""
    if _LINES.match(file.text):
        lines = [(n, text) for n, text in enumerate(file.text.split("\n"), 1) if text.strip()]
        rows = [(f"line {n}", _parsed(file.written, text, n)) for n, text in lines]
    else:
        root = parse_json(file)
        listed = root if isinstance(root, list) else _list_within(file.written, root)
        rows = [(f"row {count}", each) for count, each in enumerate(listed, 1)]
    for place, row in rows:
        if not isinstance(row, dict):
            raise InputError(f"{file.written}: {place} is not an object like the first; mend it")
    return rows


def _lists_of_objects(root: dict[str, Any], depth: int = 3) -> Iterator[tuple[str, list[Any]]]:
    for key, each in root.items():
        if isinstance(each, list) and each and isinstance(each[0], dict):
            yield key, each
        elif isinstance(each, dict) and depth:
            yield from _lists_of_objects(each, depth - 1)


def _list_within(name: str, root: dict[str, Any]) -> list[Any]:
    lists = list(_lists_of_objects(root))
    if len(keys := [key for key, _ in lists]) != 1:
        found = f"lists of them under {some([repr(k[:40]) for k in keys])}" if keys else "none"
        raise InputError(
            f"{name} should have one list of objects, each of which is a row, and has {found};"
            " save just that list, or a CSV file"
        )
    return lists[0][1]


def _parsed(name: str, text: str, first_line: int) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        line = first_line - 1 + getattr(error, "lineno", 1)
        reason = getattr(error, "msg", "it is too large or deep")
        raise InputError(f"{name}:{line}: not valid JSON: {reason}") from None
