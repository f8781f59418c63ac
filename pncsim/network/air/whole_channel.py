"""A whole channel's slot as one transmission. Each round is worked out from what really arrived."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pncsim.base.arrays import Bits
from pncsim.contract.exchange import WideRounds
from pncsim.mac.transmission import Outcome, Round, Transmission
from pncsim.metrics.packets import Block, Verdict
from pncsim.radio.superposition import Heard
from pncsim.strategies.families.wide import NetworkWide, Part, Parts, Task

_SILENCE = Part(None, 0)


class WholeChannel(Transmission):
    """Its blocks are the senders from `first` on. Other CPUs' are decoded only to be removed."""

    decodes_control = False

    def __init__(
        self,
        slot: int,
        blocks: list[Block],
        first: int,
        strategy: NetworkWide,
        task: Task,
        words: Bits,
        heard: Heard,
    ) -> None:
        self._strategy, self._task, self._words, self._heard = strategy, task, words, heard
        self._run, self._delivered = WideRounds(strategy, task, heard), set[int]()
        self._own = range(first, first + len(blocks))
        self._found: dict[int, Verdict] = {}  # by sender
        later = [self._round({})] * (strategy.rounds - 1)
        super().__init__(
            slot, blocks, task.schedule.aps.tolist(), [self._round(self._run.sent), *later]
        )
        self.passes = self._run.cpu.passes

    def select(self, number: int) -> None:
        self._deliver(number)
        answers, self._delivered = self._run.answer(), set()
        instruction_bits, relay_bits = ([0] * len(self.aps) for _ in range(2))
        for listener, part in answers.items():
            _, instruction_bits[listener], relay_bits[listener], _ = part
        self.rounds[number] = replace(
            self.rounds[number],
            instruction_bits=instruction_bits,
            relay_bits=relay_bits,
            candidates=self._run.cpu.candidates,
        )
        self.rounds[number + 1] = self._round(self._run.sent)

    def decode(self, number: int, is_final: bool = False) -> list[tuple[int, Verdict]]:
        self._deliver(number)
        new: list[tuple[int, Verdict]] = []
        for sender, words in self._run.cpu.decode(is_final).items():
            if sender in self._own:
                is_right = not np.count_nonzero(words != self._words[sender])
                self._found[sender] = "decoded" if is_right else "corrupt"
                new.append((sender - self._own.start, self._found[sender]))
        return new

    def recover(self, number: int) -> Outcome:
        """A block is the backhaul's loss if it would have passed had every message arrived."""
        self.decode(number, is_final=True)
        at_best: dict[int, Bits] = {}
        if len(self._found) < len(self.blocks) and not self.is_whole:
            at_best, _ = WideRounds(self._strategy, self._task, self._heard).without_loss()
        verdicts: list[Verdict] = [
            self._found.get(sender) or ("backhaul" if sender in at_best else "radio")
            for sender in self._own
        ]
        return Outcome(verdicts, self._run.cpu.rows, self._run.cpu.combined_rows)

    def answering(self) -> dict[int, Sequence[int]]:
        """Each MT's best AP of those that have been heard from."""
        routes: dict[int, list[int]] = {}
        for block, serving in enumerate(self._task.schedule.serving[self._own].tolist()):
            listener = next((each for each in serving if each in self.arrived[0]), serving[0])
            routes.setdefault(max(listener, 0), []).append(block)
        return dict(routes)

    def _deliver(self, number: int) -> None:
        if new := self.arrived[number] - self._delivered:
            self._delivered |= new
            for listener in sorted(new):
                self._run.deliver(listener)

    def _round(self, parts: Parts) -> Round:
        own = [parts.get(listener, _SILENCE) for listener in range(len(self._task.schedule.aps))]
        _, control, payload, decodings = map(list, zip(*own, strict=True))
        nothing = [0] * len(own)
        return Round(
            frozenset(parts), control, payload, nothing, nothing, 0, any(payload), decodings
        )
