"""What only a 5G NR network counts, in the measured time."""

from dataclasses import dataclass


@dataclass(slots=True)
class NrCounts:
    prbs: int = 0  # granted
    turns: int = 0  # of an MT with data, in an uplink slot
    stalled: int = 0  # of those, for want of a HARQ process
    grants: int = 0
    late_grants: int = 0  # that did not reach their cell in time
    streams: int = 0  # one cell's symbols for one grant
    late_streams: int = 0  # that were not whole within their window
