"""The fate of every packet and block, counted as it is settled."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

from pncsim.network.clock import TICKS_PER_SECOND

Cause = Literal["queue", "deadline", "radio", "backhaul", "corrupt"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
STAGES = ("waiting", "air", "mapping", "backhaul")  # of the block that completes a packet
Verdict = Literal["decoded", "radio", "backhaul", "corrupt"]
ACCEPTED = "decoded", "corrupt"  # these pass the CRC, which is all that the CPU can know

_BINS_PER_E = 100  # so each is 1% wide


@dataclass(slots=True, eq=False)
class Packet:
    """A user's packet. Times are in ticks."""

    mt: int
    born: int
    bits: int
    deadline: float
    cargo: Any = None  # the caller's own packet, in another simulation
    sent_bits: int = 0
    arrived_bits: int = 0
    is_hopeless: bool = False  # it has time left, but less than it needs
    fate: Cause | Literal["delivered"] | None = None


@dataclass(slots=True, eq=False)
class Block:
    """What an MT sends in one frame: pieces of packets, each with its length in bits."""

    mt: int
    serial: int
    pieces: list[tuple[Packet, int]]
    attempts: int = 0
    slot: int = -1  # of the latest attempt
    at_cpu: bool = False
    failure: Cause = "radio"  # of the latest attempt


class Histogram:
    """Latencies in logarithmic bins, each standing at the mean of what fell in it."""

    def __init__(self) -> None:
        self._bins: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])  # count and sum

    @classmethod
    def of(cls, parts: "list[Histogram]") -> "Histogram":
        whole = cls()
        for part in parts:
            for index, (count, total) in part._bins.items():
                whole._bins[index][0] += count
                whole._bins[index][1] += total
        return whole

    def add(self, latency: int) -> None:
        own = self._bins[int(math.log(latency + 1) * _BINS_PER_E)]
        own[0] += 1
        own[1] += latency

    def bins(self) -> list[tuple[float, int]]:
        """Seconds and count, in rising order."""
        ordered = sorted(self._bins.items())
        return [(total / count / TICKS_PER_SECOND, count) for _, (count, total) in ordered]

    def quantile(self, share: float) -> float:
        left = share * sum(count for count, _ in self._bins.values())
        for seconds, count in self.bins():
            left -= count
            if left <= 0:
                return seconds
        return math.nan


@dataclass(slots=True)
class Account:
    """One MT's packets."""

    packets_offered: int = 0
    packets_delivered: int = 0
    packets_dropped: int = 0
    offered_bits: int = 0
    delivered_bits: int = 0
    latency_ticks: int = 0


class Ledger:
    """Counts the packets born, and the blocks sent, from the tick `opens` on."""

    def __init__(self, populations: list[int], opens: int) -> None:
        self.opens, self._populations = opens, populations  # of each MT
        self.accounts = [Account() for _ in populations]
        self.latencies = [Histogram() for _ in range(max(populations) + 1)]
        self.adapted_groups = self.rows = self.combined_rows = 0
        self.watcher: Callable[[Packet], None] | None = None  # told of each one's fate
        self.stage_ticks = [0] * len(STAGES)
        self.drops: Counter[Cause] = Counter()
        self.verdicts: Counter[Verdict] = Counter()
        self.groups_by_size: Counter[int] = Counter()
        self.blocks_by_modulation: Counter[str] = Counter()
        # Warm-up included, for the time series.
        self.flow_bits = {"offered": 0, "goodput": 0, "dropped": 0}

    def offer(self, packet: Packet) -> None:
        self.flow_bits["offered"] += packet.bits
        if packet.born >= self.opens:
            account = self.accounts[packet.mt]
            account.packets_offered += 1
            account.offered_bits += packet.bits

    def drop(self, packet: Packet, cause: Cause) -> None:
        """A packet that already has a fate keeps it."""
        if packet.fate is None:
            packet.fate = cause
            self.flow_bits["dropped"] += packet.bits
            if packet.born >= self.opens:
                self.accounts[packet.mt].packets_dropped += 1
                self.drops[cause] += 1
            if self.watcher:
                self.watcher(packet)

    def send(self, blocks: int, modulation: str, is_adapted: bool, groups: int) -> None:
        """So many groups go on the air, each with this many blocks."""
        self.groups_by_size[blocks] += groups
        self.blocks_by_modulation[modulation] += blocks * groups
        self.adapted_groups += is_adapted * groups

    def receive(self, block: Block, verdict: Verdict, moments: tuple[int, int, int, int]) -> None:
        """Record what the CPU made of one attempt. A duplicate counts once.

        The moments are when its slot began and ended, when its last instruction left, and now.
        """
        sent_at, now = moments[0], moments[-1]
        self.verdicts[verdict] += sent_at >= self.opens
        if verdict in ("radio", "backhaul"):
            block.failure = verdict
        elif not block.at_cpu:
            block.at_cpu = True
            for packet, bits in block.pieces:
                packet.arrived_bits += bits
                if verdict == "corrupt":
                    self.drop(packet, "corrupt")
                elif now > packet.deadline:
                    self.drop(packet, "deadline")
                elif packet.arrived_bits == packet.bits and packet.fate is None:
                    self._deliver(packet, moments)

    def _deliver(self, packet: Packet, moments: tuple[int, ...]) -> None:
        latency = moments[-1] - packet.born
        packet.fate = "delivered"
        self.flow_bits["goodput"] += packet.bits
        if packet.born >= self.opens:
            account = self.accounts[packet.mt]
            account.packets_delivered += 1
            account.delivered_bits += packet.bits
            account.latency_ticks += latency
            start, stages = packet.born, self.stage_ticks
            for stage, end in enumerate(moments):
                stages[stage] += end - start
                start = end
            self.latencies[self._populations[packet.mt]].add(latency)
        if self.watcher:
            self.watcher(packet)
