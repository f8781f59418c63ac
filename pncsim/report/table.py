"""The comparison as text, for the terminal and for the page."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from pncsim.report.limits import limits
from pncsim.report.settings import has_full_buffers
from pncsim.report.words import key_words
from pncsim.results.results import Results
from pncsim.results.statistics import ENOUGH, ENOUGH_FOR_A_TAIL


def shown(results: Results, table: pd.DataFrame, key: str) -> "pd.Series[str]":
    """A swept key's column, with its units."""
    return table[key].map({value: text for text, value in results.manifest["sweep"][key].items()})


def case_names(results: Results, table: pd.DataFrame, keys: list[str]) -> "pd.Series[str]":
    """Such as 'link capacity 4 Mb/s', for each row."""
    parts = [f"{key_words(key)} " + shown(results, table, key) for key in keys]
    names = [", ".join(each) for each in zip(*parts, strict=True)] if keys else [""] * len(table)
    return pd.Series(names, index=table.index, dtype=str)


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    names: int  # how many columns come before the figures


def comparisons(results: Results) -> list[TextTable]:
    """The summary; and if there are several populations, each one's figures."""
    if results.manifest["kind"] == "link" and results.manifest.get("nr"):
        return [_as_text(results, results.summary, ["strategy"], _NR_LINK)]
    if results.manifest["kind"] == "link":
        heading = "MT outage" if results.manifest.get("is_by_mt") else "outage"
        columns = {heading if name == "outage" else name: cell for name, cell in _LINK.items()}
        tables = [_as_text(results, link_figures(results, results.summary), ["strategy"], columns)]
        if "rates" in results.tables:
            tables.append(_as_text(results, sum_rates(results), ["scheme"], _RATES))
        return tables
    load = {
        "backhaul Mb/s\noffered": lambda row: figure_text(backhaul_bps(row) / 1e6),
        "backhaul Mb/s\ncarried": lambda row: figure_text(carried_bps(row) / 1e6),
    }
    load["limited by"] = lambda row: row["limit"]
    summary = results.summary.assign(limit=[each.name for each in limits(results)])
    tables = [_as_text(results, summary, ["strategy"], _service(results, summary) | load)]
    if (populations := results.tables["populations"])["population"].nunique() > 1:
        names = ["strategy", "population"]
        tables.append(_as_text(results, populations, names, _service(results, populations)))
    return tables


def _service(results: Results, table: pd.DataFrame) -> dict[str, Callable[[Any], str]]:
    """A full buffer's packets are born on their grants, so it offers no rate of its own."""
    if all(has_full_buffers(results, row) for row in table.to_dict("records")):
        return _NETWORK

    def offered(row: Any) -> str:
        return "full" if has_full_buffers(results, row) else figure_text(row["offered_bps"] / 1e6)

    return {"offered\nMb/s": offered} | _NETWORK


def limits_table(results: Results) -> TextTable:
    found = pd.DataFrame(limits(results), index=results.summary.index)
    table = results.summary.assign(**{"limited by": found["name"], "evidence": found["evidence"]})
    return _as_text(results, table, ["strategy", "limited by", "evidence"], {})


def marked(results: Results, labels: "pd.Series[str]") -> "pd.Series[str]":
    """With a star on each strategy that ignores the links' capacity."""
    return labels.where(~labels.isin(results.manifest["unlimited"]), labels + " *")


def link_figures(results: Results, summary: pd.DataFrame) -> pd.DataFrame:
    """With many MTs nearly every slot loses one, so `outage` is then the share of the MTs."""
    if not results.manifest.get("is_by_mt"):
        return summary
    return summary.assign(**{f"outage{e}": summary[f"mt_outage{e}"] for e in ("", "_low", "_high")})


def sum_rates(results: Results) -> pd.DataFrame:
    keys = [*results.manifest["sweep"], "scheme", "ebn0_db"]
    return results.tables["rates"].groupby(keys, sort=False)["bits_per_symbol"].sum().reset_index()


