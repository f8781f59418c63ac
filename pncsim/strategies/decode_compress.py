"""Rows where the backhaul is narrow, samples where it is wide, and both in between.

It begins as `pnc-successive` does. From the APs' last lists the CPU knows which MTs will stay
unknown. The APs that serve those spend the rest of their share on what is left of their samples,
which is weaker than the whole and so needs fewer bits. The CPU cancels all that it knows and
combines the residues by MMSE; each MT that it decodes may in turn free others from their rows.
"""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Bits
from pncsim.base.units import Count, Number, Whole
from pncsim.coding.frame import Frame
from pncsim.coding.sparse_system import SparseSystem
from pncsim.detection.joint import JointDecoder
from pncsim.detection.windowed import WindowDecoder
from pncsim.radio.superposition import Heard
from pncsim.strategies.central_mmse import AUTO_APS
from pncsim.strategies.families.options import SendsEstimates
from pncsim.strategies.families.row_exchange import (
    RowGatherer,
    RowRequest,
    estimate_bits,
    fade_bits,
    list_and_send,
    naming_bits,
    reported_powers,
)
from pncsim.strategies.families.wide import (
    ApCount,
    ApSide,
    CpuSide,
    Duty,
    NetworkWide,
    Part,
    Parts,
    Task,
    counted,
)
from pncsim.strategies.pnc_successive import Width, check_window

_MOST_BITS = 8  # for each of I and Q
_SIZE_BITS = 16  # to tell an AP how long its residue may be
# Relaying pays where an AP's share holds this many blocks, but not yet this many bits a value.
_RELAYS_FROM, _RELAYS_UP_TO = 1.5, 5.0
_FILL = 0.97  # of its share, which leaves room for headers' rounding and for acknowledgements


class DecodeCompress(NetworkWide, SendsEstimates):
    """APs forward the rows that they can decode, and a quantised residue in the capacity left."""

    width: Width = 3
    tries: Annotated[Count, Field(le=64)] = 2
    relays: Annotated[Whole, Field(le=11)] = 2
    aps: ApCount = "auto"
    capacity: Annotated[Number, Field(gt=0)] | None = None  # bits a symbol; by default the path's

    combines: ClassVar[bool] = True

    @property
    def rounds(self) -> int:
        return 2 * (1 + self.relays)

    @property
    def listeners(self) -> int | None:
        return counted(self.aps, AUTO_APS)

    def check_wide(self, frame: Frame) -> None:
        check_window(self, frame, self.width)

    def usual_bits(self, duty: Duty) -> int:
        return duty.own * duty.frame.words * duty.frame.code.word_bits

    def at_aps(self, task: Task, heard: Heard) -> ApSide:
        decoder = WindowDecoder(task.frame, task.schedule, heard, self.width, self.tries, True)
        powers = reported_powers(task, heard) if self._relays(self._within(task)) else None
        return list_and_send(task, decoder, True, powers)

    def at_cpu(self, task: Task) -> CpuSide:
        return _Centre(self, task := self._within(task), self._relays(task))

    def _within(self, task: Task) -> Task:
        """With the shares that it keeps to, under any policy."""
        given = self.capacity and self.capacity * task.frame.symbols
        shares = [given or _FILL * each for each in task.share_bits]
        return replace(task, share_bits=shares, is_policed=True)

    def _relays(self, task: Task) -> int:
        frame, share = task.frame, np.median(task.share_bits)
        least = _RELAYS_FROM * frame.words * frame.code.word_bits
        return self.relays if least <= share < _RELAYS_UP_TO * _values(task) else 0


def _values(task: Task) -> int:
    """I and Q of each of an AP's samples."""
    return 2 * task.schedule.antennas * task.frame.symbols


class _Centre(RowGatherer):
    def __init__(self, strategy: DecodeCompress, task: Task, relays: int) -> None:
        super().__init__(task, strategy.width)
        clusters = task.schedule.serving[:, : strategy.listeners]
        self._decoder = JointDecoder(task.frame, task.schedule, clusters, cancels=True)
        self._is_strict = strategy.capacity is not None
        self._last_list = 2 * relays  # its round
        self._spent_bits = [each * bool(relays) for each in fade_bits(task)]

    def take(self, number: int, listener: int, content: Any) -> None:
        super().take(number, listener, content)
        if "listed" in content:
            self._spent_bits[listener] += naming_bits(self._task, listener, content["listed"])
        if "residue" in content:
            self._decoder.add(listener, *content["residue"])

    def answer(self, number: int) -> Parts:
        if number > self._last_list:
            return {}
        if number % 2:
            going = list(self._heard_from)
            return self.relay() or dict.fromkeys(going, Part([], 1))
        word_bits, spent = self._task.frame.code.word_bits, self._spent_bits
        most = [(share - spent[i]) / word_bits for i, share in enumerate(self._task.share_bits)]
        # A path's queue can carry rows over to later slots, but a given capacity holds for each.
        parts, planned = self.choose(most if self._is_strict else None)
        for listener, part in parts.items():
            self._spent_bits[listener] += len(part.content.rows) * word_bits
        return self._with_residues(parts, planned) if number == self._last_list else parts

    def _with_residues(self, parts: Parts, planned: SparseSystem) -> Parts:
        task, decoder = self._task, self._decoder
        is_open = [
            any(each not in planned.solved for each in self._unknowns(sender))
            for sender in range(len(task.schedule.mts))
        ]
        asked, cancelled = [], self._at_ap.whole().sum(1).tolist()
        for listener in sorted(set(decoder.clusters[is_open].ravel().tolist()) & parts.keys()):
            left = task.schedule.heard_counts[listener] - cancelled[listener]
            spent = self._spent_bits[listener] + estimate_bits(task, listener, left)
            values = 2 * task.schedule.antennas_of(listener) * task.frame.symbols
            if left and (room := task.share_bits[listener] - spent) >= values:
                request = RowRequest(
                    parts[listener].content.rows, int(min(room, _MOST_BITS * values))
                )
                parts[listener] = Part(request, parts[listener].control_bits + _SIZE_BITS)
                asked.append(listener)
        decoder.clusters = np.where(np.isin(decoder.clusters, asked), decoder.clusters, -1)
        return parts

    def decode(self, is_final: bool) -> dict[int, Bits]:
        found: dict[int, Bits] = {}
        while True:
            if new := super().decode(is_final):
                self._decoder.know(np.array(list(new)), np.array(list(new.values())))
                found |= new
            if not (attempt := self._decoder.attempt(is_final)):
                return found
            self.passes.append(attempt[2])
            for sender, words in zip(attempt[0].tolist(), attempt[1], strict=True):
                for unknown, word in zip(self._unknowns(sender), words, strict=True):
                    self.add(frozenset([unknown]), word)
