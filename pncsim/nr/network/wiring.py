"""How each cell's controller reaches the sites, and how far ahead it must therefore grant."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul, Envelope
from pncsim.base.clock import ticks
from pncsim.contract.receiver import NodeSide, Receiver, works_on_the_way
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.pacing import REQUEST_BITS
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.messages import IndicatedReport, Request, SiteGrants
from pncsim.nr.pusch.reception import CellReport
from pncsim.nr.pusch.streaming import Streamed

_FAPI_GRANT_BITS = 8 * 100  # for each MT, as over nFAPI: its PUSCH and its DCI
_SECTION_BITS = 8 * 12  # O-RAN's section: a site that streams need only know the PRBs


def grant_bits(strategy: Receiver) -> int:
    return _SECTION_BITS if isinstance(strategy, Streamed) else _FAPI_GRANT_BITS


class SiteEnd(Protocol):
    def accept(self, grants: list[Grant]) -> None: ...


class ControllerEnd(Protocol):
    def ask(self, mt: int) -> None: ...

    def put(self, report: IndicatedReport) -> None: ...

    def miss(self, grant: Grant, number: int, index: int) -> None: ...


class GrantPassage(NamedTuple):
    """A try, as the nodes on the way to its CPU know it."""

    grant: Grant
    sites: list[int]  # of its group's cells
    cpu: int

    def speakers(self, number: int) -> dict[int, int]:
        return {index: self.sites[index] for index in self.grant.speakers[number]}

    def node_side(self, node: int) -> NodeSide | None:
        here = [index for index, site in enumerate(self.sites) if site == node]
        return self.grant.received.node_side(here) if self.grant.received else None

    def take_stray_blocks(self) -> int:
        return self.grant.received.take_stray_blocks() if self.grant.received else 0


class Wiring:
    """Within a site a message takes no time. The nodes' lists are filled as they are made."""

    def __init__(
        self,
        mac: Mac,
        backhaul: Backhaul,
        sites: Sequence[SiteEnd],
        controllers: Sequence[ControllerEnd],
        usable: list[Receiver],
    ) -> None:
        self.leads = [0] * mac.cells.count
        self._mac = mac
        self._backhaul = backhaul
        self._sites = sites
        self._controllers = controllers
        self._is_local = mac.needs.mac_at_site
        self._grant_bits = max(map(grant_bits, usable))
        self._has_steps = any(map(works_on_the_way, usable))
        # By the CPU's reckoning, the tick at which each link will have sent all that is queued.
        self._free_at = defaultdict[Link, int](int)
        self._busy = [range(0)] * mac.cells.count  # the ticks for which a cell's are queued

    def node(self, cell: int) -> int:
        """Where its controller is."""
        site = self._mac.cells.site(cell)
        return site if self._is_local else self._backhaul.master[site]

    def passage(self, grant: Grant) -> GrantPassage:
        sites = list(map(self._mac.cells.site, grant.group.cells))
        return GrantPassage(grant, sites, self.node(grant.group.cell))

    def request(self, cell: int, mt: int) -> None:
        """From a cell to its controller."""
        if self._is_local:
            self._controllers[cell].ask(mt)
        else:
            request = Request(REQUEST_BITS, 0, math.inf, cell, mt)
            self._backhaul.send(self._mac.cells.site(cell), self.node(cell), request)

    def report(self, grant: Grant, number: int, index: int, said: CellReport) -> None:
        """From one of the group's cells to the grant's controller, in this round."""
        group = grant.group
        if self._is_local:
            report = IndicatedReport(0, 0, math.inf, grant, number, index, said.content, said.sinr)
            self._controllers[group.cell].put(report)
            return
        due = math.inf
        for each in grant.processes:
            if each.block and each.block.pieces and each.block.pieces[0][0].deadline < due:
                due = each.block.pieces[0][0].deadline
        sizes = said.control_bits, said.payload_bits
        report = IndicatedReport(*sizes, due, grant, number, index, said.content, said.sinr)
        site = self._mac.cells.site(group.cells[index])
        if self._has_steps and works_on_the_way(group.strategy):
            self._backhaul.routers[site].waypoint.put(report)
        else:
            self._backhaul.send(site, self.node(group.cell), report)

    def miss(self, grant: Grant, number: int, index: int) -> None:
        """One of the group's cells will not report. That is for the `auto` wait alone."""
        self._controllers[grant.group.cell].miss(grant, number, index)

    def send_down(self, cell: int, target: int, message: Envelope, now: int) -> None:
        """From one cell's controller to a cell."""
        site = self._mac.cells.site(target)
        self._backhaul.send(self.node(cell), site, message)
        self._reckon(cell, site, message.control_bits + message.payload_bits, now)

    def is_clear(self, cell: int, now: int) -> bool:
        """Whether its earlier grants have gone. More would pile up behind them, and all be late."""
        return now not in self._busy[cell]

    def send_grants(self, cell: int, grants: list[Grant], now: int) -> None:
        """A configured grant needs no message."""
        at_once: dict[int, list[Grant]] = {}
        to_send: dict[int, list[Grant]] = {}
        cells = self._mac.cells
        home = [cells.site(cell)]
        alone = [cell]
        for grant in grants:
            hearing = grant.group.cells
            by_site = at_once if self._is_local or grant.is_configured else to_send
            for site in (
                home if hearing == alone else dict.fromkeys(home + list(map(cells.site, hearing)))
            ):
                by_site.setdefault(site, []).append(grant)
        for site, theirs in at_once.items():
            self._sites[site].accept(theirs)
        for site, theirs in to_send.items():
            bits = sum(grant_bits(each.group.strategy) * len(each.processes) for each in theirs)
            self._backhaul.send(self.node(cell), site, SiteGrants(bits, 0, math.inf, site, theirs))
            until = max(self._reckon(cell, site, bits, now), self._busy[cell].stop)
            self._busy[cell] = range(now + 1, until)

    def _reckon(self, cell: int, site: int, bits: int, now: int) -> int:
        """These bits are sent to the site. It returns when its path will be clear of them."""
        size = sum(self._backhaul.frames(bits))
        until = now
        for up in self._backhaul.routes[self.node(cell)][site]:
            link = self._backhaul.opposite[up]
            self._free_at[link] = max(self._free_at[link], now) + ticks(size / link.known.rated_bps)
            until = max(until, self._free_at[link])
        return until

    def follow(self, served: list[list[int]]) -> None:
        """Each cell allows for its sites' delays, and for the most grants that a link may carry."""
        mac = self._mac
        backhaul = self._backhaul
        nr = self._mac.nr
        if self._is_local:
            return
        count = mac.needs.cells
        paths = [backhaul.routes[cpu][site] for site, cpu in enumerate(backhaul.master)]
        at_once = max(map(len, (2 * nr.carrier.pattern or "U").replace("S", "D").split("D")))
        listeners = list[set[int]]()
        burst_bits = Counter[Link]()
        for cell, mts in enumerate(served):
            hearing = {cell}.union(*(mac.cells.hearing([mt], count) for mt in mts))
            listeners.append(set(map(mac.cells.site, hearing)))
            most = min(nr.grants * nr.layers, len(mts))
            bits = at_once * sum(backhaul.frames(most * self._grant_bits))
            for site in listeners[-1]:
                burst_bits.update(dict.fromkeys(paths[site], bits))

        def allowance(link: Link) -> int:
            return (
                link.delay + 1 + ticks(burst_bits[link] / backhaul.opposite[link].known.rated_bps)
            )

        leads = [sum(map(allowance, path)) for path in paths]
        self.leads = [max(leads[site] for site in sites) for sites in listeners]
