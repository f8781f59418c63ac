"""One replication of one strategy: all its parts, wired together in a SimPy environment."""

from collections import Counter
from itertools import count

import numpy as np
import simpy

from pncsim.network.access_point import AccessPoint
from pncsim.network.admission import Admission
from pncsim.network.air import Air
from pncsim.network.backhaul import Backhaul
from pncsim.network.clock import TICKS_PER_SECOND, Clock, Process, ticks
from pncsim.network.coverage import Coverage
from pncsim.network.cpu import Cpu
from pncsim.network.faults import Faults
from pncsim.network.ledger import Ledger
from pncsim.network.pairing.contract import Pairing
from pncsim.network.policies.contract import Policy, Watchful
from pncsim.network.scheduler import Scheduler, Transmissions
from pncsim.network.terminal import Profile, Terminal
from pncsim.network.topologies.contract import build_graph
from pncsim.network.traffic import Traffic
from pncsim.network.waits import Waits
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy


class World:
    def __init__(
        self,
        env: simpy.Environment,
        config: NetworkConfig,
        strategy: Strategy,
        replication: int = 0,
    ) -> None:
        clock, streams = Clock(env), Streams(config.seed, replication)
        self.config, self.clock, self._slot_ticks = config, clock, ticks(config.radio.slot)
        self.deployment = deploy(config, streams)
        self.graph = build_graph(self.deployment, config.backhaul)
        most_mts, aps = config.pairing.require(Pairing).largest[0], len(self.deployment.aps.xy)
        self.coverage = Coverage(clock, config, self.deployment, streams, most_mts)
        self.ledger = Ledger(self.coverage.gains.population.tolist(), ticks(config.warmup))
        waiting: dict[int, None] = {}
        self.terminals = self._start_terminals(streams, waiting)

        unlimited, policy = strategy.unlimited_backhaul, config.backhaul.policy.require(Policy)
        self.backhaul = Backhaul(clock, self.graph, aps, config.backhaul, streams, unlimited)
        self.faults = Faults(clock, self.backhaul, config.failures, streams, self._follow_routes)
        self._waits = Waits(clock, config, self.backhaul)
        self._admission, exchanges = None, strategy.exchanges
        if isinstance(policy, Watchful) and not unlimited:
            antennas = config.aps.antennas
            self._admission = Admission(policy, strategy, self.backhaul, antennas, self._slot_ticks)
            exchanges = max(1, exchanges, *(each.exchanges for each in policy.alternatives()))
        self._air = Air(self.coverage, config.radio, exchanges + 1, streams)
        self._scheduler = Scheduler(
            config, strategy, self.coverage, streams, self.terminals, waiting, self._admission
        )
        self._aps = [
            AccessPoint(clock, i, self.backhaul, self.terminals, self._waits.hold)
            for i in range(aps)
        ]
        candidate_ticks = config.cpu.candidate_time * TICKS_PER_SECOND
        self.cpu = Cpu(
            clock,
            self.backhaul,
            self.ledger,
            self._waits,
            exchanges,
            self._slot_ticks,
            candidate_ticks,
            out=self._scheduler,
        )
        for ap in self._aps:
            self.backhaul.routers[ap.number].out = ap
        self.backhaul.routers[aps].out = self.cpu
        env.process(self._grant_slots())

    def _grant_slots(self) -> Process:
        for number in count(-(-self.clock.now // self._slot_ticks)):
            yield self.clock.at(number * self._slot_ticks)
            if sent := self._scheduler.start(number, self.clock.now):
                if self.clock.now >= self.ledger.opens:
                    self._count(sent)
                self.clock.env.process(self._live_slot(number, sent))

    def _count(self, sent: Transmissions) -> None:
        kinds = [
            (len(each.blocks), each.frame.constellation.name, each.is_adapted)
            for each in sent.sendings
        ]
        for kind, groups in Counter(kinds).items():
            self.ledger.send(*kind, groups)

    def _live_slot(self, number: int, sent: Transmissions) -> Process:
        yield self.clock.after(self._slot_ticks)
        slot = self._air.carry(number, sent, self._age_of_mapping(sent))
        now, down = self.clock.now, self.faults.aps_down
        for group in slot.groups:
            for seat, ap in enumerate(group.aps):
                if ap not in down:
                    self._aps[ap].take_up(group, seat, 0, now)
        yield from self.cpu.serve(slot)
        blocks = [block for each in sent.sendings for block in each.blocks]
        del slot, sent  # the samples are no longer needed
        yield self.clock.after(self._waits.acknowledgements)
        for block in blocks:
            self.terminals[block.mt].hear(block, number, False)

    def _age_of_mapping(self, sent: Transmissions) -> int | None:
        """In slots: the latest estimate whose instruction could be back by the end of this one."""
        if self.config.radio.mapping == "reactive":
            return None
        paths = (
            self.backhaul.paths[ap] for ap in set(sent.grants.aps[sent.grants.aps >= 0].tolist())
        )
        return 1 + 2 * max(sum(link.delay for link in path) for path in paths) // self._slot_ticks

    def _follow_routes(self) -> None:
        self.coverage.set_usable(np.array([bool(path) for path in self.backhaul.paths]))
        self._waits.follow_routes()
        if self._admission:
            self._admission.budget.follow_routes()

    def _start_terminals(self, streams: Streams, waiting: dict[int, None]) -> list[Terminal]:
        radio, terminals = self.config.radio, list[Terminal]()
        for each, placed in zip(self.config.populations, self.deployment.populations, strict=True):
            traffic = each.traffic.require(Traffic)
            queue_bits = traffic.roomy_queue_bits if each.queue == "auto" else 8 * each.queue
            profile = Profile(traffic, queue_bits, radio.frame.block_bits, radio.retries)
            for number in range(len(terminals), len(terminals) + len(placed.xy)):
                terminal = Terminal(self.clock, number, profile, self.ledger, waiting)
                self.clock.follow(terminal.generate(streams.generator("traffic", number)))
                terminals.append(terminal)
        return terminals
