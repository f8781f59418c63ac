"""Measure how often intervals cover the truth under a settled load; fill in intervals/README.md."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pages import REPORTS, fill_table, wants_redraw
from races import MOST, covers, race

import pncsim
from pncsim.results.differences import Gap
from pncsim.results.leads import Entrant
from pncsim.results.summaries import figure_interval, with_trials
from pncsim.scenario.figures import Measure
from pncsim.study.settling import settled_load

FOLDER = REPORTS / "intervals"
SEEDS, POOL, STUDIES = 60, 100, 1000
PRECISIONS = [0.014, 0.007]
STRATEGIES = ["pnc-successive", "decode-successive"]
GOODPUT = Measure("goodput_bps")
KEYS = {
    "sweep": None,
    "backhaul.capacity": "4 Mb/s",
    "warmup": "5 ms",
    "duration": "40 ms",
    "strategies": [{"use": each, "tries": 2, "cooperative": True} for each in STRATEGIES],
}
Pools = dict[tuple[str, float], pd.DataFrame]  # by strategy and load


def loads_of(seed: int) -> list[float]:
    scenario = pncsim.load("network-mimo", KEYS | {"pairing.load": "settled", "seed": seed})
    config: Any = scenario.points[0].config
    return [settled_load(config, each) for each in config.strategies]


def pools_at(loads: list[float]) -> Pools:
    keys = KEYS | {"replications": POOL, "sweep": {"pairing.load": loads}}
    runs = with_trials(pncsim.run(pncsim.load("network-mimo", keys)).tables, ["pairing.load"])
    return dict(iter(runs.groupby(["strategy", "pairing.load"])))


def one_study(
    pools: Pools, loads: pd.DataFrame, within: float, random: np.random.Generator
) -> dict[str, float]:
    """It has the loads of one seed, and replications that are drawn from the pool."""
    own_loads = loads.iloc[random.integers(SEEDS)]
    picks = random.integers(POOL, size=MOST)

    @cache
    def entrant(name: str, count: int) -> Entrant:
        runs = pools[name, own_loads[name]].iloc[picks[:count]].assign(replication=range(count))
        return Entrant(name, "", runs, GOODPUT)

    coded, plain = race(STRATEGIES, entrant, within)
    means = {key: runs[GOODPUT.name].mean() for key, runs in pools.items()}
    truths = {
        "own_loads": [means[name, own_loads[name]] for name in STRATEGIES],
        "all_seeds": [np.mean([means[name, load] for load in loads[name]]) for name in STRATEGIES],
        "best_loads": [max(means[name, load] for load in loads[name]) for name in STRATEGIES],
    }
    found = {"runs": float(coded.replications + plain.replications)}
    for truth, (of_coded, of_plain) in truths.items():
        found[f"gap_{truth}"] = covers(coded.ahead_of(plain), of_coded - of_plain)
        found[f"figure_{truth}"] = covers(Gap(*figure_interval(coded.runs, GOODPUT.name)), of_coded)
    return found


def measure() -> pd.DataFrame:
    with ProcessPoolExecutor() as workers:
        loads = pd.DataFrame(workers.map(loads_of, range(1, SEEDS + 1)), columns=STRATEGIES)
    pools = pools_at(np.unique(loads).tolist())
    random = np.random.default_rng(0)
    rows = []
    for within in PRECISIONS:
        studies = pd.DataFrame(one_study(pools, loads, within, random) for _ in range(STUDIES))
        rows.append({"within": within} | studies.mean().to_dict())
    return pd.DataFrame(rows)


def main() -> None:
    if not wants_redraw(__doc__):
        measure().to_csv(FOLDER / "settled-loads.csv", index=False, float_format="%.4g")
    truths = ["own_loads", "all_seeds", "best_loads"]
    rows = [
        [f"{each['within']:.1%}", f"{each['runs']:.0f}"]
        + [f"{each[f'gap_{truth}']:.0%}, {each[f'figure_{truth}']:.0%}" for truth in truths]
        for _, each in pd.read_csv(FOLDER / "settled-loads.csv").iterrows()
    ]
    headings = ["Race to", "Runs", "At its own loads", "Over all seeds", "At the best loads"]
    fill_table(FOLDER / "README.md", "settled", headings, rows)


if __name__ == "__main__":
    main()
