"""Which files of a results folder are its own copies, and which are the user's originals."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from pncsim.base.errors import InputError
from pncsim.base.files import decode
from pncsim.results.folder import COPIES, SCENARIO, SCENARIO_ASIDE, read_manifest


class Placing(NamedTuple):
    copies: dict[str, str]  # a path in the folder, by the source's name
    stale: list[str]  # earlier copies that are no longer wanted


def place(
    folder: Path, sources: Mapping[str, bytes], inputs: Collection[Path], written: Collection[str]
) -> Placing:
    """Where the sources can go without touching an input. `written` are the results' own names."""

    def is_input(name: str) -> bool:
        return (path := folder / name).exists() and any(map(path.samefile, present))

    def refuse(name: str, what: str) -> InputError:
        return InputError(
            f"{folder / name} is {what}, and the results would replace it; choose another folder"
        )

    present = [each for each in inputs if each.exists()]
    ours = _own_copies(folder)
    copies = {}
    if clash := next(filter(is_input, written), None):
        raise refuse(clash, "an input")
    for source, content in sources.items():
        for name in (SCENARIO, SCENARIO_ASIDE) if source == SCENARIO else (source,):
            path = folder / name
            is_same = path.is_file() and path.read_bytes() == content
            if not path.exists() or (name in ours and (is_same or not is_input(name))):
                copies[source] = name
                break
            if is_same or (source.startswith("plugins/") and _has_text(path, content)):
                break
        else:
            raise refuse(name, "a file of yours")
    return Placing(copies, [name for name in ours - set(copies.values()) if not is_input(name)])


def _has_text(path: Path, content: bytes) -> bool:
    return path.is_file() and decode(path.read_bytes()).encode() == content


def _own_copies(folder: Path) -> set[str]:
    """Those that are still as they were written. Older folders vouch only for their scenario."""
    manifest = read_manifest(folder) or {"sha256": {}}
    return {
        name
        for source, name in manifest.get(COPIES, {SCENARIO: SCENARIO}).items()
        if (path := folder / name).is_file()
        and path.resolve().is_relative_to(folder.resolve())
        and hashlib.sha256(path.read_bytes()).hexdigest() == manifest["sha256"].get(source)
    }
