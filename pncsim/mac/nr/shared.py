"""What all the cells of an NR network have in common."""

from dataclasses import dataclass

from pncsim.mac.nr.admission import NrAdmission
from pncsim.mac.nr.amc import Amc
from pncsim.mac.nr.cells import Cells
from pncsim.mac.nr.harq import Backlog
from pncsim.mac.priorities import Scheduler
from pncsim.metrics.ledger import Ledger
from pncsim.metrics.nr_counts import NrCounts
from pncsim.scenario.nr import ConfiguredGrant, NetworkNr
from pncsim.strategies.families.nr import OverNr


@dataclass(frozen=True)
class Mac:
    """What all the cells' schedulers share. Lists are by MT."""

    nr: NetworkNr
    has_levels: bool
    strategy: OverNr
    priorities: Scheduler
    cells: Cells
    amc: Amc
    admission: NrAdmission | None
    ledger: Ledger
    counts: NrCounts
    backlogs: list[Backlog]
    lifetimes: list[float]
    configured: list[ConfiguredGrant | None]
