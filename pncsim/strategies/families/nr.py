"""What a strategy needs in order to run on 5G NR, and what the functional splits share."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cache
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from pncsim.base.errors import InputError
from pncsim.base.units import Count, PositiveSeconds
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Shape, Strategy
from pncsim.nr.pusch.receivers import INDICATION_BITS, Receiver
from pncsim.nr.pusch.sending import Format, TransportBlock
from pncsim.nr.standard.carrier import SYMBOLS, Carrier

MOST_CELLS = 8


class Use(NamedTuple):
    """A group on some PRBs, as one of the cells that hear it has to deal with it."""

    first_prb: int
    formats: list[Format]  # of each MT
    strategy: "OverNr"

    @property
    def prbs(self) -> int:
        return self.formats[0].prbs


class Setup(NamedTuple):
    """The most that a scenario puts on the same PRBs."""

    mts: int
    qm: int  # if it is fixed, else the lowest
    has_levels: bool


class OverNr(Strategy):
    is_local: ClassVar[bool] = False  # whether the scheduler and HARQ are at the site
    is_streamed: ClassVar[bool] = False  # `isinstance` is slow on these
    usual_cells: ClassVar[int] = 1
    shares_mcs: ClassVar[bool] = False  # whether the MTs on the same PRBs need the same one
    grant_bits: ClassVar[int] = 8 * 100  # for each MT, as over nFAPI: its PUSCH and its DCI

    @property
    def cells(self) -> int | None:
        """That hear each MT. With None, `usual_cells` do in a network, and all do on a link."""
        return None

    @property
    def why_not_fast(self) -> str | None:
        return None

    def check_nr(self, setup: Setup) -> None:
        """Raise InputError, saying what would work, if it cannot serve that."""

    def parted(self, antennas: int, cells: int) -> int:
        """The most MTs on a PRB that it can tell apart, with so many antennas at each cell."""
        return antennas

    def most_qm(self, mts: int, has_levels: bool) -> int:
        return 8

    @abstractmethod
    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver: ...

    def most_bits(self, use: Use) -> int:
        """That one cell sends in notes for it, before headers."""
        return sum(each.block_bits + INDICATION_BITS for each in use.formats)


class Split(OverNr):
    """Where the receiver is cut between the site and the CPU."""

    aps: Annotated[Count, Field(le=MOST_CELLS)] | Literal["auto"] = "auto"

    @property
    def cells(self) -> int | None:
        return None if self.aps == "auto" else self.aps

    def check(self, shape: Shape) -> None:
        raise InputError(
            f"{self.use} is a split of 5G NR; give 'radio.nr', such as {{bandwidth: 20 MHz}}"
        )

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        raise InputError(f"{self.use} needs 'radio.nr'")

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        raise InputError(f"{self.use} needs 'radio.nr'")


class SymbolTimes(NamedTuple):
    """For each symbol that is sent, in symbols from the slot's start."""

    leaves: tuple[int, ...]
    counts_from: tuple[int, ...]  # for the window


class Streamed(Split):
    """A split that sends symbol by symbol. What takes longer than the `window` is of no use."""

    window: PositiveSeconds = 250e-6

    is_streamed: ClassVar[bool] = True
    grant_bits: ClassVar[int] = 8 * 12  # O-RAN's section: the site need only know the PRBs
    pauses: ClassVar[bool] = True  # in the slots that are not uplink
    shares_prbs: ClassVar[bool] = False  # whether groups on the same PRBs need only one copy
    lightest: ClassVar[int] = 64  # the fewest bits that a policy may leave it

    bits: Count

    @property
    def is_constant(self) -> bool:
        """Whether it sends the same whatever is granted."""
        return False

    @property
    def line_share(self) -> float | None:
        """The line's bits for each that it sends, if it has a framing in place of packets."""
        return None

    @abstractmethod
    def messages(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        """The bits of each that a cell sends for one symbol. Each starts a packet."""

    def schedule(self, dmrs: tuple[int, ...]) -> SymbolTimes:
        return _AS_THEY_END

    def slot_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> int:
        symbols = len(self.schedule(uses[0].formats[0].dmrs).leaves)
        return symbols * sum(self.messages(uses, carrier, antennas))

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


def bits_of(use: Use) -> int:
    assert isinstance(use.strategy, Streamed)
    return use.strategy.bits


@cache
def _with_bits(split: Streamed, bits: int) -> Streamed:
    return split if bits == split.bits else split.model_copy(update={"bits": bits})
