"""Users' files as bytes, and as text."""

import codecs
from pathlib import Path

from pncsim.errors import InputError

MAX_FILE_BYTES = 100 * 10**6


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
    """UTF-8, UTF-16 with a byte order mark, or else Windows-1252; with Unix line ends."""
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
