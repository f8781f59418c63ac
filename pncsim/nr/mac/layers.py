"""Which of a cell's MTs share PRBs: more of them only while that carries more.

A cell reckons with its own gain alone, but for a margin. So among cells of one antenna, PNC's pairs
can carry less than lone MTs: 7% less, over eight deployments of one network.
"""

from pncsim.nr.mac.shared import Mac
from pncsim.nr.pusch.streaming import Streamed, branches_of

_RIVALS = 4  # the next MTs in turn, among which a partner may be chosen
# The least gain, as a share of an MT's rate alone, in a cell with no neighbours and in one that
# hears mostly those. A smaller one is lost again in the cells that the further MT disturbs.
_WORTH_IT_ALONE = 0.1
_WORTH_IT_AMONG_OTHERS = 0.4


class Layers:
    def __init__(self, mac: Mac, cell: int) -> None:
        self._amc = mac.amc
        self._cells = mac.cells
        self._cell = cell
        self._soundings = mac.soundings[cell] if mac.soundings else None
        self._shares_mcs = mac.needs.joint_mts > 1
        self._sends_samples = isinstance(mac.strategy, Streamed) and mac.strategy.sends_samples
        self._is_filled = mac.nr.fill_layers
        antennas = branches_of(mac.strategy, mac.cells.antennas[cell])
        self._usual = min(mac.nr.layers, mac.needs.told_apart(antennas, mac.needs.cells))
        self._alone = min(mac.nr.layers, mac.needs.told_apart(antennas, 1))
        self._most = mac.nr.layers if self._is_filled else self._usual

    def follow_policy(self, is_cut_down: bool, is_adapted: bool) -> None:
        """What it did to the latest group says how many MTs the next should have, at most."""
        if self._is_filled:
            return
        if is_cut_down and not self._sends_samples:  # each layer takes its own bits of a full path
            self._most = 1
        elif is_cut_down or is_adapted:  # the group may be left to its own cell's antennas
            self._most = self._alone
        else:
            self._most = self._usual

    def take_group(self, order: list[int], prbs: float) -> list[int]:
        """The first MT and its partners, out of `order`. Alone, each would get so many PRBs."""
        mts = [order.pop(0)]
        while order and len(mts) < self._most:
            partner = self._partner(mts, order)
            if not (self._is_filled or self._gains(mts, partner, prbs)):
                break
            order.remove(partner)
            mts.append(partner)
        return mts

    def _partner(self, mts: list[int], order: list[int]) -> int:
        if self._shares_mcs:
            return self._most_alike(mts[0], order[:_RIVALS])
        return self._soundings.farthest_from(mts, order[:_RIVALS]) if self._soundings else order[0]

    def _most_alike(self, mt: int, rivals: list[int]) -> int:
        sinr_db = self._amc.sinr_db(mt, 2)
        return min(rivals, key=lambda rival: abs(self._amc.sinr_db(rival, 2) - sinr_db))

    def _gains(self, mts: list[int], partner: int, prbs: float) -> bool:
        """Both in bits, and in what each MT gets as a share of its rate alone."""
        group = [*mts, partner]
        alone = [self._amc.hoped_rate(mt, 1, prbs) for mt in group]
        before = self._rates(mts, prbs)
        after = self._rates(group, prbs)
        shares_before = sum(rate / most for rate, most in zip(before, alone, strict=False))
        shares_after = sum(rate / most for rate, most in zip(after, alone, strict=True))
        in_turns = (len(mts) * sum(before) + alone[-1]) / len(group)
        return shares_after > shares_before + self._least_gain() and sum(after) > in_turns

    def _least_gain(self) -> float:
        interference = self._cells.interference[self._cell]
        share = float(interference / (1 + interference))
        return _WORTH_IT_ALONE + share * (_WORTH_IT_AMONG_OTHERS - _WORTH_IT_ALONE)

    def _rates(self, mts: list[int], prbs: float) -> list[float]:
        rates = [self._amc.hoped_rate(mt, len(mts), len(mts) * prbs) for mt in mts]
        return [min(rates)] * len(mts) if self._shares_mcs else rates
