"""The report: one HTML file that needs no network, and the same charts as figures."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import vl_convert

from pncsim.report import latency_charts, link_charts, network_charts, nr_link_charts
from pncsim.report.answer import answer
from pncsim.report.site_map import site_map
from pncsim.report.style import Chart
from pncsim.report.table import comparisons, footnotes
from pncsim.results.folder import write_folder
from pncsim.results.results import REPORT, Results

_MOST_ROWS = 300
_EXPOSE = "window.vegaEmbed = vegaEmbed;"


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    caption: str
    spec: dict[str, Any]  # Vega-Lite


_LINK = (
    (
        "outage",
        "Outage",
        "Bars are 95% intervals. An open triangle is the upper bound where no error was seen.",
        link_charts.outage,
    ),
    (
        "mismapping",
        "Mis-mapping",
        "Slots in which the estimates lead to other row spaces than the true channel would.",
        link_charts.mismapping,
    ),
    (
        "load",
        "Backhaul load",
        "The mean over Eb/N0, without control messages. At up to twelve sweep points.",
        link_charts.load,
    ),
    (
        "rates",
        "Achievable rates",
        "With Gaussian signals and long codes, and with pilots not charged. cut-set is the limit.",
        link_charts.rates,
    ),
)
_NR_LINK = (
    (
        "throughput",
        "Throughput",
        "Blocks delivered over slots used, retransmissions included. Bars are 95% intervals.",
        nr_link_charts.throughput,
    ),
    (
        "block-errors",
        "Block errors",
        "Bars are 95% intervals. A point at which no error was seen is left out.",
        nr_link_charts.block_errors,
    ),
)
_NETWORK = (
    (
        "trade-off",
        "Goodput against the load offered to the backhaul",
        "A point for each strategy at up to 200 sweep points. Higher and further left is better.",
        network_charts.trade_off,
    ),
    (
        "comparison",
        "Comparison",
        "Means over the replications, with 95% intervals unless they are too few to tell. Backhaul"
        " load is payload, control and headers in both directions: offered as they enter, and"
        " carried if they reach their destination. Latency is that of the packets that were"
        " delivered, and is left out if too many were still pending. Ideal CoMP ignores the links'"
        " capacity. At up to twelve combinations of the other swept keys, and 2,000 points.",
        network_charts.comparison,
    ),
    (
        "latency",
        "Latency",
        "Of the packets that were not lost, at up to six sweep points. A curve ends below 100% if"
        " some were still pending.",
        latency_charts.distributions,
    ),
    (
        "stages",
        "Where latency comes from",
        "For the block that completes a packet: waiting at the MT, earlier tries included; the"
        " slot; reports and selection; and the instruction's way back with the payload's way in."
        " At up to twelve sweep points.",
        latency_charts.stages,
    ),
    (
        "causes",
        "Where losses come from",
        "A transmission fails on the backhaul if it would have been decoded had every message"
        " arrived in time. A lost packet counts under its root cause: one that missed its deadline,"
        " or found its MT's queue full, is the backhaul's if that dropped it or held it up. At up"
        " to twelve sweep points.",
        network_charts.causes,
    ),
    (
        "time",
        "Over time",
        "The first replication, warm-up included, at up to six sweep points. A solid line marks a"
        " failure, and a dashed one a return.",
        network_charts.over_time,
    ),
    ("map", "Deployment", "The first replication. A link shows its busier direction.", site_map),
)


def charts(results: Results) -> dict[str, Chart]:
    """The report's Altair charts, by name. A notebook shows them, and `.save` writes them."""
    of_a_link = _NR_LINK if results.manifest.get("nr") else _LINK
    plan = of_a_link if results.manifest["kind"] == "link" else _NETWORK
    return {name: chart for name, *_, draw in plan if (chart := draw(results)) is not None}


def figures(results: Results) -> list[Figure]:
    words = {name: (title, caption) for name, title, caption, _ in (*_LINK, *_NR_LINK, *_NETWORK)}
    drawn = charts(results).items()
    return [Figure(name, *words[name], chart.to_dict(validate=False)) for name, chart in drawn]


def render(spec: dict[str, Any], kind: str) -> bytes:
    """A chart as `svg`, `pdf` or `png`."""
    if kind == "svg":
        return vl_convert.vegalite_to_svg(spec).encode()
    if kind == "pdf":
        return vl_convert.vegalite_to_pdf(spec)
    return vl_convert.vegalite_to_png(spec, scale=2)


def write_report(results: Results, folder: Path, figure_kind: str | None = None) -> Path:
    """Write report.html, and with `figure_kind` each chart under figures/."""
    drawn = figures(results)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pncsim.report", "."), autoescape=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("page.html").render(
        manifest=results.manifest,
        answer=answer(results),
        tables=comparisons(results),
        footnotes=footnotes(results),
        most_rows=_MOST_ROWS,
        remarks=[*results.warnings, *results.manifest["notices"]],
        figures=drawn,
        vega=vl_convert.javascript_bundle(_EXPOSE).replace("</script", "<\\/script"),
    )
    files = {REPORT: page.encode()}
    if figure_kind:
        files |= {f"figures/{f.name}.{figure_kind}": render(f.spec, figure_kind) for f in drawn}
    write_folder(folder, files, [])
    return folder / REPORT
