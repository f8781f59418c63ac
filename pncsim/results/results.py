"""A study's tables, in memory and as a folder."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pncsim.base.errors import InputError
from pncsim.results import provenance
from pncsim.results.copies import COPIES, SCENARIO_ASIDE, Placing, place
from pncsim.results.differences import link_differences, network_differences
from pncsim.results.folder import (
    KEPT,
    MANIFEST,
    SCENARIO,
    UNFINISHED,
    claimed,
    how_to_resume,
    is_free,
    read_manifest,
    require_writable,
    write_folder,
)
from pncsim.results.summaries import network_summary, unsettled, with_placements
from pncsim.scenario.loading import Scenario

_CSV = ("summary", "differences", "runs", "populations", "rates")
_PARQUET = ("mts", "links", "nodes", "latency", "series", "failures", "link_series")
_FILES = {name: f"{name}.{'csv' if name in _CSV else 'parquet'}" for name in _CSV + _PARQUET}
REPORT, FIGURES_FOLDER = "report.html", "figures"
CHARTS = (  # the names of those that `report --figures` may have written
    *("outage", "mismapping", "load", "rates", "throughput", "block-errors", "goodput"),
    *("trade-off", "comparison", "latency", "stages", "causes", "time", "map"),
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
        return [_FIRST_RULE] * is_outdated + list(self.manifest["warnings"])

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
        """Read a results folder."""
        path = Path(folder)
        manifest = read_manifest(path)
        if manifest is None:
            raise InputError(
                how_to_resume(path)
                or f"{path} is not a results folder: it has no {MANIFEST} of ours"
            )
        if manifest["format_version"] not in range(1, provenance.FORMAT_VERSION + 1):
            found = manifest["format_version"]
            raise InputError(f"{path} has format {found}, which needs a newer pncsim")
        copies = manifest.pop(COPIES, {})
        names = [name for name in _FILES if name not in ("rates", "link_series")]
        names += ["link_series"] * bool(manifest.get("link_series"))
        if manifest["kind"] == "link":
            names = ["summary", "differences", *["rates"] * bool(manifest.get("rates"))]
        try:
            tables = {name: _read(path / _FILES[name], manifest["sweep"]) for name in names}
            own = {f"{each.parent.name}/{each.name}": each for each in path.glob("*/*")}
            own[SCENARIO] = scenario_path(path, copies)
            sources = {k: each.read_bytes() for k, each in own.items() if k in manifest["sha256"]}
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path} is damaged: {error}") from None
        return cls(tables, manifest, sources)


def scenario_path(folder: Path, copies: dict[str, str] | None = None) -> Path:
    """Of the scenario as it was run."""
    if copies is None:
        copies = (read_manifest(folder) or {}).get(COPIES, {})
    return folder / (SCENARIO_ASIDE if copies.get(SCENARIO) == SCENARIO_ASIDE else SCENARIO)


def is_a_result(path: Path) -> bool:
    """Whether it is one of a results folder's tables, or a copy of one of its inputs."""
    is_copy = path.parent.name == "inputs" and read_manifest(path.parent.parent)
    return bool(is_copy or (path.name in _FILES.values() and read_manifest(path.parent)))


def as_csv(table: pd.DataFrame) -> bytes:
    return _with_text(table, _defused).to_csv(index=False, lineterminator="\n").encode()


def place_sources(folder: Path, sources: dict[str, bytes], inputs: frozenset[Path]) -> Placing:
    """Raises InputError if writing results there would change a file of the user's."""
    return place(folder, sources, inputs, [*_FILES.values(), MANIFEST, REPORT])


