"""What an exchange of rows has to know of its task, and all in which the two airs differ."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.coding.rows import Row, mts_in
from pncsim.contract.heard import Heard
from pncsim.contract.receiver import Task
from pncsim.contract.steps_on_the_way import Routes, star_of
from pncsim.contract.strategy import index_bits
from pncsim.detection.mixed_windows import MixedWindowDecoder
from pncsim.detection.successive import SuccessiveDecoder
from pncsim.detection.windowed import WindowDecoder, among_all
from pncsim.flat.channel import ChannelTask, Listeners
from pncsim.nr.pusch.row_decoding import RowDecoder, SuccessiveCell
from pncsim.nr.pusch.task import PuschHeard, PuschTask
from pncsim.radio.schedule import Schedule


@dataclass(frozen=True)
class RowSetting:
    mts: int
    words: int  # of each
    word_bits: int
    heard: Ints  # (APs, places): the MTs that each AP hears, or -1
    share_bits: Reals  # each AP's fair share of its path to the CPU
    relay_bits: Reals  # the most that may be relayed to each
    schedule: Schedule | None  # of a whole channel, where APs hear too many to be told of all
    routes: Routes | None = None  # if its nodes use the rows that pass
    queued_slots: Sequence[float] = ()  # on each AP's path, if that is known
    lacking: Flags | None = None  # (MTs, words): those that an MT's modulation does not have

    @classmethod
    def of(cls, task: Task) -> "RowSetting":
        unlimited = np.full(len(task.aps), math.inf)
        if isinstance(task, ChannelTask):
            shares = np.array(task.share_bits)
            relay_bits = shares * task.down_ratios if task.is_policed else unlimited
            sizes = len(task.mts), task.words, task.frame.code.word_bits
            given = task.schedule, task.routes, task.queued_slots
            heard = task.schedule.heard
            return cls(*sizes, heard, shares, relay_bits, *given, lacking=task.frames.lacking)
        assert isinstance(task, PuschTask)
        heard = np.tile(np.arange(len(task.blocks)), (len(task.aps), 1))
        sizes = len(task.blocks), task.words, task.blocks[0].format.code.bits
        return cls(*sizes, heard, unlimited, unlimited, None)

    @cached_property
    def name_bits(self) -> list[int]:
        """At each AP, for an MT of a row: its place there, its words, and a bit for any more."""
        counts = (self.heard >= 0).sum(axis=1).tolist()
        bits = {count: index_bits(count) + self.words + 1 for count in set(counts)}
        return [bits[count] for count in counts]

    @cached_property
    def _ahead(self) -> list[list[tuple[int, set[int]]]]:
        """For each AP, those that its messages pass through, each with the MTs that it hears."""
        routes = self.routes or star_of(len(self.heard))
        at = {route[0]: (ap, set(self.heard[ap].tolist())) for ap, route in enumerate(routes)}
        return [[at[node] for node in route[1:] if node in at] for route in routes]

    def meeting(self, ap: int, row: Row) -> list[int]:
        """The APs that meet this AP's row on its way, and hear all of its MTs."""
        mts = {unknown // self.words for unknown in row}
        return [other for other, heard in self._ahead[ap] if mts <= heard]

    def naming_bits(self, ap: int, rows: list[Row]) -> int:
        return 1 + self.name_bits[ap] * sum([mts_in(row, self.words) for row in rows])


def successive_decoder(
    task: Task, heard: Mapping[int, Heard], width: int, tries: int, combines: bool, en_route: bool
) -> SuccessiveDecoder:
    if isinstance(task, ChannelTask):
        assert isinstance(heard, Listeners)
        given = task.schedule, heard.arrays
        if en_route:
            given = among_all(*given)
        kind = MixedWindowDecoder if task.frames.is_mixed else WindowDecoder
        return kind(task.senders, *given, width, tries, combines)
    (cell,) = heard.values()
    assert isinstance(task, PuschTask)
    assert isinstance(cell, PuschHeard)
    return SuccessiveCell(RowDecoder.hearing(task, cell), tries, combines)
