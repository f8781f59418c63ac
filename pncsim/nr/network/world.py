"""One replication of one strategy on 5G NR."""

import math
from dataclasses import replace

import numpy as np
import simpy

from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.base.clock import ticks
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Strategy
from pncsim.mac.admission import is_policed
from pncsim.mac.buffer import Requests
from pncsim.mac.policies.contract import Policy
from pncsim.mac.priorities import Scheduler
from pncsim.mac.zones import zone_numbers
from pncsim.network.common import Network
from pncsim.network.decoders import Decoders
from pncsim.network.waypoint import add_waypoints
from pncsim.nr.mac.admission import NrAdmission
from pncsim.nr.mac.amc import Amc
from pncsim.nr.mac.buffer import NrBuffer
from pncsim.nr.mac.cells import NO_CELL, Cells
from pncsim.nr.mac.counts import NrCounts
from pncsim.nr.mac.harq import Backlog
from pncsim.nr.mac.scheduler import CellScheduler
from pncsim.nr.mac.shared import Mac
from pncsim.nr.mac.soundings import Soundings
from pncsim.nr.network.accounts import TryAccounts
from pncsim.nr.network.controller import Controller
from pncsim.nr.network.cpu import NrCpu
from pncsim.nr.network.medium import NrMedium
from pncsim.nr.network.site import Site
from pncsim.nr.network.sounder import Sounder
from pncsim.nr.network.terminal import NrTerminal
from pncsim.nr.network.wiring import Wiring
from pncsim.nr.pusch.sending import Propagation
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.standard.qam import NAMES
from pncsim.radio.gains import Gains
from pncsim.scenario.fidelity import dopplers_hz, slot_kind
from pncsim.scenario.nr import ConfiguredGrant
from pncsim.scenario.rays import traced_channel
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_strategies import at_sites, members


