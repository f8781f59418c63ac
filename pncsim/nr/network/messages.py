"""What the sites and the controllers say to each other."""

from dataclasses import dataclass

from pncsim.backhaul.transport import Envelope
from pncsim.metrics.packets import Block
from pncsim.nr.mac.harq import Grant
from pncsim.nr.pusch.receivers import Note


@dataclass(slots=True)
class Request(Envelope):
    """To a controller: an MT has data."""

    cell: int
    mt: int


@dataclass(slots=True)
class SiteGrants(Envelope):
    """To a site: some groups of one slot that its cells serve or hear."""

    site: int
    grants: list[Grant]


@dataclass(slots=True)
class Stream:
    """One cell's symbols of one slot."""

    cell: int
    grants: list[Grant]
    missing: int  # of its symbols, those that have not arrived in time


@dataclass(slots=True)
class Symbol(Envelope):
    """To the CPU, by its `deadline`."""

    stream: Stream


@dataclass(slots=True)
class _Noted(Envelope):
    grant: Grant
    cell: int
    note: Note


class Report(_Noted):
    """To a controller: what a cell has decoded."""

    __slots__ = ()


class Instruction(_Noted):
    """To a cell: the rows that are wanted, or that it is given."""

    __slots__ = ()


@dataclass(slots=True)
class Data(Envelope):
    """To the CPU, from a site that has put an IP packet together itself."""

    part: Block  # of one piece
