"""What every strategy has, and the four steps with which one serves disjoint groups.

contract/receiver.py has the two sides that serve whole channels and NR. The steps work on batches:

    report (AP) -> select (CPU), `exchanges` times; then forward (AP) -> recover (CPU)

The AP's steps see a flat batch of APs, with no hint of which belong together. The CPU's steps
see (groups, APs, ...), and zeros wherever a message did not arrive.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Flags, Ints, Samples
from pncsim.base.plugins import Labelled
from pncsim.contract.needs import Air, Needs, Situation, check_needs, declared
from pncsim.detection.shape import Shape as Shape


@dataclass(frozen=True)
class AtAp:
    """What each AP knows. Its noise and interference are scaled to unit variance."""

    samples: Samples  # (batch, antennas, symbols)
    estimates: Coefficients  # (batch, antennas, MTs)
    instructions: tuple[Array, ...] = ()  # (batch, ...) for each exchange so far
    kept: Any = None  # what its last message put by

    @property
    def antennas(self) -> Ints | int:
        """Each AP's own. One with fewer than another has estimates of 0 for those that it lacks."""
        most = self.estimates.shape[1]
        if most == 1 or self.estimates[:, -1].all():
            return int(most)
        return np.asarray(most - np.argmax(self.estimates[:, ::-1].any(axis=2), axis=1))


@dataclass(frozen=True)
class AtCpu:
    """What the CPU knows: one entry for each step so far, the latest last."""

    messages: tuple[Array, ...] = ()  # (groups, APs, ...)
    arrived: tuple[Flags, ...] = ()  # (groups, APs)
    instructions: tuple[Array, ...] = ()  # (groups, APs, ...)


@dataclass(frozen=True)
class Message:
    """What crosses the backhaul, which carries the bits that it states. One of none is not sent.

    In the four steps one stands for a whole batch: its content is an array (batch, ...), which
    the CPU finds in `AtCpu.messages`. Otherwise it is one node's, and may hold anything but None.
    """

    content: Any
    control_bits: Ints | int = 0  # (batch,), or one size for all: what is not users' data
    payload_bits: Ints | int = 0  # likewise: users' data, in whatever form
    kept: Any = None  # in the four steps: what stays at the AP, for its next one
    decodings: Ints | int = 0  # the words that the AP decoded to make it
    # In an answer: names for equal parts of its payload. One that several APs get is sent once.
    parts: Sequence[Hashable] = ()


@dataclass(frozen=True)
class Selection:
    """The CPU's instructions. An AP gets one, of a bit or more, if it had a report to send."""

    content: Array  # (groups, APs, ...): each AP finds its own in `AtAp.instructions`
    bits: Ints | int  # (groups, APs), or one size for all: what each takes on the backhaul
    candidates: Ints | int  # examined for each group; the selection's delay follows from it
    payload_bits: Ints | int = 0  # users' data on its way down, as when rows are relayed
    parts: Ints | None = None  # (groups, APs, n): as in a `Message`, padded with zeros


@dataclass(frozen=True)
class Recovery:
    """The CPU's words (groups, words, word_bits), and which of them it has (groups, words)."""

    words: Bits
    known: Flags
    rows: Ints | None = None  # (groups, r): those that it had to solve from, padded with zeros
    is_decoded_here: bool = False  # whether the CPU's own decoders had to work on them


