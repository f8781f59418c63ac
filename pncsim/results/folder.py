"""Where results may be written, and writing them without losing what was there."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pncsim.base.errors import InputError, some
from pncsim.base.shell import command_line

MANIFEST = "manifest.json"
SCENARIO = "scenario.yaml"
SCENARIO_ASIDE = "scenario.as-run.yaml"  # where the other name is taken by the user's own
COPIES = "copies"  # in the stored manifest: where each source that pncsim itself wrote is
RECORDS = "tables"  # in the stored manifest: the hash and the number of rows of each table's file
UNFINISHED = ".unfinished"  # a folder of the runs so far, with a manifest of its own
KEPT = ".runs"  # a folder of the runs that the results come from
LOCK = ".lock"
_FIELDS = {  # that the manifest of finished results has in every format
    **dict.fromkeys(("name", "kind"), str),
    **dict.fromkeys(("sweep", "versions", "sha256"), dict),
    **dict.fromkeys(("notices", "warnings", "bounds", "unlimited"), list),
    "seed": int,
}
_OPTIONAL = (COPIES, RECORDS)  # mappings that an older one may lack


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None unless the folder holds results."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(manifest, dict) and {"format_version", "sha256", "kind"} <= set(manifest)
    return manifest if is_ours and isinstance(manifest["sha256"], dict) else None


def require_manifest(folder: Path, newest_format: int) -> dict[str, Any]:
    """Of finished results, or an InputError that says what the folder is instead."""
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(how_to_resume(folder) or _why_no_manifest(folder))
    if isinstance(found := manifest["format_version"], int) and found > newest_format:
        raise InputError(f"{folder} has format {found}, which needs a newer pncsim")
    lost = [key for key, kind in _FIELDS.items() if not isinstance(manifest.get(key), kind)]
    lost += [key for key in _OPTIONAL if not isinstance(manifest.get(key, {}), dict)]
    lost += ["format_version"] * (found not in range(1, newest_format + 1))
    lost += ["kind"] * ("kind" not in lost and manifest["kind"] not in ("link", "network"))
    if lost:
        cure = how_to_rewrite(folder, manifest)
        raise InputError(f"{folder / MANIFEST} has lost the field(s) {some(lost)}; {cure}")
    return manifest


def _why_no_manifest(folder: Path) -> str:
    if not _has_lost_its_manifest(folder):
        return f"{folder} is not a results folder: it has no {MANIFEST} of ours"
    fault = "is damaged or cut short" if (folder / MANIFEST).exists() else "is missing"
    return (
        f"{folder / MANIFEST} {fault}; restore it from a copy, or repeat the command that made the"
        " folder, with --overwrite"
    )


def _has_lost_its_manifest(folder: Path) -> bool:
    has_results = (folder / "summary.csv").is_file() and (folder / SCENARIO).is_file()
    return has_results and not read_manifest(folder)


def scenario_path(folder: Path) -> Path:
    """Of the scenario as it was run."""
    copies = (read_manifest(folder) or {}).get(COPIES)
    is_aside = isinstance(copies, dict) and copies.get(SCENARIO) == SCENARIO_ASIDE
    return folder / (SCENARIO_ASIDE if is_aside else SCENARIO)


def rerun_command(folder: Path, manifest: Mapping[str, Any]) -> str:
    """It runs the folder's own copies of the scenario and its plug-ins."""
    return command_line(["pncsim", "run", scenario_path(folder)]) + plugin_options(folder, manifest)


def how_to_rewrite(folder: Path, manifest: Mapping[str, Any]) -> str:
    """The cure for a damaged file of results."""
    if advice := how_to_resume(folder):
        return advice
    run = rerun_command(folder, manifest)
    if (folder / KEPT).is_dir():
        into = command_line(["-o", folder])
        return f"restore it from a copy, or write it again from the kept runs: {run} {into}"
    return f"restore it from a copy, or run the study again: {run} -o again"


def how_to_resume(folder: Path) -> str | None:
    """None unless a study in it was begun and not finished."""
    if not (stamp := read_manifest(folder / UNFINISHED)):
        return None
    kept = len({each.name for at in (UNFINISHED, KEPT) for each in (folder / at).glob("*.zip")})
    again = "the same call of pncsim.run"
    if "command" in stamp:
        again = f"this, in {stamp['in']}: {stamp['command']}"
    return f"{folder} holds an unfinished study, with {kept} run(s) kept; to resume, repeat {again}"


def plugin_files(manifest: Mapping[str, Any]) -> list[str]:
    return [name for name in manifest["sha256"] if name.startswith("plugins/")]


def plugin_options(folder: Path, manifest: Mapping[str, Any]) -> str:
    """Such as ' --plugin out/plugins/mine.py'. A folder's code is never run unless it is named."""
    return "".join(f" --plugin {command_line([folder / n])}" for n in plugin_files(manifest))


def plugins_needed(scenario: Path, given: Collection[str]) -> str | None:
    """Of a results folder's scenario that did not load, with the names of the files given."""
    manifest = read_manifest(scenario.parent)
    if not manifest or scenario != scenario_path(scenario.parent):
        return None
    if {Path(name).name for name in plugin_files(manifest)} - set(given):
        options = plugin_options(scenario.parent, manifest)
        return f"this folder was made with plug-in files; if you trust them, add{options}"
    modules = ", ".join(manifest.get("plugin_modules", ()))
    return f"this folder was made with plug-ins from {modules}; install them" if modules else None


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
            holds = "other files"
            if _latest_manifest(folder):
                holds = "another scenario's results, which this one would replace and not add to"
            elif _has_lost_its_manifest(folder):
                holds = f"results whose {MANIFEST} is damaged or missing"
            raise InputError(f"{folder} holds {holds}; choose another folder, or pass --overwrite")
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """An error in it names this file."""
    try:
        yield
    except OSError as error:
        named = type(error)(f"cannot write {path}: {error.strerror or error}")
        named.errno = error.errno
        raise named from None


def write_file(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    write_folder(path.parent, {path.name: content}, [])


def write_folder(folder: Path, files: Mapping[str, bytes], outdated: list[str]) -> None:
    """Write everything aside first, so that a full disk leaves the old contents whole."""
    with writing(folder / next(iter(files), "")):
        folder.mkdir(parents=True, exist_ok=True)
        temporary = tempfile.TemporaryDirectory(dir=folder, prefix=".writing-")
    with temporary as aside:
        for i, (name, content) in enumerate(files.items()):
            with writing(folder / name):
                if (folder / name).is_dir():
                    raise IsADirectoryError("it is a folder")
                Path(aside, str(i)).write_bytes(content)
                with Path(aside, str(i)).open("rb+") as file:
                    os.fsync(file.fileno())
        for i, name in enumerate(files):
            with writing(folder / name):
                (folder / name).parent.mkdir(exist_ok=True)
                Path(aside, str(i)).replace(folder / name)
    for name in set(outdated) - set(files):
        (folder / name).unlink(missing_ok=True)


@contextmanager
def claimed(folder: Path, require: Callable[[], None]) -> Iterator[None]:
    """`require` refuses a folder that will not do. The lock goes if this process dies."""
    require()
    is_new = not folder.exists()
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is using {folder}; wait, or choose another folder") from None
    with held:
        require()  # it may have changed meanwhile
        for litter in folder.glob(".writing-*"):
            shutil.rmtree(litter, ignore_errors=True)
        try:
            yield
        except InputError:  # bad input leaves nothing behind
            if is_new and not any(folder.glob(f"{UNFINISHED}/*.zip")):
                shutil.rmtree(folder, ignore_errors=True)
            raise
