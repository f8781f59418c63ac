"""Rows where the backhaul is narrow, samples where it is wide, and both in between.

Each AP decodes what it can, and lists it. The CPU asks for independent rows, and so knows which MTs
will stay unknown. The APs that serve those spend the rest of their share on what is left of their
samples, which is weaker than the whole and so needs fewer bits. The CPU cancels all that it knows
and combines the residues by MMSE; each MT that it decodes may in turn free others from their rows.
"""

from collections import Counter
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Bits
from pncsim.base.units import Count, Number
from pncsim.coding.frame import Frame
from pncsim.coding.sparse_system import SparseSystem
from pncsim.detection.estimates import COEFFICIENT_BITS, rounded
from pncsim.detection.joint import JointDecoder
from pncsim.detection.quantising import compressed_to
from pncsim.detection.windowed import WindowDecoder
from pncsim.radio.superposition import Heard
from pncsim.strategies.central_mmse import AUTO_APS
from pncsim.strategies.families.row_exchange import RowGatherer, naming_bits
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
_FILL = 0.97  # of its share, which leaves room for headers' rounding and for acknowledgements


class DecodeCompress(NetworkWide):
    """APs forward the rows that they can decode, and a quantised residue in the capacity left."""

    width: Width = 3
    tries: Annotated[Count, Field(le=64)] = 2
    aps: ApCount = "auto"
    capacity: Annotated[Number, Field(gt=0)] | None = None  # bits a symbol; by default the path's

    @property
    def rounds(self) -> int:
        return 2

    @property
    def listeners(self) -> int | None:
        return counted(self.aps, AUTO_APS)

    def check_wide(self, frame: Frame) -> None:
        check_window(self, frame, self.width)

    def usual_bits(self, duty: Duty) -> int:
        return duty.own * duty.frame.words * duty.frame.code.word_bits

    def at_aps(self, task: Task, heard: Heard) -> ApSide:
        frame, schedule = task.frame, task.schedule
        decoder = WindowDecoder(frame, schedule, heard, self.width, self.tries, combines=True)
        found, attempts = decoder.decode(list(range(len(schedule.aps))))
        listed = {listener: [row for row, _ in rows] for listener, rows in found.items()}
        instructions = yield {
            each: Part(
                {"listed": own}, naming_bits(task, each, own), 0, attempts[each] / frame.words
            )
            for each, own in listed.items()
        }
        parts = {}
        for listener, (asked, size) in instructions.items():
            content: dict[str, Any] = {
                "rows": [each for each in found[listener] if each[0] in asked]
            }
            control, payload = 0, len(asked) * frame.code.word_bits + size
            if size:
                estimates = rounded(decoder.channels[listener])
                content["residue"] = compressed_to(decoder.samples[listener], estimates, size)
                control = _estimate_bits(task, listener, int(estimates.any(axis=0).sum()))
            if payload:
                parts[listener] = Part(content, control, payload)
        yield parts

    def at_cpu(self, task: Task) -> CpuSide:
        return _Centre(self, task)


def _estimate_bits(task: Task, listener: int, senders: int) -> int:
    schedule = task.schedule
    return COEFFICIENT_BITS * min(int(schedule.coefficients[listener]), senders * schedule.antennas)


class _Centre(RowGatherer):
    def __init__(self, strategy: DecodeCompress, task: Task) -> None:
        super().__init__(task, strategy.width)
        clusters = task.schedule.serving[:, : strategy.listeners]
        self._decoder = JointDecoder(task.frame, task.schedule, clusters, cancels=True)
        self._given = strategy.capacity and strategy.capacity * task.frame.symbols

    def take(self, number: int, listener: int, content: Any) -> None:
        super().take(number, listener, content)
        if "residue" in content:
            self._decoder.add(listener, *content["residue"])

    def answer(self, number: int) -> Parts:
        task, listed, decoder = self._task, dict(self._unsent), self._decoder
        chosen, planned = self.choose()
        is_open = [
            any(each not in planned.solved for each in self._unknowns(sender))
            for sender in range(len(task.schedule.mts))
        ]
        wanted, parts = set(decoder.clusters[is_open].ravel().tolist()), {}
        values = 2 * task.schedule.antennas * task.frame.symbols
        for listener, part in chosen.items():
            senders = task.schedule.heard_counts[listener] - self._whole(listed[listener])
            room = (self._given or _FILL * task.share_bits[listener]) - (
                naming_bits(task, listener, listed[listener])
                + len(part.content) * task.frame.code.word_bits
                + _estimate_bits(task, listener, senders)
            )
            is_asked = listener in wanted and senders and room >= values
            size = int(min(room, _MOST_BITS * values)) if is_asked else 0
            parts[listener] = Part(
                (part.content, size), part.control_bits + 1 + _SIZE_BITS * (size > 0)
            )
        sends = [listener for listener, part in parts.items() if part.content[1]]
        decoder.clusters = np.where(np.isin(decoder.clusters, sends), decoder.clusters, -1)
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

    def _whole(self, rows: list[frozenset[int]]) -> int:
        """How many MTs an AP that has these rows has cancelled."""
        system = SparseSystem()
        senders = [unknown // self._levels for row in rows for unknown in system.add(row)]
        return sum(count == self._levels for count in Counter(senders).values())
