"""The report: one HTML file that needs no network, and the same charts as figures."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import vl_convert

from pncsim.base.errors import InputError, suggest
from pncsim.report import (
    answer_chart,
    latency_charts,
    link_charts,
    mt_charts,
    network_charts,
    nr_link_charts,
)
from pncsim.report.answer import answer
from pncsim.report.bundle import vega_script
from pncsim.report.experiments import gains_table
from pncsim.report.player import player
from pncsim.report.printing.layout import in_points
from pncsim.report.setup import setup
from pncsim.report.several import differing_settings, joined
from pncsim.report.site_map import site_map
from pncsim.report.style import Chart
from pncsim.report.table import background_table, comparisons, footnotes, limits_table, links_table
from pncsim.results.folder import plugin_options, scenario_path, write_file, write_folder
from pncsim.results.results import FIGURES_FOLDER, REPORT, Results

_MOST_ROWS = 300
_PRINT_DPI = 600
OPENING = b'<!doctype html>\n<html lang="en" data-by="pncsim">'
_COMPARED = (
    "objective",
    "goodput",
    "trade-off",
    "comparison",
    "outage",
    "load",
    "throughput",
    "block-errors",
)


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
        "The mean over Eb/N0, without control messages.",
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
        "objective",
        "The objective",
        "What the answer ranks by: means over the replications, with any 95% intervals.",
        answer_chart.objective,
    ),
    (
        "goodput",
        "Goodput",
        "Users' data delivered in time: means over the replications, with 95% intervals. Strategies"
        " meet the same deployments, so their differences are surer than these bars suggest.",
        answer_chart.goodput,
    ),
    (
        "hops",
        "By distance from the CPU",
        "An MT counts at the hops of its best AP, over all the replications.",
        mt_charts.by_hops,
    ),
    (
        "trade-off",
        "Goodput against the load offered to the backhaul",
        "A point for each strategy at each sweep point. Higher and further left is better.",
        network_charts.trade_off,
    ),
    (
        "comparison",
        "Comparison",
        "Means over the replications, with 95% intervals unless they are too few to tell. Backhaul"
        " load is payload, control and headers in both directions: offered as they enter, and"
        " carried if they reach their destination. Latency is that of the packets that were"
        " delivered, and is left out if too many were still pending.",
        network_charts.comparison,
    ),
    (
        "mt-goodput",
        "Each MT's goodput",
        "Over the MTs of all the replications. Bursty traffic spreads it too.",
        mt_charts.goodput,
    ),
    (
        "latency",
        "Latency",
        "Of the packets that were not lost. A curve ends below 100% if some were still pending.",
        latency_charts.distributions,
    ),
    (
        "mt-latency",
        "Each MT's latency",
        "Of the MTs that delivered anything, and had nothing pending at the end.",
        mt_charts.latency,
    ),
    (
        "sinr",
        "Each MT's SINR",
        "From slow gains, at one antenna of its best AP. Its partners in a group are no"
        " interference. Of the MTs that sent anything.",
        mt_charts.sinr,
    ),
    (
        "rates",
        "Each MT's achievable rate",
        "Over the MTs of all the replications, with every MT sending at once on one channel, or"
        " on NR across the carrier. With Gaussian signals and long codes, and with pilots not"
        " charged.",
        mt_charts.rates,
    ),
    (
        "stages",
        "Where latency comes from",
        "For the block that completes a packet: waiting at the MT, earlier tries included; the"
        " slot; reports and selection; and the instruction's way back with the payload's way in.",
        latency_charts.stages,
    ),
    (
        "causes",
        "Where losses come from",
        "A transmission fails on the backhaul if it would have been decoded had every message"
        " arrived in time. A lost packet counts under its root cause: one that missed its deadline,"
        " or found its MT's queue full, is the backhaul's if that dropped it or held it up.",
        network_charts.causes,
    ),
    (
        "time",
        "Over time",
        "The first replication, warm-up included. Goodput is a mean over"
        " about 2.5 ms or more. A solid line marks a failure, and a dashed one a return.",
        network_charts.over_time,
    ),
    ("map", "Deployment", "The first replication. A link shows its busier direction.", site_map),
)


def charts(results: Results) -> dict[str, Chart]:
    """The report's Altair charts, by name. A notebook shows them, and `.save` writes them."""
    return {name: each for name, *_, draw in _plan(results) if (each := draw(results)) is not None}


