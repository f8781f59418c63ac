"""Strategies that take all of a channel's slot as one problem, with no disjoint groups.

The APs' side is given their samples, and the CPU's side only the messages that reach it. Both know
the schedule. Listeners and senders are the schedule's indices.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Bits, Ints
from pncsim.base.errors import InputError
from pncsim.base.units import Count
from pncsim.coding.frame import Frame
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Shape, Strategy
from pncsim.radio.schedule import Schedule
from pncsim.radio.superposition import Heard

ApCount = Literal["auto", "all"] | Annotated[Count, Field(le=64)]


class Part(NamedTuple):
    """One AP's message, or the CPU's to one AP."""

    content: Any
    control_bits: int
    payload_bits: int = 0
    decodings: float = 0  # the blocks' worth of words that the AP decoded first


Parts = dict[int, Part]  # by listener
ApSide = Generator[Parts, dict[int, Any], None]  # yields each round's; is sent the instructions


@dataclass(frozen=True)
class Task:
    """What is agreed before the slot."""

    frame: Frame
    schedule: Schedule
    forms: list[Any]  # each listener's form of the strategy, which a policy may have lightened
    share_bits: list[float]  # each listener's fair share of its path to the CPU
    is_policed: bool  # whether the CPU is to keep within that toward the APs
    booked: Ints | None = None  # (senders, n): the APs that were asked to serve each, if not all
    down_ratios: list[float] | float = 1.0  # the share of the way back, over that

    def clusters(self, count: int | None) -> Ints:
        """Each sender's best listeners (senders, count) of those that were booked for it, or -1."""
        serving = self.schedule.serving
        if self.booked is not None:
            is_booked = (self.schedule.aps[serving][..., None] == self.booked[:, None]).any(axis=2)
            order = np.argsort(~is_booked, axis=1, kind="stable")
            serving = np.take_along_axis(np.where(is_booked, serving, -1), order, 1)
        return serving[:, :count]


class Duty(NamedTuple):
    """What one AP is asked to do in a slot."""

    frame: Frame
    antennas: int
    own: int  # the MTs whose best AP it is
    served: int
    coefficients: int  # that its estimates take, at most


class CpuSide(ABC):
    def __init__(self) -> None:
        self.passes: list[int] = []  # blocks decoded side by side, since this was last emptied
        self.candidates = self.rows = self.combined_rows = 0

    @abstractmethod
    def take(self, number: int, listener: int, content: Any) -> None:
        """A message of this round has arrived."""

    def answer(self, number: int) -> Parts:
        """The round is over. An AP that gets no answer is told to stop."""
        return {}

    @abstractmethod
    def decode(self, is_final: bool) -> dict[int, Bits]:
        """The words of each sender that now passes its CRC, and had not before."""


class NetworkWide(Strategy):
    needs_crc: ClassVar[bool] = True
    serves_groups: ClassVar[bool] = False  # whether it also has the four steps for disjoint groups

    @property
    def rounds(self) -> int:
        """Of messages from the APs."""
        return 1

    @property
    @abstractmethod
    def listeners(self) -> int | None:
        """How many of an MT's best APs listen for its sake; None for all that it is near."""

    def check_wide(self, frame: Frame) -> None:
        """Raise InputError, saying what would work, if it cannot use such frames."""

    @abstractmethod
    def usual_bits(self, duty: Duty) -> int:
        """What a policy should expect the AP to send."""

    @abstractmethod
    def at_aps(self, task: Task, heard: Heard) -> ApSide: ...

    @abstractmethod
    def at_cpu(self, task: Task) -> CpuSide: ...

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        raise InputError(f"{self.use} works on whole channels, not on groups")

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        raise InputError(f"{self.use} works on whole channels, not on groups")


def counted(aps: ApCount, auto: int) -> int | None:
    return None if aps == "all" else auto if aps == "auto" else aps
