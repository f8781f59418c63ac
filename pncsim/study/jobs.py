"""A study as independent jobs, each of which gives the same tables wherever it runs."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.study.checks import cases
from pncsim.study.link import link_at
from pncsim.study.network import run_network
from pncsim.study.summaries import link_row

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Job:
    """One strategy at one sweep point, for one replication or one Eb/N0."""

    config: LinkConfig | NetworkConfig
    swept: dict[str, float | str]
    contender: int
    case: int

    def run(self, progress: Callable[[float], None] = lambda share: None) -> Tables:
        """Tables whose first columns say which job they come from."""
        config = self.config
        lead = {"strategy": config.labels[self.contender], **self.swept}
        if isinstance(config, NetworkConfig):
            lead["replication"] = self.case
            strategy = config.strategies[self.contender]
            tables = run_network(config, strategy, self.case, progress)
        else:
            lead["ebn0_db"] = config.ebn0_db[self.case]
            link = link_at(config, self.contender, config.ebn0_db[self.case])
            totals = link.run(config.stop.errors, config.stop.slots, progress)
            tables = {"summary": pd.DataFrame([link_row(totals, link.shape)])}
        return {name: table.assign(**lead)[[*lead, *table]] for name, table in tables.items()}


def plan_jobs(scenario: Scenario) -> list[Job]:
    return [
        Job(point.config, point.values, contender, case)
        for point in scenario.points
        for contender in range(len(point.config.contenders))
        for case in cases(point.config)
    ]
