"""Saying so where a backhaul policy can never grant anything."""

import math
from collections.abc import Iterator

import simpy

from pncsim.backhaul.topologies.contract import build_graph, find_cpus
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock
from pncsim.base.errors import some
from pncsim.mac.nr.admission import NrAdmission
from pncsim.mac.policies.contract import AdmissionPolicy, Plan
from pncsim.mac.traffic import Traffic
from pncsim.pusch.sending import format_of
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.families.nr import OverNr, Streamed

_CURE = "raise the links' capacity or buffer"


def sites_never_granted(config: NetworkConfig) -> Iterator[str]:
    """On NR: those for which the policy refuses even one PRB, with nothing else queued."""
    policy, nr = config.backhaul.policy, config.radio.nr
    if not (nr and isinstance(policy, AdmissionPolicy)):
        return
    streams, clock = Streams(config.seed), Clock(simpy.Environment())
    graph = build_graph(deploy(config, streams), config.backhaul)
    cpus = find_cpus(graph, config.cpu.also_at)
    backhaul = Backhaul(clock, graph, cpus, config.backhaul, streams, unlimited=False)
    admission = NrAdmission(clock, config, policy, backhaul)
    least = [format_of(1, nr.schemes[0], tuple(nr.dmrs), config.radio.layout == "levels")]
    for label, given in zip(config.labels, config.strategies, strict=True):
        strategy = given.require(OverNr)
        if isinstance(strategy, Streamed) and strategy.is_constant:
            continue
        refused = []
        for site in range(backhaul.cpu):
            asked = Plan(strategy, [site * config.aps.sectors])
            if not admission.admit(0, asked, least, math.inf, lambda prbs: None):
                refused.append(graph.nodes[site]["name"])
        if refused:
            cure = _CURE + ", lower their delay, or widen its 'window'" * strategy.is_streamed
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
