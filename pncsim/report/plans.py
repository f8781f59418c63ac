"""What a plan found, as a table and the remarks that go below it."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from pncsim.report.text_table import TextTable
from pncsim.report.words import key_words, rate
from pncsim.scenario.loading import Scenario
from pncsim.scenario.sweep import varied

Row = dict[Any, Any]


def of_a_key(
    scenario: Scenario, found: pd.DataFrame, vary: str, sample: Any
) -> tuple[TextTable, list[str]]:
    """`sample` is any value of the key, if the scenario's own is no number."""
    write = varied(scenario.points[0], vary, sample).writer(vary)
    keys, lead = leads_of(scenario, found)

    def cells(row: Row) -> list[str]:
        if row["verdict"] not in ("least", "most"):
            return [*lead(row), row["verdict"], "", "", ""]
        span = "" if math.isnan(row["low"]) else f"{write(row['low'])} to {write(row['high'])}"
        limit = f"at {row['verdict']} {write(row['share_value'])}"
        return [*lead(row), limit, _share(row), write(row["value"]), span]

    rows = found.to_dict("records")
    headings = [*keys, vary, "serves, of\ndeployments", "the mean\ndeployment's", "95% interval"]
    table = TextTable(headings, list(map(cells, rows)), len(keys) + 1).without_empty_columns()
    return table, remarks_of(rows, lead)


def of_links(scenario: Scenario, found: pd.DataFrame) -> tuple[TextTable, list[str]]:
    keys, lead = leads_of(scenario, found)

    def cells(row: Row) -> list[str]:
        size = row["verdict"] if math.isnan(row["capacity_bps"]) else rate(row["capacity_bps"])
        loads = rate(row["mean_bps"]), rate(row["peak_bps"])
        own = row["why"] if row["verdict"] == "least" else ""
        return [*lead(row), f"{row['source']} to {row['target']}", size, *loads, own]

    rows = found.to_dict("records")
    headings = [*keys, "link", "capacity", "mean load", "peak load", ""]
    table = TextTable(headings, list(map(cells, rows)), len(keys) + 1, len(keys))
    remarks = remarks_of([row for row in rows if row["verdict"] != "least"], lead)
    for share in dict.fromkeys(_share(row) for row in rows if row["verdict"] == "least"):
        remarks.append(f"Together, such links serve {share} of deployments; --share asks for more.")
    return table.without_empty_columns(), remarks


def leads_of(
    scenario: Scenario, found: pd.DataFrame
) -> tuple[list[str], Callable[[Row], list[str]]]:
    """The headings of the columns that name a row, and its cells under them."""
    keys = [key for key in scenario.points[0].values if key in found]
    shown = {(key, p.values[key]): p.shown[key] for p in scenario.points for key in keys}

    def lead(row: Row) -> list[str]:
        return [*(shown[key, row[key]] for key in keys), row["strategy"]]

    return [*map(key_words, keys), "strategy"], lead


def _share(row: Row) -> str:
    """Rounded down, as it is a promise."""
    scale = 100 if row["share"] > 0.99 else 1
    return f"{math.floor(round(scale * 100 * row['share'], 6)) / scale:g}%"


def remarks_of(rows: list[Row], lead: Callable[[Row], list[str]]) -> list[str]:
    whose: dict[str, dict[str, None]] = {}
    for row in (each for each in rows if each["why"]):
        whose.setdefault(row["why"], {})[", ".join(reversed(lead(row)))] = None
    return [f"{'; '.join(names)}: {why}." for why, names in whose.items()]
