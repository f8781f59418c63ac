"""The paper's experiments, its claims, and our figure for each."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from pncsim.results.statistics import share_interval
from pncsim.scenario.schema import LinkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.link.crossing import find_crossing
from pncsim.study.link.run import link_at
from pncsim.study.rounds import Stages

# Each is the bundled scenario `paper-NAME`, with the chart that the paper draws of it.
FIGURES = {
    "outage": "outage",
    "regulated": "outage",
    "mismapping": "mismapping",
    "pilots": "outage",
}
OUTAGE = 0.01  # where gaps are read
SHARES_AT_DB = 15.0  # where shares are
START_DB = {"4qam": 15.0, "16qam": 28.0}
SLOTS = {"4qam": 80_000, "16qam": 30_000}
SHARE_SLOTS = 20_000
# The paper's figures are read off its graphs, so they agree with ours if they come this near.
_NEAR_DB = 1.0
_NEAR_FACTOR = 1.25

CURVES: dict[str, dict[str, Any]] = {
    "4qam": {
        "hard": {"use": "comp-ideal", "detector": "hard"},
        "soft": "comp-ideal",
        "llr-4": {"use": "comp-llr", "bits": 4},
        "llr-2": {"use": "comp-llr", "bits": 2},
        "bmas": "bmas",
        "r-bmas": "r-bmas",
    },
    "16qam": {
        "hard": {"use": "comp-ideal", "detector": "hard"},
        **{f"bmas-{n}": {"use": "bmas", "principal": n} for n in (4, 12, 50)},
        **{f"r-bmas-{n}": {"use": "r-bmas", "principal": n} for n in (4, 50)},
    },
}


# The claim, its modulation, the curve that is behind, the one ahead, and the paper's decibels.
GAPS = [
    ("BMAS behind ideal CoMP", "4qam", "bmas", "hard", 3),
    ("4-bit LLRs behind ideal CoMP", "4qam", "llr-4", "hard", 8),
    ("2-bit LLRs behind ideal CoMP", "4qam", "llr-2", "hard", 13),
    ("R-BMAS behind BMAS", "4qam", "r-bmas", "bmas", 1),
    ("BMAS, 4 classes, behind ideal CoMP", "16qam", "bmas-4", "hard", 10),
    ("BMAS, 12 classes, behind ideal CoMP", "16qam", "bmas-12", "hard", 7),
    ("BMAS, 50 classes, behind ideal CoMP", "16qam", "bmas-50", "hard", 5),
    ("R-BMAS behind BMAS, 4 classes", "16qam", "r-bmas-4", "bmas-4", 5),
    ("R-BMAS behind BMAS, 50 classes", "16qam", "r-bmas-50", "bmas-50", 1),
    ("R-BMAS, 4 classes behind 50", "16qam", "r-bmas-4", "r-bmas-50", 7),
]
# At 15 dB with 4QAM: the figure, the pilots, and the paper's value.
SHARES = [
    ("outage", 1, 0.01),
    ("outage", 10, 0.003),
    ("mis-mapping", 1, 0.22),
    ("mis-mapping", 10, 0.08),
]


@dataclass(frozen=True)
class _Measurement:
    """Where a curve crosses the outage; or, `at_db`, its counts there."""

    config: LinkConfig
    slots: int
    at_db: float | None = None

    def run(self, progress: Progress) -> Tables:
        with threadpool_limits(1):
            if self.at_db is not None:
                totals = link_at(self.config, 0, self.at_db).run(self.slots, self.slots)
                return {"found": pd.DataFrame([totals])}
            start = link_at(self.config, 0, START_DB[self.config.radio.modulation])
            found = find_crossing(start, OUTAGE, self.slots)
        return {"found": pd.DataFrame([{"ebn0_db": found.ebn0_db, "margin_db": found.margin_db}])}


def _link(strategy: Any, **radio: Any) -> LinkConfig:
    return LinkConfig.model_validate({"kind": "link", "radio": radio, "strategies": [strategy]})


def claims(effort: float, workers: int | None, progress: Progress) -> pd.DataFrame:
    """A row for each. `effort` is the share of the usual slots to run."""
    used = {(modulation, curve) for _, modulation, *pair, _ in GAPS for curve in pair}
    tasks: dict[Any, _Measurement] = {
        (modulation, curve): _Measurement(
            _link(CURVES[modulation][curve], modulation=modulation),
            round(effort * SLOTS[modulation]),
        )
        for modulation, curve in sorted(used)
    }
    for _, pilots, _ in SHARES:
        slots = round(effort * SHARE_SLOTS)
        tasks[pilots] = _Measurement(_link("bmas", pilots=pilots), slots, SHARES_AT_DB)
    tables = Stages(workers, None, progress, len(tasks)).run(list(tasks.values()))
    found = {key: each["found"].iloc[0] for key, each in zip(tasks, tables, strict=True)}
    rows = []
    for claim, modulation, behind, ahead, paper_db in GAPS:
        one = found[modulation, behind]
        other = found[modulation, ahead]
        gap = one["ebn0_db"] - other["ebn0_db"]
        margin = math.hypot(one["margin_db"], other["margin_db"])
        agrees = abs(gap - paper_db) <= margin + _NEAR_DB
        name = f"{modulation.upper()}: {claim} (dB)"
        rows.append([name, paper_db, gap, gap - margin, gap + margin, agrees])
    for figure, pilots, paper in SHARES:
        count = int(found[pilots]["errors" if figure == "outage" else "mismapped"])
        low, high = share_interval(count, slots := int(found[pilots]["slots"]))
        name = f"4QAM: {figure} at {SHARES_AT_DB:g} dB, {pilots} pilot{'s' * (pilots > 1)}"
        agrees = low / _NEAR_FACTOR <= paper <= high * _NEAR_FACTOR
        rows.append([name, paper, count / slots, low, high, agrees])
    return pd.DataFrame(rows, columns=["claim", "paper", "pncsim", "low", "high", "agrees"])
