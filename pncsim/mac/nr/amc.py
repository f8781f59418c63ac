"""Adaptive modulation and coding, with an outer loop that learns from each first transmission."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache

import numpy as np

from pncsim.mac.nr.cells import Cells
from pncsim.nr.mcs import Mcs, data_elements
from pncsim.pusch.information import needed, sinr_db_for
from pncsim.pusch.sending import Format, format_of
from pncsim.scenario.schema import NetworkConfig

HEADER_BITS = 64  # of each block: its layer 2 headers and a buffer report
_LEAST_BITS = 2 * HEADER_BITS
_NEWS = 0.5  # the weight of the latest SINR
_FIRST_STEP_DB, _STEP_DB, _SETTLING_BLOCKS = 3.0, 0.4, 10
_LEAST_DB, _MOST_DB = -20.0, 10.0  # of an offset
_USUAL_PRBS = 10


@dataclass(slots=True)
class _Link:
    """Of one MT, in groups of one size."""

    measured_db: float | None = None
    offset_db: float = 0.0
    blocks: int = 0  # that the offset has learnt from


class Amc:
    """SINRs are kept as they would be at the power that the MT aims for, and by group size."""

    def __init__(self, config: NetworkConfig, cells: Cells) -> None:
        radio, nr = config.radio, config.radio.nr
        assert nr
        self._cells, self._dmrs = cells, tuple(nr.dmrs)
        elements = data_elements(len(nr.dmrs))
        self._bits_a_prb = [elements * each.qm * each.rate for each in nr.schemes]
        self._format = cache(
            lambda prbs, i: format_of(prbs, nr.schemes[i], self._dmrs, radio.layout == "levels")
        )
        self._thresholds = [_threshold_db(each, self._dmrs) for each in nr.schemes]
        self._tops = [sum(each.qm <= qm for each in nr.schemes) - 1 for qm in range(9)]
        self._odds = radio.target_block_error_rate / (1 - radio.target_block_error_rate)
        self.highest_qm, self.tops = nr.schemes[-1].qm, [nr.schemes[i] for i in self._tops]
        self._links = [[_Link() for _ in cells.serving] for _ in range(nr.layers + 1)]  # by size
        self.follow_gains()

    def follow_gains(self) -> None:
        """`sinrs` has what `sinr_db` gives for each MT alone, as a ratio."""
        mts = range(len(self._cells.serving))
        self.sinrs = np.array([10 ** (self.sinr_db(mt) / 10) for mt in mts])

    def sinr_db(self, mt: int, size: int = 1) -> float:
        link = self._links[size][mt]
        if link.measured_db is not None:
            return link.measured_db + link.offset_db
        cells, cell = self._cells, self._cells.serving[mt]
        diversity = max(cells.antennas[cell] - size + 1, 0.25)
        expected = cells.snr[mt, cell] * diversity / (1 + cells.interference[cell])
        return _decibels(expected) + link.offset_db

    def fit(
        self, mts: list[int], bits: list[float], most: int, most_qm: int, is_shared: bool
    ) -> list[Format] | None:
        """On about the fewest PRBs that hold the bits, or the `most` if none do.

        None if that leaves no room for data. If the MCS `is_shared`, it is the weaker MT's.
        """
        if len(mts) == 1:
            return self._fit_one(mts[0], bits[0], most, most_qm)
        own, useful, end, thresholds = [], math.inf, self._tops[most_qm] + 1, self._thresholds
        for i, mt in enumerate(mts):
            sinr_db, headroom = self.sinr_db(mt, len(mts)), self._cells.headroom[mt]
            own.append((sinr_db, headroom, max(bits[i] + HEADER_BITS, _LEAST_BITS)))
            # Past this, spreading its power further leaves an MT too weak for any MCS.
            if sinr_db > thresholds[0]:
                headroom *= 10 ** ((sinr_db - thresholds[0]) / 10)
            useful = headroom if headroom < useful else useful
        prbs = 1
        while True:
            formats, lacking, is_usable = [], 0.0, True
            weakest_db = is_shared and min(db + _spread_db(room, prbs) for db, room, _ in own)
            for sinr_db, headroom, wanted in own:
                spread_db = weakest_db if is_shared else sinr_db + _spread_db(headroom, prbs)
                index = bisect_right(thresholds, spread_db, 1, end) - 1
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
        sinr_db, headroom, thresholds = self.sinr_db(mt), self._cells.headroom[mt], self._thresholds
        wanted = bits + HEADER_BITS if bits > _LEAST_BITS - HEADER_BITS else _LEAST_BITS
        end = self._tops[most_qm] + 1
        useful, prbs = headroom, 1
        if sinr_db > thresholds[0]:
            useful *= 10 ** ((sinr_db - thresholds[0]) / 10)
        while True:
            spread_db = sinr_db + _spread_db(headroom, prbs)
            index = bisect_right(thresholds, spread_db, 1, end) - 1
            size = (form := self._format(prbs, index)).block_bits
            if size >= wanted or prbs >= most or (size >= _LEAST_BITS and prbs + 1 > useful):
                return [form] if size >= _LEAST_BITS else None
            lacking = wanted / self._bits_a_prb[index]
            enough = int(lacking if lacking < useful else useful)
            prbs = prbs + 1 if enough <= prbs else enough if enough < most else most

    def measure(self, mt: int, size: int, prbs: int, sinr: float) -> None:
        link = self._links[size][mt]
        latest = _decibels(sinr) - _spread_db(self._cells.headroom[mt], prbs)
        before = latest if link.measured_db is None else link.measured_db
        link.measured_db = _NEWS * latest + (1 - _NEWS) * before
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


def _spread_db(headroom: float, prbs: int) -> float:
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
