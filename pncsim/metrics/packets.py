"""Users' packets, the blocks that carry them, and whose fault it is when one is lost."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

Cause = Literal["queue", "deadline", "radio", "backhaul", "corrupt"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
Verdict = Literal["decoded", "radio", "backhaul", "corrupt"]
ACCEPTED = "decoded", "corrupt"  # these pass the CRC, which is all that the CPU can know


@dataclass(slots=True, eq=False)
class Packet:
    """A user's packet. Times are in ticks."""

    mt: int
    born: int
    bits: int
    deadline: float
    cargo: Any = None  # the caller's own packet, in another simulation
    held_before: int = 0  # how long its MT had been held back by then
    sent_bits: int = 0
    site_bits: int = 0  # at a site that puts packets together before it sends them on
    arrived_bits: int = 0
    open_tries: int = 0  # of its blocks, on which the CPU has no verdict yet
    failure: Cause | None = None  # of any of those tries; the backhaul's outranks the radio's
    queued: float = 0  # the longest that one of them took on the backhaul, beyond its delay
    is_abandoned: bool = False  # by its MT
    outcome: Cause | Literal["delivered"] | None = None  # a loss's symptom, until it is counted
    is_counted: bool = False


@dataclass(slots=True, eq=False)
class Block:
    """What an MT sends in one frame: pieces of packets, each with its length in bits."""

    mt: int
    serial: int
    pieces: list[tuple[Packet, int]]
    attempts: int = 0
    at_cpu: bool = False


def root_cause(packet: Packet, symptom: Cause, held: int, now: int) -> Cause:
    """`held` is how long its MT has been refused grants on the backhaul's account meanwhile."""
    if symptom == "corrupt":
        return symptom
    if packet.failure == "backhaul":
        return "backhaul"
    if (
        symptom == "deadline"
        and 2 * (held + packet.queued) >= max(packet.deadline, now) - packet.born
    ):
        return "backhaul"
    return packet.failure or symptom
