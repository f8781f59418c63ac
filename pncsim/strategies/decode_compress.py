"""Rows where the backhaul is narrow, samples where it is wide, and both in between.

It begins as `pnc-successive` does. From the APs' last lists the CPU knows which MTs will stay
unknown. The APs that serve those spend the rest of their share on what is left of their samples,
which is weaker than the whole and so needs fewer bits. The CPU cancels all that it knows and
combines the residues by MMSE; each MT that it decodes may in turn free others from their rows.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Bits
from pncsim.base.units import Count, Number, Whole
from pncsim.coding.rows import Row
from pncsim.coding.solver import Systems
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApsSide, CpuSide, Messages, Receiver, Task
from pncsim.contract.strategy import Message
from pncsim.detection.estimates import as_told
from pncsim.detection.joint import JointDecoder
from pncsim.detection.quantising import compressed_to
from pncsim.detection.successive import Relayed
from pncsim.detection.windowed import WindowDecoder
from pncsim.flat.channel import ChannelTask, Listeners
from pncsim.strategies.central_mmse import AUTO_APS
from pncsim.strategies.families.options import ApCount, SendsEstimates, counted
from pncsim.strategies.families.relaying import fade_bits, reported_fades
from pncsim.strategies.families.row_setting import RowSetting
from pncsim.strategies.families.rows_at_aps import RowReport, RowRequest, RowSender
from pncsim.strategies.families.rows_at_cpu import RowGatherer
from pncsim.strategies.pnc_successive import Width

_MOST_BITS = 8  # for each of I and Q
_SIZE_BITS = 16  # to tell an AP how long its residue may be
# Relaying pays where an AP's share holds this many blocks, but not yet this many bits a value.
_RELAYS_FROM = 1.5
_RELAYS_UP_TO = 5.0
_FILL = 0.97  # of its share, which leaves room for headers' rounding and for acknowledgements
_GO_ON = Message(Relayed([], np.zeros(0, np.int64), np.zeros((0, 0), np.uint8)), control_bits=1)


class DecodeCompress(Receiver, SendsEstimates):
    """APs forward the rows that they can decode, and a quantised residue in the capacity left."""

    width: Width = 3
    tries: Annotated[Count, Field(le=64)] = 2
    relays: Annotated[Whole, Field(le=11)] = 2
    aps: ApCount = "auto"
    capacity: Annotated[Number, Field(gt=0)] | None = None  # bits a symbol; by default the path's

    combines: ClassVar[bool] = True
    batches_slots: ClassVar[bool] = True

    @property
    def rounds(self) -> int:  # type: ignore[override]
        return 2 * (1 + self.relays)

    def needs(self, air: Air) -> Needs | None:
        needs = Needs(aps=counted(self.aps, AUTO_APS), joint_mts=self.width, levels=True)
        return needs if air == "channels" else None

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        assert isinstance(task, ChannelTask)
        assert isinstance(heard, Listeners)
        decoder = WindowDecoder(
            task.frame, task.schedule, heard.arrays, self.width, self.tries, combines=True
        )
        relays = bool(self._relays(self._within(task)))
        compress = partial(_residue, task, decoder)
        sender = RowSender(RowSetting.of(task), decoder, True, relays, compress)
        fades = reported_fades(task.schedule, heard.arrays.estimates) if relays else None
        return sender.rounds(task.aps, fades)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        assert isinstance(task, ChannelTask)
        task = self._within(task)
        return _RowsAndResidues(self, task, decoder, self._relays(task))

    def _within(self, task: ChannelTask) -> ChannelTask:
        """With the shares that it keeps to, under any policy."""
        given = self.capacity and self.capacity * task.frame.symbols
        shares = [given or _FILL * each for each in task.share_bits]
        return replace(task, share_bits=shares, is_policed=True)

    def _relays(self, task: ChannelTask) -> int:
        frame = task.frame
        share = np.median(task.share_bits)
        least = _RELAYS_FROM * frame.words * frame.code.word_bits
        return self.relays if least <= share < _RELAYS_UP_TO * _values(task) else 0


def _values(task: ChannelTask) -> int:
    """I and Q of each of an AP's samples."""
    return 2 * task.schedule.antennas * task.frame.symbols


