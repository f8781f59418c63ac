"""An NR MT's buffer: each packet, or segment of one, takes its own headers in a block."""

import math

from pncsim.mac.buffer import ALL_IT_CAN_GET, Buffer
from pncsim.metrics.packets import Block, Packet
from pncsim.nr.standard.headers import (
    FULL_PACKET_BITS,
    header_bits,
    held_bits,
    ip_packet_bits,
    with_headers,
)


class NrBuffer(Buffer):
    def waiting_bits(self, now: int) -> int:
        """The room that it could fill now. Queued packets are taken to be like the first."""
        if self.backlog(now) == ALL_IT_CAN_GET:
            return ALL_IT_CAN_GET
        waiting = self.queued_bits + sum(map(self._size, self._to_resend.values()))
        if self._queue:
            first = self._queue[0]
            left = first.bits - first.sent_bits
            waiting += with_headers(left) - left
            waiting += (len(self._queue) - 1) * (with_headers(first.bits) - first.bits)
        return waiting

    def make_way(self, arrival: float, pace: float, room: int) -> None:
        """Give up what would be late if blocks reached the CPU from `arrival` on, `pace` apart.

        A packet may begin at the end of a block. One that would then be late gives way as well,
        if those behind it could fill this block.

        While a policy holds its cell back, an MT's oldest packets would otherwise all be sent just
        too late. A real network would do this less exactly, by PDCP's discard timer.
        """
        queued = arrival - self._clock.now
        behind = self.queued_bits
        late = self._late_to_resend(arrival)
        for packet in self._queue:
            behind -= packet.bits - packet.sent_bits
            may_give_way = not packet.sent_bits and behind >= room
            if arrival + may_give_way * math.ceil(packet.bits / room) * pace <= packet.deadline:
                break
            late.append(packet)
        for packet in late:
            packet.is_abandoned, packet.queued = True, max(packet.queued, queued)

    def _size(self, block: Block) -> int:
        return sum(bits + header_bits(bits) for _, bits in block.pieces)

    def _share(self, bits: int, room: int) -> tuple[int, int]:
        taken = min(bits, held_bits(room))
        return taken, room - taken - header_bits(taken)

    def _fill_block(self, room: int) -> Block:
        """With nothing queued, it has no pieces, and is all padding."""
        block = Block(self.number, self._blocks_made, [])
        self._blocks_made += 1
        while most := held_bits(room):
            if self._queue:
                packet = self._queue[0]
                size = ip_packet_bits(packet.bits)
                bits = min(most, packet.bits - packet.sent_bits, size - packet.sent_bits % size)
                self._take(bits)
            elif self._is_saturated:
                now = self._clock.now
                bits = min(most, FULL_PACKET_BITS)
                self._ledger.offer(packet := Packet(self.number, now, bits, now + self.lifetime))
                packet.sent_bits = bits
            else:
                break
            block.pieces.append((packet, bits))
            room -= bits + header_bits(bits)
        return block

    def _take(self, bits: int) -> None:
        packet = self._queue[0]
        packet.sent_bits += bits
        self.queued_bits -= bits
        if packet.sent_bits == packet.bits:
            self._queue.popleft()
