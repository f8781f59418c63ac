"""Measure how often the intervals of small studies cover the truth; fill in intervals/README.md."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pages import REPORTS, fill_table, wants_redraw

import pncsim
from pncsim.results.differences import paired_interval
from pncsim.results.summaries import figure_interval, with_placements
from pncsim.scenario.schema import Precision
from pncsim.study.precision import replications_wanted

FOLDER = REPORTS / "intervals"
POOL, STUDIES, SIZES = 300, 1000, (2, 3, 5, 10, 30)
FIGURES = ("goodput_bps", "loss", "latency_p99_s", "block_error_rate", "fairness", "paired_share")
BRIEF = {"duration": "30 ms", "warmup": "8 ms", "strategies": ["bmas", "comp-llr"]}
NETWORKS: dict[str, dict[str, Any]] = {
    "starter": {"mts.count": 40},
    "sparse": {"area": [1500, 1500], "mts.count": 12, "mts.traffic.deadline": "10 ms"},
    "crowded": {
        "area": [75, 75],
        "aps.count": 4,
        "radio.channels": 2,
        "mts.count": 20,
        "mts.traffic": {"use": "full-buffer", "deadline": "10 ms"},
    },
}


def studies(network: str) -> Iterator[dict[str, Any]]:
    """Studies are drawn from a large pool of replications, whose mean is their truth."""
    scenario = pncsim.load("small-groups", BRIEF | NETWORKS[network] | {"replications": POOL})
    tables, random = pncsim.run(scenario).tables, np.random.default_rng(1)
    runs = with_placements(tables["runs"], tables["mts"], ["strategy"])
    pools = [own for _, own in runs.groupby("strategy")]
    truths = [own[list(FIGURES)].mean() for own in pools]

    def row(size: Any, figure: str, kind: str, interval: Any, truth: float) -> dict[str, Any]:
        _, low, high = interval
        covers = np.nan if np.isnan(low) else float(low - 1e-12 <= truth <= high + 1e-12)
        return {"network": network, "size": size, "figure": figure, "kind": kind, "covers": covers}

    for size in np.repeat(SIZES, STUDIES):
        picks = random.integers(POOL, size=size)
        drawn = [own.iloc[picks].assign(replication=range(size)) for own in pools]
        for name in FIGURES:
            for label, own, truth in zip(BRIEF["strategies"], drawn, truths, strict=True):
                yield row(size, name, label, figure_interval(own, name), truth[name])
            gap = truths[0][name] - truths[1][name]
            yield row(size, name, "difference", paired_interval(*drawn, name), gap)
    for _ in range(STUDIES):
        stream, have, wanted = pools[0].iloc[random.integers(POOL, size=POOL)], 0, 1
        while have < (wanted := min(wanted, POOL)):
            have = wanted
            wanted = replications_wanted(stream[:have], have, Precision(within=0.05))
        found = figure_interval(stream[:have], "goodput_bps")
        yield row("precision", "goodput_bps", "bmas", found, truths[0]["goodput_bps"])


def main() -> None:
    if not wants_redraw(__doc__):
        found = pd.DataFrame(row for network in NETWORKS for row in studies(network))
        shares = found.groupby(["network", "size", "figure", "kind"], sort=False)["covers"]
        shares.agg(["count", "mean"]).to_csv(FOLDER / "coverage.csv", float_format="%.3f")
    table = pd.read_csv(FOLDER / "coverage.csv").query(f"count >= {STUDIES // 4}")
    least = table.pivot_table("mean", "figure", "size", "min", sort=False)
    rows = [
        [f"`{name}`", *("" if np.isnan(each) else f"{each:.0%}" for each in own)]
        for name, own in least.iterrows()
    ]
    fill_table(FOLDER / "README.md", "coverage", ["Figure", *least.columns], rows)


if __name__ == "__main__":
    main()
