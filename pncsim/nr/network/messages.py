"""What the sites and the controllers say to each other."""

from dataclasses import dataclass
from typing import Any

from pncsim.backhaul.envelopes import Envelope
from pncsim.metrics.packets import Block
from pncsim.network.messages import Report
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.soundings import Sounded
from pncsim.nr.pusch.reception import indication_bits


@dataclass(slots=True)
class Request(Envelope):
    """To a controller: an MT has data."""

    cell: int
    mt: int


@dataclass(slots=True)
class SoundingReport(Envelope):
    """To a controller."""

    cell: int
    sounded: Sounded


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
    contents: list[Any]  # for each grant, once the slot is over; the symbols make them up


@dataclass(slots=True)
class Symbol(Envelope):
    """To the CPU, by its `deadline`."""

    stream: Stream


@dataclass(slots=True)
class IndicatedReport(Report[Grant]):
    """To a controller: a cell's message, if it has one, with the cell's own indications."""

    sinr: dict[int, float]  # by member, in a try's first

    @property
    def protocol_bits(self) -> int:
        return indication_bits(self.sinr) + self.tally_bits


@dataclass(slots=True)
class Data(Envelope):
    """To the CPU, from a site that has put an IP packet together itself."""

    part: Block  # of one piece
