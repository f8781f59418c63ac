"""One file that comes compressed, with gzip or alone in a zip archive."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from pncsim.base.errors import InputError

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError)
# The readers of these open the archive themselves.
_PARTS_OF_A_FORMAT = (".npy", ".npz", ".mat", ".kml", "xl/workbook.xml")
_MOST_ENTRIES = 1000  # past which the list of an archive's members is not worth reading


def unpacked(name: str, content: bytes, most_bytes: int) -> bytes:
    """The file within. Any other content comes back as it is, such as an archive of several."""
    within = None
    try:
        if content.startswith(GZIP):
            within = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most_bytes + 1)
        elif content.startswith(ZIP) and content.count(b"PK\x01\x02") <= _MOST_ENTRIES:
            within = _lone_member(content, most_bytes + 1)
    except DAMAGE:
        raise damaged(name) from None
    if within is None:
        return content
    if len(within) > most_bytes:
        raise too_large(name, most_bytes)
    if within[257:262] == b"ustar":
        raise InputError(f"{name} holds a tar archive; unpack it, and name the file that you want")
    return within


def _lone_member(content: bytes, most_bytes: int) -> bytes | None:
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [each for each in archive.infolist() if not _is_clutter(each)]
    if len(files) != 1 or files[0].filename.lower().endswith(_PARTS_OF_A_FORMAT):
        return None
    if not is_plainly_packed(files[0]):
        return None
    with archive.open(files[0]) as member:
        return member.read(most_bytes)


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    """A folder, or one of the hidden files that macOS adds."""
    name = PurePosixPath(member.filename).name
    return member.is_dir() or name == ".DS_Store" or name.startswith("._")


def is_plainly_packed(member: zipfile.ZipInfo) -> bool:
    """With no password, and in a way that can be unpacked a little at a time."""
    methods = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
    return not member.flag_bits & 1 and member.compress_type in methods


def damaged(name: str) -> InputError:
    return InputError(f"{name} is damaged or cut short; save it again")


def too_large(name: str, most_bytes: int) -> InputError:
    return InputError(
        f"{name} unpacks to more than the limit of {most_bytes // 10**6} MB;"
        " save a smaller part of it"
    )
