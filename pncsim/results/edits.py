"""Whether a folder's scenario, inputs and plug-ins are still those that made its results."""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pncsim.base.files import decode, read_bytes
from pncsim.results.folder import SCENARIO, plugin_files, read_manifest, scenario_path


def intact_sources(folder: Path, manifest: Mapping[str, Any]) -> dict[str, bytes]:
    """By their names in the manifest. Any that is edited or missing is left out."""
    paths = {f"{each.parent.name}/{each.name}": each for each in folder.glob("*/*")}
    paths[SCENARIO] = scenario_path(folder)
    sources = {}
    for name, digest in manifest["sha256"].items():
        with suppress(KeyError, OSError):
            if (content := _as_hashed(paths[name].read_bytes(), digest)) is not None:
                sources[name] = content
    return sources


def edits(folder: Path, manifest: Mapping[str, Any], plugins: Iterable[Path]) -> list[str]:
    """Why the folder's scenario, with these plug-in files, would not repeat its runs."""
    intact = intact_sources(folder, manifest)
    found = []
    for name in manifest["sha256"]:
        if name in intact or name in plugin_files(manifest):
            continue
        path = scenario_path(folder) if name == SCENARIO else folder / name
        fate = "edited" if path.exists() else "removed"
        found.append(f"{path} has been {fate} since the results in {folder} were made")
    for path in _other_plugins(manifest, plugins):
        found.append(f"{path} is not the plug-in that the results in {folder} were made with")
    return found


def edits_behind(scenario: Path, plugins: Iterable[Path]) -> list[str]:
    """The same, of a scenario file. There are none unless it is a results folder's own."""
    folder = scenario.parent
    manifest = read_manifest(folder)
    if not manifest or scenario != scenario_path(folder) or not scenario.is_file():
        return []
    return edits(folder, manifest, plugins)


def _other_plugins(manifest: Mapping[str, Any], given: Iterable[Path]) -> list[Path]:
    """Those that stand in for one of the folder's, with other code. Their names do not matter."""
    wanted = {manifest["sha256"][name] for name in plugin_files(manifest)}
    digests = {path: _digest(decode(read_bytes(path)).encode()) for path in given}
    if wanted <= set(digests.values()):
        return []
    return [path for path, digest in digests.items() if digest not in wanted]


def _as_hashed(content: bytes, digest: str) -> bytes | None:
    """A byte-order mark or Windows' line endings may have been added, and change nothing."""
    if _digest(content) == digest:
        return content
    plain = decode(content).encode()
    return plain if _digest(plain) == digest else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
