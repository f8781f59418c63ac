"""What a plan asks of a run, and how to tell before the run's end that it cannot be met."""

import operator
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pncsim.air.memory import AirMemory
from pncsim.base import units
from pncsim.base.errors import InputError, suggest
from pncsim.metrics.ledger import Ledger
from pncsim.network.common import Network
from pncsim.results.summaries import GROWING
from pncsim.scenario.figures import FIGURES
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy
from pncsim.study.network import run_network

_TESTS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_TAILS = {"latency_p50_s": 0.5, "latency_p99_s": 0.01}
_ARRIVED = 0.9  # of all that has been offered, about what a network that keeps up has delivered
_MOST_GUESSED = 3.0
LIGHT_LOAD = 0.5


@dataclass(frozen=True)
class Target:
    figure: str
    test: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Target":
        """
        >>> Target.parse("latency_p99_s <= 10 ms").limit, Target.parse("loss<1%").limit
        (0.01, 0.01)
        """
        if not (match := re.fullmatch(r"\s*(\w+)\s*(<=|>=|<|>)(.+)", text)):
            raise InputError(f"--target {text!r}: write it like 'loss<=0.01'")
        figure, test, limit = match.groups()
        if figure not in FIGURES:
            raise InputError(f"--target: {figure!r} is not a figure; {suggest(figure, FIGURES)}")
        dimension = {"s": units.TIME, "bps": units.RATE}.get(figure.split("_")[-1], units.SHARE)
        try:
            return cls(figure, test, dimension.parse(limit.strip()))
        except ValueError as error:
            raise InputError(f"--target {figure}: {error}") from None

    def is_out_of_reach(self, ledger: Ledger, packets: int) -> bool:
        """Even if all goes well with the rest of the run's packets."""
        if not self.test.startswith("<"):
            return False
        if self.figure == "loss":
            return sum(each.packets_dropped for each in ledger.accounts) > self.limit * packets
        if tail := _TAILS.get(self.figure):
            return sum(each.surely_over(self.limit) for each in ledger.latencies) > tail * packets
        return False


def missed(targets: list[Target], row: "pd.Series[Any]") -> list[str]:
    """Loss and latency say nothing of packets that are stuck, and are met if there are none."""
    of_packets = [each for each in targets if each.figure.startswith(("loss", "latency"))]
    tested = [each for each in targets if row["packets_offered"] or each not in of_packets]
    failing = (each for each in tested if not _TESTS[each.test](row[each.figure], each.limit))
    found = [f"{each.figure} is {row[each.figure]:.3g}" for each in failing]
    return found + ["the queues have not settled"] * bool(
        of_packets and (row["packets_pending"] or row["queue_growth"] > GROWING)
    )


class _SurelyMissedError(Exception):
    pass


def until_missed(
    config: NetworkConfig,
    strategy: Strategy,
    replication: int,
    targets: list[Target],
    memory: AirMemory | None = None,
) -> float | None:
    """None if all are met. Else a guess at how many times this capacity the load needs.

    The run stops as soon as a miss is certain.
    """
    watched: list[tuple[Network, int | None]] = []

    def watch(world: Network) -> None:
        packets = (memory and memory.packets) or world.packets_to_come()
        if memory:
            memory.packets = packets
            world.share_air(memory)
        watched.append((world, packets))

    def look(share: float) -> None:
        world, packets = watched[0]
        if packets is not None and any(t.is_out_of_reach(world.ledger, packets) for t in targets):
            raise _SurelyMissedError

    with suppress(_SurelyMissedError):
        runs = run_network(config, strategy, replication, look, watch, is_brief=True)["runs"]
        if not missed(targets, runs.iloc[0]):
            return None
    return _overload(watched[0][0])


def _overload(world: Network) -> float:
    """That of the busiest link; or, as a policy may hide it from the links, that of the MTs."""
    tallies = [link.tally() for link in world.backhaul.links.values()]
    busiest = max(each.offered_bits / max(each.capacity_bits, 1) for each in tallies)
    if busiest < LIGHT_LOAD:  # then the MTs' backlog is not the backhaul's doing
        return busiest
    offered, goodput = (world.ledger.flow_bits[each] for each in ("offered", "goodput"))
    return max(busiest, min(_ARRIVED * offered / max(goodput, 1), _MOST_GUESSED))