def footnotes(results: Results) -> list[str]:
    """What the tables' figures can and cannot be trusted to say."""
    summary, notes = results.summary, []
    if summary["strategy"].isin(results.manifest["unlimited"]).any():
        notes.append("* ignores the links' capacity, so it is a yardstick and not a choice")
    if "replications" not in summary:
        return notes
    if (summary["replications"] == 1).any():
        notes.append(
            "One replication is too few for intervals: its figures, and any bound on loss,"
            " hold for its deployment alone"
        )
    if summary["goodput_bps_high"][summary["replications"] > 1].isna().any():
        notes.append(
            "Where all the replications agree, they are too few to tell how far others"
            f" might differ, so there is no interval; {ENOUGH} would do"
        )
    several = summary[(summary["replications"] > 1) & summary["latency_p99_s"].notna()]
    if several["latency_p99_s_high"].isna().any():
        notes.append(
            "Where the replications' p99 lie close together, they are too few to tell how far a"
            f" rare deployment's might jump, so it has no interval; {ENOUGH_FOR_A_TAIL} would do"
        )
    return notes


def _as_text(
    results: Results,
    table: pd.DataFrame,
    names: list[str],
    columns: dict[str, Callable[[Any], str]],
) -> TextTable:
    keys = list(results.manifest["sweep"])
    if "strategy" in names:
        table = table.assign(strategy=marked(results, table["strategy"]))
    lead = [*(shown(results, table, key) for key in keys), *(table[name] for name in names)]
    rows = [
        [*texts, *(cell(row) for cell in columns.values())]
        for row, *texts in zip(table.to_dict("records"), *lead, strict=True)
    ]
    return TextTable([*map(key_words, keys), *names, *columns], rows, len(lead))


def figure_text(value: float) -> str:
    """Three significant digits, and no exponent for large values.

    >>> [figure_text(v) for v in (2803.4, 40.0, 0.001234, 0, float("nan"))]
    ['2803', '40.0', '0.00123', '0', '-']
    """
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if value >= 99.95 or value == 0 else f"{value:#.3g}"


def _outage(row: Any) -> str:
    return figure_text(row["outage"]) if row["errors"] else f"< {row['outage_high']:.2g}"


def _loss(row: Any) -> str:
    """With packets pending, from what it is if they all arrive to what it is if none does."""
    if (pending := row.get("pending_share", 0)) > 0:
        least = 0.0 if math.isnan(row["loss"]) else row["loss"] * (1 - pending)
        return f"{figure_text(100 * least)} to {figure_text(100 * (least + pending))}"
    if math.isnan(row["loss"]) or not (row["loss"] or row["loss_high"] > 0):
        return figure_text(row["loss"])
    return figure_text(100 * row["loss"]) if row["loss"] else f"< {100 * row['loss_high']:.2g}"


def backhaul_bps(row: Any) -> Any:
    """All that is offered to it, in both directions."""
    return sum(row[f"backhaul_{part}_bps"] for part in ("payload", "control", "header"))


def carried_bps(row: Any) -> Any:
    """What of that reaches its destination. Results of format 1 do not say."""
    return sum(row.get(f"backhaul_{way}_carried_bps", math.nan) for way in ("up", "down"))


_LINK: dict[str, Callable[[Any], str]] = {
    "Eb/N0\ndB": lambda row: f"{row['ebn0_db']:g}",
    "outage": _outage,
    "95% interval": lambda row: f"{row['outage_low']:.2g} to {row['outage_high']:.2g}",
    "slots": lambda row: str(row["slots"]),
    "payload\nbits/symbol": lambda row: figure_text(row["backhaul_bits_per_symbol"]),
}
_NR_LINK: dict[str, Callable[[Any], str]] = {
    "SNR\ndB": lambda row: f"{row['snr_db']:g}",
    "throughput\n% of peak": lambda row: figure_text(100 * row["throughput_share"]),
    "throughput\nMb/s": lambda row: figure_text(row["throughput_bps"] / 1e6),
    "first tries\nfailed %": lambda row: (
        figure_text(100 * row["block_error_rate"])
        if row["errors"]
        else f"< {100 * row['block_error_rate_high']:.2g}"
    ),
    "slots": lambda row: str(row["slots"]),
    "payload\nMb/s": lambda row: figure_text(row["backhaul_payload_bps"] / 1e6),
}
_RATES: dict[str, Callable[[Any], str]] = {
    "Eb/N0\ndB": lambda row: f"{row['ebn0_db']:g}",
    "sum rate\nbits/symbol": lambda row: figure_text(row["bits_per_symbol"]),
}
_NETWORK: dict[str, Callable[[Any], str]] = {
    "goodput\nMb/s": lambda row: figure_text(row["goodput_bps"] / 1e6),
    "loss\n%": _loss,
    "p50\nms": lambda row: figure_text(row["latency_p50_s"] * 1e3),
    "p99\nms": lambda row: figure_text(row["latency_p99_s"] * 1e3),
}
