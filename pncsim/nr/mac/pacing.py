"""Loads that leave symbol by symbol, and how long the slowest of their symbols takes."""

import math
from collections.abc import Collection
from typing import NamedTuple

from pncsim.mac.loads import Load
from pncsim.scenario.transport import BackhaulSettings

REQUEST_BITS = 8 * 20  # as in FAPI
_REQUESTS = 4  # that may slip in ahead of a slot's symbols


class PacedLoad(Load):
    """Equal `parts` that leave over `spread` ticks. The last is due a `window` after `allowed`.

    One that is not in parts leaves when its slot is over, so it is booked as the next one's.
    """

    parts = 1
    spread = 0
    allowed = 0
    messages = 1  # in each part
    at_once = 1  # of the parts, those that leave first and together
    window = math.inf
    carrier_bits = math.inf  # for all the PRBs, if a cell sends each only once whoever uses it


class CellStream(NamedTuple):
    """All that one cell sends in parts in one slot."""

    load: PacedLoad  # of its dearest grant
    bits: float
    distance: tuple[int, int]  # from the CPU, in ticks and hops


class Hop(NamedTuple):
    """One link in one slot."""

    delay: int
    rate: float  # in bits a tick
    held_bits: float  # all that it has to send, with what earlier slots have left
    streams: Collection[CellStream]


def lateness(stream: CellStream, hops: list[Hop], settings: BackhaulSettings) -> float:
    """In ticks. Its first part waits for what is ahead of it, and its last for all the others."""
    requests_bits = _REQUESTS * (settings.header_bits + REQUEST_BITS)
    longest = 0.0
    packet_times = []
    for hop in hops:
        behind_bits = 0.0
        for other in hop.streams:
            # All that a nearer site sends at once is on the link before this one's first arrives.
            ahead = other.load.at_once if other.distance < stream.distance else 1
            behind_bits += other.bits * (1 - ahead / other.load.parts)
        first = (hop.held_bits - behind_bits) / hop.rate
        last = hop.held_bits / hop.rate - stream.load.allowed
        longest = max(longest, max(first, last) + requests_bits / hop.rate)
        streams = hop.streams or [stream]  # none, if it has been rerouted since it was booked
        message_bits = max(each.bits / each.load.parts / each.load.messages for each in streams)
        packets = 1 if len(streams) == 1 else 2  # another's may have just begun
        packet_times.append(packets * min(message_bits, settings.packet_bits) / hop.rate)
    return longest + sum(packet_times) - max(packet_times) + sum(hop.delay for hop in hops)
