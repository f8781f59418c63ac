"""Each link's peak load in the measured time, and between any two readings."""

from pncsim.backhaul.peaks import NO_PEAK, Peak, PeakMeter
from pncsim.base.clock import ticks
from pncsim.network.common import Network


class LinkPeaks:
    """Its lists follow the backhaul's links. Read them at both ends of the measured time."""

    def __init__(self, world: Network) -> None:
        self._links, self._opens = list(world.backhaul.links.values()), world.ledger.measured.start
        self._meters = [PeakMeter(ticks(world.config.radio.slot)) for _ in self._links]
        for link, meter in zip(self._links, self._meters, strict=True):
            link.meter = meter
        self.measured = [NO_PEAK] * len(self._links)

    def take(self, tick: int) -> list[Peak]:
        """The peaks since they were last taken."""
        metered = zip(self._links, self._meters, strict=True)
        peaks = [meter.take(tick, link.capacity) for link, meter in metered]
        if tick > self._opens:
            self.measured = list(map(Peak.joined, self.measured, peaks))
        return peaks
