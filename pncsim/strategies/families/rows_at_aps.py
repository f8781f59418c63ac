"""The APs' side of an exchange of rows: they decode, list, send, and learn what is relayed."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from pncsim.base.arrays import Bits, Reals
from pncsim.coding.rows import Decoded, Row
from pncsim.contract.receiver import ApsSide, Messages
from pncsim.contract.strategy import Message
from pncsim.detection.successive import SuccessiveDecoder
from pncsim.strategies.families.relaying import FadeReports
from pncsim.strategies.families.row_setting import RowSetting


class RowReport(NamedTuple):
    """The content of an AP's message."""

    listed: Sequence[Row] | None = None  # that it has, and could send
    rows: Decoded | tuple[()] = ()
    powers: Reals | None = None  # of its paths, so that the CPU can tell what would help it
    residue: Any = None
    added: Sequence[tuple[int, Decoded]] = ()  # by APs on its way, whose own messages had left

    def by_decoder(self, ap: int) -> list[tuple[int, Decoded]]:
        """All its rows, under the APs that decoded them. It is this AP's message."""
        return [(ap, list(self.rows)), *self.added]


class RowRequest(NamedTuple):
    """The CPU's answer to a list."""

    rows: list[Row]
    residue_bits: int = 0  # to spend on what is left of the AP's samples; on NR, on each value


Compressor = Callable[[int, int], Message]  # from an AP and its `residue_bits`, to its residue
_NO_RESIDUE = Message(None)
_NO_ROWS = Message(RowReport(), control_bits=1)


class RowSender:
    """With `pulled`, each round of decoding takes two messages: a list, and the rows asked for."""

    def __init__(
        self,
        setting: RowSetting,
        decoder: SuccessiveDecoder,
        pulled: bool,
        expects_relays: bool,
        compress: Compressor | None = None,
    ) -> None:
        self._setting = setting
        self._decoder = decoder
        self._pulled = pulled
        self._expects_relays = expects_relays
        self._compress = compress
        self._words: dict[int, dict[Row, Bits]] = {}  # that each AP has decoded

    def rounds(self, aps: Iterable[int], fades: FadeReports | None) -> ApsSide:
        going = helped = list(aps)
        while True:
            answers = yield self._decode(going, helped, fades)
            if self._pulled:
                answers = yield self._send(answers)
            relayed = {ap: told for ap, told in answers.items() if told.sums or len(told.unknowns)}
            self._decoder.learn(relayed)
            going = list(answers)
            helped = list(relayed)
            fades = None

    def _decode(self, going: list[int], helped: list[int], fades: FadeReports | None) -> Messages:
        found, tried = self._decoder.decode(helped)
        messages = {}
        for ap in going:
            if not (fades or ap in found):
                messages[ap] = _nothing_new(self._pulled, tried.get(ap, 0))
                continue
            new = found.get(ap, [])
            self._words.setdefault(ap, {}).update(new)
            rows = [row for row, _ in new]
            powers = fades.powers[ap] if fades else None
            control_bits = self._setting.naming_bits(ap, rows) + (fades.bits[ap] if fades else 0)
            if self._pulled:
                content = RowReport(listed=rows, powers=powers)
            else:
                content = RowReport(rows=new, powers=powers)
            payload_bits = len(content.rows) * self._setting.word_bits
            messages[ap] = Message(content, control_bits, payload_bits, decodings=tried[ap])
        return messages

    def _send(self, requests: dict[int, RowRequest]) -> Messages:
        messages = {}
        for ap, (asked, residue_bits) in requests.items():
            if not (asked or residue_bits):
                if self._expects_relays:  # it gets an answer only if it speaks
                    messages[ap] = _NO_ROWS
                continue
            residue = _NO_RESIDUE
            if self._compress and residue_bits:
                residue = self._compress(ap, residue_bits)
            rows = [(row, self._words[ap][row]) for row in asked]
            payload_bits = len(asked) * self._setting.word_bits + residue.payload_bits
            report = RowReport(rows=rows, residue=residue.content)
            messages[ap] = Message(report, residue.control_bits, payload_bits)
        return messages


@cache
def _nothing_new(pulled: bool, tried: int) -> Message:
    return Message(RowReport(listed=() if pulled else None), control_bits=1, decodings=tried)
