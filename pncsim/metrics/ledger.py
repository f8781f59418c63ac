"""The outcome of every packet and block, counted as it becomes known."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from pncsim.metrics.histogram import Histogram
from pncsim.metrics.packets import ACCEPTED, Block, Cause, Packet, Verdict, root_cause
from pncsim.metrics.sinr import SinrLog

STAGES = ("waiting", "air", "mapping", "backhaul")  # of the block that completes a packet


@dataclass(slots=True)
class Timing:
    """One try of a block, in ticks."""

    began: int  # its slot
    ended: int
    instructed: int  # when the last instruction that it needed left the CPU
    judged: int
    queued: int  # of the time between, what neither selection nor the links' delay explains


@dataclass(slots=True)
class Account:
    """One MT's packets."""

    packets_offered: int = 0
    packets_delivered: int = 0
    packets_dropped: int = 0
    offered_bits: int = 0
    goodput_bits: int = 0
    latency_ticks: int = 0
    held_ticks: int = 0  # refused by the policy, or with no AP in the CPU's reach


class Ledger:
    """Goodput is what arrives in the `measured` ticks. The rest follows what starts in them."""

    def __init__(self, populations: list[int], measured: range) -> None:
        self.measured = measured
        self.populations = populations  # of each MT
        self.accounts = [Account() for _ in populations]
        self.latencies = [Histogram() for _ in range(max(populations) + 1)]
        self.adapted_groups = self.rows = self.combined_rows = 0
        self.watcher: Callable[[Packet], None] | None = None  # told of each one's outcome
        self.block_watcher: Callable[[Block, Verdict], None] | None = None  # and of each try's
        self.stage_ticks = [0] * len(STAGES)
        self.drops: Counter[tuple[int, Cause]] = Counter()  # by MT and root cause
        self.verdicts: Counter[Verdict] = Counter()
        self.groups_by_size: Counter[int] = Counter()
        self.blocks_by_modulation: Counter[str] = Counter()
        self.blocks_by_fallback: Counter[str] = Counter()  # that a policy gave another strategy
        self.sinr = SinrLog(len(populations))
        # Warm-up included, for the time series.
        self.flow_bits = {"offered": 0, "goodput": 0, "dropped": 0}
        self.passed_on: defaultdict[int, dict[Block, None]] = defaultdict(dict)  # by MT
        self._pending = 0  # packets with no outcome yet, or no cause

    @property
    def pending_blocks(self) -> int:
        return self.blocks_by_modulation.total() - self.verdicts.total()

    @property
    def is_settled(self) -> bool:
        return not self._pending and not self.pending_blocks

    def offer(self, packet: Packet) -> None:
        account = self.accounts[packet.mt]
        packet.held_before = account.held_ticks
        self.flow_bits["offered"] += packet.bits
        if packet.born in self.measured:
            self._pending += 1
            account.packets_offered += 1
            account.offered_bits += packet.bits

    def drop(self, packet: Packet, symptom: Cause, now: int) -> None:
        """Unless it has an outcome. Its root cause waits for the verdicts on its open tries."""
        if packet.outcome is None:
            packet.outcome = symptom
            self.flow_bits["dropped"] += packet.bits
            self.accounts[packet.mt].packets_dropped += packet.born in self.measured
            if not packet.open_tries:
                self._blame(packet, symptom, now)

    def overflow(self, packet: Packet, oldest: Packet) -> None:
        """It found the queue full: the backhaul's fault if that held up the `oldest` there."""
        held = self.accounts[packet.mt].held_ticks - oldest.held_before
        is_held_up = 2 * held > packet.born - oldest.born
        self.drop(packet, "backhaul" if is_held_up else "queue", packet.born)

    def send(self, sizes: Counter[int], modulations: list[str], adapted: int) -> None:
        """So many groups of each size go on the air, with a block of each of these in all."""
        self.groups_by_size.update(sizes)
        self.blocks_by_modulation.update(modulations)
        self.adapted_groups += adapted

    def receive(self, block: Block, verdict: Verdict | None, timing: Timing) -> None:
        """The CPU's verdict on one try, or None if the run ends first. A duplicate counts once."""
        if verdict:
            self._count(block, verdict, timing)
        self._end_try(block, verdict, timing)

    def pass_on(self, block: Block, verdict: Verdict, timing: Timing, parts: list[Block]) -> None:
        """A site has accepted the block, and sends these parts of packets on to the CPU."""
        self._count(block, verdict, timing)
        for part in parts:
            self.passed_on[block.mt][part] = None
            part.pieces[0][0].open_tries += 1
        self._end_try(block, "corrupt" if verdict == "corrupt" else None, timing)

    def end_part(self, part: Block, verdict: Verdict | None, timing: Timing) -> None:
        """One of those has arrived or is lost; or with None, the run ends first."""
        if verdict:
            del self.passed_on[part.mt][part]
        self._end_try(part, verdict, timing)

    def _count(self, block: Block, verdict: Verdict, timing: Timing) -> None:
        if timing.began in self.measured:
            self.verdicts[verdict] += 1
        if self.block_watcher:
            self.block_watcher(block, verdict)

    def _end_try(self, block: Block, verdict: Verdict | None, timing: Timing) -> None:
        now = timing.judged
        is_news = not block.at_cpu
        block.at_cpu |= verdict in ACCEPTED
        for packet, bits in block.pieces:
            if is_news:
                if timing.queued > packet.queued:
                    packet.queued = timing.queued
                if now > packet.deadline:
                    self.drop(packet, "deadline", now)
                if verdict == "corrupt":
                    self.drop(packet, "corrupt", now)
                elif verdict == "decoded":
                    packet.arrived_bits += bits
                    if packet.arrived_bits == packet.bits and packet.outcome is None:
                        self._deliver(packet, timing)
                elif verdict and packet.failure != "backhaul":
                    packet.failure = verdict
            packet.open_tries -= 1
            if packet.outcome and packet.outcome != "delivered" and not packet.open_tries:
                self._blame(packet, packet.outcome, now)

    def _blame(self, packet: Packet, symptom: Cause, now: int) -> None:
        if packet.is_counted:  # an MT goes on sending what it does not know to be lost
            return
        held = self.accounts[packet.mt].held_ticks - packet.held_before
        packet.outcome = cause = root_cause(packet, symptom, held, now)
        packet.is_counted = True
        if packet.born in self.measured:
            self._pending -= 1
            self.drops[packet.mt, cause] += 1
        if self.watcher:
            self.watcher(packet)

    def _deliver(self, packet: Packet, timing: Timing) -> None:
        account = self.accounts[packet.mt]
        now = timing.judged
        packet.outcome = "delivered"
        self.flow_bits["goodput"] += packet.bits
        if now in self.measured:
            account.goodput_bits += packet.bits
        if packet.born in self.measured:
            self._pending -= 1
            account.packets_delivered += 1
            account.latency_ticks += now - packet.born
            stages = self.stage_ticks
            stages[0] += timing.began - packet.born
            stages[1] += timing.ended - timing.began
            stages[2] += timing.instructed - timing.ended
            stages[3] += now - timing.instructed
            self.latencies[self.populations[packet.mt]].add(now - packet.born)
        if self.watcher:
            self.watcher(packet)
