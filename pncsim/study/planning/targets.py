"""What a plan asks of a run, and how long a run it takes to show that."""

import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from pncsim.base.errors import InputError
from pncsim.results.measuring import Tables, measured, totals
from pncsim.results.summaries import GROWING
from pncsim.scenario.figures import Measure
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig

_TESTS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_RARE = ("loss", "pending_share", "block_error_rate")


@dataclass(frozen=True)
class Target:
    measure: Measure
    test: str
    limit: float
    text: str

    @classmethod
    def parse(cls, text: str) -> "Target":
        """
        >>> Target.parse("cars.latency_p99.9_s <= 10 ms").limit, Target.parse("loss<1%").limit
        (0.01, 0.01)
        """
        if not (match := re.fullmatch(r"\s*([^<>=]+?)\s*(<=|>=|<|>)(.+)", text)):
            raise InputError(f"--target {text!r}: write it like 'loss<=0.01'")
        name, test, limit = match.groups()
        try:
            measure = Measure.parse(name)
        except InputError as error:
            raise InputError(f"--target: {error}") from None
        try:
            return cls(measure, test, measure.dimension.parse(limit.strip()), text.strip())
        except ValueError as error:
            raise InputError(f"--target {name}: {error}") from None

    @property
    def is_of_packets(self) -> bool:
        return self.measure.figure.startswith(("loss", "latency"))

    @property
    def allowance(self) -> float | None:
        """The share of packets, or of blocks, that may go wrong, if that is what it limits."""
        if not self.test.startswith("<"):
            return None
        if self.measure.quantile:
            return 1 - self.measure.quantile
        return self.limit if self.measure.figure in _RARE else None

    @property
    def counted(self) -> str:
        return "blocks" if self.measure.figure == "block_error_rate" else "packets"

    @property
    def fewest(self) -> float:
        """That a replication needs, so that one of them going wrong is within the allowance.

        Three such replications with no fault then show the target with 95% confidence.

        >>> [Target.parse(t).fewest for t in ("loss<=1%", "latency_p99.9_s<1", "fairness>0.9")]
        [100, 1000, 0]
        """
        if self.allowance is None:
            return 0
        return math.ceil(round(1 / self.allowance, 6)) if self.allowance else math.inf

    def count(self, tables: Tables) -> int:
        column = "blocks_sent" if self.counted == "blocks" else "packets_offered"
        return int(totals(tables, self.measure)[column])

    def miss(self, tables: Tables) -> str | None:
        """Loss and latency are met where there are no packets."""
        if self.is_of_packets and not self.count(tables):
            return None
        value = measured(tables, self.measure)
        if _TESTS[self.test](value, self.limit):
            return None
        shown = "not known" if math.isnan(value) else self.measure.dimension.show(value, 3)
        return f"{self.measure.name} is {shown.replace(' %', '%')}"


def parse_targets(scenario: Scenario, texts: Iterable[str], purpose: str) -> list[Target]:
    wanted = [Target.parse(text) for text in ([texts] if isinstance(texts, str) else texts)]
    if scenario.kind != "network" or not wanted:
        raise InputError(f"{purpose} needs a network scenario, and a target such as 'loss<=0.01'")
    for point, target in product(scenario.points, wanted):
        assert isinstance(point.config, NetworkConfig)
        try:
            target.measure.require_population(point.config.population_names)
        except InputError as error:
            raise InputError(f"--target {target.text!r}: {error}") from None
    return wanted


def missed(targets: list[Target], tables: Tables) -> list[str]:
    """Loss and latency say nothing of packets that are stuck.

    In a short run the queues may grow by chance, which errs toward wider links.
    """
    found = [text for each in targets if (text := each.miss(tables))]
    of_packets = [each.measure for each in targets if each.is_of_packets]
    is_pending = any(totals(tables, each)["pending_share"] > 0 for each in of_packets)
    # The growth is that of all queues, and one population's target must not answer for another's.
    is_growing = any(not each.population for each in of_packets) and (
        tables["runs"]["queue_growth"].iloc[0] > GROWING
    )
    return found + ["the queues have not settled"] * bool(is_pending or is_growing)
