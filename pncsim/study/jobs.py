"""A study as independent jobs, each of which gives the same tables wherever it runs."""

from dataclasses import dataclass

import pandas as pd
from threadpoolctl import threadpool_limits

from pncsim.radio.streams import Streams
from pncsim.rates.contract import Channel, Rate
from pncsim.results.summaries import link_row
from pncsim.scenario.loading import Scenario
from pncsim.scenario.rays import link_fading
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.limits import cases, count_schemes
from pncsim.study.link.nr import NrLink
from pncsim.study.link.run import link_at, schedule_at
from pncsim.study.network import run_network


@dataclass(frozen=True)
class Job:
    """One strategy at one sweep point, for one replication or one Eb/N0."""

    config: LinkConfig | NetworkConfig
    swept: dict[str, float | str]
    setting: str  # the same, in words
    point: int
    contender: int
    case: int

    @property
    def key(self) -> tuple[int, int, int]:
        return self.point, self.contender, self.case

    @property
    def name(self) -> str:
        return "-".join(map(str, self.key))

    @property
    def label(self) -> str:
        """A link's rates are numbered after its contenders."""
        config = self.config
        return (config.labels + (config.rate_labels if isinstance(config, LinkConfig) else []))[
            self.contender
        ]

    @property
    def title(self) -> str:
        config = self.config
        case = (
            f"{config.levels_db[self.case]:g} dB"
            if isinstance(config, LinkConfig)
            else f"replication {self.case}"
        )
        return ", ".join(filter(None, [self.label, self.setting, case]))

    def run(self, progress: Progress) -> Tables:
        """Tables whose first columns say which job they come from."""
        # Jobs already run side by side, and their matrices are too small to share out.
        with threadpool_limits(1):
            return self._run(progress)

    def _run(self, progress: Progress) -> Tables:
        config = self.config
        is_rate = self.contender >= len(config.contenders)
        lead = {"scheme" if is_rate else "strategy": self.label, **self.swept}
        if isinstance(config, NetworkConfig):
            lead["replication"] = self.case
            strategy = config.strategies[self.contender]
            tables = run_network(config, strategy, self.case, progress)
        elif config.radio.nr:
            lead["snr_db"] = config.snr_db[self.case]
            nr_link = NrLink(config, self.contender, config.snr_db[self.case])
            blocks = nr_link.run(config.errors_wanted, config.stop.slots, progress)
            tables = {
                "summary": pd.DataFrame([nr_link.summary(blocks)]),
                "errors": pd.DataFrame({"slot": blocks.index[blocks["first_failures"] > 0]}),
            }
        elif is_rate:
            lead["ebn0_db"] = ebn0_db = config.ebn0_db[self.case]
            tables = {"rates": _rates(config, self.contender - len(config.contenders), ebn0_db)}
        else:
            lead["ebn0_db"] = config.ebn0_db[self.case]
            link = link_at(config, self.contender, config.ebn0_db[self.case])
            failed: list[int] = []
            totals = link.run(config.errors_wanted, config.stop.slots, progress, failed=failed)
            summary = pd.DataFrame([link_row(totals, link.shape)])
            tables = {"summary": summary, "errors": pd.DataFrame({"slot": failed}, dtype="int64")}
        return {name: table.assign(**lead)[[*lead, *table]] for name, table in tables.items()}


def _rates(config: LinkConfig, index: int, ebn0_db: float) -> pd.DataFrame:
    """A sum rate has no MT."""
    fading = link_fading(config, Streams(config.seed))
    channel = Channel(schedule_at(config, ebn0_db, lumps=False), Streams(config.seed), fading)
    found = config.rates[index].require(Rate).compute(channel)
    mts = [None] if isinstance(found, float) else list(range(len(found)))
    return pd.DataFrame({"mt": pd.array(mts, "Int64"), "bits_per_symbol": found})


def plan_jobs(scenario: Scenario) -> list[Job]:
    return [
        Job(
            point.config,
            point.values,
            ", ".join(map(" ".join, point.shown.items())),
            index,
            contender,
            case,
        )
        for index, point in enumerate(scenario.points)
        for contender in range(count_schemes(point.config))
        for case in cases(point.config)
    ]
