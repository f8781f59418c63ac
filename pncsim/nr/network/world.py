"""One replication of one strategy on 5G NR."""

import math

import numpy as np
import simpy

from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.base.clock import ticks
from pncsim.contract.strategy import Strategy
from pncsim.mac.buffer import Requests
from pncsim.mac.policies.contract import AdmissionPolicy, Policy
from pncsim.mac.priorities import Scheduler
from pncsim.network.common import Network
from pncsim.network.decoders import Decoders
from pncsim.nr.mac.admission import NrAdmission
from pncsim.nr.mac.amc import Amc
from pncsim.nr.mac.buffer import NrBuffer
from pncsim.nr.mac.cells import NO_CELL, Cells
from pncsim.nr.mac.counts import NrCounts
from pncsim.nr.mac.harq import Backlog
from pncsim.nr.mac.pacing import REQUEST_BITS
from pncsim.nr.mac.scheduler import CellScheduler
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.controller import Controller
from pncsim.nr.network.cpu import NrCpu
from pncsim.nr.network.medium import NrMedium
from pncsim.nr.network.messages import Request
from pncsim.nr.network.site import Site
from pncsim.nr.network.terminal import NrTerminal
from pncsim.nr.network.wiring import Wiring
from pncsim.nr.pusch.sending import Propagation
from pncsim.nr.standard.qam import NAMES
from pncsim.radio.gains import Gains
from pncsim.scenario.fidelity import dopplers_hz, slot_kind
from pncsim.scenario.rays import traced_channel
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.families.nr import OverNr, Streamed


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
        clock, radio, nr, split = (
            self.clock,
            config.radio,
            config.radio.nr,
            strategy.require(OverNr),
        )
        assert nr
        population = self.coverage.gains.population
        configured = [config.populations[i].configured_grant for i in population]
        terminals = [
            NrTerminal(clock, *parts, nr, own)
            for parts, own in zip(
                self.terminal_parts(NrBuffer, 1, lambda: Requests(env)), configured, strict=True
            )
        ]
        self.connect(strategy, rewiring)
        backhaul, cells = self.backhaul, Cells(config, self.coverage, self.backhaul)
        policy, admission = config.backhaul.policy.require(Policy), None
        is_constant = isinstance(split, Streamed) and split.is_constant
        if isinstance(policy, AdmissionPolicy) and not is_constant:
            admission = NrAdmission(clock, config, policy, backhaul)
        self._mac = mac = Mac(
            nr,
            radio.layout == "levels",
            split,
            config.scheduler.require(Scheduler),
            cells,
            Amc(config, cells),
            admission,
            self.ledger,
            NrCounts(),
            [Backlog() for _ in terminals],
            [each.lifetime for each in self.buffers],
            configured,
        )
        doppler_hz = np.array(dopplers_hz(config))[population]
        is_estimated = radio.pilots != "perfect"
        air = Propagation(
            nr.carrier,
            config.aps.most_antennas,
            radio.fading.taps,
            doppler_hz,
            is_estimated,
            self.streams,
            traced_channel(config, self.streams),
            cells.antennas,
        )
        usable = [split, *(each.require(OverNr) for each in policy.alternatives())]
        kind = slot_kind(config, *usable)
        medium = NrMedium(clock, air, kind, cells, terminals, self.ledger, strategy)
        self._sites = [Site(clock, i, config, split, backhaul, medium) for i in range(backhaul.cpu)]
        self._wiring = Wiring(mac, backhaul, self._sites, max(each.grant_bits for each in usable))
        self._schedulers = [CellScheduler(mac, i, Requests(env)) for i in range(cells.count)]
        decoders = {
            node: Decoders.unless_free(clock, config.cpu.decoders, config.cpu.decoding_time)
            for node in backhaul.cpus
        }
        controllers = [
            Controller(clock, mac, each, self._wiring, self.waits, decoders)
            for each in self._schedulers
        ]
        cpu = NrCpu(clock, mac, backhaul, controllers, terminals)
        self.cpus = {backhaul.cpu: cpu}  # it stands for them all
        for node in backhaul.cpus:
            backhaul.routers[node].out = cpu
        for site in self._sites:
            backhaul.routers[site.number].out = site
            site.report, site.miss = self._wiring.report, cpu.miss
        for terminal in terminals:
            terminal.request = self._hear_request
        self._wiring.deliver, backhaul.lost = cpu.put, cpu.lose
        self._wiring.notify = [each.put for each in controllers]
        self.faults.on_ap = lambda ap, is_up: self._sites[ap].set_up(is_up)
        cells.on_change = self._hand_over
        self._hand_over()

    @property
    def gains(self) -> Gains:
        return self._mac.cells.gains

    def own_figures(self) -> dict[str, float]:
        counts, carrier, measured = self._mac.counts, self._mac.nr.carrier, self.ledger.measured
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
        split = self._mac.strategy
        return found | {"window_s": split.window if isinstance(split, Streamed) else math.nan}

    def _hear_request(self, mt: int) -> None:
        cell = self._mac.cells.serving[mt]
        if cell == NO_CELL or not (site := self._sites[self._mac.cells.site(cell)]).is_up:
            self.ledger.accounts[mt].held_ticks += ticks(self._mac.nr.request_period)
        else:
            self._wiring.send_up(site.number, cell, Request(REQUEST_BITS, 0, math.inf, cell, mt))

    def _hand_over(self) -> None:
        """At once, whenever gains or routes change."""
        served = [list[int]() for _ in self._schedulers]
        for mt, cell in enumerate(self._mac.cells.serving):
            if cell != NO_CELL:
                served[cell].append(mt)
        self._mac.amc.follow_gains()
        self._wiring.follow(served)
        for scheduler, mts in zip(self._schedulers, served, strict=True):
            scheduler.adopt(mts, self.clock.now)
