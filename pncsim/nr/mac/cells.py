"""The cells of the sites: what each hears of each MT, whom it serves, and the MTs' powers."""

from collections.abc import Callable

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints, Reals
from pncsim.mac.coverage import Coverage
from pncsim.nr.mac.cell_gains import full_power_snr, headrooms
from pncsim.radio.gains import Gains
from pncsim.scenario.schema import NetworkConfig

NO_CELL = -1


def cell_antennas(config: NetworkConfig, sites: int) -> list[int]:
    antennas = np.broadcast_to(config.aps.own("antennas"), sites)
    return list(antennas.astype(int).repeat(config.aps.sectors).tolist())


class Cells:
    """A site's cells have consecutive numbers. An MT is served by its best that is in reach."""

    snr: Reals  # (MTs, cells): the mean on a resource element, at the power that the MT aims for
    headroom: list[float]  # the PRBs on which each MT could keep that up, but for its back-off
    headrooms: Reals  # the same
    serving: list[int]
    interference: Reals  # at each cell, if every other serves an average MT of its own

    def __init__(
        self, config: NetworkConfig, coverage: Coverage, backhaul: Backhaul, zones: Ints
    ) -> None:
        """`zones` has each site's."""
        assert config.radio.nr
        self.sectors = config.aps.sectors
        self._zones = zones.repeat(self.sectors)
        self._carrier = config.radio.nr.carrier
        self.count = self.sectors * len(coverage.usable)
        self.antennas = cell_antennas(config, len(coverage.usable))
        self.on_change: Callable[[], None] = lambda: None
        self._config = config
        self._coverage = coverage
        self._backhaul = backhaul
        coverage.on_change = self._follow
        self._follow()

    def site(self, cell: int) -> int:
        return cell // self.sectors

    def hearing(self, mts: list[int], count: int) -> list[int]:
        """The cell that serves these MTs, and then the best others of the same CPU and zone."""
        home = self.serving[mts[0]]
        if count == 1:
            return [home]
        snr = self.snr[mts] / self.snr[mts, home, None]
        merits = snr.sum(axis=0) * (self._masters == self._masters[home])
        merits *= self._zones == self._zones[home]
        merits[home] = np.inf
        return [cell for cell in np.argsort(-merits)[:count].tolist() if merits[cell]]

    def are_in_reach(self, cells: list[int]) -> bool:
        return bool((self._masters[cells] >= 0).all())

    @property
    def gains(self) -> Gains:
        """With each MT's best site and its SNR there, for the tables."""
        best = self.snr.argmax(axis=1, keepdims=True)
        snr = np.take_along_axis(self.snr, best, 1)
        gains = self._coverage.gains
        power = gains.power / self.headrooms
        return gains._replace(ranked=best // self.sectors, ranked_snr=snr, power=power)

    def _follow(self) -> None:
        gains = self._coverage.gains
        usable = self._coverage.usable.repeat(self.sectors)
        full = full_power_snr(self._config, self._coverage)
        serving = np.where(usable, full, -1).argmax(axis=1)
        headroom = headrooms(self._config, gains, full[np.arange(len(full)), serving])
        self.snr = full / headroom[:, None]
        self.headrooms = headroom
        self.headroom = headroom.tolist()
        self.serving = np.where(usable.any(), serving, NO_CELL).tolist()
        self._masters = np.where(usable, np.repeat(self._backhaul.master, self.sectors), -1)
        shares = np.minimum(headroom / self._carrier.prbs, 1) / np.bincount(serving)[serving]
        self.interference = shares @ (self.snr * (serving[:, None] != np.arange(self.count)))
        self.on_change()
