"""What a user's own process can subscribe to."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

import simpy

from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.base.errors import InputError, suggest
from pncsim.metrics.packets import Block, Packet, Verdict
from pncsim.network.common import Network

KINDS = ("packet_delivered", "packet_lost", "block_failed", "queue_changed")


@dataclass(frozen=True)
class PacketEvent:
    time_s: float
    mt: int
    size_bytes: float
    age_s: float
    cause: str | None  # of its loss
    packet: Any  # the caller's own, if it is not background traffic


@dataclass(frozen=True)
class BlockEvent:
    time_s: float
    mt: int
    cause: str


@dataclass(frozen=True)
class QueueEvent:
    time_s: float
    source: str
    target: str
    queued_bytes: float


class Subscriptions:
    def __init__(self, world: Network) -> None:
        self._world = world
        self._env = world.clock.env
        self._stores: defaultdict[str, list[simpy.Store]] = defaultdict(list)
        world.ledger.watcher = self._packet
        world.ledger.block_watcher = self._block

    def add(self, kind: str) -> simpy.Store:
        if kind not in KINDS:
            raise InputError(f"there is no event called {kind!r}; {suggest(str(kind), KINDS)}")
        if kind == "queue_changed" and not self._stores[kind]:
            for ends, link in self._world.backhaul.links.items():
                names = (self._world.graph.nodes[node]["name"] for node in ends)
                link.watch_queue(partial(self._queue, *names))
        self._stores[kind].append(store := simpy.Store(self._env))
        return store

    def _publish(self, kind: str, event: object) -> None:
        for store in self._stores[kind]:
            store.put(event)

    def _packet(self, packet: Packet) -> None:
        cause = None if packet.outcome == "delivered" else packet.outcome
        age_s = (self._world.clock.now - packet.born) / TICKS_PER_SECOND
        event = PacketEvent(self._env.now, packet.mt, packet.bits / 8, age_s, cause, packet.cargo)
        self._publish("packet_lost" if cause else "packet_delivered", event)

    def _block(self, block: Block, verdict: Verdict) -> None:
        if verdict != "decoded":
            self._publish("block_failed", BlockEvent(self._env.now, block.mt, verdict))

    def _queue(self, source: str, target: str, bits: int) -> None:
        self._publish("queue_changed", QueueEvent(self._env.now, source, target, bits / 8))