class Strategy(Labelled):
    """Subclass this, declare options as fields, and name it in `pncsim.strategies`.

    With the four steps it serves disjoint groups. A `Receiver` serves whole channels and NR.

    The AP's steps see a flat batch of APs, with no hint of which belong together. The CPU's see
    (groups, APs, ...), with zeros where a message did not arrive. No group's result may depend on
    the others in its batch.

    Under `user-centric` the four steps still meet groups, whose samples are whitened against the
    other MTs. To follow carrier offsets, they must give `shape.turns` to `row_llrs`.
    """

    plugin_kind = "strategies"

    # Whether the links only delay its messages. It then ignores their capacity, media and policy.
    unlimited_backhaul: ClassVar[bool] = False
    needs_crc: ClassVar[bool] = False  # even on a link, where frames otherwise carry none
    plans_from_estimates: ClassVar[bool] = False  # whether its exchanges can do without samples
    combines: ClassVar[bool] = False  # whether its APs forward sums of levels
    # Whether in a network its steps take a `shape` whose frame has each MT's own CRC masks. It then
    # differs from batch to batch. If not, masks go by a word's place, and its groups are scrambled.
    takes_own_masks: ClassVar[bool] = False
    never_combines: ClassVar[bool] = False  # whether no policy may turn it into one that does

    @property
    def exchanges(self) -> int:
        """Rounds of report and select before the payloads."""
        return 0

    def needs(self, air: Air) -> Needs | None:
        """What it needs on "groups", "channels" or "nr"; None if it does not run there."""
        return Needs()

    def needs_on(self, air: Air) -> Needs | None:
        """As `needs`, but also None where it lacks the methods that this air calls."""
        steps = ["forward", "recover", *(["report", "select"] if self.exchanges else [])]
        has_steps = all(getattr(type(self), each) is not vars(Strategy)[each] for each in steps)
        return declared(self, air) if air == "groups" and has_steps else None

    def given_options(self) -> set[str]:
        """Those that differ from their defaults."""
        return set(self.model_dump(exclude_defaults=True))

    def check(self, shape: Shape) -> None:
        """Raise InputError, saying what would work, if groups of this shape cannot be served."""
        check_needs(self, Situation.of(shape))

    def report(self, shape: Shape, ap: AtAp) -> Message:
        """At the AP: a control message. Needed when `exchanges` is above zero."""
        return Message(np.zeros(len(ap.samples)))

    def select(self, shape: Shape, cpu: AtCpu) -> Selection:
        """At the CPU: reports to instructions. Needed when `exchanges` is above zero."""
        return Selection(np.zeros(cpu.arrived[-1].shape), bits=0, candidates=0)

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        """At the AP: samples to a payload. By default it sends nothing."""
        return Message(np.zeros(len(ap.samples)))

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        """At the CPU: the payloads that arrived to each level's word. By default it knows none."""
        is_known = np.zeros((len(cpu.arrived[-1]), shape.mts * shape.frame.words), np.bool_)
        return Recovery(np.zeros((*is_known.shape, shape.frame.code.word_bits), np.uint8), is_known)

    def lighter(self, shape: Shape, room_bits: list[float]) -> "Iterator[Strategy]":
        """For the `adapt` policy: forms of this strategy that send less, best first.

        `room_bits` is what each AP's path has free. Return the same objects for the same needs.
        On whole channels each AP may get another form, so its message must hold whatever the CPU
        needs to read it.
        """
        return iter(())

    def mapping(self, shape: Shape, instructions: tuple[Array, ...]) -> Ints | None:
        """The rows (..., r) that instructions stand for, if this strategy chooses rows."""
        return None


def check_shape(strategy: Strategy, shape: Shape) -> None:
    """Both what it declares, and whatever its own `check` adds."""
    check_needs(strategy, Situation.of(shape))
    strategy.check(shape)


def is_a_fallback(used: Strategy, asked: Strategy) -> bool:
    """Whether a policy has turned to another strategy, and not just to a lighter form."""
    return used.use not in (asked.use, "")


def index_bits(choices: int) -> int:
    """The bits that name one of so many things.

    >>> [index_bits(n) for n in (1, 2, 6, 88)]
    [1, 1, 3, 7]
    """
    return max(1, (choices - 1).bit_length())


def by_ap(array: Array) -> Array:
    """From (groups, APs, ...) to the flat batch that APs see."""
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])


def delivered(content: Array, arrived: Flags) -> Array:
    """A flat batch of messages as the CPU sees it: (groups, APs, ...), and zero if missing."""
    return zero_unless(content.reshape(*arrived.shape, *content.shape[1:]), arrived)


def zero_unless(content: Array, kept: Flags) -> Array:
    if np.count_nonzero(kept) < kept.size:  # a fifth of the time of `all`, on a few
        content = content.copy()
        content[~kept] = np.zeros((), content.dtype)
    return content