def write_results(results: Results, folder: Path) -> None:
    """Into a folder that has been claimed. The manifest goes last."""
    copies, stale = place_sources(folder, results._sources, results._inputs)
    files = {name: results._sources[source] for source, name in copies.items()}
    for name, table in results.tables.items():
        files[_FILES[name]] = as_csv(table) if name in _CSV else table.to_parquet(index=False)
    files[MANIFEST] = (json.dumps(results.manifest | {COPIES: copies}, indent=2) + "\n").encode()
    if all((at := folder / k).is_file() and at.read_bytes() == v for k, v in files.items()):
        return
    if read_manifest(folder):
        drawn = [f"{FIGURES_FOLDER}/{c}.{kind}" for c in CHARTS for kind in ("pdf", "svg", "png")]
        stale += [*_FILES.values(), REPORT, *drawn]
    write_folder(folder, files, stale)
    for each in (FIGURES_FOLDER, "inputs", "plugins") if stale else ():
        with suppress(OSError):  # unless something is left in it
            (folder / each).rmdir()


def collect(
    scenario: Scenario, finished: list[dict[str, pd.DataFrame]], remarks: list[str]
) -> Results:
    """Join the tables of all the jobs."""
    sources = provenance.sources(scenario)
    manifest = provenance.manifest(scenario, sources)
    keys, worded = list(manifest["sweep"]), _worded(manifest["sweep"])
    tables = {
        name: pd.concat([each[name] for each in finished if name in each], ignore_index=True)
        for name in dict.fromkeys(name for each in finished for name in each)
    }
    tables = {name: table.astype(worded) for name, table in tables.items()} if worded else tables
    for key in worded:
        manifest["sweep"][key] = {shown: str(v) for shown, v in manifest["sweep"][key].items()}
    if scenario.kind == "link":
        manifest["rates"] = "rates" in tables
        manifest["is_by_mt"] = not scenario.is_nr and any(
            point.config.radio.gains for point in scenario.points
        )
        tables["differences"] = link_differences(tables["summary"], tables.pop("errors"), keys)
    else:
        by_run, by_population = ["strategy", *keys], ["strategy", *keys, "population"]
        runs = with_placements(tables["runs"], tables["mts"], by_run)
        populations = with_placements(tables["populations"], tables["mts"], by_population)
        tables["populations"] = network_summary(populations, by_population)
        tables = {"summary": network_summary(runs, by_run), **tables}
        tables["differences"] = network_differences(runs, keys)
        manifest["link_series"] = "link_series" in tables
        remarks = [*remarks, *unsettled(runs, manifest["sweep"])]
    tables["differences"] = _even_if_empty(tables["differences"])
    return Results(
        tables, manifest | {"warnings": remarks}, sources, provenance.input_paths(scenario)
    )


def _worded(sweep: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """A column with any text in it, such as pilots of 1, 10 and 'perfect', is all text."""
    return {key: str for key, values in sweep.items() if str in map(type, values.values())}


def _read(path: Path, sweep: dict[str, dict[str, Any]]) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    read: Callable[..., Any] = partial(pd.read_csv, path, keep_default_na=False, na_values=[""])
    texts = dict.fromkeys(("strategy", "baseline", "population", "scheme"), str)
    table = read(dtype={**texts, "mt": "Int64", **_worded(sweep)})
    # Before 3.1, pandas reads some numbers one bit off, and a swept value then matches no label.
    reals = table.select_dtypes(float).columns
    table[reals] = read(dtype=object)[reals].astype(float)
    return _even_if_empty(_with_text(table, lambda cell: cell.removeprefix("'")))


def _with_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    texts = [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]
    return table.assign(**{name: table[name].map(change) for name in texts})


def _defused(cell: str) -> str:
    """A spreadsheet takes a cell that starts with an apostrophe as text, never as a formula."""
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@'"))
    return f"'{cell}" if is_risky else cell


def _even_if_empty(table: pd.DataFrame) -> pd.DataFrame:
    """With one strategy there are no differences, and no rows to tell the columns' types from."""
    if len(table):
        return table
    return table.astype(dict.fromkeys(table.columns, float) | {"strategy": str, "baseline": str})
