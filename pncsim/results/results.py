"""A study's tables, in memory and as a folder."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pncsim.base.errors import InputError
from pncsim.results import provenance
from pncsim.results.differences import link_differences, network_differences
from pncsim.results.folder import MANIFEST, claimed, read_manifest, write_folder
from pncsim.results.summaries import network_summary, unsettled, with_placements
from pncsim.scenario.loading import Scenario

_CSV = ("summary", "differences", "runs", "populations", "rates")
_PARQUET = ("mts", "links", "nodes", "latency", "series", "failures")
_FILES = {name: f"{name}.{'csv' if name in _CSV else 'parquet'}" for name in _CSV + _PARQUET}
REPORT = "report.html"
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
        with claimed(Path(folder), self.manifest, overwrite):
            write_results(self, Path(folder))

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Results":
        """Read a results folder."""
        path = Path(folder)
        manifest = read_manifest(path)
        if manifest is None:
            raise InputError(f"{path} is not a results folder: it has no {MANIFEST} of ours")
        if manifest["format_version"] not in range(1, provenance.FORMAT_VERSION + 1):
            found = manifest["format_version"]
            raise InputError(f"{path} has format {found}, which needs a newer pncsim")
        names = [name for name in _FILES if name != "rates"]
        if manifest["kind"] == "link":
            names = ["summary", "differences", *["rates"] * bool(manifest.get("rates"))]
        try:
            tables = {name: _read(path / _FILES[name], manifest["sweep"]) for name in names}
            own = [
                "scenario.yaml",
                *(f"{each.parent.name}/{each.name}" for each in path.glob("*/*")),
            ]
            sources = {
                name: (path / name).read_bytes() for name in own if name in manifest["sha256"]
            }
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path} is damaged: {error}") from None
        return cls(tables, manifest, sources)


def write_results(results: Results, folder: Path) -> None:
    """Into a folder that has been claimed. The manifest goes last."""
    files = dict(results._sources)
    for name, table in results.tables.items():
        is_csv = name in _CSV
        files[_FILES[name]] = (
            _with_text(table, _defused).to_csv(index=False, lineterminator="\n").encode()
            if is_csv
            else table.to_parquet(index=False)
        )
    files[MANIFEST] = (json.dumps(results.manifest, indent=2) + "\n").encode()
    write_folder(folder, files, [*_FILES.values(), REPORT] if read_manifest(folder) else [])


def collect(
    scenario: Scenario, finished: list[dict[str, pd.DataFrame]], remarks: list[str]
) -> Results:
    """Join the tables of all the jobs."""
    sources = provenance.sources(scenario)
    manifest = provenance.manifest(scenario, sources)
    keys, worded = list(manifest["sweep"]), _worded(manifest["sweep"])
    tables = {
        name: pd.concat(
            [each[name].astype(worded) for each in finished if name in each], ignore_index=True
        )
        for name in dict.fromkeys(name for each in finished for name in each)
    }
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
        remarks = [*remarks, *unsettled(runs, manifest["sweep"])]
    tables["differences"] = _even_if_empty(tables["differences"])
    return Results(tables, manifest | {"warnings": remarks}, sources)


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
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@'")) else cell


def _even_if_empty(table: pd.DataFrame) -> pd.DataFrame:
    """With one strategy there are no differences, and no rows to tell the columns' types from."""
    if len(table):
        return table
    return table.astype(dict.fromkeys(table.columns, float) | {"strategy": str, "baseline": str})
