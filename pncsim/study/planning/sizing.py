"""A capacity for every link, such that together they meet the targets.

Runs over ample links give each link's mean and peak load. One level then raises all links together
from below their means to beyond their peaks, and a search finds the least level that will do.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pncsim.backhaul.media.contract import SharedMedium
from pncsim.backhaul.rewiring import Ends, Rewiring
from pncsim.backhaul.spans import Laid, lay_out
from pncsim.backhaul.topologies.contract import Graph
from pncsim.base.errors import InputError
from pncsim.base.units import SIZE
from pncsim.inputs.link_columns import OwnFigures
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.planning.attempts import Case
from pncsim.study.planning.keys import graph_of, set_rates
from pncsim.study.planning.search import Search
from pncsim.study.planning.targets import Target, missed
from pncsim.study.planning.verdicts import rank_serving, replications_for, verdict_of
from pncsim.study.rounds import Stages

_LOWEST = 0.01  # levels
_USUAL = 6.0
_PAST_THE_PEAKS = 1000.0
_RAISE = 1.05
_MOST_RAISES = 15


@dataclass(frozen=True)
class _Run:
    case: Case

    @property
    def config(self) -> NetworkConfig:
        return self.case.config

    def run(self, progress: Progress) -> Tables:
        return self.case.run()


@dataclass(frozen=True)
class Level:
    """At 1 every link has its mean load, and at `burstiest` its peak."""

    config: NetworkConfig
    strategy: int
    loads_bps: dict[Ends, tuple[float, float]]  # the mean and the peak of each link that is sized
    least_bps: Mapping[Ends, float]  # below which a link's medium could not exist

    is_capacity = leaves_the_air = True

    @property
    def is_idle(self) -> bool:
        return not self.loads_bps

    @property
    def burstiest(self) -> float:
        return max([peak / mean for mean, peak in self.loads_bps.values()] + [2.0])

    @property
    def span(self) -> tuple[float, float, float]:
        return _LOWEST, _USUAL, _PAST_THE_PEAKS * self.burstiest

    def sizes_bps(self, level: float) -> dict[Ends, float]:
        burstiest = self.burstiest
        between = min(max(level, 1.0), burstiest)
        way = math.log(between) / math.log(burstiest)
        return {
            ends: max(
                float(f"{mean * (peak / mean) ** way * level / between:.3g}"),
                self.least_bps.get(ends, 0.0),
            )
            for ends, (mean, peak) in self.loads_bps.items()
        }

    def case(self, value: float, replication: int) -> Case:
        strategy = self.config.strategies[self.strategy]
        return Case(self.config, strategy, replication, Rewiring(self.sizes_bps(value)))

    def shown(self, value: float) -> str:
        return "any capacity"


def size_links(
    config: NetworkConfig, strategy: int, targets: list[Target], share: float | None, rounds: Stages
) -> list[dict[str, Any]]:
    """A row for each link.

    The sizes follow the loads of the scenario's own replications, which would flatter them. So as
    many others must be served too.
    """
    count = replications_for(config, share)
    graph = _common_graph(config, 2 * count)
    fixed = set_rates(config, graph)
    loads = _loads(rounds.run(_over_ample_links(config, strategy, graph, count)), graph)
    is_unlimited = config.strategies[strategy].unlimited_backhaul
    laid = lay_out(graph, config.backhaul)
    pooled = _with_media_as_one(loads, laid)
    least_bps = {ends: each.medium.least_bps for ends, each in laid.items()}
    sized = {e: own for e, own in pooled.items() if own[0] and frozenset(e) not in fixed}
    level = Level(config, strategy, {} if is_unlimited else sized, least_bps)
    searches = rounds.run([Search(level, targets, each) for each in range(2 * count)])
    found = pd.concat(each["found"] for each in searches)
    halves = [
        verdict_of(f, level.span, share, targets, config) for f in (found[:count], found[count:])
    ]
    whole = min(halves, key=lambda each: ("none", "unknown", "least", "any").index(each["verdict"]))
    sizes_bps: dict[Ends, float] = {}
    if whole["verdict"] == "least":
        least = max(each["share_value"] for each in halves if each["verdict"] == "least")
        whole["why"] = []
        if confirmed := _confirmed(level, least, targets, share, count, rounds):
            sizes_bps = level.sizes_bps(confirmed[0])
            loads = _loads(confirmed[1], graph)
        else:
            whole |= {"verdict": "none", "why": ["wider links do not steadily meet the targets"]}
    elif whole["verdict"] == "any":
        whole["why"] = ["the targets are met whatever the links' capacity"]
    rows = []
    for ends, (mean_bps, peak_bps) in loads.items():
        why = list(whole["why"])
        size_bps = sizes_bps.get(ends, math.nan)
        if sizes_bps and ends not in sizes_bps:
            size_bps = graph.edges[ends]["capacity_bps"]
            reason = fixed.get(frozenset(ends), "carried nothing")
            why.append(f"it {reason}, and is left as it is")
        names = [graph.nodes[node]["name"] for node in ends]
        rows.append(
            {"source": names[0], "target": names[1], "capacity_bps": size_bps}
            | {"delay_s": graph.edges[ends]["delay_s"], "mean_bps": mean_bps, "peak_bps": peak_bps}
            | {key: whole[key] for key in ("verdict", "share", "needs_duration_s")}
            | {"why": "; ".join(why)}
            | _own_figures(graph.edges[ends], laid[ends])
        )
    return rows


def _own_figures(edge: Mapping[str, Any], laid: Laid) -> dict[str, Any]:
    """So that the rows, read as a topology file, give the same network."""
    own = {key: edge[key] for key in OwnFigures._fields if key in edge}
    if "medium" in own:
        own["medium"] = laid.medium_name
    if isinstance(own.get("buffer"), float):
        own["buffer"] = SIZE.show(own["buffer"])
    if laid.medium.use != "wire" and laid.span.length_m is not None:
        own["length_m"] = laid.span.length_m
    return own


def _common_graph(config: NetworkConfig, replications: int) -> Graph:
    first = graph_of(config)
    for replication in range(1, 1 if config.aps.file else replications):
        if set(map(frozenset, graph_of(config, replication).edges)) != set(
            map(frozenset, first.edges)
        ):
            raise InputError(
                "--each-link: each replication places the APs anew, and so has other links; fix"
                " them with 'aps.file', or with a layout such as grid"
            )
    return first


def _over_ample_links(config: NetworkConfig, strategy: int, graph: Graph, count: int) -> list[_Run]:
    ample = Rewiring(widened=frozenset(graph.to_directed().edges))
    return [_Run(Case(config, config.strategies[strategy], each, ample)) for each in range(count)]


def _loads(runs: list[Tables], graph: Graph) -> dict[Ends, tuple[float, float]]:
    """What each link's busier direction is offered: its mean, and its highest peak in any run."""
    by_way = pd.concat(each["links"] for each in runs).groupby(["source", "target"])
    means = by_way["offered_bps"].mean().to_dict()
    peaks = by_way["peak_bps"].max().to_dict()
    loads = {}
    for one, other in graph.edges:
        mean = max(means[one, other], means[other, one])
        loads[one, other] = mean, max(peaks[one, other], peaks[other, one], mean)
    return loads


def _with_media_as_one(
    loads: dict[Ends, tuple[float, float]], laid: dict[Ends, Laid]
) -> dict[Ends, tuple[float, float]]:
    """The links of a shared medium get one size, from the sums of their loads."""
    shared = {e: laid[e].medium_name for e in loads if isinstance(laid[e].medium, SharedMedium)}
    totals = dict.fromkeys(shared.values(), (0.0, 0.0))
    for ends, name in shared.items():
        totals[name] = totals[name][0] + loads[ends][0], totals[name][1] + loads[ends][1]
    return loads | {ends: totals[name] for ends, name in shared.items()}


def _confirmed(
    level: Level,
    least: float,
    targets: list[Target],
    share: float | None,
    count: int,
    rounds: Stages,
) -> tuple[float, list[Tables]] | None:
    """The first level from this on at which enough of each half of the runs meet the targets."""
    for value in (least * _RAISE**step for step in range(_MOST_RAISES)):
        runs = rounds.run([_Run(level.case(value, each)) for each in range(2 * count)])
        are_met = [not missed(targets, each) for each in runs]
        if min(sum(are_met[:count]), sum(are_met[count:])) >= rank_serving(share, count):
            return value, runs
    return None
