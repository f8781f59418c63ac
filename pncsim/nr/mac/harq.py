"""Hybrid ARQ: a block holds one of its MT's processes until the scheduler learns its outcome."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pncsim.contract.receiver import Receiver
from pncsim.metrics.packets import Block, Verdict
from pncsim.nr.pusch.reception import Reception, Try
from pncsim.nr.pusch.sending import Format
from pncsim.nr.pusch.streaming import Use


@dataclass(slots=True)
class Backlog:
    """What the schedulers know of an MT."""

    queued_bits: float = 0  # as last reported, less what has been granted since
    next_deadline: float = math.inf
    has_asked: bool = False
    busy: int = 0  # of its HARQ processes
    granted_slot: int = -1
    granted_bits: int = 0  # in all
    reported_at: int = 0  # what that was, at the newest report that has come

    def read_report(self, process: "HarqProcess") -> None:
        """Silence on a configured grant says that there is nothing to send."""
        if process.granted_bits > self.reported_at:
            bits, self.next_deadline = process.report
            bits -= self.granted_bits - process.granted_bits
            self.queued_bits = bits if bits > 0 else 0
            self.reported_at = process.granted_bits


@dataclass(slots=True, eq=False)
class HarqProcess:
    mt: int
    format: Format
    slot: int  # of its first try
    room_bits: int
    granted_bits: int  # to its MT in all, this included
    # While a policy holds its cell back: when it reckons that the block will be at the CPU.
    arrival: float | None = None
    block: Block | None = None  # once the MT has filled it
    report: tuple[float, float] = 0, math.inf  # what the MT then had left, and when that is due


@dataclass(slots=True, eq=False)
class HarqGroup:
    """A cell's MTs that share PRBs, from their first try to their last."""

    cell: int
    processes: list[HarqProcess]
    strategy: Receiver
    cells: list[int]  # that hear it
    is_adapted: bool = False
    reception: Reception | None = None  # once its MTs have sent; its members follow `processes`
    attempts: int = 0
    heard_tries: int = 0  # of those, the ones that the scheduler knows to have been received
    waits: int = 0  # slots for which its next try has been put off

    @property
    def waiting(self) -> list[HarqProcess]:
        """Those whose blocks have yet to pass."""
        if not self.reception:
            return self.processes
        if len(self.reception.passed) == len(self.processes):
            return []
        return [each for i, each in enumerate(self.processes) if i not in self.reception.passed]


class Grant:
    """One try of a group."""

    booking: Any = None  # the policy's
    sent_bits: dict[int, int]  # if it is booked: by each cell, in what has arrived, with headers
    late_by = 0  # the most ticks by which it was late at a site
    lead = 0  # the ticks that were allowed for it to get there
    prb_shares: Sequence[float] = ()  # as a `PuschTask` has them
    is_cut_short = False  # whether its own cell's message, or one that was asked for, is missing
    has_missed_outward = False  # whether a node went on without the message from the node ahead

    def __init__(
        self, group: HarqGroup, slot: int, first_prb: int, is_configured: bool, is_measured: bool
    ) -> None:
        self.group = group
        self.slot = slot
        self.first_prb = first_prb
        self.is_configured = is_configured
        self.is_measured = is_measured
        self.attempt = group.attempts
        self.processes = group.waiting
        self.version = group.heard_tries  # which sets its redundancy version
        self.is_announced = False  # to its MTs
        self.received: Try | None = None  # if any of them sends
        self.speakers: list[Collection[int]] = [range(len(group.cells))]  # of each round so far
        self.outcomes: dict[int, Verdict] = {}  # by member
        self.heard_from: set[int] = set()  # the cells whose messages have arrived
        self.awaited: frozenset[int] = frozenset()  # those of which one has not

    @property
    def is_silent(self) -> bool:
        """Whether a cell has said that nothing was sent. It tells that without error."""
        return bool(self.heard_from) and self.received is None

    @property
    def use(self) -> Use:
        return Use(self.first_prb, [each.format for each in self.processes], self.group.strategy)