def chart(results: Results, name: str | None, is_joined: bool = False) -> dict[str, Any]:
    """One of those, or a panel of `comparison`, as Vega-Lite. By default the first."""
    draws: dict[str, Callable[[Results], Chart]] = {
        own: draw for own, *_, draw in _plan(results) if own in _COMPARED or not is_joined
    }
    name = name or next(own for own, draw in draws.items() if draw(results) is not None)
    for panel in network_charts.PANELS if results.manifest["kind"] == "network" else ():
        draws[panel] = partial(network_charts.comparison, names=[panel])
    if name not in draws:
        raise InputError(f"there is no chart called {name!r}; {suggest(name, draws)}")
    if (drawn := draws[name](results)) is None:
        raise InputError(f"these results have nothing to draw in the chart {name!r}")
    return dict(drawn.to_dict(validate=False))


def _plan(results: Results) -> tuple[tuple[str, str, str, Callable[[Results], Chart]], ...]:
    """The first is the answer's."""
    if results.manifest["kind"] == "network":
        return _NETWORK
    if results.manifest.get("nr"):
        return _NR_LINK
    is_ranked_so = results.manifest.get("objective") == "mismapping"
    if is_ranked_so and (results.summary["mismapping"] > 0).any():
        return _LINK[1], _LINK[0], *_LINK[2:]
    return _LINK


def figures(results: Results, only: Collection[str] | None = None) -> list[Figure]:
    return [
        Figure(name, title, caption, drawn.to_dict(validate=False))
        for name, title, caption, draw in _plan(results)
        if (only is None or name in only) and (drawn := draw(results)) is not None
    ]


def render(spec: dict[str, Any], kind: str, dpi: float = 144) -> bytes:
    """A chart as `svg`, `pdf` or `png`."""
    if kind == "svg":
        return vl_convert.vegalite_to_svg(spec).encode()
    if kind == "pdf":
        return vl_convert.vegalite_to_pdf(spec)
    return vl_convert.vegalite_to_png(spec, ppi=dpi)


def printed(spec: dict[str, Any], kind: str) -> bytes:
    """One that is laid out for print."""
    drawn = render(spec, kind, _PRINT_DPI)
    return in_points(drawn) if kind == "svg" else drawn


def write_report(results: Results, folder: Path, figure_kind: str | None = None) -> Path:
    """Write report.html, and with `figure_kind` each chart under figures/."""
    drawn = figures(results)
    is_network = results.manifest["kind"] == "network"
    scenario = scenario_path(folder).name
    page = _page(
        results,
        drawn,
        {"": results},
        why=limits_table(results) if is_network else None,
        gains=gains_table(results, results.tables["why"]) if "why" in results.tables else None,
        links=links_table(results) if is_network else None,
        flows=background_table(results),
        film=player(results),
        rerun=f"pncsim run {scenario}{plugin_options(Path(), results.manifest)} -o again",
    )
    files = {REPORT: page}
    for each in drawn if figure_kind else ():
        files[f"{FIGURES_FOLDER}/{each.name}.{figure_kind}"] = render(each.spec, str(figure_kind))
    write_folder(folder, files, [])
    return folder / REPORT


def write_comparison(studies: Mapping[str, Results], path: Path) -> None:
    """One page for several folders, by their names."""
    whole = joined(studies)
    drawn = figures(whole, _COMPARED)
    write_file(path, _page(whole, drawn, studies, differing=differing_settings(studies)))


def template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pncsim.report", "."), autoescape=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template(name)


def _page(
    results: Results, drawn: list[Figure], studies: Mapping[str, Results], **more: Any
) -> bytes:
    page = template("page.html").render(
        name=results.manifest["name"],
        setup=setup(next(iter(studies.values()))),
        answer=answer(results),
        figures=drawn,
        studies=[(name, s.manifest, comparisons(s), footnotes(s)) for name, s in studies.items()],
        remarks=[
            f"{name}: " * bool(name) + remark
            for name, each in studies.items()
            for remark in (*each.warnings, *each.manifest["notices"])
        ],
        most_rows=_MOST_ROWS,
        vega=vega_script(),
        **more,
    )
    return page.encode()
