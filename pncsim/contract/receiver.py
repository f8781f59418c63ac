"""The contract for whole channels and NR: a side at each AP, one at the CPU, and any between.

Each side is given only what its node has heard, or has been told. In a round the APs send a
message each, and the CPU may answer. MTs and APs are numbered from 0 within each task.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from inspect import isgenerator
from typing import Any, ClassVar

from pncsim.base.arrays import Bits
from pncsim.base.errors import InputError
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs, declared
from pncsim.contract.strategy import Message, Strategy

Messages = dict[int, Message]  # by AP
# It yields each round's message, and is sent the content of the CPU's answer.
ApSide = Generator[Message, Any, None]
# The same for several APs at once. It is sent the contents of those that were answered.
ApsSide = Generator[Messages, dict[int, Any], None]


class Task(ABC):
    """What every node was told with the grant: a channel's slot, or one try on some PRBs.

    MTs and APs are numbered within the task. On NR each further try is a new task, of the MTs that
    have yet to pass, and they keep their numbers.
    """

    mts: Sequence[int]
    """Those that send."""
    aps: Sequence[int]
    """Those that listen."""
    words: int
    """The codewords of a block: one, or one for each bit level. Where modulations differ it is the
    most, and a block with fewer or shorter ones is padded with zeros."""

    @abstractmethod
    def serving(self, mt: int) -> list[int]:
        """The APs that listen for this MT's sake, best first. There are none for another CPU's."""

    @abstractmethod
    def block_bits(self, mt: int) -> int:
        """What the MT's decoded block takes on the backhaul."""

    @abstractmethod
    def form_at(self, ap: int) -> "Receiver":
        """The form of the strategy that this AP is to use, as a policy may choose a `lighter`."""


@dataclass(frozen=True)
class Duty:
    """What one AP is about to be asked to do, for a policy to judge."""

    antennas: int
    symbols: int
    """The data symbols that each MT sends."""
    served: int
    """The MTs for whose sake it listens."""
    block_bits: int
    """In all, of the blocks that it is best placed to decode."""
    estimate_bits: int
    """The most that `Heard.estimate_bits` will be."""
    prbs: int = 1
    """On NR. Flat fading has one channel over the whole band."""
    best_for: int = 0
    """On whole channels: the MTs whose best AP it is."""


class CpuSide(ABC):
    """One task at the CPU. It may keep these counts, for the results and for its own delay."""

    candidates = 0
    """That it examined for its latest `answer`. Each takes `cpu.candidate_time`."""
    rows = 0
    """That have reached it, if the APs send rows."""
    combined_rows = 0
    """Of those, the ones that combine MTs."""

    @abstractmethod
    def take(self, ap: int, content: Any) -> None:
        """This AP's message has arrived in time."""

    def answer(self) -> Messages:
        """A round other than the last is over. An AP that is told nothing, or None, stops."""
        return {}

    @abstractmethod
    def decode(self, is_final: bool) -> dict[int, Bits]:
        """The words of the blocks that now pass, by MT. More may arrive, unless it `is_final`.

        A block counts from the moment at which this first gives it.
        """


class NodeSide(ABC):
    """One task at an AP or a switch, which the APs' messages start from or pass through.

    An AP's message meets its own node's side before any link, even on a star or in a link scenario.
    So it may hand that side anything. What a side decodes takes its AP's decoding time, and none at
    a switch. It does not see the CPU's answers.
    """

    wait_s = 0.0
    """How long it holds a round's messages, for each hop that the farthest has to come."""
    comes_back = False
    """Whether in the first round it has a turn at `pass_out`, before it passes anything on."""

    @abstractmethod
    def pass_on(self, messages: Messages) -> Messages:
        """From those that it holds, its own among them, to those that go on in their place.

        Both are by the AP that they came from. The CPU does not wait for one that is left out.
        Those that come after its wait are given to this by themselves.
        """

    def holds(self, content: Any) -> bool:
        """Whether this waits for the rest. If not, it is given to `pass_on` at once, by itself."""
        return True

    def pass_out(self, own: Messages, told: Any) -> Message | None:
        """For the next nodes away from the CPU: from its own messages, which it still holds.

        `told` is the content of that from the node ahead, or None if none came within the wait.
        """
        return None


class Receiver(Strategy):
    """A strategy for whole channels and NR. Write `at_ap` and `at_cpu`.

    A side is not resumed after its last round. Only an AP that has spoken in a round can be
    answered, and one that gets no answer stops. The CPU does not wait for an AP that returns, or
    yields a message of no bits.

    On whole channels, an AP that speaks before the last round is always answered, if only by one
    bit that tells it to stop. `rounds_in` can save that bit and its packet.

    On NR each of a cell's messages carries 30 B beside yours. A try's first carries that for each
    MT, with its SINR. So a cell that is answered always replies.
    """

    rounds: ClassVar[int] = 1  # the most messages that an AP sends for one task; or a property
    # Whether on a link a task may be many slots side by side, which share no MT or AP. That is far
    # faster, but only if a side's work does not grow with the MTs that its AP does not serve.
    batches_slots: ClassVar[bool] = False
    stand_in: ClassVar[str] = ""  # the strategy that a policy turns to instead, on whole channels

    def usual_bits(self, duty: Duty) -> float:
        """What a policy should expect an AP to send; by default, the blocks that it decodes.

        The policy books this, and corrects its books by what arrives.
        """
        return duty.block_bits

    def rounds_in(self, task: Task) -> int:
        """Asked on whole channels, where a task may take fewer. The last is not answered."""
        return self.rounds

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        """One AP's side, as a generator: `instruction = yield Message(...)`. It may just return."""
        yield from ()

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        """Write this in place of `at_ap` to batch the arithmetic. No AP may use another's data.

        It yields a dict of messages by AP, and is sent the contents of the answers in the same way.
        """
        sides = {ap: task.form_at(ap).at_ap(task, heard[ap]) for ap in heard}
        if not all(map(isgenerator, sides.values())):
            raise InputError("`at_ap` must `yield` its messages, and not return them")
        instructions = dict.fromkeys(sides)
        while True:
            messages = {}
            for ap, instruction in instructions.items():
                try:
                    messages[ap] = sides[ap].send(instruction)
                except StopIteration:
                    continue
            instructions = yield messages

    @abstractmethod
    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        """The CPU's side, which has this decoder."""

    def at_node(self, task: Task, heard: Heard | None) -> NodeSide | None:
        """A step on the way to the CPU, if any. A node that does not listen has no `heard`.

        It is asked at each AP or switch that a message starts from or passes. Of a site's sectors,
        `heard` is that of the first that listened.
        """
        return None

    @property
    def has_steps(self) -> bool:
        """Whether its messages stop at each node. By default they do if it writes `at_node`."""
        return writes(type(self), "at_node")

    @property
    def asks_for_payloads(self) -> bool:
        """Whether on whole channels the CPU's answers fix their sizes, for a policy to book."""
        return False

    def needs_on(self, air: Air) -> Needs | None:
        if air == "groups":
            return super().needs_on(air)
        has_sides = writes(type(self), "at_ap") or writes(type(self), "at_aps")
        return declared(self, air) if has_sides else None


@cache
def writes(kind: type, method: str) -> bool:
    return getattr(kind, method) is not getattr(Receiver, method)


def works_on_the_way(strategy: Strategy) -> bool:
    return isinstance(strategy, Receiver) and strategy.has_steps
