"""A study as independent jobs, each of which gives the same tables wherever it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from pncsim.radio.streams import Streams
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.scenario.site_files import SiteFile
from pncsim.strategies.contract import Shape
from pncsim.study.checks import cases
from pncsim.study.link import Link
from pncsim.study.network import run_network
from pncsim.study.summaries import link_row

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Job:
    """One strategy at one sweep point, for one replication or one Eb/N0."""

    config: LinkConfig | NetworkConfig
    files: Mapping[str, SiteFile]
    swept: dict[str, float | str]
    strategy: int
    case: int

    def run(self, progress: Callable[[float], None] = lambda share: None) -> Tables:
        """Tables whose first columns say which job they come from."""
        config, strategy = self.config, self.config.strategies[self.strategy]
        lead = {"strategy": config.labels[self.strategy], **self.swept}
        if isinstance(config, NetworkConfig):
            lead["replication"] = self.case
            tables = run_network(config, strategy, self.files, self.case, progress)
        else:
            lead["ebn0_db"] = ebn0_db = config.ebn0_db[self.case]
            shape = Shape(config.radio.frame, config.mts, config.aps)
            link = Link(strategy, shape, config.radio.pilot_count, ebn0_db, Streams(config.seed))
            totals = link.run(config.stop.errors, config.stop.slots, progress)
            tables = {"summary": pd.DataFrame([link_row(totals, shape)])}
        return {name: table.assign(**lead)[[*lead, *table]] for name, table in tables.items()}


def plan_jobs(scenario: Scenario) -> list[Job]:
    return [
        Job(point.config, scenario.sites, point.values, strategy, case)
        for point in scenario.points
        for strategy in range(len(point.config.strategies))
        for case in cases(point.config)
    ]
