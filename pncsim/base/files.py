"""Users' files as bytes, and as text."""

import codecs
import io
import re
import unicodedata
import zipfile
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from pydantic_core import CoreSchema, core_schema

from pncsim.base.errors import InputError
from pncsim.base.packed import GZIP, ZIP, unpacked

MAX_FILE_BYTES = 100 * 10**6
PCAPNG = b"\n\r\r\n"
_PCAPS = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\xa1\xb2\xcd\x34")  # in either byte order
CAPTURES = (PCAPNG, *_PCAPS, *(each[::-1] for each in _PCAPS))
_STRAY = re.compile("[\udc80-\udcff]+")
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_FROM_A_FOLDER = b"packed by pncsim from a folder"
_PACKED_OTHERWISE = {
    b"\xfd7zXZ\0": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"BZh91AY&SY": "packed with bzip2",
    b"7z\xbc\xaf": "a 7z archive",
}
_SIGNATURES = {
    **_PACKED_OTHERWISE,
    ZIP: "a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or locked Office file",
    GZIP: "compressed twice",
    b"\x93NUMPY": "a lone NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5": "a MATLAB file",
    b"MATLAB 7": "a MATLAB file",
    b"PAR1\x15": "a Parquet file",
    b"%PDF": "a PDF file",
    b"SQLite format": "a database",
    **dict.fromkeys(CAPTURES, "a packet capture"),
    **{bytes([0x80, protocol]): "a pickle, which could run code" for protocol in range(2, 6)},
}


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
    """UTF-16 or UTF-32, or else UTF-8 with any other byte as in Windows-1252."""
    if wide := _wide_encoding(content):
        text = content.decode(wide, errors="replace")
    else:
        text = _STRAY.sub(_as_windows, content.decode("utf-8-sig", errors="surrogateescape"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def binary_kind(content: bytes) -> str | None:
    """What it is, unless it is text.

    >>> binary_kind(b"%PDF-1.7"), binary_kind(bytes(range(99))), binary_kind(b"x,y")
    ('a PDF file', 'not text', None)
    """
    for start, kind in _SIGNATURES.items():
        if content.startswith(start):
            return kind
    head = decode(content[:4096])
    return "not text" if len(_CONTROLS.findall(head)) > 2 + len(head) / 50 else None


def code_page_notices(name: str, content: bytes) -> list[str]:
    """A legacy code page cannot be told from its bytes. Only names can suffer, never numbers."""
    content = unpacked(name, content, MAX_FILE_BYTES)
    if (
        _wide_encoding(content)
        or binary_kind(content)
        or not _STRAY.search(content.decode(errors="surrogateescape"))
    ):
        return []
    return [
        f"{name} is not UTF-8, and is read as Windows-1252; save it as UTF-8 if names look wrong"
    ]


def _wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even = content[:16:2]
    odd = content[1:16:2]
    if len(odd) > 1 and all(even) != all(odd) and not (any(even) and any(odd)):
        return "utf-16-le" if all(even) else "utf-16-be"
    return None


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def pack_folder(folder: Path, members: str) -> bytes:
    """The files whose names match, as a zip archive that depends on nothing else."""
    try:
        paths = sorted(each for each in folder.iterdir() if re.fullmatch(members, each.name))
        size = sum(each.stat().st_size for each in paths)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    if not paths:
        raise InputError(f"{folder} is a folder, but not one of DeepMIMO's; name a file in it")
    if size + 200 * len(paths) > MAX_FILE_BYTES:
        raise InputError(
            f"the paths in {folder} pass the limit of {MAX_FILE_BYTES // 10**6} MB; copy the files"
            " of fewer transmitters into a folder of their own"
        )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.comment = _FROM_A_FOLDER
        for path in paths:
            archive.writestr(zipfile.ZipInfo(path.name), read_bytes(path))
    return packed.getvalue()


def copy_name(written: str, content: bytes) -> str:
    """Of an input's copy among the results."""
    name = PurePath(written).name
    if content.endswith(_FROM_A_FOLDER) and not name.endswith(".zip"):
        return f"{name.strip('.') or 'folder'}.zip"
    return name


@dataclass(frozen=True)
class UserFile:
    """Under a key called `file`: read when the scenario is, and copied with its results."""

    written: str
    decoded: str = field(repr=False)
    binary: bytes = field(default=b"", repr=False)  # the contents, if they are not text

    @property
    def text(self) -> str:
        if self.binary.startswith(ZIP):
            raise InputError(
                f"{self.written} is a zip archive, but not of one text file with no password;"
                " unpack it, and name the file that you want, or save a workbook as CSV"
            )
        if self.binary:
            is_packed = self.binary.startswith(tuple(_PACKED_OTHERWISE))
            cure = "unpack it" if is_packed else "save it as plain text, such as CSV"
            raise InputError(f"{self.written} is {binary_kind(self.binary)}; {cure}")
        return self.decoded

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        return _schema(None)


@dataclass(frozen=True)
class OrFolder:
    """Marks a `UserFile` that may be a folder. Its files that match `members` become an archive."""

    members: str

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return _schema(self.members)


def _schema(members: str | None) -> CoreSchema:
    def read(written: str, info: core_schema.ValidationInfo) -> UserFile:
        return (info.context or Inputs(Path())).file(written, members)

    store = core_schema.plain_serializer_function_ser_schema(lambda file: file.written)
    path = core_schema.str_schema(min_length=1)
    return core_schema.with_info_after_validator_function(read, path, serialization=store)


@dataclass
class Inputs:
    """The files that a scenario names, by their paths as written. Each is read once."""

    folder: Path
    contents: dict[str, bytes] = field(default_factory=dict)
    _files: dict[str, UserFile] = field(default_factory=dict)

    def file(self, written: str, members: str | None = None) -> UserFile:
        if written not in self._files:
            path = self.folder / written
            content = pack_folder(path, members) if members and path.is_dir() else read_bytes(path)
            self.contents[written] = content
            content = unpacked(written, content, MAX_FILE_BYTES)
            self._files[written] = (
                UserFile(written, "", content)
                if binary_kind(content)
                else UserFile(written, unicodedata.normalize("NFC", decode(content)))
            )
        return self._files[written]
