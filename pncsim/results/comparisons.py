"""differences.csv sets strategy against strategy, and choices.csv swept value against value."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from pncsim.results.differences import LinkSample, NetworkSample, Sample

MOST_CHOICES = 50_000  # rows of one key. Past that, each value meets only the one before it.

Samples = Mapping[tuple[Any, ...], Sample]  # by the strategy, and then the value of each key


def network_samples(
    runs: pd.DataFrame, keys: list[str], figures: Sequence[str], is_raced: bool
) -> Samples:
    groups = runs.groupby(["strategy", *keys], sort=False)
    return {lead: NetworkSample(own, figures, is_raced) for lead, own in groups}


def link_samples(summary: pd.DataFrame, errors: pd.DataFrame, keys: list[str]) -> Samples:
    """The last of the keys is the level of the signal."""
    leads = ["strategy", *keys]
    counted = "blocks" if "snr_db" in summary else "slots"
    failed = {lead: own["slot"].to_numpy() for lead, own in errors.groupby(leads)}
    return {
        lead: LinkSample(counted, int(own[counted].iloc[0]), failed.get(lead, np.zeros(0)))
        for lead, own in summary.groupby(leads, sort=False)
    }


def differences(samples: Samples, keys: list[str]) -> pd.DataFrame:
    """Each strategy less each one listed before it."""
    rows = [
        [own[0], before[0], *own[1:], *samples[own].less(samples[before])]
        for rivals in _alike_but_for(samples, {0})
        for before, own in combinations(rivals, 2)
    ]
    return pd.DataFrame(rows, columns=["strategy", "baseline", *keys, *_columns(samples)])


def choices(
    samples: Samples, keys: list[str], axes: list[list[str]]
) -> tuple[pd.DataFrame, list[str]]:
    """Each value of a swept key less each one listed before it, and any warnings.

    The keys of one of the `axes` are zipped, so they change together.
    """
    rows = []
    warnings = []
    for axis in axes:
        places = {1 + keys.index(key): key for key in axis}
        groups = _alike_but_for(samples, set(places))
        is_large = sum(math.comb(len(each), 2) for each in groups) > MOST_CHOICES
        if is_large:
            warnings.append(
                f"{axis[0]} has too many values for every pair of them, so choices.csv sets each"
                " only against the one before it"
            )
        pairs = (pairwise(each) if is_large else combinations(each, 2) for each in groups)
        for before, own in chain.from_iterable(pairs):
            figures = samples[own].less(samples[before])
            for place in (each for each in places if own[each] != before[each]):
                rows.append([*own, places[place], str(before[place]), *figures])
    columns = ["strategy", *keys, "key", "baseline", *_columns(samples)]
    return pd.DataFrame(rows, columns=columns), warnings


def _alike_but_for(samples: Samples, places: set[int]) -> list[list[tuple[Any, ...]]]:
    """The samples' leads, in groups that differ only at these places."""
    groups = defaultdict(list)
    for lead in samples:
        groups[tuple(each for i, each in enumerate(lead) if i not in places)].append(lead)
    return list(groups.values())


def _columns(samples: Samples) -> list[str]:
    return next(iter(samples.values())).columns
