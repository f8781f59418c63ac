"""What all the cells of an NR network have in common."""

from dataclasses import dataclass

from pncsim.contract.needs import Needs
from pncsim.contract.receiver import Receiver
from pncsim.mac.priorities import Scheduler
from pncsim.metrics.ledger import Ledger
from pncsim.nr.mac.admission import NrAdmission
from pncsim.nr.mac.amc import Amc
from pncsim.nr.mac.cells import Cells
from pncsim.nr.mac.counts import NrCounts
from pncsim.nr.mac.harq import Backlog
from pncsim.nr.mac.soundings import Soundings
from pncsim.scenario.nr import ConfiguredGrant, NetworkNr


@dataclass(frozen=True)
class Mac:
    """A cell's. All but its strategy, those needs and its admission are shared. Lists are by MT."""

    nr: NetworkNr
    has_levels: bool
    strategy: Receiver
    needs: Needs  # that strategy's
    priorities: Scheduler
    cells: Cells
    amc: Amc
    admission: NrAdmission | None
    ledger: Ledger
    counts: NrCounts
    backlogs: list[Backlog]
    lifetimes: list[float]
    configured: list[ConfiguredGrant | None]
    soundings: list[Soundings]  # by cell; none, unless the MTs sound
