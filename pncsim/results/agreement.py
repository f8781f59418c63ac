"""Where a manifest has no hashes of its tables, damage shows only as tables that disagree.

That finds lost rows and columns, other separators, decimal commas and most rounding in summary.csv
and runs.csv. It can miss a figure that was changed or emptied, or a repeated row.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import yaml

from pncsim.results.folder import SCENARIO
from pncsim.results.statistics import share_interval
from pncsim.results.table_files import FILES, Sweep
from pncsim.scenario.figures import FIGURES

Tables = Mapping[str, pd.DataFrame]
Faults = Iterator[tuple[str, str]]  # a table's name, and words that follow its file's name

LEFT_OUT = "failed, and is left out"  # in the warning of a run that has no rows
_TOLERANCE = 1e-8
_ROUNDED = "as when a spreadsheet rounds digits"


def disagreements(tables: Tables, manifest: Mapping[str, Any], scenario: bytes | None) -> Faults:
    """Only the first is to be trusted, since later checks rely on the earlier ones."""
    if manifest["kind"] == "network":
        yield from _of_a_network(tables, list(manifest["sweep"]))
        return
    level = "snr_db" if manifest.get("nr") else "ebn0_db"
    yield from _of_differences(tables, [*manifest["sweep"], level])
    has_every_run = not any(LEFT_OUT in each for each in manifest["warnings"])
    if scenario and has_every_run:
        yield from _of_curves(tables, manifest["sweep"], level, yaml.safe_load(scenario))
    yield from _of_outage(tables["summary"])


def _of_a_network(tables: Tables, swept: list[str]) -> Faults:
    point = ["strategy", *swept]
    run = [*point, "replication"]
    for name, witness, keys in (
        ("runs", "mts", run),
        ("mts", "runs", run),
        ("nodes", "runs", run),
        ("links", "runs", run),
        ("summary", "runs", point),
        ("populations", "mts", [*point, "population"]),
    ):
        yield from _lacking(tables, name, keys, _rows(tables[witness], keys), FILES[witness])
    yield from _of_differences(tables, swept)
    figures = [each for each in FIGURES if each in tables["summary"] and each in tables["runs"]]
    means = tables["runs"].groupby(point)[figures].mean()
    expected = tables["summary"][point].join(means, on=point)
    for figure in figures:
        if _differ(tables["summary"][figure], expected[figure]):
            yield "summary", f"and {FILES['runs']} disagree on {figure}, {_ROUNDED} in either"


def _of_differences(tables: Tables, point: list[str]) -> Faults:
    """They have a row for every two strategies that the summary has at one point."""
    differences = tables["differences"]
    keys = ["strategy", *point]
    for column in ("strategy", "baseline"):
        compared = _rows(differences, [column, *point])
        yield from _lacking(tables, "summary", keys, compared, FILES["differences"])
    strategies = defaultdict(list)
    for strategy, *values in _rows(tables["summary"], keys):
        strategies[tuple(values)].append(strategy)
    pair_keys = ["strategy", "baseline", *point]
    present = set(_rows(differences, pair_keys))
    pairs = []
    for at, names in strategies.items():
        for baseline, strategy in combinations(names, 2):
            if (baseline, strategy, *at) not in present:  # the summary may have been sorted
                pairs.append((strategy, baseline, *at))
    yield from _lacking(tables, "differences", pair_keys, pairs, FILES["summary"])


def _of_curves(tables: Tables, sweep: Sweep, level: str, scenario: Mapping[str, Any]) -> Faults:
    """A link's last rows may have no other witness than its scenario."""
    for name, label, listed in (
        ("summary", "strategy", "strategies"),
        ("rates", "scheme", "rates"),
    ):
        if name not in tables or {level, listed} & set(sweep):
            continue
        for key, values in sweep.items():
            yield from _lacking(tables, name, [key], [(v,) for v in values.values()], SCENARIO)
        wanted = len(scenario.get(listed) or ()) * len(set(scenario.get(level) or ()))
        points = defaultdict(set)
        for scheme, level_db, *at in _rows(tables[name], [label, level, *sweep]):
            points[tuple(at)].add((scheme, level_db))
        found = min(map(len, points.values()), default=0)
        if found < wanted:
            yield name, f"is cut short: it has {found} of the {wanted} points that {SCENARIO} lists"


def _of_outage(summary: pd.DataFrame) -> Faults:
    trials = summary["blocks" if "blocks" in summary else "slots"]
    highs = [share_interval(*each)[1] for each in zip(summary["errors"], trials, strict=True)]
    for column, expected in (("outage", summary["errors"] / trials), ("outage_high", highs)):
        if _differ(summary[column], expected):
            yield "summary", f"has an {column} that its counts do not give, {_ROUNDED}"


def _rows(table: pd.DataFrame, keys: list[str]) -> list[tuple[Any, ...]]:
    return list(table[keys].drop_duplicates().itertuples(index=False, name=None))


def _lacking(
    tables: Tables, name: str, keys: list[str], wanted: Iterable[tuple[Any, ...]], witness: str
) -> Faults:
    present = set(_rows(tables[name], keys))
    for row in wanted:
        if row not in present:
            which = ", ".join(f"{key} {value}" for key, value in zip(keys, row, strict=True))
            yield name, f"is cut short or edited: going by {witness}, it lacks a row for {which}"


def _differ(found: pd.Series, expected: Any) -> bool:
    """An empty cell is a figure that could not be measured."""
    is_close = np.isclose(found, expected, rtol=_TOLERANCE, atol=0)
    return bool((~is_close & found.notna()).any())
