"""The comparison as text, for the terminal and for the page."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from pncsim.report.limits import limits
from pncsim.report.settings import has_full_buffers
from pncsim.report.swept import shown
from pncsim.report.text_table import TextTable, figure_text
from pncsim.report.words import key_words
from pncsim.results.link_facts import described_links
from pncsim.results.measuring import backhaul_bps
from pncsim.results.results import Results
from pncsim.results.statistics import ENOUGH, ENOUGH_FOR_A_TAIL
from pncsim.results.summaries import SETTLED_LOAD

_BUSIEST = 3


def comparisons(results: Results) -> list[TextTable]:
    """The summary; and if there are several populations, each one's figures."""
    if results.manifest["kind"] == "link" and results.manifest.get("nr"):
        return [_as_text(results, results.summary, ["strategy"], _NR_LINK)]
    if results.manifest["kind"] == "link":
        heading = "MT outage" if results.manifest.get("is_by_mt") else "outage"
        columns = {heading if name == "outage" else name: cell for name, cell in _LINK.items()}
        if (results.summary["mismapping"] > 0).any():
            columns["mis-mapped\n% of slots"] = lambda row: figure_text(100 * row["mismapping"])
        tables = [_as_text(results, link_figures(results, results.summary), ["strategy"], columns)]
        if "rates" in results.tables:
            tables.append(_as_text(results, sum_rates(results), ["scheme"], _RATES))
        return tables
    load = {
        "backhaul Mb/s\noffered": lambda row: figure_text(backhaul_bps(row) / 1e6),
        "backhaul Mb/s\ncarried": lambda row: figure_text(carried_bps(row) / 1e6),
    }
    summary = results.summary.assign(limit=[each.name for each in limits(results)])
    if "peak_utilisation" in results.tables["links"]:
        summary = _with_busiest_links(results, summary)
        load["busiest link %\nmean, peak"] = _use_of_a_link
    load["limited by"] = lambda row: row["limit"]
    if results.manifest.get("raced"):
        load = {"runs": lambda row: str(row["replications"])} | load
    tables = [_as_text(results, summary, ["strategy"], _service(results, summary) | load)]
    if (populations := results.tables["populations"])["population"].nunique() > 1:
        names = ["strategy", "population"]
        tables.append(_as_text(results, populations, names, _service(results, populations)))
    if "rates" in results.tables:
        tables.append(_as_text(results, _over_deployments(results), ["scheme"], _DEPLOYED_RATES))
    return tables


def _over_deployments(results: Results) -> pd.DataFrame:
    """Percentiles are over the MTs of all the replications. A sum rate has none."""
    rates = results.tables["rates"]
    keys = [*results.manifest["sweep"], "scheme"]
    of_mts = rates.assign(own=rates["bits_per_symbol"].where(rates["mt"].notna()))
    each = of_mts.groupby(keys, sort=False)
    return pd.DataFrame(
        {
            "fifth": each["own"].quantile(0.05),
            "median": each["own"].median(),
            "sum": each["bits_per_symbol"].sum() / each["replication"].nunique(),
        }
    ).reset_index()


def _with_busiest_links(results: Results, summary: pd.DataFrame) -> pd.DataFrame:
    """The greatest mean and the greatest peak of each run, as means over the replications."""
    keys = ["strategy", *results.manifest["sweep"]]
    figures = ["utilisation", "peak_utilisation"]
    by_run = results.tables["links"].groupby([*keys, "replication"])[figures].max()
    return summary.join(by_run.groupby(keys).mean(), on=keys)


def _use_of_a_link(row: Any) -> str:
    if not row["peak_utilisation"] > 0:
        return "-"
    return f"{100 * row['utilisation']:.0f}, {100 * row['peak_utilisation']:.0f}"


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


def links_table(results: Results) -> TextTable | None:
    """The busiest few of each strategy at each sweep point, as means over the replications."""
    keys = ["strategy", *results.manifest["sweep"]]
    links = described_links(results.tables, [*keys, "replication"])
    if "peak_bps" not in links:
        return None
    figures = ["capacity_bps", "offered_bps", "peak_bps", "utilisation", "peak_utilisation"]
    means = links.groupby([*keys, "name"], sort=False)[[*figures, "dropped_share", "strain"]].mean()
    places = means.groupby(keys)["strain"].rank(method="first", ascending=False)
    busiest = means[places <= _BUSIEST].reset_index().rename(columns={"name": "link"})
    return _as_text(results, busiest, ["strategy", "link"], _OF_A_LINK)


def background_table(results: Results) -> TextTable | None:
    """Each flow of other traffic, as means over the replications."""
    if "background" not in results.tables:
        return None
    keys = ["strategy", *results.manifest["sweep"], "flow", "class"]
    flows = results.tables["background"].groupby(keys, sort=False)
    figures = ["offered_bps", "carried_bps", "loss", "latency_p50_s", "latency_p99_s"]
    means = flows[figures].agg(_mean_or_unknown).reset_index()
    return _as_text(results, means, ["strategy", "flow", "class"], _OF_A_FLOW)


