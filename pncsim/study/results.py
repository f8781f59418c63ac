"""A study's tables, in memory and as a folder."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pncsim.errors import InputError
from pncsim.scenario.loading import Scenario
from pncsim.study import provenance
from pncsim.study.folder import MANIFEST, read_manifest, require_writable, write_folder
from pncsim.study.summaries import network_summary

_CSV = ("summary", "runs", "populations")
_PARQUET = ("mts", "links", "nodes", "latency", "series", "failures")
_FILES = {name: f"{name}.{'csv' if name in _CSV else 'parquet'}" for name in _CSV + _PARQUET}
REPORT = "report.html"


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """`tables` has a DataFrame for each table of the results folder, by its name."""

    tables: dict[str, pd.DataFrame]
    manifest: dict[str, Any]
    _sources: dict[str, bytes]

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each strategy at each sweep point, and on a link at each Eb/N0."""
        return self.tables["summary"]

    def __repr__(self) -> str:
        return f"<Results {self.manifest['name']!r}: {', '.join(self.tables)}>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the results folder. One that holds anything else is refused unless `overwrite`."""
        require_writable(Path(folder), self.manifest["sha256"], overwrite)
        files = dict(self._sources)
        for name, table in self.tables.items():
            files[_FILES[name]] = (
                table.to_csv(index=False, lineterminator="\n").encode()
                if name in _CSV
                else table.to_parquet(index=False)
            )
        files[MANIFEST] = (json.dumps(self.manifest, indent=2) + "\n").encode()
        outdated = [*_FILES.values(), REPORT] if read_manifest(Path(folder)) else []
        write_folder(Path(folder), files, outdated)

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Results":
        """Read a results folder."""
        path = Path(folder)
        manifest = read_manifest(path)
        if manifest is None:
            raise InputError(f"{path} is not a results folder: it has no {MANIFEST} of ours")
        if manifest["format_version"] != provenance.FORMAT_VERSION:
            found = manifest["format_version"]
            raise InputError(f"{path} has format {found}, which needs a newer pncsim")
        names = _FILES if manifest["kind"] == "network" else ["summary"]
        try:
            tables = {name: _read(path / _FILES[name], manifest["sweep"]) for name in names}
            own = ["scenario.yaml", *(f"inputs/{each.name}" for each in path.glob("inputs/*"))]
            sources = {
                name: (path / name).read_bytes() for name in own if name in manifest["sha256"]
            }
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path} is damaged: {error}") from None
        return cls(tables, manifest, sources)


def collect(scenario: Scenario, finished: list[dict[str, pd.DataFrame]]) -> Results:
    """Join the tables of all the jobs."""
    sources = provenance.sources(scenario)
    manifest = provenance.manifest(scenario, sources)
    worded = _worded(manifest["sweep"])
    tables = {
        name: pd.concat([each[name].astype(worded) for each in finished], ignore_index=True)
        for name in finished[0]
    }
    for key in worded:
        manifest["sweep"][key] = {shown: str(v) for shown, v in manifest["sweep"][key].items()}
    if "runs" in tables:
        by_population = ["strategy", *scenario.sweep, "population"]
        tables["populations"] = network_summary(tables["populations"], by_population)
        tables = {
            "summary": network_summary(tables["runs"], ["strategy", *scenario.sweep])
        } | tables
    return Results(tables, manifest, sources)


def _worded(sweep: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """A column with any text in it, such as pilots of 1, 10 and 'perfect', is all text."""
    return {key: str for key, values in sweep.items() if str in map(type, values.values())}


def _read(path: Path, sweep: dict[str, dict[str, Any]]) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(
        path,
        dtype={"strategy": str, "population": str, **_worded(sweep)},
        keep_default_na=False,
        na_values=[""],
    )
