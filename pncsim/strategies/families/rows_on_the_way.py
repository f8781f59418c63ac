"""Rows on their way to the CPU: each node uses those that pass, and sends on only a basis.

An AP decodes what it can alone, and hands its decoder to its own node. From then on the node does
the work, as that is where both its neighbours' rows and the CPU's answers arrive.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.coding.rows import Decoded, padded
from pncsim.coding.solver import Systems
from pncsim.contract.heard import Heard
from pncsim.contract.receiver import ApsSide, Messages, NodeSide, Receiver, Task
from pncsim.contract.strategy import Message, index_bits
from pncsim.detection.successive import Relayed, SuccessiveDecoder
from pncsim.strategies.families.options import EnRoute
from pncsim.strategies.families.relaying import FadeReports
from pncsim.strategies.families.row_setting import RowSetting
from pncsim.strategies.families.rows_at_aps import Compressor, RowReport, RowRequest


@dataclass
class _Listener:
    """An AP, as its own node has it."""

    ap: int
    decoder: SuccessiveDecoder
    compress: Compressor | None
    unsent: Decoded  # of the rows that it has decoded
    powers: Reals | None = None  # for its first report
    power_bits: int = 0
    learnt: int = 0  # of the rows that the node has met


class _Handover(NamedTuple):
    """From an AP to its own node. It crosses no link."""

    listener: _Listener
    answer: Relayed | RowRequest | None = None


def handing_over(
    decoder: SuccessiveDecoder,
    aps: Iterable[int],
    fades: FadeReports | None,
    compress: Compressor | None = None,
) -> ApsSide:
    """The APs' side, for a strategy whose nodes have `RowsOnTheWay`."""
    found, tried = decoder.decode(aps := list(aps))
    listeners = {ap: _Listener(ap, decoder, compress, found.get(ap, [])) for ap in aps}
    for ap in aps if fades else ():
        assert fades
        listeners[ap].powers = fades.powers[ap]
        listeners[ap].power_bits = fades.bits[ap]
    answers = yield {ap: Message(_Handover(listeners[ap]), 1, decodings=tried[ap]) for ap in aps}
    while True:
        answers = yield {
            ap: Message(_Handover(listeners[ap], answer), 1) for ap, answer in answers.items()
        }


