"""A study's tables, in memory and as a folder."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pncsim.base.errors import InputError, some
from pncsim.results import provenance
from pncsim.results.copies import Placing, place
from pncsim.results.edits import intact_sources
from pncsim.results.folder import (
    COPIES,
    KEPT,
    MANIFEST,
    RECORDS,
    SCENARIO,
    UNFINISHED,
    claimed,
    is_free,
    read_manifest,
    require_manifest,
    require_writable,
    write_folder,
)
from pncsim.results.stored_tables import read_tables, record_of
from pncsim.results.table_files import FILES, OPTIONAL, as_bytes

REPORT = "report.html"
FIGURES_FOLDER = "figures"
CHARTS = (  # the names of those that `report --figures` may have written
    *("outage", "mismapping", "load", "rates", "throughput", "block-errors", "goodput"),
    *("trade-off", "comparison", "latency", "stages", "causes", "time", "map"),
    *("objective", "hops", "mt-goodput", "mt-latency", "sinr"),
)
_FIRST_RULE = (
    "these results have format 1, whose goodput counts only the packets born after the warm-up and"
    " whose runs stopped with packets on their way, so long queues read as low goodput and little"
    " loss; run scenario.yaml again for today's rule"
)


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """`tables` has a DataFrame for each table of the results folder, by its name."""

    tables: dict[str, pd.DataFrame]
    manifest: dict[str, Any]
    _sources: dict[str, bytes]
    _inputs: frozenset[Path] = frozenset()  # where the originals of those are

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each strategy at each sweep point, and on a link at each Eb/N0."""
        return self.tables["summary"]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the figures: unsettled queues, too few replications, failed runs."""
        is_outdated = self.manifest["format_version"] == 1 and self.manifest["kind"] == "network"
        warnings = [_FIRST_RULE] * is_outdated + list(self.manifest["warnings"])
        if edited := [name for name in self.manifest["sha256"] if name not in self._sources]:
            warnings.append(
                f"{some(edited)}: edited or removed since the run, so the figures stand, but the"
                " folder no longer says how they were made"
            )
        return warnings

    def _repr_html_(self) -> str:
        return self.summary.to_html()

    def __repr__(self) -> str:
        return f"<Results {self.manifest['name']!r}: {', '.join(self.tables)}>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the results folder. One that holds anything else is refused unless `overwrite`."""
        require = partial(require_writable, Path(folder), self.manifest["sha256"], overwrite)
        with claimed(Path(folder), require):
            is_same = is_free(Path(folder), self.manifest["sha256"])
            write_results(self, Path(folder))
            for runs in () if is_same else (KEPT, UNFINISHED):
                shutil.rmtree(Path(folder, runs), ignore_errors=True)

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Results":
        """Read a results folder. Raises InputError if any of its tables is damaged."""
        path = Path(folder)
        stored = require_manifest(path, provenance.FORMAT_VERSION)
        sources = intact_sources(path, stored)
        tables = read_tables(path, stored, sources.get(SCENARIO))
        manifest = {key: value for key, value in stored.items() if key not in (COPIES, RECORDS)}
        return cls(tables, manifest, sources)


def with_table(results: Results, name: str, table: pd.DataFrame) -> Results:
    """One of those that are optional."""
    manifest = results.manifest | {name: True}
    return replace(results, tables=results.tables | {name: table}, manifest=manifest)


def with_earlier_experiments(results: Results, folder: Path) -> Results:
    """They took long, and still hold if the folder has just these runs, under these names."""
    keys = ["strategy", *results.manifest["sweep"], "replication", "goodput_bps"]
    if (read_manifest(folder) or {}).get("why"):
        with suppress(InputError, KeyError):
            held = Results.open(folder).tables
            if held["runs"][keys].to_dict("list") == results.tables["runs"][keys].to_dict("list"):
                return with_table(results, "why", held["why"])
    return results


def is_a_result(path: Path) -> bool:
    """Whether it is one of a results folder's tables, or a copy of one of its inputs."""
    is_copy = path.parent.name == "inputs" and read_manifest(path.parent.parent)
    return bool(is_copy or (path.name in FILES.values() and read_manifest(path.parent)))


def place_sources(folder: Path, sources: dict[str, bytes], inputs: frozenset[Path]) -> Placing:
    """Raises InputError if writing results there would change a file of the user's."""
    held = read_manifest(folder)
    for name in (FILES[each] for each in OPTIONAL if held and not held.get(each)):
        if (folder / name).exists() and name not in (held or {}).get(RECORDS, {}):
            raise InputError(
                f"{folder / name} is a file of yours, and the results would replace it; rename it"
            )
    return place(folder, sources, inputs, [*FILES.values(), MANIFEST, REPORT])


def write_results(results: Results, folder: Path) -> None:
    """Into a folder that has been claimed. The manifest goes last."""
    copies, stale = place_sources(folder, results._sources, results._inputs)
    files = {name: results._sources[source] for source, name in copies.items()}
    records = {}
    for name, table in results.tables.items():
        files[FILES[name]] = content = as_bytes(name, table)
        records[FILES[name]] = record_of(table, content)
    stored = results.manifest | {COPIES: copies, RECORDS: dict(sorted(records.items()))}
    files[MANIFEST] = (json.dumps(stored, indent=2) + "\n").encode()
    if all((at := folder / k).is_file() and at.read_bytes() == v for k, v in files.items()):
        return
    if read_manifest(folder):
        drawn = [f"{FIGURES_FOLDER}/{c}.{kind}" for c in CHARTS for kind in ("pdf", "svg", "png")]
        stale += [*FILES.values(), REPORT, *drawn]
    write_folder(folder, files, stale)
    for each in (FIGURES_FOLDER, "inputs", "plugins") if stale else ():
        with suppress(OSError):  # unless something is left in it
            (folder / each).rmdir()
