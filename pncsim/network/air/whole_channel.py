"""A whole channel's slot as one transmission. Each round is worked out from what really arrived."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from pncsim.base.arrays import Bits
from pncsim.contract.receiver import Messages, NodeSide, Receiver, works_on_the_way
from pncsim.contract.running import decoded_by
from pncsim.flat.channel import ChannelTask
from pncsim.flat.exchange import ChannelExchange
from pncsim.mac.transmission import Outcome, Round, Transmission
from pncsim.metrics.packets import Block, Verdict
from pncsim.radio.superposition import Superposed


class WholeChannel(Transmission):
    """Its blocks are the task's MTs from `first` on. Other CPUs' are decoded only to be removed."""

    decodes_control = False

    def __init__(
        self,
        slot: int,
        blocks: list[Block],
        first: int,
        strategy: Receiver,
        task: ChannelTask,
        words: Bits,
        heard: Superposed,
    ) -> None:
        self.stops_on_the_way = works_on_the_way(strategy)
        self.is_asked_for = strategy.asks_for_payloads
        self.words = task.words
        self._strategy = strategy
        self._task = task
        self._words = words  # that were sent, for the verdicts
        self._exchange = ChannelExchange(strategy, task, heard)
        self._mts = range(first, first + len(blocks))
        self._found: dict[int, Verdict] = {}  # by MT
        self._unsent: list[Messages] = []  # by round
        self._unread: dict[int, Any] = {}  # that have reached the CPU, but not yet its side
        self._parts: dict[int, Sequence[Hashable]] = {}  # of the latest answers
        self._without_samples: set[int] = set()
        self._link_bits: dict[int, list[int]] = {}  # by AP
        self._has_missed_outward = False
        nothing = [0] * len(task.aps)
        silent = Round(frozenset(), nothing, nothing, nothing, nothing, 0, False)
        rounds = [silent] * self._exchange.rounds
        super().__init__(slot, blocks, task.schedule.aps.tolist(), rounds)
        self._open_round(0)

    def report(self, number: int, index: int) -> Any:
        return self._unsent[number].pop(index).content

    def on_failed(self, ap: int) -> None:
        self._without_samples.add(ap)

    def node_side(self, node: int) -> NodeSide | None:
        heard = None
        if node in self.aps and node not in self._without_samples:
            heard = self._exchange.listeners[self.aps.index(node)]
        return self._strategy.at_node(self._task, heard)

    def on_outward_missed(self) -> None:
        self._has_missed_outward = True

    def note_links(self, index: int, link_bits: Sequence[int]) -> None:
        both = zip_longest(self.link_bits(index), link_bits, fillvalue=0)
        self._link_bits[index] = list(map(sum, both))

    def link_bits(self, index: int) -> Sequence[int]:
        return self._link_bits.get(index, ())

    def take(self, number: int, index: int, content: Any) -> None:
        if content is not None:
            self._unread[index] = content

    def select(self, number: int) -> list[Any]:
        self._read()
        contents = [None] * len(self.aps)
        instruction_bits = [0] * len(self.aps)
        relay_bits = [0] * len(self.aps)
        for index, answer in self._exchange.answer().items():
            contents[index] = answer.content
            instruction_bits[index] = int(answer.control_bits)
            relay_bits[index] = int(answer.payload_bits)
            self._parts[index] = answer.parts
        self.rounds[number] = replace(
            self.rounds[number],
            instruction_bits=instruction_bits,
            relay_bits=relay_bits,
            candidates=self._exchange.cpu.candidates,
        )
        self._open_round(number + 1)
        return contents

    def parts(self, number: int, index: int) -> Sequence[Hashable]:
        return self._parts[index]

    def decode(self, number: int, is_final: bool = False) -> list[tuple[int, Verdict]]:
        self._read()
        self._exchange.decoder.end_pass()
        new: list[tuple[int, Verdict]] = []
        for mt, words in decoded_by(self._exchange.cpu, is_final).items():
            if mt in self._mts and mt not in self._found:
                is_right = not np.count_nonzero(words != self._words[mt])
                self._found[mt] = "decoded" if is_right else "corrupt"
                new.append((mt - self._mts.start, self._found[mt]))
        return new

    def recover(self, number: int) -> Outcome:
        """A block is the backhaul's loss if it would have passed had every message arrived."""
        self.decode(number, is_final=True)
        at_best: dict[int, Bits] = {}
        has_missed_any = self._has_missed_outward or not self.is_complete
        if len(self._found) < len(self.blocks) and has_missed_any:
            again = ChannelExchange(self._strategy, self._task, self._exchange.listeners.arrays)
            at_best, _ = again.without_loss()
        verdicts: list[Verdict] = [
            self._found.get(mt) or ("backhaul" if mt in at_best else "radio") for mt in self._mts
        ]
        return Outcome(verdicts, self._exchange.cpu.rows, self._exchange.cpu.combined_rows)

    def take_passes(self) -> Sequence[int]:
        self._exchange.decoder.count(self.take_stray_blocks())
        return self._exchange.decoder.take_passes()

    def take_stray_blocks(self) -> int:
        return self._exchange.listeners.take_stray_blocks()

    def answering(self) -> dict[int, Sequence[int]]:
        """Each MT's best AP of those that have been heard from."""
        routes: dict[int, list[int]] = {}
        is_heard_from = self.arrived[0].__contains__
        senders = slice(self._mts.start, self._mts.stop)
        for block, serving in enumerate(self._task.schedule.serving[senders].tolist()):
            listener = next(filter(is_heard_from, serving), serving[0])
            routes.setdefault(max(listener, 0), []).append(block)
        return dict(routes)

    def _read(self) -> None:
        unread = self._unread
        self._unread = {}
        for index in sorted(unread):
            self._exchange.cpu.take(index, unread[index])

    def _open_round(self, number: int) -> None:
        control_bits = [0] * len(self.aps)
        payload_bits = [0] * len(self.aps)
        decodings = [0.0] * len(self.aps)
        self._unsent.append(dict(self._exchange.sent))
        for index, message in self._exchange.sent.items():
            control_bits[index] = int(message.control_bits)
            payload_bits[index] = int(message.payload_bits)
            if message.decodings:
                decodings[index] = int(message.decodings) / self._task.words
        for index, counted in self._exchange.listeners.blocks_decoded(self._exchange.sent).items():
            decodings[index] = max(decodings[index], counted)
        self.rounds[number] = replace(
            self.rounds[number],
            senders=frozenset(self._exchange.sent),
            control_bits=control_bits,
            payload_bits=payload_bits,
            has_payloads=any(payload_bits) or self.stops_on_the_way,  # where a node may add some
            decodings=decodings,
        )
