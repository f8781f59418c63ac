"""How long the CPU and the APs wait for each other."""

import math
from dataclasses import dataclass
from itertools import pairwise

from pncsim.network.clock import ticks
from pncsim.network.topology import Graph, routes
from pncsim.network.traffic import Traffic
from pncsim.scenario.schema import NetworkConfig


@dataclass(frozen=True)
class Waits:
    """In ticks. A `hold` of None lasts until even a late instruction would be back."""

    reports: int
    payloads: int
    acknowledgements: int
    hold: int | None


def plan_waits(config: NetworkConfig, graph: Graph, cpu: int) -> Waits:
    """`auto` is long enough that only what was really dropped is given up on.

    That is the round trip through full buffers on the slowest path. With a deadline it is cut to
    half of that, to leave time for another try, but never below one packet's round trip.
    """
    backhaul = config.backhaul
    full_bits = backhaul.buffer_bits or (backhaul.buffer_packets or 1) * backhaul.packet_bits
    paths = [[graph.edges[hop] for hop in pairwise(route)] for route in routes(graph, cpu)]

    def slowest(bits: int) -> float:
        return max(sum(2 * e["delay_s"] + bits / e["capacity_bps"] for e in path) for path in paths)

    deadline = min(p.traffic.require(Traffic).deadline or math.inf for p in config.populations)
    auto = ticks(max(slowest(backhaul.packet_bits), min(slowest(full_bits), deadline / 2)))
    auto += ticks(1e-6)  # so that a message that is just in time does not race the timer
    reports, payloads, hold = config.cpu.report_wait, config.cpu.payload_wait, config.aps.hold
    return Waits(
        auto if reports == "auto" else ticks(reports),
        auto if payloads == "auto" else ticks(payloads),
        auto,
        None if hold == "auto" else ticks(hold),
    )
