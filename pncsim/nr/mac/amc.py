"""Adaptive modulation and coding, with an outer loop that learns from each first transmission."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache

import numpy as np

from pncsim.nr.mac.cells import Cells
from pncsim.nr.pusch.information import needed, sinr_db_for
from pncsim.nr.pusch.sending import Format, format_of
from pncsim.nr.standard.headers import REPORT_BITS, SHORT_HEADER_BITS
from pncsim.nr.standard.mcs import Mcs, data_elements
from pncsim.nr.standard.power import OUTER_SHARES
from pncsim.scenario.schema import NetworkConfig

_LEAST_BITS = REPORT_BITS + SHORT_HEADER_BITS + 8 * 4
_NEWS = 0.5  # the weight of the latest SINR
_FIRST_STEP_DB = 3.0
_STEP_DB = 0.4
_SETTLING_BLOCKS = 10
_LEAST_DB = -20.0  # of an offset
_MOST_DB = 10.0
_USUAL_PRBS = 10
_GAP = 2.0  # from Shannon's SINR to what the schemes need
_STALE_AFTER = 64  # of an MT's blocks in groups of other sizes


@dataclass(slots=True)
class _LinkQuality:
    """Of one MT, in groups of one size."""

    measured_db: float | None = None
    offset_db: float = 0.0
    blocks: int = 0  # that the offset has learnt from
    measured_at: int = 0  # by the count of all the MT's measurements


class Amc:
    """SINRs are kept as they would be at the power that the MT aims for, and by group size."""

    def __init__(self, config: NetworkConfig, cells: Cells) -> None:
        radio = config.radio
        nr = config.radio.nr
        assert nr
        self._cells = cells
        self._dmrs = tuple(nr.dmrs)
        self.carrier_prbs = nr.carrier.prbs
        elements = data_elements(len(nr.dmrs))
        self._bits_a_prb = [elements * each.qm * each.rate for each in nr.schemes]
        self._format = cache(
            lambda prbs, i: format_of(prbs, nr.schemes[i], self._dmrs, radio.layout == "levels")
        )
        self._thresholds = [_threshold_db(each, self._dmrs) for each in nr.schemes]
        # A grant's place in the carrier is not yet known, so it plans for the most back-off.
        self._powers = [OUTER_SHARES[each.qm] for each in nr.schemes]
        self._most_rate = nr.schemes[-1].qm * nr.schemes[-1].rate
        self._measurements = [0] * len(cells.serving)
        self._tops = [sum(each.qm <= qm for each in nr.schemes) - 1 for qm in range(9)]
        self._odds = radio.target_block_error_rate / (1 - radio.target_block_error_rate)
        self.highest_qm = nr.schemes[-1].qm
        self.tops = [nr.schemes[i] for i in self._tops]
        self._links = [
            [_LinkQuality() for _ in cells.serving] for _ in range(nr.layers + 1)
        ]  # by size
        self.follow_gains()

    def follow_gains(self) -> None:
        """`sinrs` has what `sinr_db` gives for each MT alone, as a ratio."""
        mts = range(len(self._cells.serving))
        self.sinrs = np.array([10 ** (self.sinr_db(mt) / 10) for mt in mts])

    def sinr_db(self, mt: int, size: int = 1) -> float:
        link = self._links[size][mt]
        if link.measured_db is None:
            return self._expected_db(mt, size) + link.offset_db
        return link.measured_db + link.offset_db

    def hoped_rate(self, mt: int, size: int, prbs: float) -> float:
        """In bits a symbol. A size that is new or long untried gets the benefit of the doubt."""
        link = self._links[size][mt]
        sinr_db = self.sinr_db(mt, size)
        if link.measured_db is None:
            sinr_db = max(sinr_db, self._from_one_fewer_db(mt, size))
        if self._measurements[mt] - link.measured_at > _STALE_AFTER:
            sinr_db = max(sinr_db, self._expected_db(mt, size))
        sinr_db += _spread_db(self.kept_up_prbs(mt), prbs)
        return min(math.log1p(10 ** (sinr_db / 10) / _GAP) / math.log(2), self._most_rate)

    def kept_up_prbs(self, mt: int) -> float:
        """Those on which it can send the power that it aims for, at the lowest scheme."""
        return self._cells.headroom[mt] * self._powers[0]

    def _expected_db(self, mt: int, size: int) -> float:
        """From slow gains alone."""
        cells = self._cells
        cell = self._cells.serving[mt]
        diversity = _diversity(cells.antennas[cell], size)
        return _decibels(cells.snr[mt, cell] * diversity / (1 + cells.interference[cell]))

    def _from_one_fewer_db(self, mt: int, size: int) -> float:
        """What it measured with one partner fewer, less the antenna that that partner takes.

        Unlike slow gains, this shows what interference its cell can reject.
        """
        if (smaller_db := self._links[size - 1][mt].measured_db) is None:
            return -math.inf
        antennas = self._cells.antennas[self._cells.serving[mt]]
        return smaller_db - _decibels(_diversity(antennas, size - 1) / _diversity(antennas, size))

    def fit(
        self, mts: list[int], bits: list[float], most: int, most_qm: int, is_shared: bool
    ) -> list[Format] | None:
        """On about the fewest PRBs that hold the bits, or the `most` if none do.

        None if that leaves no room for data. If the MCS `is_shared`, it is the weaker MT's.
        """
        if len(mts) == 1:
            return self._fit_one(mts[0], bits[0], most, most_qm)
        sinrs_db = [self.sinr_db(mt, len(mts)) for mt in mts]
        needs = [max(each + REPORT_BITS, _LEAST_BITS) for each in bits]
        useful = min(map(self._useful_prbs, mts, sinrs_db))
        prbs = 1
        while True:
            indices = [
                self._scheme(*each, prbs, most_qm) for each in zip(mts, sinrs_db, strict=True)
            ]
            formats = []
            lacking = 0.0
            is_usable = True
            for index, wanted in zip(indices, needs, strict=True):
                index = min(indices) if is_shared else index
                formats.append(form := self._format(prbs, index))
                is_usable &= form.block_bits >= _LEAST_BITS
                if form.block_bits < wanted and wanted / self._bits_a_prb[index] > lacking:
                    lacking = wanted / self._bits_a_prb[index]
            if not lacking or prbs >= most or (is_usable and prbs + 1 > useful):
                return formats if is_usable else None
            enough = int(lacking if lacking < useful else useful)
            prbs = prbs + 1 if enough <= prbs else enough if enough < most else most

    def _fit_one(self, mt: int, bits: float, most: int, most_qm: int) -> list[Format] | None:
        """The same search without its lists, as most groups have one MT."""
        sinr_db = self.sinr_db(mt)
        wanted = max(bits + REPORT_BITS, _LEAST_BITS)
        useful = self._useful_prbs(mt, sinr_db)
        prbs = 1
        while True:
            index = self._scheme(mt, sinr_db, prbs, most_qm)
            size = (form := self._format(prbs, index)).block_bits
            if size >= wanted or prbs >= most or (size >= _LEAST_BITS and prbs + 1 > useful):
                return [form] if size >= _LEAST_BITS else None
            lacking = wanted / self._bits_a_prb[index]
            enough = int(lacking if lacking < useful else useful)
            prbs = prbs + 1 if enough <= prbs else enough if enough < most else most

    def _useful_prbs(self, mt: int, sinr_db: float) -> float:
        """Past these, spreading its power further leaves an MT too weak for any MCS."""
        spare_db = sinr_db - self._thresholds[0]
        return self.kept_up_prbs(mt) * (10 ** (spare_db / 10) if spare_db > 0 else 1.0)

    def _scheme(self, mt: int, sinr_db: float, prbs: int, most_qm: int) -> int:
        """The highest that it bears on so many PRBs, with the power that that scheme leaves it."""
        headroom = self._cells.headroom[mt]
        thresholds = self._thresholds
        powers = self._powers
        at_best_db = sinr_db + _spread_db(headroom * powers[0], prbs)
        index = bisect_right(thresholds, at_best_db, 1, self._tops[most_qm] + 1) - 1
        while powers[index] < powers[0]:
            if thresholds[index] <= sinr_db + _spread_db(headroom * powers[index], prbs):
                break
            index -= 1
        return index

    def measure(self, mt: int, size: int, prbs: float, sinr: float) -> float:
        """`prbs` are those that it sent on, over the share of its power that it might use.

        It returns that SINR as they are kept, in dB.
        """
        link = self._links[size][mt]
        latest = _decibels(sinr) - _spread_db(self._cells.headroom[mt], prbs)
        before = latest if link.measured_db is None else link.measured_db
        self._measurements[mt] += 1
        self.assume(mt, size, _NEWS * latest + (1 - _NEWS) * before)
        return latest

    def assume(self, mt: int, size: int, sinr_db: float) -> None:
        """In place of all that it has measured."""
        link = self._links[size][mt]
        link.measured_db = sinr_db
        link.measured_at = self._measurements[mt]
        if size == 1:
            self.sinrs[mt] = 10 ** (self.sinr_db(mt) / 10)

    def learn(self, mt: int, size: int, has_passed: bool, is_top: bool) -> None:
        """Steps up and down balance at the target. They start large, so that short runs settle."""
        link = self._links[size][mt]
        step = max(_STEP_DB, _FIRST_STEP_DB / (1 + link.blocks / _SETTLING_BLOCKS))
        link.blocks += 1
        if has_passed and is_top:
            return
        offset = link.offset_db + (step * self._odds if has_passed else -step)
        link.offset_db = (
            _LEAST_DB if offset < _LEAST_DB else _MOST_DB if offset > _MOST_DB else offset
        )
        if size == 1:
            self.sinrs[mt] = 10 ** (self.sinr_db(mt) / 10)


def _diversity(antennas: int, size: int) -> float:
    """What zero forcing leaves each MT of a group."""
    return max(antennas - size + 1, 0.25)


def _spread_db(headroom: float, prbs: float) -> float:
    return 10 * math.log10(headroom / prbs) if headroom < prbs else 0.0


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 1e-12 else -120.0


@cache
def _threshold_db(mcs: Mcs, dmrs: tuple[int, ...]) -> float:
    """The SINR at which about one in ten of a usual size of block fails, with no fading."""
    code = format_of(_USUAL_PRBS, mcs, dmrs, False).code
    sent = code.sent_bits
    mean, deviation = needed(code, covered := min(sent, code.buffer_bits))
    return sinr_db_for((mean + 1.5 * deviation) * covered / sent, mcs.qm)
