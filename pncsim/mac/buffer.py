"""An MT's finite queue of packets, cut into blocks that are sent again until acknowledged."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import simpy

from pncsim.base.clock import Clock, ticks
from pncsim.mac.traffic import Traffic
from pncsim.metrics.ledger import Ledger
from pncsim.metrics.packets import Block, Packet

ALL_IT_CAN_GET = 2**31


@dataclass(frozen=True)
class MtProfile:
    """What the MTs of one population share."""

    traffic: Traffic
    queue_bits: float
    block_bits: int  # of the lowest modulation
    retries: int


class Requests(dict[int, None]):
    """The MTs with a backlog, longest waiting first."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._awaited: simpy.Event | None = None

    def add(self, mt: int) -> None:
        self[mt] = None
        if self._awaited:
            self.wake()

    def wake(self) -> None:
        if self._awaited:
            self._awaited.succeed()
            self._awaited = None

    def next(self) -> simpy.Event:
        self._awaited = self._env.event()
        return self._awaited


class Buffer:
    def __init__(
        self, clock: Clock, number: int, profile: MtProfile, ledger: Ledger, requests: Requests
    ) -> None:
        self.number = number
        self.queued_bits = 0
        self._clock = clock
        self._profile = profile
        self._ledger = ledger
        self.requests = requests
        deadline = profile.traffic.deadline
        self.lifetime = math.inf if deadline is None else ticks(deadline)
        self._is_saturated = profile.traffic.saturated
        self.is_endless = self._is_saturated and deadline is None  # time changes nothing in it
        self._queue: deque[Packet] = deque()
        self._in_flight: dict[int, Block] = {}
        self._to_resend: dict[int, Block] = {}
        self._blocks_made = 0
        if self._is_saturated:
            requests.add(number)

    def offer(self, bits: int, cargo: object = None) -> None:
        """Queue a packet born now. An empty queue takes one of any size."""
        now = self._clock.now
        packet = Packet(self.number, now, bits, now + self.lifetime, cargo)
        self._ledger.offer(packet)
        if self._queue:
            self._discard_stale(now)
            if self._queue and self.queued_bits + bits > self._profile.queue_bits:
                self._ledger.overflow(packet, self._queue[0])
                return
        self._queue.append(packet)
        self.queued_bits += bits
        self.requests.add(self.number)

    def backlog(self, now: int) -> int:
        """The blocks that it could send now."""
        if self._queue:
            self._discard_stale(now)
        for block in list(self._to_resend.values()) if self._to_resend else ():
            block.pieces = [each for each in block.pieces if self._is_fresh(each[0], now, block)]
            if not block.pieces:
                del self._to_resend[block.serial]
        if self._is_saturated:
            return ALL_IT_CAN_GET
        return len(self._to_resend) - -self.queued_bits // self._profile.block_bits

    @property
    def next_deadline(self) -> float:
        """Of the data that it would send next."""
        if self._to_resend:
            return next(iter(self._to_resend.values())).pieces[0][0].deadline
        return self._queue[0].deadline if self._queue else math.inf

    @property
    def is_partway(self) -> bool:
        """Whether a packet with a deadline is partly sent."""
        started = self._to_resend or (self._queue and self._queue[0].sent_bits)
        return bool(started) and self.lifetime < math.inf

    def give_up_late(self, arrival: float, pace: float, room: int, queued: float) -> None:
        """Drop what would be late if blocks reached the CPU from `arrival` on, `pace` apart.

        Of the time until then, `queued` is spent on the backhaul beyond its delay.
        """
        late = self._late_to_resend(arrival)
        for packet in self._queue:
            blocks_after = (packet.bits - packet.sent_bits - 1) // room
            if arrival + blocks_after * pace <= packet.deadline:
                break
            late.append(packet)
        for packet in late:
            rest = max(packet.bits - packet.sent_bits - 1, 0) // room * pace
            packet.is_abandoned, packet.queued = True, max(packet.queued, queued + rest)

    def send(self, room: int) -> Block:
        """On a grant: the block that has waited longest for another try, or else a new one."""
        if self._to_resend:
            block = self._to_resend.pop(next(iter(self._to_resend)))
            if self._size(block) > room:
                block = self._split(block, room)
        else:
            block = self._fill_block(room)
        block.attempts += 1
        self.repeat(block)
        self._in_flight[block.serial] = block
        self.requests.pop(self.number, None)
        if self._queue or self._to_resend or self._is_saturated:
            self.requests.add(self.number)
        return block

    def repeat(self, block: Block) -> None:
        """It goes on the air, perhaps again under HARQ."""
        for packet, _ in block.pieces:
            packet.open_tries += 1

    def release(self, block: Block) -> None:
        """It has been acknowledged."""
        del self._in_flight[block.serial]

    def try_again(self, block: Block) -> None:
        """Its latest try was refused, or not answered."""
        del self._in_flight[block.serial]
        if block.attempts <= self._profile.retries:
            self._to_resend[block.serial] = block
            self.requests.add(self.number)
        elif not block.at_cpu:
            for packet, _ in block.pieces:
                packet.is_abandoned = True
                self._ledger.drop(packet, "radio", self._clock.now)

    def unsettled(self) -> Iterator[Packet]:
        """Each packet, queued or on its way, that has no outcome yet."""
        passed_on = self._ledger.passed_on.get(self.number, ())
        blocks = (*self._in_flight.values(), *self._to_resend.values(), *passed_on)
        held = dict.fromkeys([*self._queue, *(p for block in blocks for p, _ in block.pieces)])
        return (packet for packet in held if packet.outcome is None)

    def _late_to_resend(self, arrival: float) -> list[Packet]:
        return [p for b in self._to_resend.values() for p, _ in b.pieces if arrival > p.deadline]

    def _size(self, block: Block) -> int:
        return sum(bits for _, bits in block.pieces)

    def _share(self, bits: int, room: int) -> tuple[int, int]:
        """How much of a piece goes into this room, and the room that is then left."""
        taken = min(bits, room)
        return taken, room - taken

    def _split(self, block: Block, room: int) -> Block:
        """The first `room` bits of a block from a higher modulation. The rest is next in line."""
        head = replace(block, serial=self._blocks_made, pieces=[])
        rest = replace(block, serial=self._blocks_made + 1, pieces=[])
        self._blocks_made += 2
        for packet, bits in block.pieces:
            taken, room = self._share(bits, room)
            head.pieces += [(packet, taken)] if taken else []
            rest.pieces += [(packet, bits - taken)] if taken < bits else []
        self._to_resend = {rest.serial: rest} | self._to_resend
        return head

    def _fill_block(self, room: int) -> Block:
        block = Block(self.number, self._blocks_made, [])
        self._blocks_made += 1
        if self._is_saturated and not self._queue:
            now = self._clock.now
            self._ledger.offer(packet := Packet(self.number, now, room, now + self.lifetime))
            packet.sent_bits = room
            block.pieces.append((packet, room))
        while room and self._queue:
            packet = self._queue[0]
            bits = min(room, packet.bits - packet.sent_bits)
            block.pieces.append((packet, bits))
            packet.sent_bits += bits
            room -= bits
            self.queued_bits -= bits
            if packet.sent_bits == packet.bits:
                self._queue.popleft()
        return block

    def _discard_stale(self, now: int) -> None:
        while self._queue and not self._is_fresh(self._queue[0], now):
            packet = self._queue.popleft()
            self.queued_bits -= packet.bits - packet.sent_bits

    def _is_fresh(self, packet: Packet, now: int, block: Block | None = None) -> bool:
        """Whether the MT has reason to send it. It cannot know what the CPU already has."""
        if now <= packet.deadline and not packet.is_abandoned:
            return True
        if not (block and block.at_cpu):
            self._ledger.drop(packet, "deadline", now)
        return False
