"""Zip archives and the arrays in them, refused by their stated sizes before they are unpacked."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from pncsim.base.arrays import Array
from pncsim.base.errors import InputError
from pncsim.base.files import MAX_FILE_BYTES, UserFile, decode
from pncsim.base.packed import DAMAGE, ZIP, damaged, is_plainly_packed, too_large

MAX_ARRAY_BYTES = 500 * 10**6
MAX_MEMBERS = 20_000


class Archive:
    """All that is read from it, and from archives within it, counts toward `most_bytes`."""

    def __init__(self, name: str, content: bytes, most_bytes: int = MAX_FILE_BYTES) -> None:
        self.name = name
        self._most = most_bytes
        self._spent = 0
        self._zip = self._open(content)
        self.names = self._zip.namelist()

    def require_room(self, names: list[str]) -> None:
        self._require(sum(self._zip.getinfo(name).file_size for name in names))

    def read(self, name: str) -> bytes:
        return self._unpack(self._zip, name)

    def xml(self, name: str) -> str:
        return without_entities(decode(self.read(name)), self.name)

    def array(self, name: str) -> Array:
        """From a member that is `.npy`, or `.npz` or `.mat` with one array in it."""
        content = self.read(name)
        if name.endswith(".mat"):
            return self._from_matlab(name, content)
        if content.startswith(ZIP):
            inner = self._open(content)
            content = self._unpack(inner, inner.namelist()[0]) if inner.namelist() else b""
        return self._from_numpy(name, content)

    def _open(self, content: bytes) -> zipfile.ZipFile:
        if content.count(b"PK\x01\x02") > MAX_MEMBERS:
            raise InputError(f"{self.name} holds more files than the limit of {MAX_MEMBERS}")
        try:
            return zipfile.ZipFile(io.BytesIO(content))
        except DAMAGE:
            raise damaged(self.name) from None

    def _require(self, size: int) -> None:
        if self._spent + size > self._most:
            raise too_large(self.name, self._most)

    def _unpack(self, archive: zipfile.ZipFile, name: str) -> bytes:
        info = archive.getinfo(name)
        self._require(info.file_size)
        self._spent += info.file_size
        if not is_plainly_packed(info):
            raise InputError(f"{self.name} has a password or unusual compression; save it plainly")
        try:
            with archive.open(info) as member:
                return member.read(info.file_size)
        except DAMAGE:
            raise damaged(self.name) from None

    def _from_numpy(self, name: str, content: bytes) -> Array:
        file = io.BytesIO(content)
        npy = np.lib.format
        try:
            is_first = npy.read_magic(file) == (1, 0)
            header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, is_fortran, dtype = header(file)
            if dtype.kind in "biufc" and min(shape, default=0) >= 0:
                flat = np.frombuffer(content, dtype, math.prod(shape), file.tell())
                return flat.reshape(shape, order="F" if is_fortran else "C")
        except Exception:  # its parser raises all kinds on bad input
            raise InputError(f"{self.name}: {name} is damaged, or is not a NumPy array") from None
        raise InputError(
            f"{self.name}: {name} does not hold plain numbers, and objects are never loaded;"
            " save it as a numeric array"
        )

    def _from_matlab(self, name: str, content: bytes) -> Array:
        from scipy.io import loadmat, whosmat

        file: Any = io.BytesIO(content)
        try:
            ((key, shape, kind),) = whosmat(file)
            if kind not in ("single", "double"):
                raise ValueError(kind)
            self._require(size := math.prod(shape) * (4 if kind == "single" else 8))
            self._spent += size
            return np.asarray(loadmat(file)[key])
        except InputError:
            raise
        except Exception:  # as above
            raise InputError(
                f"{self.name}: {name} is not one array of numbers in MATLAB's format 5 to 7"
            ) from None


def members(file: UserFile) -> list[str]:
    """The names in it, if it is a zip archive."""
    return Archive(file.written, file.binary).names if file.binary.startswith(ZIP) else []


def without_entities(xml: str, source: str) -> str:
    if "<!ENTITY" in xml:
        raise InputError(f"{source} defines XML entities, which are not expanded")
    return xml
