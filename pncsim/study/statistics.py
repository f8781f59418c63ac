"""95% intervals."""

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from pncsim.arrays import Reals


def share_interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval. With no hits it still has an upper end.

    >>> [round(end, 4) for end in share_interval(0, 100)]
    [0.0, 0.0362]
    """
    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    return float(low), float(high)


def mean_interval(values: Reals) -> tuple[float, float, float]:
    """The mean of the values that are not NaN, and Student's interval if there are two or more."""
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return (float(known[0]) if len(known) else math.nan), math.nan, math.nan
    half = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known))
    return float(known.mean()), float(known.mean() - half), float(known.mean() + half)
