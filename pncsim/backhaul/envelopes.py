"""Messages as the backhaul sees them, and how they are put into packets."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from pncsim.backhaul.queues import Datagram


@dataclass(slots=True)
class Envelope:
    """What the backhaul knows of a message. It arrives only if all of its bits do."""

    control_bits: int
    payload_bits: int
    deadline: float
    pieces: int = field(default=1, init=False)  # that have yet to arrive
    is_lost: bool = field(default=False, init=False)
    goes_up: ClassVar[bool] = True  # toward the CPU; this is asked of those that go only one hop


@dataclass(slots=True)
class SelfRouted(Datagram, ABC):
    """One that no router has a table for. Its `way` is SELF_ROUTED."""

    @abstractmethod
    def arrive(self, node: int, now: int) -> None:
        """It has come to the far end of a link."""

    def on_lost(self) -> None:
        """Any messages that it holds are told by the backhaul."""


def pack(messages: list[Envelope], room_bits: int) -> list[tuple[int, list[Envelope]]]:
    """Fill packets in order. A message is cut into pieces only if no packet could hold it."""
    packets = []
    used = 0
    parts: list[Envelope] = []
    for message in messages:
        left = message.control_bits + message.payload_bits
        message.pieces = -(-left // room_bits)
        while left:
            piece = left if left < room_bits else room_bits
            if used + piece > room_bits:
                packets.append((used, parts))
                used = 0
                parts = []
            parts.append(message)
            used += piece
            left -= piece
    packets.append((used, parts))
    return packets
