"""Where results may be written, and writing them without losing what was there."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pncsim.base.errors import InputError

MANIFEST = "manifest.json"
UNFINISHED = ".unfinished"  # a folder of the runs so far, with a manifest of its own
LOCK = ".lock"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None unless the folder holds results."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(manifest, dict) and {"format_version", "sha256", "kind"} <= set(manifest)
    return manifest if is_ours else None


def _latest_manifest(folder: Path) -> dict[str, Any] | None:
    return read_manifest(folder / UNFINISHED) or read_manifest(folder)


def is_free(folder: Path, hashes: Mapping[str, str]) -> bool:
    """Whether it is new, empty, or holds the results of this very scenario."""
    if manifest := _latest_manifest(folder):
        return bool(manifest["sha256"] == hashes)
    if not folder.is_dir():
        return not folder.exists()
    return all(each.name.startswith((LOCK, UNFINISHED, ".writing-")) for each in folder.iterdir())


def next_free(parent: Path, name: str, hashes: Mapping[str, str]) -> Path:
    """parent/name, or name-2 and so on if that holds something else."""
    stem = "".join(c if c.isalnum() or c in "-_" else "-" for c in name)[:60].strip("-") or "run"
    names = (stem if i == 1 else f"{stem}-{i}" for i in count(1))
    return next(parent / each for each in names if is_free(parent / each, hashes))


def require_writable(folder: Path, hashes: Mapping[str, str], overwrite: bool) -> None:
    """Find out before a run, and not after it. Nothing is created."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        if not nearest.is_dir():
            raise InputError(f"cannot write results to {folder}: {nearest} is not a folder")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"cannot write results to {folder}: no permission for {nearest}")
        if not (overwrite or is_free(folder, hashes)):
            holds = "another scenario's results" if _latest_manifest(folder) else "other files"
            raise InputError(f"{folder} holds {holds}; choose another folder, or pass --overwrite")
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None


def write_folder(folder: Path, files: Mapping[str, bytes], outdated: list[str]) -> None:
    """Write everything aside first, so that a full disk leaves the old contents whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
        for i, content in enumerate(files.values()):
            Path(aside, str(i)).write_bytes(content)
            with Path(aside, str(i)).open("rb+") as file:
                os.fsync(file.fileno())
        for i, name in enumerate(files):
            (folder / name).parent.mkdir(exist_ok=True)
            Path(aside, str(i)).replace(folder / name)
    for name in set(outdated) - set(files):
        (folder / name).unlink(missing_ok=True)


@contextmanager
def claimed(folder: Path, manifest: dict[str, Any], overwrite: bool) -> Iterator[None]:
    """The system lets the lock go if this process dies."""
    require_writable(folder, manifest["sha256"], overwrite)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is using {folder}; wait, or choose another folder") from None
    with held:
        require_writable(folder, manifest["sha256"], overwrite)  # it may have changed meanwhile
        for litter in folder.glob(".writing-*"):
            shutil.rmtree(litter, ignore_errors=True)
        try:
            yield
        except InputError:  # bad input leaves nothing behind
            if is_new and not any(folder.glob(f"{UNFINISHED}/*.zip")):
                shutil.rmtree(folder, ignore_errors=True)
            raise
