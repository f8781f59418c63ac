"""What a plan asks of a run, and how to tell before the run's end that it cannot be met."""

import operator
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pncsim.air.memory import AirMemory
from pncsim.base import units
from pncsim.base.errors import InputError, suggest
from pncsim.metrics.ledger import Ledger
from pncsim.network.common import Network
from pncsim.results.summaries import GROWING
from pncsim.scenario.schema import FIGURES, NetworkConfig
from pncsim.strategies.contract import Strategy
from pncsim.study.network import run_network

_TESTS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_TAILS = {"latency_p50_s": 0.5, "latency_p99_s": 0.01}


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
    """The share of the measured time after which a miss was certain, or None if all are met."""
    watched: list[tuple[Ledger, int]] = []

    def watch(world: Network) -> None:
        if memory:
            world.share_air(memory)
        if (packets := world.packets_to_come()) is not None:
            watched.append((world.ledger, packets))

    def look(share: float) -> None:
        if watched and any(each.is_out_of_reach(*watched[0]) for each in targets):
            raise _SurelyMissedError(share * config.duration - config.warmup)

    try:
        row = run_network(config, strategy, replication, look, watch)["runs"].iloc[0]
    except _SurelyMissedError as stop:
        return float(stop.args[0] / (config.duration - config.warmup))
    return 1.0 if missed(targets, row) else None
