"""MTs and links by name, in the stored tables, and the runs in which they fared worst."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pncsim.base.errors import InputError, some, suggest
from pncsim.base.shell import command_line
from pncsim.report.swept import shown
from pncsim.report.text_table import TextTable, figure_text
from pncsim.results.link_facts import with_names
from pncsim.results.results import Results

_MOST_ROWS = 8

Row = dict[Any, Any]


def _worst_first(rows: pd.DataFrame, then: str) -> pd.DataFrame:
    return rows.sort_values(["packets_dropped", then], ascending=False, kind="stable")


def _mts(results: Results, runs: pd.DataFrame) -> pd.DataFrame:
    return _worst_first(results.tables["mts"].merge(runs), "latency_mean_s")


def _links(results: Results, runs: pd.DataFrame) -> pd.DataFrame:
    return _worst_first(
        with_names(results.tables, "links", list(runs.columns)).merge(runs), "utilisation"
    )


def find_mt(results: Results, runs: pd.DataFrame, name: str) -> Row:
    """Its row in the run where it lost most. `mt3` is the fourth, unless one has that name."""
    mts = _mts(results, runs)
    own = mts[mts["name"] == name]
    own = own if len(own) else mts[mts["name"].str.casefold() == name.casefold()]
    if own.empty and (number := re.fullmatch(r"(?:mt|#)?(\d{1,9})", name.lower())):
        own = mts[mts["mt"] == int(number[1])]
    if own.empty:
        raise InputError(f"--mt: there is no MT called {name!r}; {suggest(name, set(mts['name']))}")
    first = own.head(1)[runs.columns]
    if len(alike := own.merge(first)) > 1:
        numbers = some([str(each) for each in sorted(alike["mt"])])
        raise InputError(f"--mt: {len(alike)} MTs are called {name!r}; give a number: {numbers}")
    return own.head(1).to_dict("records")[0]


def find_link(results: Results, runs: pd.DataFrame, name: str) -> Row:
    """The row of its worse direction, in the run where that dropped most."""
    links = _links(results, runs)
    ends = links[["source_name", "target_name"]].drop_duplicates().to_numpy().tolist()
    squeezed = re.sub(r"\s*(->|[,:>-])\s*", r"\1", name.strip().casefold())
    for one, other in ends:
        ways = (f"{one}{joint}{other}".casefold() for joint in (" to ", " ", "->", *",:>-"))
        if {squeezed, name.casefold()} & set(ways):
            pair = [one, other]
            own = links[links["source_name"].isin(pair) & links["target_name"].isin(pair)]
            return own.head(1).to_dict("records")[0]
    hint = suggest(name, [" to ".join(each) for each in ends])
    raise InputError(f"--link: there is no link {name!r}; {hint}")


def options_of(results: Results, row: Mapping[Any, Any]) -> str:
    """Those of `explain` that name the row's run."""
    table = pd.DataFrame([row])
    at = [f"{key}={shown(results, table, key)[0]}" for key in results.manifest["sweep"]]
    words = ["--strategy", row["strategy"], *(word for each in at for word in ("--at", each))]
    return command_line([*words, "--replication", str(row["replication"])])


def suspects(results: Results, runs: pd.DataFrame) -> Iterator[TextTable]:
    """The MTs that lost most, and the links that were most strained, each in its worst run."""
    mts = _mts(results, runs).drop_duplicates("name").head(_MOST_ROWS)
    rows = [
        [r["name"], options_of(results, r), str(r["packets_dropped"]), str(r["packets_offered"])]
        for r in mts.to_dict("records")
    ]
    yield TextTable(["--mt", "in the run", "packets\nlost", "of"], rows, 2)
    links = _links(results, runs).drop_duplicates(["source_name", "target_name"]).head(_MOST_ROWS)
    rows = [
        [
            *(f"{r['source_name']} to {r['target_name']}", options_of(results, r)),
            *(str(r["packets_dropped"]), figure_text(100 * r["utilisation"])),
            figure_text(100 * r.get("peak_utilisation", math.nan)),
        ]
        for r in links.to_dict("records")
    ]
    yield TextTable(
        ["--link", "in the run", "packets\ndropped", "used\n%", "at its\npeak, %"], rows, 2
    )
