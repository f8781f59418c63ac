"""Saying so where a site can never deliver, or a backhaul policy never grant, anything."""

import math
from collections.abc import Iterator

import simpy

from pncsim.backhaul.topologies.contract import build_graph, find_cpus
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, Clock, ticks
from pncsim.base.errors import some
from pncsim.base.units import TIME
from pncsim.contract.strategy import Strategy
from pncsim.mac.policies.contract import AdmissionPolicy, Plan
from pncsim.mac.traffic import Traffic
from pncsim.nr.mac.admission import NrAdmission
from pncsim.nr.pusch.sending import format_of
from pncsim.nr.pusch.streaming import Streamed
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_strategies import at_sites, in_use

_CURE = "raise the links' capacity or buffer"


def sites_out_of_use(config: NetworkConfig) -> Iterator[str]:
    """On NR, in the first replication."""
    if not config.radio.nr:
        return
    streams = Streams(config.seed)
    clock = Clock(simpy.Environment())
    graph = build_graph(deploy(config, streams), config.backhaul)
    cpus = find_cpus(graph, config.cpu.also_at)
    backhaul = Backhaul(clock, graph, cpus, config.backhaul, streams, unlimited=False)
    yield from _past_the_window(config, backhaul)
    yield from _never_granted(config, backhaul, clock)


def _past_the_window(config: NetworkConfig, backhaul: Backhaul) -> Iterator[str]:
    names = {node: data["name"] for node, data in backhaul.graph.nodes(data=True)}
    for label, split, sites in _with_their_sites(config):
        if not isinstance(split, Streamed):
            continue
        if not (far := sorted(sites & _too_far(split, backhaul))):
            yield from _past_it_by_waiting(label, split, sites, backhaul)
            continue
        crossed = {link for site in far for link in backhaul.routes[backhaul.master[site]][site]}
        used = [ends for ends, link in backhaul.links.items() if link in crossed]
        source, target = max(used, key=lambda ends: backhaul.links[ends].delay)
        delay_s = backhaul.graph.edges[source, target]["delay_s"]
        key = "backhaul.delay" if delay_s == config.backhaul.delay else "backhaul.topology"
        yield (
            f"{key}: nothing of {label} from {some([names[site] for site in far])} can meet its"
            f" 'window' of {TIME.show(split.window)}, as {names[source]} to {names[target]} alone"
            f" takes {TIME.show(delay_s)}; shorten the path, widen the window, or choose split-6"
        )


def _past_it_by_waiting(
    label: str, split: Streamed, sites: set[int], backhaul: Backhaul
) -> Iterator[str]:
    for site in sorted(sites):
        path = backhaul.routes[backhaul.master[site]][site]
        if sum(link.delay + link.wait for link in path) >= ticks(split.window):
            slowest = max(path, key=lambda link: link.wait)
            wait = TIME.show(slowest.wait / TICKS_PER_SECOND, 3)
            yield (
                f"backhaul.medium: the symbols of {label} may wait {wait}"
                f" for a turn on {slowest.medium}, and so miss their 'window' of"
                f" {TIME.show(split.window)}; shorten its turns or frames, on a PON use 'grants:"
                " cooperative', or choose split-6"
            )
            return


def _with_their_sites(config: NetworkConfig) -> Iterator[tuple[str, Strategy, set[int]]]:
    """Each strategy that a run uses, after the run's label."""
    for place, strategy in in_use(config):
        at = at_sites(config, config.strategies[place])
        yield config.labels[place], strategy, {i for i, each in enumerate(at) if each == strategy}


def _too_far(split: Streamed, backhaul: Backhaul) -> set[int]:
    delays = backhaul.path_delays()
    return {site for site, delay in enumerate(delays) if delay >= ticks(split.window)}


def _never_granted(config: NetworkConfig, backhaul: Backhaul, clock: Clock) -> Iterator[str]:
    """Those for which the policy refuses even one PRB, with nothing else queued."""
    policy = config.backhaul.policy
    nr = config.radio.nr
    graph = backhaul.graph
    if not (nr and isinstance(policy, AdmissionPolicy)) or policy.tells_mts_apart:
        return  # one that does may refuse this MT, or at this time, and grant others
    admission = NrAdmission(clock, config, backhaul)
    least = [format_of(1, nr.schemes[0], tuple(nr.dmrs), config.radio.layout == "levels")]
    for label, strategy, sites in _with_their_sites(config):
        if isinstance(strategy, Streamed) and strategy.is_constant:
            continue
        refused = []
        too_far = _too_far(strategy, backhaul) if isinstance(strategy, Streamed) else set()
        for site in sorted(each for each in sites - too_far if backhaul.paths[each]):
            asked = Plan(strategy, [site * config.aps.sectors])
            if not admission.admit(0, [0], asked, least, math.inf, lambda prbs: None):
                refused.append(graph.nodes[site]["name"])
        if refused:
            cure = _CURE + ", lower their delay, or widen its 'window'" * isinstance(
                strategy, Streamed
            )
            yield (
                f"backhaul.policy: {policy.use} can never grant anything under {label} at"
                f" {some(refused)}, as not even one PRB fits the path; {cure}"
            )


def why_nothing_was_sent(config: NetworkConfig, packets_offered: int) -> str | None:
    """Of a run with no block on the air. None unless its MTs had data and a policy could refuse."""
    is_full = any(each.traffic.require(Traffic).saturated for each in config.populations)
    policy = config.backhaul.policy
    if not (isinstance(policy, AdmissionPolicy) and (packets_offered or is_full)):
        return None
    return (
        f"nothing was granted under the policy {policy.use}, though MTs had data. Unless failures"
        f" or a short run explain that, no grant fits the backhaul in time, so {_CURE}"
    )
