"""Messages with parts in common. Each crosses a link once, and is copied where routes divide."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import count
from operator import attrgetter, or_
from typing import Any, NamedTuple

from pncsim.backhaul.envelopes import Envelope, SelfRouted
from pncsim.backhaul.link import Link
from pncsim.backhaul.queues import NEXT_NODE, SELF_ROUTED, Broadcast, Datagram
from pncsim.backhaul.router import Router

_message_of = attrgetter("message")


class Addressed(NamedTuple):
    """A message for an AP. Its payload is made of equal parts with these names, if it has any."""

    ap: int
    message: Envelope
    parts: Sequence[Hashable]


@dataclass(slots=True)
class Recipient:
    """What one message has in one packet."""

    ap: int
    way: int  # by which routers look its AP up
    message: Envelope
    own_bits: int = 0
    pieces: int = 0


class Pieces:
    """The distinct parts of some messages, cut where they are longer than a packet's room.

    A set of pieces is the bits of an integer.
    """

    def __init__(self, messages: list[Addressed], room_bits: int) -> None:
        self._messages = messages
        self._room_bits = room_bits
        self._sizes: list[int] = []
        self._by_size: dict[int, int] = defaultdict(int)
        part_bits = [math.ceil(each.message.payload_bits / len(each.parts)) for each in messages]
        names: dict[int, list[Hashable]] = {bits: [] for bits in part_bits}
        for each, bits in zip(messages, part_bits, strict=True):
            names[bits] += each.parts
        pieces = {bits: self._cut(dict.fromkeys(names[bits]), bits) for bits in names}
        self._wanted = [  # by each message
            reduce(or_, map(pieces[bits].__getitem__, each.parts))
            for each, bits in zip(messages, part_bits, strict=True)
        ]
        self.payload_bits = sum(self._sizes)

    def bits_of(self, pieces: int) -> int:
        bits = 0
        for size, of_that_size in self._by_size.items():
            bits += size * (pieces & of_that_size).bit_count()
        return bits

    def packets(self, first_way: int) -> list[list[Recipient]]:
        """Filled with the messages' own control bits, and then with the pieces.

        Each message is told how many it has to wait for. `first_way` is that to AP 0.
        """
        own_bits: list[dict[int, int]] = [{}]  # in each packet, by message
        used = 0
        for number, each in enumerate(self._messages):
            left = each.message.control_bits
            while left > 0:
                size = min(left, self._room_bits)
                if used + size > self._room_bits:
                    own_bits.append({})
                    used = 0
                own_bits[-1][number] = size
                used += size
                left -= size
        contents = [0] * len(own_bits)
        first = 0  # of the pieces in the latest packet
        for number, size in enumerate(self._sizes):
            if used + size > self._room_bits:
                contents[-1] = (1 << number) - (1 << first)
                own_bits.append({})
                contents.append(0)
                first = number
                used = 0
            used += size
        contents[-1] = (1 << len(self._sizes)) - (1 << first)
        packets: list[list[Recipient]] = [[] for _ in contents]
        for number, (ap, message, _) in enumerate(self._messages):
            message.pieces = 0
            for place, recipients in enumerate(packets):
                bits = own_bits[place].get(number, 0)
                pieces = contents[place] & self._wanted[number]
                if bits or pieces:
                    recipients.append(Recipient(ap, first_way + ap, message, bits, pieces))
                    message.pieces += 1
        return packets

    def _cut(self, names: Collection[Hashable], bits: int) -> dict[Hashable, int]:
        """Number the pieces of some parts of this size, and return the set of each."""
        sizes = [min(bits - at, self._room_bits) for at in range(0, bits, self._room_bits)]
        start = len(self._sizes)
        self._sizes += sizes * len(names)
        whole = (1 << len(sizes)) - 1
        # All their pieces are a run of ones, which is `whole` times the first piece of each part.
        firsts = ((1 << len(self._sizes)) - (1 << start)) // whole
        for place, size in enumerate(sizes):
            self._by_size[size] |= firsts << place
        return {name: whole << at for name, at in zip(names, count(start, len(sizes)))}


@dataclass(slots=True)
class Spreading:
    """How one packet spreads from a CPU."""

    pieces: Pieces
    header_bits: int
    deadline: float
    routers: list[Router]
    broadcasting: Mapping[Link, Hashable]
    lose: Callable[[Datagram], None]
    on_hop: Callable[[Link, int], None] | None  # told of the bits that each link is given
    uncounted_bits: int = 0  # as they left the CPU. They count as carried once any AP has any

    def bits_for(self, recipients: list[Recipient]) -> int:
        """Of a packet for these."""
        bits = self.header_bits
        wanted = 0
        for each in recipients:
            bits += each.own_bits
            wanted |= each.pieces
        return bits + self.pieces.bits_of(wanted)

    def spread(self, node: int, recipients: list[Recipient], now: int) -> None:
        """What these want is now at this node."""
        router = self.routers[node]
        by_link: dict[Link | None, list[Recipient]] = {}
        for each in recipients:
            if each.ap != node:
                by_link.setdefault(router.next_link.get(each.way), []).append(each)
                continue
            router.received_bits += self.uncounted_bits
            self.uncounted_bits = 0
            each.message.pieces -= 1
            if not each.message.pieces:
                router.out.put(each.message)
        if by_link:
            self._pass_on(by_link, now)

    def _pass_on(self, by_link: dict[Link | None, list[Recipient]], now: int) -> None:
        heard_together: dict[Hashable, list[tuple[Link, Multicast]]] = {}
        for link, theirs in by_link.items():
            if link is None:
                self.lose(self._packet(theirs))
            elif medium := self.broadcasting.get(link):
                heard_together.setdefault(medium, []).append((link, self._packet(theirs)))
            else:
                self._send(link, self._packet(theirs), now)
        for copies in heard_together.values():
            self._broadcast(copies, now)

    def _packet(self, recipients: list[Recipient]) -> "Multicast":
        messages = list(map(_message_of, recipients))
        bits = self.bits_for(recipients)
        flow = recipients[0].ap
        packet = Multicast(NEXT_NODE, bits, False, messages, flow, self.deadline, SELF_ROUTED)
        packet.spreading = self
        packet.recipients = recipients
        return packet

    def _broadcast(self, copies: list[tuple[Link, "Multicast"]], now: int) -> None:
        recipients = [each for _, copy in copies for each in copy.recipients]
        messages = [each.message for each in recipients]
        marks = recipients[0].ap, self.deadline
        packet = Broadcast(NEXT_NODE, self.bits_for(recipients), False, messages, *marks)
        packet.copies += copies
        self._send(min((link for link, _ in copies), key=_suitability), packet, now)

    def _send(self, link: Link, packet: Datagram, now: int) -> None:
        if self.on_hop:
            self.on_hop(link, packet.bits)
        link.put(packet, now)


@dataclass(slots=True)
class Multicast(SelfRouted):
    spreading: Spreading = field(init=False)
    recipients: list[Recipient] = field(init=False)

    def arrive(self, node: int, now: int) -> None:
        self.spreading.spread(node, self.recipients, now)

    def ap_of(self, message: Any) -> int:
        return next(each.ap for each in self.recipients if each.message is message)

    def ends_at(self, node: int, message: Any) -> bool:
        return self.ap_of(message) == node


def _suitability(link: Link) -> tuple[bool, float, int]:
    """A broadcast has to go at the rate of the slowest link that is to hear it."""
    return not link.is_up, link.capacity.rated_bps, link.held_bits


def have_parts_in_common(messages: list[Addressed]) -> bool:
    seen = set[Hashable]()
    for each in messages if len(messages) > 1 else ():
        if not seen.isdisjoint(each.parts):
            return True
        seen.update(each.parts)
    return False
