"""A study as independent jobs, each of which gives the same tables wherever it runs."""

from dataclasses import dataclass

import pandas as pd
from threadpoolctl import threadpool_limits

from pncsim.base.plugins import Labelled
from pncsim.rates.contract import Rate
from pncsim.results.summaries import link_row
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.limits import cases, count_schemes
from pncsim.study.link.nr import NrLink
from pncsim.study.link.run import link_at
from pncsim.study.network import run_network
from pncsim.study.rates import rates_table


@dataclass(frozen=True)
class Job:
    """One strategy at one sweep point, for one replication or one Eb/N0."""

    config: LinkConfig | NetworkConfig
    swept: dict[str, float | str]
    shown: dict[str, str]  # the same, with units
    point: int
    contender: int
    case: int
    load: float | None = None  # the settled one, once that is known

    @property
    def key(self) -> tuple[int, int, int]:
        return self.point, self.contender, self.case

    @property
    def setting(self) -> str:
        return ", ".join(map(" ".join, self.shown.items()))

    @property
    def scheme(self) -> tuple[str, Labelled]:
        """The key that lists what is run, and that strategy, bound or rate."""
        keys = ("strategies", "bounds", "rates")
        listed = [(key, each) for key in keys for each in getattr(self.config, key, ())]
        return listed[self.contender]

    @property
    def lead(self) -> dict[str, float | str]:
        """The first columns of its tables, which say what job they come from."""
        config = self.config
        named = {"scheme" if self.scheme[0] == "rates" else "strategy": self.label, **self.swept}
        if isinstance(config, NetworkConfig):
            return named | {"replication": self.case}
        return named | {"snr_db" if config.radio.nr else "ebn0_db": config.levels_db[self.case]}

    @property
    def label(self) -> str:
        """Rates are numbered after the contenders."""
        return (self.config.labels + self.config.rate_labels)[self.contender]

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
        # Jobs already run side by side, and their matrices are too small to share out.
        with threadpool_limits(1):
            return self.with_lead(self._run(progress))

    def with_lead(self, tables: Tables) -> Tables:
        lead = self.lead
        led = {name: table.copy(deep=False) for name, table in tables.items()}
        for table in led.values():
            for place, (key, value) in enumerate(lead.items()):
                table.insert(place, key, value)
        return led

    def _run(self, progress: Progress) -> Tables:
        config = self.config
        role, scheme = self.scheme
        if role == "rates":
            return {"rates": rates_table(config, scheme.require(Rate), self.case)}
        if isinstance(config, NetworkConfig):
            strategy = config.strategies[self.contender]
            return run_network(config, strategy, self.case, progress, load=self.load)
        level_db = config.levels_db[self.case]
        if config.radio.nr:
            nr_link = NrLink(config, self.contender, level_db)
            blocks = nr_link.run(config.errors_wanted, config.stop.slots, progress)
            return {
                "summary": pd.DataFrame([nr_link.summary(blocks)]),
                "errors": pd.DataFrame({"slot": blocks.index[blocks["first_failures"] > 0]}),
            }
        link = link_at(config, self.contender, level_db)
        failed: list[int] = []
        totals = link.run(config.errors_wanted, config.stop.slots, progress, failed=failed)
        summary = pd.DataFrame([link_row(totals, link.shape)])
        return {"summary": summary, "errors": pd.DataFrame({"slot": failed}, dtype="int64")}


def plan_jobs(scenario: Scenario) -> list[Job]:
    return [
        Job(point.config, point.values, point.shown, index, contender, case)
        for index, point in enumerate(scenario.points)
        for contender in range(count_schemes(point.config))
        for case in cases(point.config)
    ]