def _mean_or_unknown(values: "pd.Series[float]") -> float:
    return float(values.mean(skipna=False))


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
    summary = results.summary
    notes = []
    if summary["strategy"].isin(results.manifest["unlimited"]).any():
        notes.append("* ignores the links' capacity, so it is a yardstick and not a choice")
    if "replications" not in summary:
        return notes
    if results.manifest.get("raced") and summary["replications"].nunique() > 1:
        notes.append(
            "Contenders that dropped out met fewer deployments, and these are their means over"
            " those. The ranking allows for how the best fared on the same ones"
        )
    if SETTLED_LOAD in summary and summary[SETTLED_LOAD].notna().any():
        notes.append(_settled_loads(results))
    if (summary["loss"] == 0).any():
        notes.append("Beside a loss of 0 stands the most that it could be, with 95% confidence")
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
            f"p99 has no interval with under {ENOUGH_FOR_A_TAIL} replications that lie close"
            " together, because a rare bad deployment may have been missed"
        )
    return notes


def _settled_loads(results: Results) -> str:
    """Each strategy's, or their range over the sweep."""
    settled = results.summary.dropna(subset=SETTLED_LOAD)
    each = []
    for strategy, own in settled.groupby("strategy", sort=False)[SETTLED_LOAD]:
        ends = dict.fromkeys(f"{load:g}" for load in (own.min(), own.max()))
        each.append(f"{' to '.join(ends)} for {strategy}")
    return (
        f"The load settled at {', '.join(each)}, in MTs for each antenna. The intervals hold for"
        " these loads. Another seed may settle a step away, which can move a lead by about 1% of"
        " goodput; to judge one that small, sweep 'pairing.load'"
    )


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
    has_rivals = len(table) > len(table[keys].drop_duplicates()) if keys else False
    return TextTable(
        [*map(key_words, keys), *names, *columns], rows, len(lead), len(keys) * has_rivals
    )


def _zero(bound: float) -> str:
    """None was seen, and the truth is below this."""
    return f"0 (< {bound:.2g})"


def _outage(row: Any) -> str:
    return figure_text(row["outage"]) if row["errors"] else _zero(row["outage_high"])


def loss_text(row: Any) -> str:
    """With packets pending, from what it is if they all arrive to what it is if none does."""
    if (pending := row.get("pending_share", 0)) > 0:
        least = 0.0 if math.isnan(row["loss"]) else row["loss"] * (1 - pending)
        return f"{figure_text(100 * least)} to {figure_text(100 * (least + pending))}"
    if math.isnan(row["loss"]) or not (row["loss"] or row["loss_high"] > 0):
        return figure_text(row["loss"])
    return figure_text(100 * row["loss"]) if row["loss"] else _zero(100 * row["loss_high"])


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
        else _zero(100 * row["block_error_rate_high"])
    ),
    "slots": lambda row: str(row["slots"]),
    "payload\nMb/s": lambda row: figure_text(row["backhaul_payload_bps"] / 1e6),
}
_RATES: dict[str, Callable[[Any], str]] = {
    "Eb/N0\ndB": lambda row: f"{row['ebn0_db']:g}",
    "sum rate\nbits/symbol": lambda row: figure_text(row["bits_per_symbol"]),
}
_DEPLOYED_RATES: dict[str, Callable[[Any], str]] = {
    "5% of MTs below\nbits/symbol": lambda row: figure_text(row["fifth"]),
    "median\nbits/symbol": lambda row: figure_text(row["median"]),
    "mean sum rate\nbits/symbol": lambda row: figure_text(row["sum"]),
}
_OF_A_FLOW: dict[str, Callable[[Any], str]] = {
    "offered\nMb/s": lambda row: figure_text(row["offered_bps"] / 1e6),
    "carried\nMb/s": lambda row: figure_text(row["carried_bps"] / 1e6),
    "loss\n%": lambda row: figure_text(100 * row["loss"]),
    "p50\nms": lambda row: figure_text(row["latency_p50_s"] * 1e3),
    "p99\nms": lambda row: figure_text(row["latency_p99_s"] * 1e3),
}
_OF_A_LINK: dict[str, Callable[[Any], str]] = {
    "capacity\nMb/s": lambda row: figure_text(row["capacity_bps"] / 1e6).replace("inf", "-"),
    "mean load\nMb/s": lambda row: figure_text(row["offered_bps"] / 1e6),
    "peak load\nMb/s": lambda row: figure_text(row["peak_bps"] / 1e6),
    "used %\nmean, peak": _use_of_a_link,
    "packets\ndropped %": lambda row: figure_text(100 * row["dropped_share"]),
}
_NETWORK: dict[str, Callable[[Any], str]] = {
    "goodput\nMb/s": lambda row: figure_text(row["goodput_bps"] / 1e6),
    "loss\n%": loss_text,
    "p50\nms": lambda row: figure_text(row["latency_p50_s"] * 1e3),
    "p99\nms": lambda row: figure_text(row["latency_p99_s"] * 1e3),
}
