"""Rows where the backhaul is narrow, samples where it is wide, and both in between.

It begins as `pnc-successive` does. From the APs' last lists the CPU knows which MTs will stay
unknown. The APs that serve those spend what is left of their links on what is left of their
samples, which is weaker than the whole and so needs fewer bits.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pncsim.base.plugins import refuse
from pncsim.base.units import Count, Number, Whole
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApsSide, CpuSide, Task
from pncsim.detection.windowed import WindowDecoder
from pncsim.flat.channel import ChannelTask, Listeners
from pncsim.nr.pusch.row_decoding import SuccessiveCell
from pncsim.nr.pusch.task import PuschTask
from pncsim.strategies.central_mmse import AUTO_APS
from pncsim.strategies.families.options import ApCount, SendsEstimates, counted
from pncsim.strategies.families.relaying import reported_fades
from pncsim.strategies.families.residues import (
    PulledRowsAndResidues,
    PushedRowsAndResidues,
    Residues,
)
from pncsim.strategies.families.residues_on_channels import ChannelResidues, residue_of
from pncsim.strategies.families.residues_on_nr import NrResidues, residue_of_a_cell
from pncsim.strategies.families.row_setting import RowSetting, successive_decoder
from pncsim.strategies.families.rows import ROWS_ON_NR
from pncsim.strategies.families.rows_at_aps import Compressor, RowSender
from pncsim.strategies.families.rows_on_the_way import UsesRowsOnTheWay, handing_over
from pncsim.strategies.pnc_successive import Width

# Relaying pays where an AP's share holds this many blocks, but not yet this many bits a value.
# Below that the lists cost too much. Above it relaying adds about 2%, for four times the latency.
_RELAYS_FROM = 1.2
_RELAYS_UP_TO = 5.0
_BUSY_FROM = 0.5  # slots of queue on every path, at which it sends nothing but rows
_FILL = 0.97  # of its share, which leaves room for headers' rounding and for acknowledgements
_ON_NR = replace(ROWS_ON_NR, without=("coefficient_bits", "relays", "aps"), fast=False)


class DecodeCompress(SendsEstimates, UsesRowsOnTheWay):
    """APs forward the rows that they can decode, and a quantised residue in the capacity left."""

    width: Width = 3
    tries: Annotated[Count, Field(le=64)] = 2
    relays: Annotated[Whole, Field(le=11)] = 2
    aps: ApCount = "auto"
    capacity: Annotated[Number, Field(gt=0)] | None = None  # bits a symbol; by default the path's

    combines: ClassVar[bool] = True

    @model_validator(mode="after")
    def _capacity_can_be_kept(self) -> Self:
        if self.en_route and self.capacity:
            refuse(("capacity",), "with 'en_route' the CPU cannot ration rows; leave it out")
        return self

    @property
    def asks_for_payloads(self) -> bool:
        return not self.en_route

    @property
    def rounds(self) -> int:  # type: ignore[override]
        return self.relays + 2 if self.en_route else 2 * (1 + self.relays)

    def rounds_in(self, task: Task) -> int:
        assert isinstance(task, ChannelTask)
        relays = self._relays(self._within(task))
        if not self.en_route:
            return 2 * (1 + relays)
        return 1 if self._is_busy(task) else relays + 2

    def needs(self, air: Air) -> Needs | None:
        if air == "channels":
            return Needs(
                aps=counted(self.aps, AUTO_APS), joint_mts=self.width, levels=True, fast=True
            )
        return _ON_NR if air == "nr" else None

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        decoder = successive_decoder(task, heard, self.width, self.tries, True, self.en_route)
        compress: Compressor
        fades = None
        if isinstance(task, ChannelTask):
            assert isinstance(decoder, WindowDecoder)
            assert isinstance(heard, Listeners)
            compress = partial(residue_of, task, decoder, self.coefficient_bits)
            if self._relays(self._within(task)):
                fades = reported_fades(task.schedule, heard.arrays.estimates)
        else:
            assert isinstance(decoder, SuccessiveCell)
            (of_the_cell,) = heard.values()
            compress = partial(residue_of_a_cell, of_the_cell, decoder)
        if self.en_route:
            return handing_over(decoder, heard, fades, compress)
        sender = RowSender(RowSetting.of(task), decoder, True, fades is not None, compress)
        return sender.rounds(heard, fades)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        residues: Residues
        relays = 0
        if isinstance(task, ChannelTask):
            task = self._within(task)
            relays = self._relays(task)
            aps = counted(self.aps, AUTO_APS)
            residues = ChannelResidues(task, decoder, aps, self.coefficient_bits)
        else:
            assert isinstance(task, PuschTask)
            residues = NrResidues(task, decoder, self.capacity)
        parts = RowSetting.of(task), decoder, self.width, residues, relays
        if self.en_route:
            return PushedRowsAndResidues(*parts)
        side = PulledRowsAndResidues(*parts)
        side.is_strict = self.capacity is not None
        return side

    def _within(self, task: ChannelTask) -> ChannelTask:
        """With the shares that it keeps to, under any policy."""
        if self.capacity or not task.link_shares:
            given = self.capacity and self.capacity * task.frame.symbols
            of_links = [{ap: given or _FILL * each} for ap, each in enumerate(task.share_bits)]
        else:
            of_links = [{i: _FILL * bits for i, bits in each.items()} for each in task.link_shares]
        shares = [min(each.values()) for each in of_links]
        if self._is_busy(task):  # no room for residues
            of_links = [dict.fromkeys(each, 0.0) for each in of_links]
        return replace(task, share_bits=shares, link_shares=of_links, is_policed=True)

    def _relays(self, task: ChannelTask) -> int:
        if self._is_busy(task):
            return 0
        frame = task.frames.kinds[0]
        share = np.median(task.share_bits)
        least = _RELAYS_FROM * frame.words * frame.code.word_bits
        values = 2 * task.schedule.antennas * frame.symbols  # I and Q of each of an AP's samples
        return self.relays if least <= share < _RELAYS_UP_TO * values else 0

    def _is_busy(self, task: ChannelTask) -> bool:
        """Then a relayed row or a residue would take the place of rows that wait to be sent."""
        return not self.capacity and min(task.queued_slots, default=0) > _BUSY_FROM