class NrWorld(Network):
    modulations = tuple(NAMES.values())

    def __init__(
        self,
        env: simpy.Environment,
        config: NetworkConfig,
        strategy: Strategy,
        replication: int = 0,
        rewiring: Rewiring = AS_GIVEN,
    ) -> None:
        super().__init__(env, config, replication, most_mts=1)
        clock = self.clock
        nr = config.radio.nr
        assert nr
        receivers = [each.require(Receiver) for each in at_sites(config, strategy)]
        self._members = [each.require(Receiver) for each in members(config, strategy)]
        populations = [config.populations[i] for i in self.coverage.gains.population]
        configured = [each.configured_grant for each in populations]
        parts = self.terminal_parts(NrBuffer, 1, lambda: Requests(env))
        terminals = [
            NrTerminal(clock, buffer, packets, nr, grant, self._hear_request)
            for (buffer, packets), grant in zip(parts, configured, strict=True)
        ]
        self.connect(receivers[0], rewiring)
        backhaul = self.backhaul
        macs = self._build_macs(receivers, configured)
        mac = self._mac = macs[0]
        others = config.backhaul.policy.require(Policy).alternatives()
        usable = [*self._members, *(each.require(Receiver) for each in others)]
        kind = slot_kind(config, *usable)
        asked = [each.strategy for each in macs]
        medium = self._air = NrMedium(
            clock, self._propagation(), kind, mac.cells, terminals, self.ledger, asked
        )
        self._sites: list[Site] = []
        self._controllers: list[Controller] = []
        wiring = self._wiring = Wiring(macs, backhaul, self._sites, self._controllers, usable)
        for site, receiver in enumerate(receivers):
            self._sites.append(Site(clock, site, config, receiver, backhaul, medium, wiring))
            backhaul.routers[site].out = self._sites[site]
            if nr.sounding:
                Sounder(clock, self._sites[site], nr, mac.cells, medium, wiring)
        accounts = TryAccounts(clock, macs, backhaul, terminals)
        self.cpus = {backhaul.cpu: accounts}  # they stand for all the CPUs
        decoders = {
            node: Decoders.unless_free(clock, config.cpu.decoders, config.cpu.decoding_time)
            for node in backhaul.cpus
        }
        for cell, its_mac in enumerate(macs):
            scheduler = CellScheduler(its_mac, cell, Requests(env))
            shared = wiring, accounts, self.waits, decoders, config.cpu.candidate_time
            self._controllers.append(Controller(clock, its_mac, scheduler, *shared))
        cpu = NrCpu(clock, mac, self._controllers, accounts.tunnel)
        for node in backhaul.cpus:
            backhaul.routers[node].out = cpu
        add_waypoints(clock, backhaul, wiring.passage, [site.decoders for site in self._sites])
        backhaul.lost = cpu.lose
        self.faults.on_ap = lambda ap, is_up: self._sites[ap].set_up(is_up)
        if self._admission and backhaul.known_loads:
            self._admission.budget.follow_routes()
        mac.cells.on_change = self._hand_over
        self._hand_over()

    def _build_macs(
        self, receivers: list[Receiver], configured: list[ConfiguredGrant | None]
    ) -> list[Mac]:
        """One for each cell, from each site's strategy."""
        config = self.config
        assert config.radio.nr
        cells = Cells(config, self.coverage, self.backhaul, zone_numbers(list(receivers)))
        self._admission = None
        is_granted = any(not _needs(each).is_constant for each in self._members)
        if is_granted and is_policed(config, receivers[0]):
            windows = [each.window for each in self._members if isinstance(each, Streamed)]
            window_s = min(windows, default=math.inf)
            self._admission = NrAdmission(self.clock, config, self.backhaul, window_s)
        amc = Amc(config, cells)
        first = Mac(
            config.radio.nr,
            config.radio.layout == "levels",
            receivers[0],
            _needs(receivers[0]),
            config.scheduler.require(Scheduler),
            cells,
            amc,
            None,
            self.ledger,
            NrCounts(),
            [Backlog() for _ in self.buffers],
            [each.lifetime for each in self.buffers],
            configured,
            [Soundings(amc) for _ in range(cells.count) if config.radio.nr.sounding],
        )
        macs = []
        for strategy in receivers:
            needs = _needs(strategy)
            admission = None if needs.is_constant else self._admission
            its_own = replace(first, strategy=strategy, needs=needs, admission=admission)
            macs += [its_own] * cells.sectors
        return macs

    def _propagation(self) -> Propagation:
        config = self.config
        return Propagation(
            self._mac.nr.carrier,
            config.aps.most_antennas,
            config.radio.fading.taps,
            np.array(dopplers_hz(config))[self.coverage.gains.population],
            config.radio.pilots != "perfect",
            self.streams,
            traced_channel(config, self.streams),
            self._mac.cells.antennas,
            self.coverage.fading.scattering,
            config.radio.carrier_offsets_hz,
            config.radio.timing_offsets_s,
        )

    @property
    def gains(self) -> Gains:
        return self._mac.cells.gains

    def own_figures(self) -> dict[str, float]:
        counts = self._mac.counts
        carrier = self._mac.nr.carrier
        measured = self.ledger.measured
        slots = range(
            *(-(-end // ticks(carrier.slot_s)) for end in (measured.start, measured.stop))
        )
        uplink = sum(carrier.next_uplink(slot) == slot for slot in slots)
        shares = {
            "prb_share": (counts.prbs, uplink * carrier.prbs * self._mac.cells.count),
            "stalled_share": (counts.stalled, counts.turns),
            "late_grant_share": (counts.late_grants, counts.grants),
            "late_stream_share": (counts.late_streams, counts.streams),
        }
        found = {k: part / whole if whole else math.nan for k, (part, whole) in shares.items()}
        windows = [each.window for each in self._members if isinstance(each, Streamed)]
        return found | {"window_s": min(windows, default=math.nan)}

    def follow_routes(self) -> None:
        super().follow_routes()
        if self._admission:
            self._admission.budget.follow_routes()

    def _hear_request(self, mt: int) -> None:
        cell = self._mac.cells.serving[mt]
        if cell == NO_CELL or not self._sites[self._mac.cells.site(cell)].is_up:
            self.ledger.accounts[mt].held_ticks += ticks(self._mac.nr.request_period)
        else:
            self._wiring.request(cell, mt)

    def _hand_over(self) -> None:
        """At once, whenever gains or routes change."""
        served = [list[int]() for _ in self._controllers]
        for mt, cell in enumerate(self._mac.cells.serving):
            if cell != NO_CELL:
                served[cell].append(mt)
        if (scattering := self.coverage.fading.scattering) is not self._air.propagation.scattering:
            self._air.propagation = replace(self._air.propagation, scattering=scattering)
        self._mac.amc.follow_gains()
        self._wiring.follow(served)
        for controller, mts in zip(self._controllers, served, strict=True):
            controller.scheduler.adopt(mts, self.clock.now)


def _needs(strategy: Receiver) -> Needs:
    needs = strategy.needs("nr")
    assert needs
    return needs
