"""How each cell's controller reaches the sites, and how far ahead it must therefore grant."""

import math
from collections import Counter
from collections.abc import Callable

from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul, Message
from pncsim.base.clock import ticks
from pncsim.mac.nr.harq import Grant
from pncsim.mac.nr.scheduler import Mac
from pncsim.network.nr.messages import GRANT_BITS, Grants, Report
from pncsim.network.nr.site import Site
from pncsim.pusch.receivers import Note


class Wiring:
    """Within a site a message takes no time."""

    deliver: Callable[[Message], None]  # to a controller
    notify: list[Callable[[Grant, int, Note], None]]  # the same for a note, by cell

    def __init__(self, mac: Mac, backhaul: Backhaul, sites: list[Site]) -> None:
        self._mac, self._backhaul, self._sites = mac, backhaul, sites
        self.leads, self._is_local = [0] * mac.cells.count, mac.strategy.is_local

    def node(self, cell: int) -> int:
        """Where its controller is."""
        site = self._mac.cells.site(cell)
        return site if self._is_local else self._backhaul.master[site]

    def send_up(self, source: int, cell: int, message: Message) -> None:
        """From a site to this cell's controller."""
        if self._is_local:
            self.deliver(message)
        else:
            self._backhaul.send(source, self.node(cell), message)

    def report(self, grant: Grant, cell: int, note: Note) -> None:
        """From a cell to the grant's controller."""
        if self._mac.admission:
            grant.sent_bits[cell] += note.control_bits + note.payload_bits
        if self._is_local:
            self.notify[grant.group.cell](grant, cell, note)
            return
        due = math.inf
        for each in grant.processes:
            if each.block and each.block.pieces[0][0].deadline < due:
                due = each.block.pieces[0][0].deadline
        message = Report(note.control_bits, note.payload_bits, due, grant, cell, note)
        self._backhaul.send(self._mac.cells.site(cell), self.node(grant.group.cell), message)

    def send_down(self, cell: int, target: int, message: Message) -> None:
        """From one cell's controller to a cell."""
        self._backhaul.send(self.node(cell), self._mac.cells.site(target), message)

    def send_grants(self, cell: int, grants: list[Grant]) -> None:
        """A configured grant needs no message."""
        at_once: dict[int, list[Grant]] = {}
        to_send: dict[int, list[Grant]] = {}
        cells = self._mac.cells
        home, alone = [cells.site(cell)], [cell]
        for grant in grants:
            hearing = grant.group.cells
            by_site = at_once if self._is_local or grant.is_configured else to_send
            for site in (
                home if hearing == alone else dict.fromkeys(home + list(map(cells.site, hearing)))
            ):
                by_site.setdefault(site, []).append(grant)
        for site, own in at_once.items():
            self._sites[site].accept(own)
        for site, own in to_send.items():
            bits = GRANT_BITS * sum(len(each.processes) for each in own)
            self._backhaul.send(self.node(cell), site, Grants(bits, 0, math.inf, site, own))

    def follow(self, served: list[list[int]]) -> None:
        """Each cell allows for its sites' delays, and for the most grants that a link may carry."""
        mac, backhaul, nr = self._mac, self._backhaul, self._mac.nr
        if mac.strategy.is_local:
            return
        count = mac.strategy.cells or mac.strategy.usual_cells
        paths = [backhaul.routes[cpu][site] for site, cpu in enumerate(backhaul.master)]
        users = Counter(link for path in paths for link in path)
        at_once = max(map(len, (2 * nr.carrier.pattern or "U").replace("S", "D").split("D")))
        each = at_once * (GRANT_BITS * nr.grants * nr.layers + backhaul.settings.header_bits)

        def allowance(link: Link) -> int:
            bits = users[link] * mac.cells.sectors * count * each
            return link.delay + 1 + ticks(bits / link.known.rated_bps)

        leads = [sum(map(allowance, path)) for path in paths]
        for cell, mts in enumerate(served):
            hearing = {cell}.union(*(mac.cells.hearing([mt], count) for mt in mts))
            self.leads[cell] = max(leads[mac.cells.site(each)] for each in hearing)
