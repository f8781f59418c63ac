"""Adaptive modulation and coding, with an outer loop that learns from each first transmission."""

import math
from bisect import bisect_right
from functools import cache

from pncsim.mac.nr.cells import Cells
from pncsim.nr.mcs import Mcs, data_elements
from pncsim.pusch.information import needed, sinr_db_for
from pncsim.pusch.sending import Format, format_of
from pncsim.scenario.schema import NetworkConfig

HEADER_BITS = 64  # of each block: its layer 2 headers and a buffer report
_LEAST_BITS = 2 * HEADER_BITS
_NEWS = 0.5  # the weight of the latest SINR
_FIRST_STEP_DB, _STEP_DB, _SETTLING_BLOCKS = 3.0, 0.4, 10
_OFFSETS_DB = -20.0, 10.0
_USUAL_PRBS = 10


class Amc:
    """SINRs are kept as they would be at the power that the MT aims for, and by group size."""

    def __init__(self, config: NetworkConfig, cells: Cells) -> None:
        radio, nr = config.radio, config.radio.nr
        assert nr
        self._cells, self._dmrs = cells, tuple(nr.dmrs)
        self._schemes, self._elements = nr.schemes, data_elements(len(nr.dmrs))
        self._format = cache(
            lambda prbs, i: format_of(prbs, nr.schemes[i], self._dmrs, radio.layout == "levels")
        )
        self._thresholds = [_threshold_db(each, self._dmrs) for each in nr.schemes]
        self._tops = [sum(each.qm <= qm for each in nr.schemes) - 1 for qm in range(9)]
        self._odds = radio.target_block_error_rate / (1 - radio.target_block_error_rate)
        self._measured: dict[tuple[int, int], float] = {}
        self._offsets: dict[tuple[int, int], tuple[float, int]] = {}  # with the blocks so far

    def sinr_db(self, mt: int, size: int = 1) -> float:
        if (measured := self._measured.get((mt, size))) is None:
            cells, cell = self._cells, self._cells.serving[mt]
            diversity = max(cells.antennas[cell] - size + 1, 0.25)
            measured = _decibels(cells.snr[mt, cell] * diversity / (1 + cells.interference[cell]))
        return measured + self._offsets.get((mt, size), (0.0, 0))[0]

    def fit(
        self, mts: list[int], bits: list[float], most: int, most_qm: int, is_shared: bool
    ) -> list[Format] | None:
        """On about the fewest PRBs that hold the bits, or the `most` if none do.

        None if that leaves no room for data. If the MCS `is_shared`, it is the weaker MT's.
        """
        own, useful, top = [], math.inf, self._tops[most_qm]
        for mt in mts:
            sinr_db, headroom = self.sinr_db(mt, len(mts)), self._cells.headroom[mt]
            own.append((sinr_db, headroom))
            # Past this, spreading its power further leaves an MT too weak for any MCS.
            useful = min(useful, headroom * 10 ** (max(sinr_db - self._thresholds[0], 0) / 10))
        prbs = 1
        while True:
            chosen = []
            for sinr_db, headroom in own:
                spread_db = sinr_db + _spread_db(headroom, prbs)
                chosen.append(bisect_right(self._thresholds, spread_db, 1, top + 1) - 1)
            formats, lacking, is_usable = [], 0.0, True
            for index, size in zip(chosen, bits, strict=False):
                formats.append(form := self._format(prbs, min(chosen) if is_shared else index))
                is_usable &= form.block_bits >= _LEAST_BITS
                if form.block_bits < (wanted := max(size + HEADER_BITS, _LEAST_BITS)):
                    lacking = max(lacking, wanted / (self._elements * form.mcs.qm * form.mcs.rate))
            if not lacking or prbs >= most or (is_usable and prbs + 1 > useful):
                return formats if is_usable else None
            prbs = min(max(prbs + 1, int(min(lacking, useful))), most)

    def measure(self, mt: int, size: int, prbs: int, sinr: float) -> None:
        latest = _decibels(sinr) - _spread_db(self._cells.headroom[mt], prbs)
        self._measured[mt, size] = _NEWS * latest + (1 - _NEWS) * self._measured.get(
            (mt, size), latest
        )

    def learn(self, mt: int, size: int, has_passed: bool, is_top: bool) -> None:
        """Steps up and down balance at the target. They start large, so that short runs settle."""
        offset, blocks = self._offsets.get((mt, size), (0.0, 0))
        step = max(_STEP_DB, _FIRST_STEP_DB / (1 + blocks / _SETTLING_BLOCKS))
        offset += step * self._odds * (not is_top) if has_passed else -step
        self._offsets[mt, size] = min(max(offset, _OFFSETS_DB[0]), _OFFSETS_DB[1]), blocks + 1

    def is_top(self, mcs: Mcs, most_qm: int) -> bool:
        return mcs == self._schemes[self._tops[most_qm]]


def _spread_db(headroom: float, prbs: int) -> float:
    return 10 * math.log10(headroom / prbs) if headroom < prbs else 0.0


def _decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-12))


@cache
def _threshold_db(mcs: Mcs, dmrs: tuple[int, ...]) -> float:
    """The SINR at which about one in ten of a usual size of block fails, with no fading."""
    code = format_of(_USUAL_PRBS, mcs, dmrs, False).code
    sent = code.elements // code.code_blocks * code.qm
    mean, deviation = needed(code, covered := min(sent, code.buffer_bits))
    return sinr_db_for((mean + 1.5 * deviation) * covered / sent, mcs.qm)