def _estimate_bits(task: ChannelTask, ap: int, senders: int) -> int:
    """For so many of those that it hears."""
    most = senders * task.schedule.antennas_of(ap)
    coefficients = min(int(task.schedule.coefficients[ap]), most)
    return task.form_at(ap).require(DecodeCompress).coefficient_bits * coefficients


def _residue(task: ChannelTask, decoder: WindowDecoder, ap: int, bits: int) -> tuple[Any, int]:
    """What is left of an AP's samples, in so many bits; and the size of its estimates."""
    left = decoder.channels[ap]
    coefficient_bits = task.form_at(ap).require(DecodeCompress).coefficient_bits
    samples, estimates = as_told(decoder.samples[ap], left, coefficient_bits)
    # The antennas that it lacks are padding, which takes no bits.
    nominal_bits = bits * len(estimates) // task.schedule.antennas_of(ap)
    senders = int(left.any(axis=0).sum())
    return compressed_to(samples, estimates, nominal_bits), _estimate_bits(task, ap, senders)


class _RowsAndResidues(RowGatherer):
    def __init__(
        self, strategy: DecodeCompress, task: ChannelTask, decoder: Decoder, relays: int
    ) -> None:
        super().__init__(RowSetting.of(task), decoder, strategy.width)
        clusters = task.schedule.serving[:, : counted(strategy.aps, AUTO_APS)]
        self._joint = JointDecoder(task.frame, task.schedule, clusters, cancels=True)
        self._task = task
        self._decoder = decoder
        self._is_strict = strategy.capacity is not None
        self._answers = 0  # the rounds that it has answered
        self._last_list = 2 * relays  # its round
        self._spent_bits = np.array(fade_bits(task.schedule)) * bool(relays)

    def take(self, ap: int, content: RowReport) -> None:
        super().take(ap, content)
        if content.listed is not None:
            self._spent_bits[ap] += self.setting.naming_bits(ap, list(content.listed))
        if content.residue is not None:
            self._joint.add(ap, *content.residue)

    def answer(self) -> Messages:
        number = self._answers
        self._answers += 1
        if number > self._last_list:
            return {}
        if number % 2:
            going = list(self.heard_from)
            return self.relay() or dict.fromkeys(going, _GO_ON)
        word_bits = self.setting.word_bits
        most_rows = (self.setting.share_bits - self._spent_bits) / word_bits
        # A path's queue can carry rows over to later slots, but a given capacity holds for each.
        requests, planned = self.choose(most_rows if self._is_strict else None)
        for ap, request in requests.items():
            self._spent_bits[ap] += len(request.content.rows) * word_bits
        return self._with_residues(requests, planned) if number == self._last_list else requests

    def _with_residues(self, requests: Messages, planned: Systems) -> Messages:
        task = self._task
        joint = self._joint
        is_open = (planned.pivots.reshape(-1, task.words) <= 0).any(axis=1)
        cancelled = self.at_aps.whole_mts().sum(axis=1).tolist()
        asked = []
        for ap in sorted(set(joint.clusters[is_open].ravel().tolist()) & requests.keys()):
            left = task.schedule.heard_counts[ap] - cancelled[ap]
            room = task.share_bits[ap] - (self._spent_bits[ap] + _estimate_bits(task, ap, left))
            values = 2 * task.schedule.antennas_of(ap) * task.frame.symbols
            if left and room >= values:
                request = RowRequest(requests[ap].content.rows, int(min(room, _MOST_BITS * values)))
                requests[ap] = Message(request, requests[ap].control_bits + _SIZE_BITS)
                asked.append(ap)
        joint.clusters = np.where(np.isin(joint.clusters, asked), joint.clusters, -1)
        return requests

    def decode(self, is_final: bool) -> dict[int, Bits]:
        found: dict[int, Bits] = {}
        while True:
            if new := super().decode(is_final):
                self._joint.know(np.array(list(new)), np.array(list(new.values())))
                found |= new
            if not (attempt := self._joint.attempt(is_final)):
                return found
            senders, blocks, tried = attempt
            self._decoder.count(tried)
            self._decoder.end_pass()
            for sender, words in zip(senders.tolist(), blocks, strict=True):
                for i, word in enumerate(words):
                    self.add(Row([sender * self._task.words + i]), word)
