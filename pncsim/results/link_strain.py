"""What a link's mean load hides: its peak, and how often a queue stands at it."""

import numpy as np

from pncsim.backhaul.peaks import PeakMeter
from pncsim.base.arrays import Reals
from pncsim.base.clock import ticks
from pncsim.network.common import Network


class LinkStrain:
    """Its lists follow the backhaul's links. Take the peaks at both ends of the measured time."""

    def __init__(self, world: Network) -> None:
        self._links = list(world.backhaul.links.values())
        self._numbers = {link: i for i, link in enumerate(self._links)}
        self._backhaul = world.backhaul
        self._opens = world.ledger.measured.start
        self._slot_ticks = ticks(world.config.radio.slot)
        self._meters = [PeakMeter(self._slot_ticks) for _ in self._links]
        for link, meter in zip(self._links, self._meters, strict=True):
            link.meter = meter
        self._peaks = np.zeros((len(self._links), 2))
        self._looks = 0
        self._backlogged = np.zeros(len(self._links))

    def take_peaks(self, tick: int) -> Reals:
        """Each link's rate and utilisation, since they were last taken."""
        metered = zip(self._links, self._meters, strict=True)
        peaks = np.array([meter.take(tick, link.capacity) for link, meter in metered])
        if tick > self._opens:
            self._peaks = np.maximum(self._peaks, peaks)
        return peaks

    def look_at_queues(self, tick: int) -> int:
        """Note which links or pools hold over a slot's worth. It returns the bits that all hold."""
        held_bits = 0
        is_measured = tick > self._opens
        self._looks += is_measured
        slots = np.zeros(len(self._links))  # that each would take to send what it holds
        for i, link in enumerate(self._links):
            if bits := link.held_bits:
                held_bits += bits
                slots[i] = bits / max(
                    link.capacity.bits_between(tick, tick + self._slot_ticks), 1e-9
                )
        is_behind = slots > 1
        for links, share in self._backhaul.sharing.pools:
            members = [self._numbers[link] for link in links]
            is_behind[members] |= slots[members].sum() > share
        self._backlogged += is_behind & is_measured
        return held_bits

    def columns(self) -> dict[str, list[float]]:
        """Of the measured time."""
        return {
            "peak_bps": self._peaks[:, 0].tolist(),
            "peak_utilisation": self._peaks[:, 1].tolist(),
            "backlogged_share": (self._backlogged / self._looks).tolist(),
        }
