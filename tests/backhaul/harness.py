"""A backhaul by itself, with no radio: messages of any size go from the APs to the CPU."""

from collections import defaultdict
from dataclasses import dataclass
from types import SimpleNamespace

import simpy

from pncsim.backhaul.envelopes import Envelope
from pncsim.backhaul.failures import Faults
from pncsim.backhaul.topologies.contract import build_graph, find_cpus
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, ticks
from pncsim.network.background import Flow
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig


@dataclass(slots=True)
class Note(Envelope):
    ap: int
    sent: int


class Rig:
    """Its APs stand 100 m apart along a line, from west to east."""

    def __init__(self, aps, seconds=1.0, **backhaul):
        sites = {"count": aps, "layout": "grid"}
        keys = {"area": [100 * aps, 1], "aps": sites, "backhaul": {"delay": 0} | backhaul}
        config = NetworkConfig.model_validate(keys)
        self.clock, streams = Clock(simpy.Environment()), Streams(1)
        graph = build_graph(deploy(config, streams), config.backhaul)
        cpus = find_cpus(graph, [])
        self.backhaul = Backhaul(self.clock, graph, cpus, config.backhaul, streams, False)
        self.faults = Faults(self.clock, self.backhaul, [], streams, lambda: None)
        self.flows = [
            Flow(self.clock, number, self.backhaul, streams, range(ticks(seconds)))
            for number in range(len(config.backhaul.background))
        ]
        self.seconds, self.cpu, self.lost = seconds, aps, []
        self.arrivals = defaultdict(list)  # by AP: when each was sent, and when it came
        self.backhaul.lost = self.lost.append
        for router in self.backhaul.routers:
            router.out = SimpleNamespace(put=self._take)

    def _take(self, note):
        self.arrivals[note.ap].append((note.sent, self.clock.now))

    def note(self, ap, payload_bits, control_bits=0):
        return Note(control_bits, payload_bits, float("inf"), ap, self.clock.now)

    def at(self, microseconds, action):
        self.clock.at(round(1000 * microseconds)).callbacks.append(lambda _: action())

    def send(self, microseconds, ap, payload_bits, control_bits=0, is_down=False):
        ends = (self.cpu, ap) if is_down else (ap, self.cpu)
        self.at(
            microseconds,
            lambda: self.backhaul.send(*ends, self.note(ap, payload_bits, control_bits)),
        )

    def offer(self, rate_bps, bits):
        """From every AP, evenly spaced."""

        def source(ap):
            yield self.clock.after(ticks(bits / rate_bps * ap / self.cpu))
            while True:
                self.backhaul.send(ap, self.cpu, self.note(ap, bits))
                yield self.clock.after(ticks(bits / rate_bps))

        for ap in range(self.cpu):
            self.clock.env.process(source(ap))
        return self

    def run(self):
        self.clock.env.run(self.seconds)
        return self

    def times_us(self, ap):
        return [round(came / 1000, 1) for _, came in self.arrivals[ap]]

    def rates_bps(self, bits):
        """Of each AP, over the second half of the run."""
        half = ticks(self.seconds / 2)
        counts = [sum(came >= half for _, came in self.arrivals[ap]) for ap in range(self.cpu)]
        return [count * bits / (self.seconds / 2) for count in counts]
