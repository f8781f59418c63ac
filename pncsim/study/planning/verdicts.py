"""From the searches of single replications to what can be said of deployments at large."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pncsim.base.errors import InputError
from pncsim.base.units import SHARE, TIME
from pncsim.results.statistics import mean_interval
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.planning.targets import Target

_LEAST_REPLICATIONS = 3
_MOST_SHARE = 0.9999
_LONGER = 4  # times a run, to tell growing queues from swinging ones
_MARGIN = 1.25  # on a duration, as the number of packets varies
FIGURES = ("value", "low", "high", "share", "share_value", "needs_duration_s")


def parse_share(given: str | float) -> float:
    try:
        share = SHARE.parse(given)
    except ValueError:
        share = 0.0
    if not 0 < share <= _MOST_SHARE:
        raise InputError(f"--share {given}: give a share above 0 and up to 99.99%, like 90%")
    return share


def replications_for(config: NetworkConfig, share: float | None) -> int:
    """A new deployment needs no more than the most of n others, in n cases of n + 1."""
    needed = math.ceil(round(share / (1 - share), 6)) if share else 0
    return max(_LEAST_REPLICATIONS, config.replications, needed)


def rank_serving(share: float | None, replications: int) -> int:
    """Which of so many needs, from the least as 1, serves that share of new deployments.

    >>> rank_serving(0.9, 9), rank_serving(0.8, 20), rank_serving(None, 4)
    (9, 17, 4)
    """
    return math.ceil(round(share * (replications + 1), 6)) if share else replications


def verdict_of(
    found: pd.DataFrame,
    span: tuple[float, float, float],
    share: float | None,
    targets: list[Target],
    config: NetworkConfig,
) -> dict[str, Any]:
    """`found` has a row of each replication's search. `why` is a list of remarks."""
    verdicts = set(found["verdict"])
    blank = dict.fromkeys(FIGURES, math.nan)
    failing = found[found["verdict"] == "none"]
    rank = rank_serving(share, len(found))
    why = [
        f"{text} (in one replication; {len(failing)} of {len(found)} miss)"
        for text in failing["why"][:1]
    ]
    counts = found["counts"].dropna().tolist()  # of those whose figures were within the targets
    if len(counts) >= rank and (shortfall := _too_short(np.array(counts), targets, config)):
        return {"verdict": "unknown", **blank, **shortfall}
    if 0 < len(found) - len(failing) < rank <= len(counts):  # only some, and only by their queues
        longer = TIME.show(_LONGER * config.duration, 2)
        why = [f"{why[0]}, which may be chance; --set 'duration={longer}' should tell"]
        return {"verdict": "unknown", **blank, "needs_duration_s": TIME.parse(longer), "why": why}
    if len(found) - len(failing) < rank:
        return {"verdict": "none", **blank, "why": why}
    if {"least", "most"} <= verdicts:
        return {
            "verdict": "none",
            **blank,
            "why": ["the replications disagree on which side is better"],
        }
    served = found[found["verdict"] != "none"]
    blank["share"] = share or len(found) / (len(found) + 1)
    if not verdicts & {"least", "most"}:
        return {"verdict": "any", **blank, "why": why}
    verdict = "least" if "least" in verdicts else "most"
    (low, _, high) = span
    needs = served["value"].fillna(low if verdict == "least" else high).to_numpy(float)
    # On a logarithmic scale where there is one, so that the interval stays above zero.
    ends = np.exp(mean_interval(np.log(needs))) if low > 0 else np.array(mean_interval(needs))
    if "any" in verdicts:
        why.append("some replications met the targets over the whole range")
    if math.isnan(ends[1]):
        why.append("the replications agree, and are too few for an interval")
    elif ends[1] < low * (1 - 1e-9) or ends[2] > high * (1 + 1e-9):
        why.append("the interval is cut at the search's end, so it says little; add replications")
    figures = dict(zip(("value", "low", "high"), ends.clip(low, high).tolist(), strict=True))
    figures["share_value"] = sorted(needs.tolist(), reverse=verdict == "most")[rank - 1]
    return {"verdict": verdict, **blank, **figures, "why": why}


def _too_short(counts: Any, targets: list[Target], config: NetworkConfig) -> dict[str, Any] | None:
    """`counts` is (replications, targets). This is of the target that is furthest out of reach."""
    had = counts.min(axis=0).tolist()
    times = [
        each.fewest / count if count else math.inf if each.fewest else 0
        for each, count in zip(targets, had, strict=True)
    ]
    if max(times) <= 1:
        return None
    target = targets[times.index(max(times))]
    count = had[times.index(max(times))]
    if math.isinf(target.fewest):
        return {"why": [f"no run can show {target.text}; allow a small share, such as 0.1%"]}
    why = f"{target.text} takes {target.fewest:,} {target.counted} in each replication to show"
    why += f", and one had {count:,}"
    if not count:
        return {"why": [f"{why}; check its traffic, or raise 'duration'"]}
    duration_s = config.warmup + _MARGIN * max(times) * (config.duration - config.warmup)
    shown = TIME.show(duration_s, 2)
    return {
        "needs_duration_s": TIME.parse(shown),
        "why": [f"{why}; --set 'duration={shown}' would do"],
    }
