"""Which of a cell's MTs share PRBs: more of them only while that carries more."""

from pncsim.mac.nr.amc import Amc
from pncsim.scenario.nr import NetworkNr
from pncsim.strategies.families.nr import OverNr

_RIVALS = 4  # of the next MTs, the one most like an MT shares its MCS
_WORTH_IT = 0.2  # of an MT's rate alone; a smaller gain is lost again in the neighbouring cells


class Layers:
    def __init__(self, nr: NetworkNr, strategy: OverNr, amc: Amc, antennas: int) -> None:
        self._amc, self._shares_mcs, self._is_filled = amc, strategy.shares_mcs, nr.fill_layers
        parted = strategy.parted(antennas, strategy.cells or strategy.usual_cells)
        self._most = nr.layers if nr.fill_layers else min(nr.layers, parted)

    def take_group(self, order: list[int], prbs: float) -> list[int]:
        """The first MT and its partners, out of `order`. Alone, each would get so many PRBs."""
        mts = [order.pop(0)]
        while order and len(mts) < self._most:
            partner = self._most_alike(mts[0], order[:_RIVALS]) if self._shares_mcs else order[0]
            if not (self._is_filled or self._gains(mts, partner, prbs)):
                break
            order.remove(partner)
            mts.append(partner)
        return mts

    def _most_alike(self, mt: int, rivals: list[int]) -> int:
        sinr_db = self._amc.sinr_db(mt, 2)
        return min(rivals, key=lambda rival: abs(self._amc.sinr_db(rival, 2) - sinr_db))

    def _gains(self, mts: list[int], partner: int, prbs: float) -> bool:
        """Both in bits, and in what each MT gets as a share of its rate alone."""
        group = [*mts, partner]
        alone = [self._amc.hoped_rate(mt, 1, prbs) for mt in group]
        before, after = self._rates(mts, prbs), self._rates(group, prbs)
        shares_before = sum(rate / most for rate, most in zip(before, alone, strict=False))
        shares_after = sum(rate / most for rate, most in zip(after, alone, strict=True))
        in_turns = (len(mts) * sum(before) + alone[-1]) / len(group)
        return shares_after > shares_before + _WORTH_IT and sum(after) > in_turns

    def _rates(self, mts: list[int], prbs: float) -> list[float]:
        rates = [self._amc.hoped_rate(mt, len(mts), len(mts) * prbs) for mt in mts]
        return [min(rates)] * len(mts) if self._shares_mcs else rates