class RowsOnTheWay(NodeSide):
    """A row stays in the message of the AP that decoded it, so a lost packet takes few along."""

    def __init__(self, setting: RowSetting, options: EnRoute) -> None:
        self.wait_s = options.wait_s
        self.comes_back = options.come_back
        self._setting = setting
        self._listeners: dict[int, _Listener] = {}  # this node's; a switch has none
        self._met: Decoded = []
        self._covered = _Span(setting)  # what the CPU has, or will have from elsewhere

    def holds(self, content: Any) -> bool:
        """A residue is of no use on the way."""
        if isinstance(content, _Handover):
            return not isinstance(content.answer, RowRequest)
        return content.residue is None

    def pass_out(self, own: Messages, told: list[tuple[int, Decoded]] | None) -> Message:
        known = list(told or ())
        for _, rows in known:
            self._meet(rows)
            self._covered.new_of(rows)
        self._take_over(own)
        tried = self._decode()
        known += [(ap, list(each.unsent)) for ap, each in self._listeners.items()]
        span = _Span(self._setting)
        basis = [(ap, new) for ap, rows in known if (new := span.new_of(rows))]
        control_bits, payload_bits = self._bits_of(basis)
        return Message(basis, 1 + control_bits, payload_bits, decodings=tried)

    def pass_on(self, messages: Messages) -> Messages:
        own = {ap: each for ap, each in messages.items() if isinstance(each.content, _Handover)}
        self._take_over(own)
        passed = {ap: self._thinned(ap, each) for ap, each in messages.items() if ap not in own}
        if not all(self.holds(each.content) for each in messages.values()):
            return passed | {ap: self._residue(each.content) for ap, each in own.items()}
        tried = self._decode()
        passed |= {ap: self._own_report(self._listeners[ap]) for ap in own}
        # An AP whose own message has left gives its new rows to a late one.
        added = [
            (ap, rows) for ap, each in self._listeners.items() if (rows := self._to_send(each))
        ]
        carrier = next(reversed(passed))
        message = passed[carrier]
        control_bits, payload_bits = self._bits_of(added)
        passed[carrier] = Message(
            message.content._replace(added=[*message.content.added, *added]),
            message.control_bits + control_bits,
            message.payload_bits + payload_bits,
            decodings=tried,
        )
        return passed

    def _take_over(self, own: Messages) -> None:
        for ap, message in own.items():
            listener, answer = message.content
            if ap not in self._listeners:
                self._listeners[ap] = listener
                self._meet(listener.unsent)  # for a site's other sectors
            if isinstance(answer, Relayed):
                self._meet(answer.rows)
                self._covered.new_of(answer.rows)

    def _meet(self, rows: Decoded) -> None:
        self._met += rows

    def _decode(self) -> int:
        """Each AP tries again if it has met a new row of an MT that it hears. Returns the tries."""
        tried = 0
        for ap, listener in self._listeners.items():
            met = self._met[listener.learnt :]
            if listener.decoder.meet(ap, met):
                found, attempts = listener.decoder.decode([ap])
                listener.unsent = listener.unsent + found.get(ap, [])
                self._meet(found.get(ap, []))
                tried += attempts[ap]
            listener.learnt = len(self._met)
        return tried

    def _thinned(self, ap: int, message: Message) -> Message:
        """Another AP's message, without the rows that depend on those that went before."""
        report: RowReport = message.content
        if not (report.rows or report.added):
            return message
        for _, rows in report.by_decoder(ap):
            self._meet(rows)
        rows = self._covered.new_of(report.rows)
        added = [(by, new) for by, each in report.added if (new := self._covered.new_of(each))]
        thinned = report._replace(rows=rows, added=added)
        control_before, _ = self._report_bits(ap, report)
        control_bits, payload_bits = self._report_bits(ap, thinned)
        return Message(thinned, message.control_bits - control_before + control_bits, payload_bits)

    def _to_send(self, listener: _Listener) -> Decoded:
        rows, listener.unsent = listener.unsent, []
        return self._covered.new_of(rows)

    def _own_report(self, listener: _Listener) -> Message:
        report = RowReport(rows=self._to_send(listener), powers=listener.powers)
        control_bits, payload_bits = self._report_bits(listener.ap, report)
        message = Message(report, control_bits + listener.power_bits, payload_bits)
        listener.powers = None
        listener.power_bits = 0
        return message

    def _residue(self, handover: _Handover) -> Message:
        listener, request = handover
        assert listener.compress
        assert isinstance(request, RowRequest)
        residue = listener.compress(listener.ap, request.residue_bits)
        return replace(residue, content=RowReport(residue=residue.content))

    def _report_bits(self, ap: int, report: RowReport) -> tuple[int, int]:
        """Of control and of payload, for its rows."""
        setting = self._setting
        control_bits, payload_bits = self._bits_of(report.added)
        control_bits += setting.naming_bits(ap, [row for row, _ in report.rows])
        return control_bits, payload_bits + len(report.rows) * setting.word_bits

    def _bits_of(self, by_decoder: Iterable[tuple[int, Decoded]]) -> tuple[int, int]:
        """Likewise, for rows that travel under the name of the AP that decoded them."""
        setting = self._setting
        control_bits = payload_bits = 0
        for ap, rows in by_decoder:
            control_bits += index_bits(len(setting.heard))
            control_bits += setting.naming_bits(ap, [row for row, _ in rows])
            payload_bits += len(rows) * setting.word_bits
        return control_bits, payload_bits


class UsesRowsOnTheWay(EnRoute, Receiver):
    """With `en_route`, its APs' side is `handing_over`."""

    @property
    def has_steps(self) -> bool:
        return self.en_route

    @property
    def batches_slots(self) -> bool:  # type: ignore[override]
        return not self.en_route

    def at_node(self, task: Task, heard: Heard | None) -> NodeSide | None:
        return RowsOnTheWay(RowSetting.of(task), self) if self.en_route else None


class _Span:
    def __init__(self, setting: RowSetting) -> None:
        self._system = Systems(1, setting.mts * setting.words)

    def new_of(self, rows: Decoded | tuple[()]) -> Decoded:
        """Add these in order, and return those that were not yet in it."""
        if not rows:
            return []
        entries = self._system.enter(len(rows))
        unknowns = padded([row for row, _ in rows])
        is_new = self._system.add(np.zeros(len(rows), np.int64), unknowns, entries)
        return list(compress(rows, is_new.tolist()))
