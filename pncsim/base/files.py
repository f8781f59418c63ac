"""Users' files as bytes, and as text."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic_core import CoreSchema, core_schema

from pncsim.base.errors import InputError

MAX_FILE_BYTES = 100 * 10**6
_UTF16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_STRAY = re.compile("[\udc80-\udcff]+")


def read_bytes(path: Path) -> bytes:
    """The file's contents, or an InputError that says why not."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return content


def decode(content: bytes) -> str:
    """UTF-16 by its byte order mark, or UTF-8 with any other byte as in Windows-1252."""
    if content.startswith(_UTF16):
        text = content.decode("utf-16", errors="replace")
    else:
        text = _STRAY.sub(_as_windows, content.decode("utf-8-sig", errors="surrogateescape"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def code_page_notices(name: str, content: bytes) -> list[str]:
    """A legacy code page cannot be told from its bytes. Only names can suffer, never numbers."""
    if content.startswith(_UTF16) or not _STRAY.search(content.decode(errors="surrogateescape")):
        return []
    return [
        f"{name} is not UTF-8, and is read as Windows-1252; save it as UTF-8 if names look wrong"
    ]


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


@dataclass
class Inputs:
    """The files that a scenario names, by their paths as written. Each is read once."""

    folder: Path
    contents: dict[str, bytes] = field(default_factory=dict)
    _texts: dict[str, str] = field(default_factory=dict)

    def text(self, written: str) -> str:
        if written not in self.contents:
            self.contents[written] = read_bytes(self.folder / written)
            self._texts[written] = decode(self.contents[written])
        return self._texts[written]


@dataclass(frozen=True)
class UserFile:
    """Under a key called `file`: read when the scenario is, and copied with its results."""

    written: str
    text: str = field(repr=False)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        def read(written: str, info: core_schema.ValidationInfo) -> "UserFile":
            return cls(written, (info.context or Inputs(Path())).text(written))

        store = core_schema.plain_serializer_function_ser_schema(lambda file: file.written)
        path = core_schema.str_schema(min_length=1)
        return core_schema.with_info_after_validator_function(read, path, serialization=store)
