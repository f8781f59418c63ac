"""How each cell's controller reaches the sites, and how far ahead it must therefore grant."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from pncsim.backhaul.link import Link
from pncsim.backhaul.multicast import Addressed
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import ticks
from pncsim.contract.receiver import NodeSide, Receiver, works_on_the_way
from pncsim.contract.steps_on_the_way import Routes
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.pacing import REQUEST_BITS
from pncsim.nr.mac.shared import Mac
from pncsim.nr.mac.soundings import Sounded
from pncsim.nr.network.messages import IndicatedReport, Request, SiteGrants, SoundingReport
from pncsim.nr.pusch.reception import CellReport
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.standard.carrier import SYMBOLS

_FAPI_GRANT_BITS = 8 * 100  # for each MT, as over nFAPI: its PUSCH and its DCI
_CAUTION = 3  # times as much sooner as a grant was late
_MOST_LEARNT_SLOTS = 4
_SECTION_BITS = 8 * 12  # O-RAN's section: a site that streams need only know the PRBs


def grant_bits(strategy: Receiver) -> int:
    return _SECTION_BITS if isinstance(strategy, Streamed) else _FAPI_GRANT_BITS


class SiteEnd(Protocol):
    def accept(self, grants: list[Grant]) -> None: ...


class ControllerEnd(Protocol):
    def ask(self, mt: int) -> None: ...

    def take_sounding(self, sounded: Sounded) -> None: ...

    def put(self, report: IndicatedReport) -> None: ...

    def miss(self, grant: Grant, number: int, index: int) -> None: ...


class GrantPassage(NamedTuple):
    """A try, as the nodes on the way to its CPU know it."""

    grant: Grant
    sites: list[int]  # of its group's cells
    cpu: int

    @property
    def words(self) -> int:
        return self.grant.use.formats[0].words

    def on_outward_missed(self) -> None:
        self.grant.has_missed_outward = True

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
        macs: list[Mac],
        backhaul: Backhaul,
        sites: Sequence[SiteEnd],
        controllers: Sequence[ControllerEnd],
        usable: list[Receiver],
    ) -> None:
        mac = macs[0]
        self._leads = [0] * mac.cells.count  # by the rated capacities
        self._learnt_leads = [0] * mac.cells.count
        self._prb_shares: list[float] = []
        self._listeners = [each.needs.cells for each in macs]
        self._mac = mac
        self._backhaul = backhaul
        self._sites = sites
        self._controllers = controllers
        self._slot_ticks = ticks(mac.nr.carrier.slot_s)
        self._is_local = [each.needs.mac_at_site for each in macs]  # by cell
        self._grant_bits = max(map(grant_bits, usable))
        self._has_steps = any(map(works_on_the_way, usable))
        # By the CPU's reckoning, the tick at which each link will have sent all that is queued.
        self._free_at = defaultdict[Link, int](int)
        self._busy = [range(0)] * mac.cells.count  # the ticks for which a cell's are queued

    def node(self, cell: int) -> int:
        """Where its controller is."""
        site = self._mac.cells.site(cell)
        return site if self._is_local[cell] else self._backhaul.master[site]

    def lead(self, cell: int) -> int:
        """The ticks that its controller allows for a grant to reach the sites."""
        return max(self._leads[cell], self._learnt_leads[cell])

    def learn_from(self, grant: Grant) -> None:
        """A site says how late a grant was, as in nFAPI's timing reports. Later ones go sooner."""
        cell = grant.group.cell
        if grant.late_by and self._backhaul.has_surprises:
            most = self._leads[cell] + _MOST_LEARNT_SLOTS * self._slot_ticks
            needed = min(grant.lead + _CAUTION * grant.late_by, most)
            self._learnt_leads[cell] = max(self._learnt_leads[cell], needed)

    def passage(self, grant: Grant) -> GrantPassage:
        sites = list(map(self._mac.cells.site, grant.group.cells))
        return GrantPassage(grant, sites, self.node(grant.group.cell))

    def routes(self, grant: Grant) -> Routes:
        _, sites, cpu = self.passage(grant)
        return [self._backhaul.nodes_on_the_way(site, cpu) for site in sites]

    def request(self, cell: int, mt: int) -> None:
        """From a cell to its controller."""
        if self._is_local[cell]:
            self._controllers[cell].ask(mt)
        else:
            request = Request(REQUEST_BITS, 0, math.inf, cell, mt)
            self._backhaul.send(self._mac.cells.site(cell), self.node(cell), request)

    def tell_of_sounding(self, cell: int, sounded: Sounded) -> None:
        """From a cell to its controller."""
        if self._is_local[cell]:
            self._controllers[cell].take_sounding(sounded)
        else:
            report = SoundingReport(sounded.bits, 0, math.inf, cell, sounded)
            self._backhaul.send(self._mac.cells.site(cell), self.node(cell), report)

    def report(self, grant: Grant, number: int, index: int, said: CellReport) -> None:
        """From one of the group's cells to the grant's controller, in this round."""
        group = grant.group
        if self._is_local[group.cell]:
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

    def instruct(self, grant: Grant, instructions: list[Addressed], now: int) -> None:
        """From the grant's controller to some of its cells' sites."""
        cell = grant.group.cell
        cpu = self.node(cell)
        self._backhaul.send_to_each(cpu, instructions)
        for site, message, _ in instructions:
            self._reckon(cell, site, message.control_bits + message.payload_bits, now)
            if self._backhaul.sharing.listens:
                start = now + self._backhaul.delays_to[cpu][site]
                bits = sum(each.block_bits for each in grant.use.formats)
                self._backhaul.announce(site, cpu, start, start + self._slot_ticks, bits)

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
            grant.lead = self.lead(cell)
            grant.prb_shares = self._prb_shares
            hearing = grant.group.cells
            by_site = at_once if self._is_local[cell] or grant.is_configured else to_send
            for site in (
                home if hearing == alone else dict.fromkeys(home + list(map(cells.site, hearing)))
            ):
                by_site.setdefault(site, []).append(grant)
            if self._backhaul.sharing.listens and not self._is_local[cell]:
                self._announce(grant)
        for site, theirs in at_once.items():
            self._sites[site].accept(theirs)
        for site, theirs in to_send.items():
            bits = sum(grant_bits(each.group.strategy) * len(each.processes) for each in theirs)
            self._backhaul.send(self.node(cell), site, SiteGrants(bits, 0, math.inf, site, theirs))
            until = max(self._reckon(cell, site, bits, now), self._busy[cell].stop)
            self._busy[cell] = range(now + 1, until)

    def _announce(self, grant: Grant) -> None:
        """A stream leaves through its slot, and anything else at the end."""
        strategy = grant.group.strategy
        if isinstance(strategy, Streamed) and strategy.is_constant:
            return  # its site announces that, granted or not
        cells = self._mac.cells
        start = grant.slot * self._slot_ticks
        end = start + self._slot_ticks
        cpu = self.node(grant.group.cell)
        for cell in grant.group.cells:
            if isinstance(strategy, Streamed):
                sizes = strategy.symbol_bits(
                    [grant.use], self._mac.nr.carrier, cells.antennas[cell]
                )
                bits = SYMBOLS * sum(sum(self._backhaul.frames(each)) for each in sizes)
                self._backhaul.announce(cells.site(cell), cpu, start, end, bits)
            else:
                bits = sum(each.block_bits for each in grant.use.formats)
                self._backhaul.announce(cells.site(cell), cpu, end, end + self._slot_ticks, bits)

    def _reckon(self, cell: int, site: int, bits: int, now: int) -> int:
        """These bits are sent to the site. It returns when its path will be clear of them."""
        size = sum(self._backhaul.frames(bits))
        until = now
        for up in self._backhaul.routes[self.node(cell)][site]:
            link = self._backhaul.opposite[up]
            self._free_at[link] = max(self._free_at[link], now) + ticks(size / self._sure_bps(link))
            until = max(until, self._free_at[link])
        return until

    def _sure_bps(self, link: Link) -> float:
        return link.known.rated_bps * self._backhaul.sharing.most_share(link)

    def follow(self, served: list[list[int]]) -> None:
        """Each cell allows for its sites' delays, and for the most grants that a link may carry."""
        mac = self._mac
        backhaul = self._backhaul
        nr = self._mac.nr
        if all(self._is_local):
            return
        paths = [backhaul.routes[cpu][site] for site, cpu in enumerate(backhaul.master)]
        self._prb_shares = self._shares_of([paths[mac.cells.site(c)] for c in range(len(served))])
        at_once = max(map(len, (2 * nr.carrier.pattern or "U").replace("S", "D").split("D")))
        listeners = list[set[int]]()
        burst_bits = Counter[Link]()
        for cell, mts in enumerate(served):
            if self._is_local[cell]:
                listeners.append(set())
                continue
            hearing = {cell}.union(*(mac.cells.hearing([mt], self._listeners[cell]) for mt in mts))
            listeners.append(set(map(mac.cells.site, hearing)))
            most = min(nr.grants * nr.layers, len(mts))
            frames = backhaul.frames(most * self._grant_bits)
            bits = at_once * (sum(frames) + len(frames) * backhaul.sharing.most_header_bits)
            for site in listeners[-1]:
                burst_bits.update({backhaul.opposite[link]: bits for link in paths[site]})

        bursts_a_second = backhaul.sharing.equal_rates(burst_bits)

        def allowance(up: Link) -> int:
            link = backhaul.opposite[up]
            return link.delay + link.wait + 1 + ticks(1 / bursts_a_second.get(link, math.inf))

        leads = [sum(map(allowance, path)) for path in paths]
        self._leads = [max((leads[site] for site in sites), default=0) for sites in listeners]

    def _shares_of(self, paths: list[list[Link]]) -> list[float]:
        """Each cell's, if all the PRBs are in use and it hears as many groups as hear its own."""
        carrier = self._mac.nr.carrier
        rates = self._backhaul.sharing.equal_rates(Counter(link for p in paths for link in p))
        prb_s = carrier.slot_s / carrier.uplink_share / carrier.prbs
        return [
            min(map(rates.__getitem__, path), default=0.0) * prb_s / listeners
            for path, listeners in zip(paths, self._listeners, strict=True)
        ]
