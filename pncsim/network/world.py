"""One replication of one strategy: every process, wired together in a SimPy environment."""

from collections.abc import Mapping
from itertools import count

import simpy

from pncsim.network.access_point import AccessPoint, Seat
from pncsim.network.air import Air, noise_w
from pncsim.network.backhaul import Backhaul
from pncsim.network.clock import TICKS_PER_SECOND, Clock, Process, ticks
from pncsim.network.cpu import Cpu
from pncsim.network.ledger import Ledger
from pncsim.network.pairing.contract import Pairing
from pncsim.network.scheduler import Scheduler, Transmissions
from pncsim.network.terminal import Profile, Terminal
from pncsim.network.topology import build_graph
from pncsim.network.traffic import Traffic
from pncsim.network.waits import plan_waits
from pncsim.radio.gains import Gains, Transmitters, draw_gains
from pncsim.radio.pathloss import PathLoss
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_files import SiteFile
from pncsim.strategies.contract import Strategy


class World:
    def __init__(
        self,
        env: simpy.Environment,
        config: NetworkConfig,
        strategy: Strategy,
        files: Mapping[str, SiteFile],
        replication: int = 0,
    ) -> None:
        self.config, self.clock = config, Clock(env)
        self._streams = Streams(config.seed, replication)
        self._slot_ticks, self._exchanges = ticks(config.radio.slot), strategy.exchanges
        self.deployment = deploy(config, files, self._streams)
        self.graph = build_graph(self.deployment.aps, config.backhaul)
        pairing, aps = config.pairing.require(Pairing), len(self.deployment.aps.xy)
        self.gains = self._draw_gains(noise_w(config.radio, pairing.largest[0]))
        self.ledger = Ledger(len(self.gains.mt_xy), ticks(config.warmup))
        waiting: dict[int, None] = {}
        self.terminals = self._start_terminals(waiting)
        self.backhaul = Backhaul(
            self.clock, self.graph, aps, config.backhaul, strategy.unlimited_backhaul
        )
        self._waits = plan_waits(config, self.graph, aps)
        self._aps = [AccessPoint(self.clock, i, self.backhaul, self.terminals) for i in range(aps)]
        self._air = Air(config.radio, config.aps.antennas, strategy, self.gains, self._streams)
        self._scheduler = Scheduler(
            config.radio, pairing, self.gains, self._streams, self.terminals, waiting
        )
        self._cpu = Cpu(
            self.clock,
            self.backhaul,
            self.ledger,
            self._waits,
            strategy.exchanges,
            self._slot_ticks,
            config.cpu.candidate_time * TICKS_PER_SECOND,
            out=self._scheduler.adaptation,
        )
        for ap in self._aps:
            self.backhaul.routers[ap.number].out = ap
        self.backhaul.routers[aps].out = self._cpu
        env.process(self._grant_slots())

    def _grant_slots(self) -> Process:
        for number in count(-(-self.clock.now // self._slot_ticks)):
            yield self.clock.at(number * self._slot_ticks)
            if sent := self._scheduler.start(number, self.clock.now):
                if self.clock.now >= self.ledger.opens:
                    self.ledger.groups_by_size.update(map(len, sent.blocks))
                    for frame, blocks in zip(sent.frames, sent.blocks, strict=True):
                        self.ledger.blocks_by_modulation[frame.constellation.name] += len(blocks)
                self.clock.env.process(self._live_slot(number, sent))

    def _live_slot(self, number: int, sent: Transmissions) -> Process:
        env, waits = self.clock.env, self._waits
        yield self.clock.after(self._slot_ticks)
        slot = self._air.carry(number, sent)
        seats: dict[int, list[Seat]] = {}
        for group in slot.groups:
            for seat, ap in enumerate(group.aps):
                seats.setdefault(ap, []).append((group, seat))
        holds = [
            waits.hold or self._cpu.longest_answer(slot, step) + waits.acknowledgements
            for step in range(self._exchanges)
        ]
        for ap, own in seats.items():
            env.process(self._aps[ap].serve(number, own, holds))
        yield from self._cpu.serve(slot)
        del slot, seats  # the samples are no longer needed
        yield self.clock.after(waits.acknowledgements)
        for block in (block for group in sent.blocks for block in group):
            self.terminals[block.mt].hear(block, number, acknowledged=False)

    def _draw_gains(self, noise: float) -> Gains:
        config, sites = self.config, self.deployment
        populations = [
            Transmitters(placed.xy, each.height, each.power / noise)
            for each, placed in zip(config.populations, sites.populations, strict=True)
        ]
        model, carrier = config.radio.pathloss.require(PathLoss), config.radio.carrier
        return draw_gains(
            model, carrier, sites.aps.xy, config.aps.height, populations, self._streams
        )

    def _start_terminals(self, waiting: dict[int, None]) -> list[Terminal]:
        radio, terminals = self.config.radio, list[Terminal]()
        for each, placed in zip(self.config.populations, self.deployment.populations, strict=True):
            traffic = each.traffic.require(Traffic)
            profile = Profile(traffic, 8 * each.queue, radio.frame.block_bits, radio.retries)
            for number in range(len(terminals), len(terminals) + len(placed.xy)):
                terminal = Terminal(self.clock, number, profile, self.ledger, waiting)
                self.clock.env.process(
                    terminal.generate(self._streams.generator("traffic", number))
                )
                terminals.append(terminal)
        return terminals
