"""Each run is kept in its results folder as it ends, and is not computed again."""

import hashlib
import io
import json
import logging
import shutil
import sys
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from pncsim.base.shell import command_line
from pncsim.mac.air_model import AirModel
from pncsim.results.folder import KEPT, MANIFEST, UNFINISHED, read_manifest, write_folder
from pncsim.scenario.document import with_paths
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.code import code_behind
from pncsim.study.execution import Tables
from pncsim.study.jobs import Job

KEPT_VERSION = 1
# These say which runs there are, or how they are ranked, and change none of them.
_LISTS = {"name", "objective", "strategies", "bounds", "rates", "replications", "ebn0_db", "snr_db"}


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def _unlabelled(stored: dict[str, Any]) -> dict[str, Any]:
    """Without the labels of its policy, pairing, scheduler and topology."""
    return {
        key: _unlabelled(value) if isinstance(value, dict) else value
        for key, value in stored.items()
        if key != "label"
    }


def _listing(kinds: Iterable[str]) -> bytes:
    """A zip archive has a checksum for each member, but none for the list of them."""
    return " ".join(kinds).encode()


def _unpacked(path: Path) -> Tables | None:
    """None if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            kinds = archive.namelist()
            if archive.comment != _listing(kinds):
                return None
            return {kind: pd.read_parquet(io.BytesIO(archive.read(kind))) for kind in kinds}
    except MemoryError:
        raise
    except Exception:  # zipfile and Arrow have many kinds, by where the damage lies
        return None


class Journal:
    """A run's file is named by its settings and inputs, its replication or level, and its code.

    So it is found under any label or sweep, and never found once any of those has changed.
    """

    def __init__(self, folder: Path, scenario: Scenario, manifest: dict[str, Any]) -> None:
        self.folder = folder
        self._scenario = scenario
        self._manifest = manifest
        self.outdated = 0  # runs that were kept, but by other code
        self._inputs = {
            written: hashlib.sha256(content).hexdigest() + Path(written).suffix
            for written, content in scenario.inputs.items()
        }
        self._series: dict[tuple[int, int], tuple[str, str, bool]] = {}
        self._codes: dict[str, str] = {}  # of what was kept at the start, by the rest of its name

    def loses_nothing(self, jobs: list[Job]) -> bool:
        """Whether the folder holds a study, and these jobs include every run of it."""
        held = [path.stem for path in (self.folder / UNFINISHED).glob("*.zip")]
        if finished := read_manifest(self.folder):
            index = self._index()
            if index.get("sha256") != finished["sha256"]:
                return False
            held += index["runs"]
        wanted = {self._name(job).rpartition("_")[0] for job in jobs}
        most = {
            self._of(job)[0]: job.config.precision.most
            for job in jobs
            if isinstance(job.config, NetworkConfig) and job.config.precision
        }
        parts = [name.split("_") for name in held]
        return bool(held) and all(
            "_".join(each[:2]) in wanted or (each[0] in most and int(each[1]) < most[each[0]])
            for each in parts
        )

    def begin(self) -> None:
        """Mark the folder as unfinished, with the command that would go on from there."""
        program = Path(sys.argv[0] if sys.argv else "")
        is_command = "pncsim" in (program.stem, program.parent.name)
        started = {"command": command_line(["pncsim", *sys.argv[1:]]), "in": str(Path.cwd())}
        stamp = json.dumps(self._manifest | (started if is_command else {}), indent=2)
        write_folder(self.folder, {f"{UNFINISHED}/{MANIFEST}": stamp.encode()}, [])
        self._codes = dict(path.stem.rpartition("_")[::2] for path in self._files())

    def keep(self, job: Job, tables: Tables) -> None:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.comment = _listing(tables)
            for kind, table in tables.items():
                archive.writestr(kind, table.drop(columns=list(job.lead)).to_parquet(index=False))
        write_folder(self.folder / UNFINISHED, {f"{self._name(job)}.zip": packed.getvalue()}, [])

    def recall(self, job: Job) -> Tables | None:
        """None if it is not there, or is damaged, which is then said."""
        name = self._name(job)
        is_traceable = self._of(job)[2]
        for place in (UNFINISHED, KEPT)[: 1 + is_traceable]:
            path = self.folder / place / f"{name}.zip"
            if not path.exists():
                continue
            if tables := _unpacked(path):
                return job.with_lead(tables)
            logging.getLogger("pncsim").warning(
                "notice: the kept run of %s is damaged, and is not reused: %s", job.title, path
            )
            with suppress(OSError):  # or `close` could put it in place of a sound one
                path.unlink()
        rest, _, code = name.rpartition("_")
        self.outdated += rest in self._codes and not (self._codes[rest] == code and is_traceable)
        return None

    def close(self, done: list[Job], is_whole: bool) -> None:
        """The results are written. Keep the runs that they come from, and no others but further
        replications under a precision, which another rival or objective may call for again.
        """
        names = set(map(self._name, done))
        open_ended = {
            self._of(job)[:2]
            for job in done
            if isinstance(job.config, NetworkConfig) and job.config.precision
        }
        names |= {
            path.stem for path in self._files() if tuple(path.stem.split("_")[::2]) in open_ended
        }
        index = {"version": KEPT_VERSION, "sha256": self._manifest["sha256"], "runs": sorted(names)}
        write_folder(self.folder, {f"{KEPT}/{MANIFEST}": json.dumps(index).encode()}, [])
        for path in self._files():
            if path.stem not in names:
                path.unlink()
            elif path.parent.name == UNFINISHED:
                path.replace(self.folder / KEPT / path.name)
        if is_whole:
            shutil.rmtree(self.folder / UNFINISHED, ignore_errors=True)

    def _files(self) -> list[Path]:
        return [path for each in (KEPT, UNFINISHED) for path in (self.folder / each).glob("*.zip")]

    def _index(self) -> dict[str, Any]:
        try:
            index = json.loads((self.folder / KEPT / MANIFEST).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}
        is_whole = isinstance(index, dict) and isinstance(index.get("runs"), list)
        return index if is_whole and index.get("version") == KEPT_VERSION else {}

    def _name(self, job: Job) -> str:
        settings, code, _ = self._of(job)
        config = job.config
        case = job.case if isinstance(config, NetworkConfig) else float(config.levels_db[job.case])
        return f"{settings}_{case}_{code}"

    def _of(self, job: Job) -> tuple[str, str, bool]:
        """Digests of its settings and of its code, and whether all that code could be read."""
        if (key := (job.point, job.contender)) not in self._series:
            config = job.config
            (role, scheme) = job.scheme
            left_out = _LISTS | ({"precision"} if isinstance(config, NetworkConfig) else set())
            shared = {k: v for k, v in config.model_dump(mode="json").items() if k not in left_out}
            own = scheme.model_dump(mode="json") | {"label": None}
            settings = with_paths(
                [_unlabelled(shared), own], lambda path: self._inputs.get(path, path)
            )
            used = [scheme, *(value for name, value in vars(config).items() if name not in _LISTS)]
            code, is_traceable = code_behind(used)
            versions = self._manifest["versions"]
            # The other strategies may decide the model of the air, and so which code runs.
            is_superposed = isinstance(config, NetworkConfig) and bool(
                AirModel.of(config).why_symbols
            )
            code = _digest(code, versions, is_superposed)
            self._series[key] = _digest(role, settings), code, is_traceable
        return self._series[key]
