"""One replication of one strategy: all its parts, wired together in a SimPy environment."""

from functools import partial

import simpy

from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.base.clock import ticks
from pncsim.contract.receiver import works_on_the_way
from pncsim.contract.strategy import Strategy
from pncsim.mac.air_model import AirModel, radio_for
from pncsim.mac.buffer import Buffer, Requests
from pncsim.mac.pairing.contract import Pairing
from pncsim.mac.policies.contract import Policy
from pncsim.mac.scheduler import SlotScheduler
from pncsim.mac.transmission import Transmission
from pncsim.network.access_point import AccessPoint
from pncsim.network.air.contract import AirInterface
from pncsim.network.air.memory import AirMemory
from pncsim.network.air.noise import NoiseAir
from pncsim.network.air.proactive import Lookahead
from pncsim.network.air.symbols import SymbolAir
from pncsim.network.common import Network
from pncsim.network.cpu import Cpu
from pncsim.network.decoders import Decoders
from pncsim.network.grants import Grantor
from pncsim.network.medium import FlatMedium
from pncsim.network.messages import Outward, Report, RoundMessage
from pncsim.network.terminal import Terminal
from pncsim.network.waypoint import add_waypoints
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_strategies import at_sites, members


class World(Network):
    cpus: dict[int, Cpu]

    def __init__(
        self,
        env: simpy.Environment,
        config: NetworkConfig,
        strategy: Strategy,
        replication: int = 0,
        rewiring: Rewiring = AS_GIVEN,
    ) -> None:
        self._air_model = AirModel.of(config)
        strategies = at_sites(config, strategy)
        run_members = members(config, strategy)
        strategy = strategies[0]  # all the sites' agree on the frame, and on how they take the air
        config = config.model_copy(update={"radio": radio_for(config, strategy)})
        super().__init__(env, config, replication, config.pairing.require(Pairing).largest[0])
        clock = self.clock
        streams = self.streams
        self._slot_ticks = ticks(config.radio.slot)
        requests = Requests(env)
        buffers = self.buffers
        aps = len(self.deployment.aps.xy)
        parts = self.terminal_parts(Buffer, config.radio.frame.block_bits, lambda: requests)
        terminals = [Terminal(clock, *each) for each in parts]
        self.connect(strategy, rewiring)
        backhaul = self.backhaul
        air = self._air_model.taken_by(strategy)
        scheduler = self._scheduler = SlotScheduler(
            config,
            strategies,
            air,
            self.coverage,
            backhaul,
            streams,
            buffers,
            requests,
            self.ledger,
        )
        self.steering = scheduler.steering
        self._air = self.air_interface(streams)
        medium = FlatMedium(clock, self._air, self._slot_ticks, terminals, self.waits)
        self.cpus = {
            node: Cpu(clock, config, backhaul, scheduler, self.waits, self.ledger)
            for node in backhaul.cpus
        }
        Grantor(clock, self._slot_ticks, scheduler, medium, self.cpus, backhaul)
        decoders = partial(
            Decoders.unless_free, clock, config.aps.decoders, config.aps.decoding_time
        )
        self._aps = [
            AccessPoint(clock, i, backhaul, medium, self.cpus, self.waits.hold, decoders())
            for i in range(aps)
        ]
        for ap in self._aps:
            backhaul.routers[ap.number].out = ap
            medium.listeners.append(ap.hear)
        for node, cpu in self.cpus.items():
            backhaul.routers[node].out = cpu
        others = config.backhaul.policy.require(Policy).alternatives()
        if any(map(works_on_the_way, [*run_members, *others])):
            add_waypoints(clock, backhaul, lambda itself: itself, [ap.decoders for ap in self._aps])
        backhaul.lost = self._lose
        self.faults.on_ap = lambda ap, is_up: self._aps[ap].set_up(is_up)

    def air_interface(self, streams: Streams) -> AirInterface:
        radio = self.config.radio
        lookahead = None
        if self._air_model.why_symbols:
            return SymbolAir(self.coverage, radio, streams)
        if radio.mapping == "proactive":
            lookahead = Lookahead(self.clock, self.backhaul, self._slot_ticks, self.waits.usual)
        return NoiseAir(self.coverage, radio, streams, lookahead)

    def share_air(self, memory: AirMemory) -> None:
        if isinstance(self._air, NoiseAir):
            self._air.memory = memory

    def _lose(self, message: RoundMessage[Transmission]) -> None:
        """Whoever waits for it is told, though nobody acts before a real wait would be over."""
        if isinstance(message, Outward):  # the node that it was for has a wait of its own
            return
        transmission = message.about
        number = message.number
        ap = transmission.aps[message.index]
        if isinstance(message, Report):
            self.cpus[transmission.cpu].miss(transmission, range(number, number + 1), message.index)
            if number < len(transmission.rounds) - 1:
                transmission.on_failed(ap)
        else:
            self._aps[ap].miss(message)

    def follow_routes(self) -> None:
        super().follow_routes()
        if self._scheduler.admission:
            self._scheduler.admission.budget.follow_routes()
