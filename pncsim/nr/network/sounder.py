"""Sounding: each period the MTs send a reference signal across the carrier, and a site hears it.

It takes no PRBs. A cell's MTs sound at once without disturbing each other, and other cells' are
white noise. Neither the samples nor the weights cross the link, as in O-RAN they usually do.
"""

from collections.abc import Iterable
from itertools import count

import numpy as np

from pncsim.base.arrays import Array, Reals, Samples
from pncsim.base.clock import Clock, Process, ticks
from pncsim.nr.mac.cells import Cells
from pncsim.nr.mac.soundings import Sounded
from pncsim.nr.network.medium import NrMedium
from pncsim.nr.network.site import Site
from pncsim.nr.network.wiring import Wiring
from pncsim.nr.pusch.estimation import chunk_prbs
from pncsim.nr.pusch.paths import PathsNow, mean_covariance, spatial_shares
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.nr.standard.power import OUTER_SHARES
from pncsim.radio.streams import gaussian
from pncsim.scenario.nr import NetworkNr

_COMB = 4  # an MT sounds on one subcarrier in so many


class Sounder:
    """A site's. It keeps the channels for its radios' weights, and sums them up for the MAC."""

    def __init__(
        self, clock: Clock, site: Site, nr: NetworkNr, cells: Cells, air: NrMedium, wiring: Wiring
    ) -> None:
        assert nr.sounding
        self._clock = clock
        self._site = site
        self._carrier = nr.carrier
        self._has_groups = nr.layers > 1
        self._cells = cells
        self._air = air
        self._wiring = wiring
        clock.env.process(self._listen(ticks(nr.sounding)))

    def _listen(self, period: int) -> Process:
        slot_ticks = ticks(self._carrier.slot_s)
        for slot in self._slots(period, slot_ticks):
            yield self._clock.at((slot + 1) * slot_ticks)
            serving = np.array(self._cells.serving)
            for cell in self._site.cells:
                mts = np.flatnonzero(serving == cell).tolist() if self._site.is_up else []
                self._air.sounded[cell] = {}
                if mts:
                    self._hear(cell, mts, slot)

    def _slots(self, period: int, slot_ticks: int) -> Iterable[int]:
        """The first of each period that ends in uplink symbols."""
        slot = -1
        for start in count(0, period):
            if (first := start // slot_ticks) > slot:
                slot = self._carrier.next_with_uplink_symbols(first)
                yield slot

    def _hear(self, cell: int, mts: list[int], slot: int) -> None:
        medium = self._air.propagation
        fading = PathsNow(medium, slot + 1).on_prbs(mts, cell, 0, self._carrier.prbs)
        errors = self._errors(cell, mts) * medium.is_estimated
        noise = gaussian(medium.streams.keys("sounding", mts, cell, slot), fading[0].size)
        noise *= np.sqrt(errors, dtype=np.float32)[:, None]
        channels = (fading + noise.reshape(fading.shape)).mT
        shares = np.array([spatial_shares(medium, mt, cell) for mt in mts])
        snr = self._cells.snr[mts, cell] * _powers(channels, errors, shares)
        if medium.scattering and medium.is_estimated:
            covariances = np.array([mean_covariance(medium, mt, cell) for mt in mts])
            channels = _over_the_row(channels, covariances, errors)
        self._air.sounded[cell] = dict(zip(mts, channels, strict=True))
        overlaps = _overlaps(channels) if self._has_groups else None
        self._wiring.tell_of_sounding(cell, Sounded(mts, snr, overlaps))

    def _errors(self, cell: int, mts: list[int]) -> Reals:
        """The variance of each MT's estimate on a PRB, over the mean power of its channel."""
        cells = self._cells
        kept_up = cells.headrooms[mts] * OUTER_SHARES[2] * _COMB / self._carrier.prbs
        snr = cells.snr[mts, cell] * np.minimum(kept_up, 1)
        return np.asarray((1 + cells.interference[cell]) / (snr * SUBCARRIERS / _COMB))


def _over_the_row(channels: Samples, covariances: Array, errors: Reals) -> Samples:
    """MMSE estimates (MTs, PRBs, antennas) at correlated antennas, from those of each alone."""
    with_errors = covariances + errors[:, None, None] * np.eye(channels.shape[2])
    filters = np.linalg.solve(with_errors, covariances).astype(np.complex64)
    return np.asarray(channels @ filters.mT)


def _powers(channels: Samples, errors: Reals, shares: Reals) -> Reals:
    """At all the antennas together. The noisier a sounding, the nearer this is to their mean.

    `shares` has each MT's `spatial_shares`. The fewer directions, the further its power strays.
    """
    _, prbs, antennas = channels.shape
    measured = np.square(np.abs(channels)).mean(axis=(1, 2)) - errors
    straying = antennas * np.square(shares).sum(axis=1)  # over that at independent antennas
    trust = 1 / (1 + errors * (errors + 2) / prbs / straying)  # as if the fading were flat
    return np.asarray(antennas * np.maximum(1 + trust * (measured - 1), 0.01))


def _overlaps(channels: Samples) -> Reals:
    """(MTs, MTs): the share of one's power that a filter matched to the other would pass."""
    by_chunk = channels[:, chunk_prbs(channels.shape[1])].mean(axis=2).swapaxes(0, 1)
    directions = by_chunk / np.linalg.norm(by_chunk, axis=2, keepdims=True)
    return np.asarray(np.square(np.abs(directions @ directions.conj().mT)).mean(axis=0))
