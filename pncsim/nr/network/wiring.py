"""How each cell's controller reaches the sites, and how far ahead it must therefore grant."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

from pncsim.backhaul.link import Link
from pncsim.backhaul.transport import Backhaul, Envelope
from pncsim.base.clock import ticks
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.messages import Report, SiteGrants
from pncsim.nr.network.site import Site
from pncsim.nr.pusch.receivers import Note


class Wiring:
    """Within a site a message takes no time."""

    deliver: Callable[[Envelope], None]  # to a controller
    notify: list[Callable[[Grant, int, Note], None]]  # the same for a note, by cell

    def __init__(self, mac: Mac, backhaul: Backhaul, sites: list[Site], grant_bits: int) -> None:
        """`grant_bits` is the most that one MT's grant takes."""
        self._mac, self._backhaul, self._sites = mac, backhaul, sites
        self._grant_bits = grant_bits
        # By the CPU's reckoning, the tick at which each link will have sent all that is queued.
        self._free_at = defaultdict[Link, int](int)
        self._busy = [range(0)] * mac.cells.count  # the ticks for which a cell's are queued
        self.leads, self._is_local = [0] * mac.cells.count, mac.strategy.is_local

    def node(self, cell: int) -> int:
        """Where its controller is."""
        site = self._mac.cells.site(cell)
        return site if self._is_local else self._backhaul.master[site]

    def send_up(self, source: int, cell: int, message: Envelope) -> None:
        """From a site to this cell's controller."""
        if self._is_local:
            self.deliver(message)
        else:
            self._backhaul.send(source, self.node(cell), message)

    def report(self, grant: Grant, cell: int, note: Note) -> None:
        """From a cell to the grant's controller."""
        if self._is_local:
            self.notify[grant.group.cell](grant, cell, note)
            return
        due = math.inf
        for each in grant.processes:
            if each.block and each.block.pieces and each.block.pieces[0][0].deadline < due:
                due = each.block.pieces[0][0].deadline
        message = Report(note.control_bits, note.payload_bits, due, grant, cell, note)
        self._backhaul.send(self._mac.cells.site(cell), self.node(grant.group.cell), message)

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
            bits = sum(each.group.strategy.grant_bits * len(each.processes) for each in own)
            self._backhaul.send(self.node(cell), site, SiteGrants(bits, 0, math.inf, site, own))
            until = max(self._reckon(cell, site, bits, now), self._busy[cell].stop)
            self._busy[cell] = range(now + 1, until)

    def _reckon(self, cell: int, site: int, bits: int, now: int) -> int:
        """These bits are sent to the site. It returns when its path will be clear of them."""
        size, until = sum(self._backhaul.frames(bits)), now
        for up in self._backhaul.routes[self.node(cell)][site]:
            link = self._backhaul.opposite[up]
            self._free_at[link] = max(self._free_at[link], now) + ticks(size / link.known.rated_bps)
            until = max(until, self._free_at[link])
        return until

    def follow(self, served: list[list[int]]) -> None:
        """Each cell allows for its sites' delays, and for the most grants that a link may carry."""
        mac, backhaul, nr = self._mac, self._backhaul, self._mac.nr
        if mac.strategy.is_local:
            return
        count = mac.strategy.cells or mac.strategy.usual_cells
        paths = [backhaul.routes[cpu][site] for site, cpu in enumerate(backhaul.master)]
        at_once = max(map(len, (2 * nr.carrier.pattern or "U").replace("S", "D").split("D")))
        listeners, burst_bits = list[set[int]](), Counter[Link]()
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
