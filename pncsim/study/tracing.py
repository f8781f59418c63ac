"""One run's events in the Chrome trace format, which Perfetto opens."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import simpy

from pncsim.backhaul.queues import Datagram
from pncsim.base.clock import ticks
from pncsim.mac.pairing.user_centric import is_to_be_settled
from pncsim.mac.transmission import Transmission
from pncsim.metrics.packets import Packet
from pncsim.network.common import Network
from pncsim.nr.network.accounts import Finished
from pncsim.results.folder import write_file
from pncsim.scenario.schema import NetworkConfig
from pncsim.simulation.building import build_world
from pncsim.study.network import run_on
from pncsim.study.settling import settled_load, with_load

MOST_EVENTS = 1_000_000
_PACKETS = 1  # the trace's "processes"
_GROUPS = 2
_LINKS = 3


def write_trace(config: NetworkConfig, path: Path) -> float:
    """Of the first strategy and replication. Returns the seconds that fitted in the trace."""
    if is_to_be_settled(config.pairing):
        config = with_load(config, settled_load(config, config.strategies[0]))
    world = build_world(simpy.Environment(), config, config.strategies[0])
    recorder = _Recorder(world)
    env = world.clock.env
    events = recorder.events
    while env.now < config.duration and len(events) < MOST_EVENTS:
        env.run(min(env.now + config.radio.slot, config.duration))
    seconds_traced = env.now
    if env.now >= config.duration and len(events) < MOST_EVENTS:
        recorder.only_outcomes()
        run_on(world)
    for seconds, element, is_up in world.faults.log:
        name = f"{element} {'returns' if is_up else 'fails'}"
        events.append(
            {"ph": "i", "s": "g", "pid": _LINKS, "tid": 0, "ts": 1e6 * seconds, "name": name}
        )
    write_file(path, json.dumps({"traceEvents": events, "displayTimeUnit": "ms"}).encode())
    return seconds_traced


class _Recorder:
    def __init__(self, world: Network) -> None:
        self.events: list[dict[str, Any]] = []
        self._clock = world.clock
        self._slot_ticks = ticks(world.config.radio.slot)
        self._world = world
        self._names = [data["name"] for _, data in world.graph.nodes(data=True)]
        for pid, name in ((_PACKETS, "Packets"), (_GROUPS, "Groups"), (_LINKS, "Backhaul")):
            self._label("process_name", pid, 0, name)
        for track, (ends, link) in enumerate(world.backhaul.links.items(), 1):
            self._label(
                "thread_name", _LINKS, track, " to ".join(self._names[node] for node in ends)
            )
            link.watcher = partial(self._datagram, track)
        world.ledger.watcher = self._packet
        for cpu in world.cpus.values():
            cpu.watcher = self._group

    def only_outcomes(self) -> None:
        """From now on, just the ends of the packets that have been born."""
        world = self._world
        end = self._clock.now
        for cpu in world.cpus.values():
            cpu.watcher = None
        world.ledger.watcher = lambda packet: self._packet(packet) if packet.born < end else None
        for link in world.backhaul.links.values():
            link.watcher = None

    def _label(self, what: str, pid: int, tid: int, name: str) -> None:
        self.events.append(
            {"ph": "M", "name": what, "pid": pid, "tid": tid, "args": {"name": name}}
        )

    def _datagram(self, track: int, datagram: Datagram, start: int | None, end: int) -> None:
        kind = "control" if datagram.urgent else "payload" if datagram.contents else "other"
        event = {"pid": _LINKS, "tid": track, "args": {"bits": datagram.bits}}
        if start is None:
            self.events.append(event | {"ph": "i", "name": f"{kind} dropped", "ts": end / 1e3})
        else:
            self.events.append(
                event | {"ph": "X", "name": kind, "ts": start / 1e3, "dur": (end - start) / 1e3}
            )

    def _packet(self, packet: Packet) -> None:
        self._span(
            _PACKETS, f"mt{packet.mt}", packet.born, {"bits": packet.bits, "fate": packet.outcome}
        )

    def _group(self, group: Transmission | Finished) -> None:
        name = " and ".join(self._names[ap] for ap in group.aps)
        facts = {"mts": [block.mt for block in group.blocks], "verdicts": group.verdicts}
        self._span(_GROUPS, name, group.slot * self._slot_ticks, facts)

    def _span(self, pid: int, name: str, start: int, facts: dict[str, Any]) -> None:
        """One that may overlap others of its name, and that ends now."""
        event = {
            "pid": pid,
            "tid": 0,
            "cat": "pncsim",
            "name": name,
            "id2": {"local": hex(len(self.events))},
        }
        self.events.append(event | {"ph": "b", "ts": start / 1e3, "args": facts})
        self.events.append(event | {"ph": "e", "ts": self._clock.now / 1e3})
