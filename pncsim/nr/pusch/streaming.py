"""Strategies whose message does not wait for the slot to end, but leaves symbol by symbol."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cache
from typing import ClassVar, NamedTuple

from pncsim.base.units import Count, PositiveSeconds
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Shape, Strategy
from pncsim.nr.pusch.sending import Format
from pncsim.nr.standard.carrier import SYMBOLS, Carrier


class Use(NamedTuple):
    """A group on some PRBs, as one of the cells that hear it has to deal with it."""

    first_prb: int
    formats: list[Format]  # of each MT
    strategy: Receiver

    @property
    def prbs(self) -> int:
        return self.formats[0].prbs


class SymbolTimes(NamedTuple):
    """For each symbol that is sent, in symbols from the slot's start."""

    leaves: tuple[int, ...]
    counts_from: tuple[int, ...]  # for the window


class Streamed(Receiver):
    """It has one round. The CPU gets a cell's message only if every symbol meets the `window`.

    A stream's size is that of its `symbol_bits`, whatever its message states.
    """

    window: PositiveSeconds = 250e-6

    pauses: ClassVar[bool] = True  # in the slots that are not uplink
    sends_samples: ClassVar[bool] = False  # so that a further MT on a PRB takes no more bits
    lightest: ClassVar[int] = 64  # the fewest bits that a policy may leave it

    bits: Count

    @property
    def is_constant(self) -> bool:
        """Whether it sends the same whatever is granted."""
        return False

    @property
    def shares_prbs(self) -> bool:
        """Whether groups on the same PRBs need only one copy."""
        return False

    def branches(self, antennas: int) -> int:
        """What its receiver has of a cell with so many."""
        return antennas

    @property
    def line_share(self) -> float | None:
        """The line's bits for each that it sends, if it has a framing in place of packets."""
        return None

    @abstractmethod
    def symbol_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        """The sizes of what a cell sends for one symbol. Each starts a packet."""

    def symbol_times(self, dmrs: tuple[int, ...]) -> SymbolTimes:
        return _AS_THEY_END

    def slot_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> int:
        symbols = len(self.symbol_times(uses[0].formats[0].dmrs).leaves)
        return symbols * sum(self.symbol_bits(uses, carrier, antennas))

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        return (
            _with_bits(self, bits)
            for bits in range(self.bits, min(self.lightest, self.bits) - 1, -1)
        )


_AS_THEY_END = SymbolTimes(*[tuple(range(1, SYMBOLS + 1))] * 2)


@cache
def once_estimated(dmrs: tuple[int, ...]) -> SymbolTimes:
    """The data symbols wait for the last DMRS, and the window allows for one a symbol from then."""
    leaves = tuple(max(each, *dmrs) + 1 for each in range(SYMBOLS) if each not in dmrs)
    return SymbolTimes(leaves, tuple(range(leaves[0], leaves[0] + len(leaves))))


def branches_of(strategy: Strategy, antennas: int) -> int:
    return strategy.branches(antennas) if isinstance(strategy, Streamed) else antennas


def bits_of(use: Use) -> int:
    assert isinstance(use.strategy, Streamed)
    return use.strategy.bits


@cache
def _with_bits(split: Streamed, bits: int) -> Streamed:
    return split if bits == split.bits else split.model_copy(update={"bits": bits})
