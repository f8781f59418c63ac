"""What lifting each constraint would gain, as a table and in words."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pncsim.report.swept import case_names, shown
from pncsim.report.text_table import TextTable, figure_text
from pncsim.report.words import key_words, percent, rate
from pncsim.results import causes
from pncsim.results.results import Results
from pncsim.study import lifting


def gains_table(results: Results, why: pd.DataFrame) -> TextTable:
    keys = list(results.manifest["sweep"])
    leads = zip(*(shown(results, why, key) for key in keys), why["strategy"], strict=True)
    rows = [
        [*lead, _lifted(row), *_figures(row)]
        for lead, row in zip(leads, why.to_dict("records"), strict=True)
    ]
    names = [*map(key_words, keys), "strategy", "lifted"]
    figures = ["goodput\nMb/s", "gain\nMb/s", "95% interval", "loss\n%", "p99\nms"]
    return TextTable([*names, *figures], rows, len(names), len(names) - 1)


def _lifted(row: dict[Any, Any]) -> str:
    if row["link"] == lifting.EVERY_LINK:
        return str(row["lifted"])
    return f"{row['lifted']} ({'most on ' * (row['lifted'] == lifting.DELAY)}{row['link']})"


def _figures(row: dict[Any, Any]) -> list[str]:
    service = 100 * row["loss"], 1e3 * row["latency_p99_s"]
    return [figure_text(row["goodput_bps"] / 1e6), *_gain(row), *map(figure_text, service)]


def _gain(row: dict[Any, Any]) -> list[str]:
    if row["lifted"] == lifting.NOTHING:
        return ["", ""]
    mean, low, high = (row[f"gain_bps{end}"] / 1e6 for end in ("", "_low", "_high"))
    return [
        figure_text(mean),
        "-" if math.isnan(low) else f"{figure_text(low)} to {figure_text(high)}",
    ]


def findings(results: Results, why: pd.DataFrame) -> Iterator[str]:
    keys = list(results.manifest["sweep"])
    named = why.assign(case=case_names(results, why, keys))
    for (strategy, case), own in named.groupby(["strategy", "case"], sort=False):
        who = f"{strategy} with {case}" if case else strategy
        yield f"{who} is limited by: {own['limited_by'].iloc[0]}. {finding(own)}"


def finding(lifts: pd.DataFrame) -> str:
    """Of one strategy at one sweep point."""
    rows = {row["lifted"]: row for row in lifts.to_dict("records")}
    before = rows.pop(lifting.NOTHING)
    everything = rows.pop(lifting.ALL)
    cause = causes.kind_of(before["limited_by"])

    def gained(row: dict[Any, Any]) -> str:
        share = row["gain_bps"] / before["goodput_bps"] if before["goodput_bps"] else math.inf
        return rate(row["gain_bps"]) + f" ({percent(share)})" * (abs(share) < 10)

    if cause == causes.NO_TRAFFIC:
        return "No packet was offered."
    if cause == causes.NOTHING:
        return "It loses under 1% of packets, and keeps up with its traffic."
    if cause == causes.AIR:
        return f"Even with every constraint lifted it gains only {gained(everything)}."
    if cause == causes.SEVERAL:
        return f"No one constraint is enough to lift. All together gain {gained(everything)}."
    best = next(row for row in rows.values() if _names(before["limited_by"], row))
    text = f"Lifting {_lifted(best)} gains {gained(best)}, and lifting all {gained(everything)}."
    doubt = " The first's interval takes in zero; more replications would make it sure."
    return text + doubt * bool(best["gain_bps_low"] <= 0)


def _names(cause: str, row: dict[Any, Any]) -> bool:
    if row["lifted"] == lifting.WORST_LINK:
        return cause == causes.at_link(causes.CAPACITY, row["link"])
    return lifting.CAUSES[row["lifted"]] == cause


def as_records(why: pd.DataFrame, keys: list[str]) -> list[dict[str, Any]]:
    """One for each strategy at each sweep point, with its lifts inside it, and None for NaN."""
    lead = ["strategy", *keys, "limited_by"]
    records = []
    for _, own in why.groupby(lead, sort=False):
        rows = own.astype(object).where(own.notna(), None).to_dict("records")
        lifts = [{str(k): v for k, v in row.items() if k not in lead} for row in rows]
        records.append({key: rows[0][key] for key in lead} | {"why": finding(own), "lifts": lifts})
    return records
