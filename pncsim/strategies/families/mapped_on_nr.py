"""On NR: the cells report their channels, and decode just the rows that the CPU chooses."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.coding.qam import Constellation, gray
from pncsim.coding.rows import Row, mask_of, row_of
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApSide, CpuSide, Duty, Messages, Receiver, Task
from pncsim.contract.strategy import Message
from pncsim.mapping.distances import Metric, over_all, row_scores
from pncsim.nr.pusch.row_decoding import RowDecoder
from pncsim.nr.pusch.task import PuschHeard, PuschTask
from pncsim.nr.standard.qam import NAMES
from pncsim.strategies.families.row_setting import RowSetting
from pncsim.strategies.families.rows import ROWS_ON_NR, RowStrategy
from pncsim.strategies.families.rows_at_aps import RowReport
from pncsim.strategies.families.rows_at_cpu import RowSolver

_GAINS_BITS = 64  # of one PRB: both MTs' gains and the complex one between them


class _ChannelReport(NamedTuple):
    sinr: dict[int, float]  # which the cell's indications carry
    channel: Coefficients


class MappedOnNr(RowStrategy, Receiver):
    """One matrix serves a whole allocation."""

    rounds: ClassVar[int] = 2

    @abstractmethod
    def rows_for(self, channels: Coefficients, constellation: Constellation) -> Ints:
        """From (cells, PRBs, antennas, MTs) to each cell's rows, padded with zeros."""

    def not_on_nr(self) -> tuple[str, ...]:
        """Options that only disjoint groups take."""
        return ()

    def needs(self, air: Air) -> Needs | None:
        if air == "nr":
            return replace(ROWS_ON_NR, levels=True, without=ROWS_ON_NR.without + self.not_on_nr())
        return super().needs(air)

    def usual_bits(self, duty: Duty) -> int:
        return duty.block_bits + _GAINS_BITS * duty.prbs

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        assert isinstance(task, PuschTask)
        assert isinstance(heard, PuschHeard)
        decoder = RowDecoder.hearing(task, heard)
        gains_bits = _GAINS_BITS * decoder.format.prbs if len(task.mts) > 1 else 1
        asked = yield Message(_ChannelReport(heard.decoder.sinr, decoder.channel()), gains_bits)
        tried = [(row, decoder.decode(mask_of(row, decoder.width))) for row in asked]
        rows = [(row, word) for row, word in tried if word is not None]
        sizes = len(rows) * decoder.width, len(rows) * decoder.format.code.bits
        yield Message(RowReport(rows=rows), *sizes, decodings=len(asked))

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        assert isinstance(task, PuschTask)
        return _Mapper(self, task, decoder)


class _Mapper(RowSolver):
    def __init__(self, strategy: MappedOnNr, task: PuschTask, decoder: Decoder) -> None:
        super().__init__(RowSetting.of(task), decoder)
        self._strategy = strategy
        self._task = task
        self._reports: dict[int, _ChannelReport] = {}

    def take(self, ap: int, content: RowReport | _ChannelReport) -> None:
        if isinstance(content, _ChannelReport):
            self._reports[ap] = content
        else:
            super().take(ap, content)

    def answer(self) -> Messages:
        width = self.setting.mts * self.setting.words
        requests = {}
        for ap, rows in self._chosen(width).items() if self._reports else ():
            are_known = zip(rows, self.known.spans(rows), strict=True)
            new = [row for row, is_known in are_known if not is_known]
            requests[ap] = Message(new, control_bits=width * len(new))
        return requests

    def _chosen(self, width: int) -> dict[int, list[Row]]:
        task = self._task
        aps = sorted(self._reports, key=task.cells.__getitem__)
        if len(task.mts) == 1:
            (mt,) = task.mts
            best = max(aps, key=lambda ap: self._reports[ap].sinr[mt])
            return {best: [Row([mt * task.words + word]) for word in range(task.words)]}
        channels = np.array([self._reports[ap].channel for ap in aps])
        matrices = self._strategy.rows_for(channels, gray(NAMES[task.blocks[0].format.mcs.qm]))
        return {
            ap: [row_of(mask, range(width)) for mask in masks if mask]
            for ap, masks in zip(aps, matrices.tolist(), strict=True)
        }


def wideband_scores(channels: Coefficients, constellation: Constellation, metric: Metric) -> Reals:
    """Each row's (cells, rows): its least distance, or its mean Z, over the PRBs."""
    flat = channels.reshape(-1, *channels.shape[2:])
    each = row_scores(flat, constellation, metric).reshape(*channels.shape[:2], -1)
    return over_all(each, metric == "distance")
