"""Who leads among contenders that have met the same deployments, though not all as many."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from pncsim.results.differences import Gap, NetworkSample
from pncsim.results.summaries import is_censored
from pncsim.scenario.figures import Measure

BY_A_FALLBACK = 0.1  # of the blocks. Past that, a result is not the strategy's own.


class Entrant:
    """One strategy at one setting of the choices. `runs` are those that `with_trials` gives."""

    def __init__(self, strategy: str, setting: str, runs: pd.DataFrame, objective: Measure) -> None:
        self.strategy = strategy
        self.name = f"{strategy} ({setting})" if setting else strategy
        self.runs = runs
        self.objective = objective
        self.replications = len(runs)
        name = objective.name
        self.mean = math.nan if is_censored(runs, name) else float(runs[name].mean())
        self.is_by_a_fallback = bool(runs["fallback_share"].mean() > BY_A_FALLBACK)
        self._sample = NetworkSample(runs, [name], is_raced=True)

    def ahead_of(self, rival: "Entrant") -> Gap:
        """Over the replications that both have."""
        more = Gap(*self._sample.less(rival._sample))
        return more if self.objective.sign > 0 else -more


class Lead(NamedTuple):
    leader: Entrant
    gaps: dict[Entrant, Gap]  # to each rival, the nearest first


def lead_among(entrants: Sequence[Entrant]) -> Lead | None:
    """The leader is the best of those with most replications. None if none has the figure."""
    known = [each for each in entrants if not math.isnan(each.mean)]
    if not known:
        return None
    leader = max(known, key=lambda each: (each.replications, each.objective.sign * each.mean))
    gaps = {rival: leader.ahead_of(rival) for rival in known if rival is not leader}
    comparable = [rival for rival, gap in gaps.items() if not math.isnan(gap.mean)]
    nearest_first = sorted(comparable, key=lambda rival: gaps[rival].mean)
    return Lead(leader, {rival: gaps[rival] for rival in nearest_first})
