"""Groups as transmissions, and the arithmetic behind them.

It is done for a whole batch when the slot ends, as if every message will arrive, and the processes
release each result at its time. A group is worked out again if a message does not reach the CPU, or
does not hold what was sent.
"""

from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints
from pncsim.coding.gf2 import mixes_mts
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Recovery, Shape, Strategy, by_ap
from pncsim.mac.transmission import Outcome, Round, Transmission
from pncsim.metrics.packets import Block, Verdict
from pncsim.radio.reception import Received

_VERDICTS: tuple[Verdict, ...] = ("radio", "corrupt", "decoded")
_MOST_SHARED_APS = 3  # with more, groups seldom hear from the same few first


@dataclass
class Batch:
    """The groups of one slot that have the same shape and strategy."""

    strategy: Strategy
    shape: Shape
    words: Bits
    received: Received
    arrives: Flags | None = None  # (rounds, groups, APs), if not all do
    changed: dict[tuple[int, int], Array] = field(default_factory=dict)  # by round and AP

    def __post_init__(self) -> None:
        heard = self.received
        self.run = GroupRun(
            self.strategy,
            self.shape,
            heard.samples,
            heard.estimates,
            self.arrives,
            heard.earlier,
            self.changed,
        )
        recovery = self.run.finish()
        self.outcomes = self._judged(recovery, slice(None))
        self.is_decoded_at_cpu = recovery.is_decoded_here
        self._early: dict[tuple[int, frozenset[int], int], list[Outcome]] = {}
        self._partial: dict[tuple[int, int, frozenset[int]], Batch] = {}

    @cached_property
    def rounds(self) -> list[list[Round]]:
        """Each group's. Those that go alike share a list, so it is never changed."""
        sizes = self.run.sizes
        steps = self.strategy.exchanges
        table = np.zeros((len(self.words), steps + 1, 6, self.shape.aps), np.int64)
        by_step = table.swapaxes(0, 1)
        by_step[:, :, 0] = sizes.control_bits
        by_step[:, :, 1] = sizes.payload_bits
        by_step[:steps, :, 2] = sizes.instruction_bits
        by_step[:steps, :, 3] = sizes.relay_bits
        by_step[:steps, :, 4, 0] = sizes.candidates
        by_step[:, :, 5] = sizes.decodings
        lines = table.reshape(len(table), -1).view(f"V{table[0].nbytes}").ravel().tolist()
        return [_rounds(line, self.shape.aps, self.shape.frame.words) for line in lines]

    @cached_property
    def reports(self) -> list[list[Array]]:
        """For each round that a `Group` makes, the contents of each AP of each group in turn."""
        steps = self.run.sent if self.received.earlier is None else self.run.sent[-1:]
        return [list(by_ap(each)) for each in steps]

    def early(self, index: int, number: int, arrived: frozenset[int]) -> Outcome:
        """A group's outcome when only these APs' messages of this round are in."""
        first, end = (0, None) if self.shape.aps <= _MOST_SHARED_APS else (index, index + 1)
        if (key := (number, arrived, first)) not in self._early:
            flags = self._flags(arrived)
            which = slice(first, end)
            self._early[key] = self._judged(self.run.recover_early(number, flags, which), which)
        return self._early[key][index - first]

    def without(self, index: int, number: int, arrived: set[int]) -> "Batch":
        """One group alone, with only these APs' messages of this round."""
        if (key := (index, number, frozenset(arrived))) not in self._partial:
            self._partial[key] = self._without(*key)
        return self._partial[key]

    def _without(self, index: int, number: int, arrived: Set[int]) -> "Batch":
        if self.arrives is None:
            arrives = np.ones((self.strategy.exchanges + 1, 1, self.shape.aps), np.bool_)
        else:
            arrives = self.arrives[:, [index]]
        arrives[number, 0] = self._flags(arrived)
        return self._alone(index, arrives, self.changed)

    def with_content(self, index: int, number: int, ap: int, content: Array) -> "Batch":
        """One group alone, with this in the place of an AP's message."""
        arrives = None if self.arrives is None else self.arrives[:, [index]]
        return self._alone(index, arrives, self.changed | {(number, ap): content})

    def _alone(
        self, index: int, arrives: Flags | None, changed: dict[tuple[int, int], Array]
    ) -> "Batch":
        group = slice(index, index + 1)
        heard = self.received
        earlier = None if heard.earlier is None else heard.earlier[group]
        received = Received(
            heard.samples[group], heard.estimates[group], heard.channel[group], earlier
        )
        return Batch(
            self.strategy, self.shape.of_lines(group), self.words[group], received, arrives, changed
        )

    def _flags(self, arrived: Set[int]) -> Flags:
        return np.array([ap in arrived for ap in range(self.shape.aps)])

    def _judged(self, recovery: Recovery, which: slice) -> list[Outcome]:
        shape = self.shape
        groups = len(recovery.words)
        table = np.zeros((groups, 2 + shape.mts), np.int64)
        by_mt = (groups, shape.mts, -1)
        if recovery.rows is not None:
            np.add.reduce(_kinds(shape.mts, shape.frame.levels)[recovery.rows], 1, out=table[:, :2])
        if np.count_nonzero(recovery.known):
            passed = recovery.known & shape.of_lines(which).frame.verify(recovery.words)
            right = (recovery.words == self.words[which]).reshape(by_mt).all(axis=2)
            table[:, 2:] = (1 + right) * passed.reshape(by_mt).all(axis=2)
        return [_outcome(*line) for line in table.tolist()]


@cache
def _kinds(mts: int, levels: int) -> Ints:
    """For each row: whether it is one at all, and whether it combines MTs."""
    rows = np.arange(1 << mts * levels)
    return np.column_stack([rows != 0, mixes_mts(rows, mts, levels)]).astype(np.int64)


@lru_cache(maxsize=4096)
def _rounds(line: bytes, aps: int, words: int) -> list[Round]:
    found = []
    for control, payload, down, relay, candidates, decoded in (
        np.frombuffer(line, np.int64).reshape(-1, 6, aps).tolist()
    ):
        senders = frozenset(i for i in range(aps) if control[i] or payload[i])
        blocks = [each / words for each in decoded]
        found.append(
            Round(senders, control, payload, down, relay, candidates[0], any(payload), blocks)
        )
    return found


@lru_cache(maxsize=4096)
def _outcome(rows: int, combined_rows: int, *verdicts: int) -> Outcome:
    return Outcome([_VERDICTS[each] for each in verdicts], rows, combined_rows)


class Group(Transmission):
    """A few MTs and their APs, under a strategy, with all others on the channel as noise."""

    def __init__(
        self, slot: int, blocks: list[Block], aps: list[int], batch: Batch, index: int
    ) -> None:
        rounds = batch.rounds[index]
        self._skipped = 0 if batch.received.earlier is None else len(rounds) - 1
        super().__init__(slot, blocks, aps, rounds[self._skipped :] if self._skipped else rounds)
        self.all_rounds = rounds
        self.is_planned = batch.strategy.plans_from_estimates
        self._batch = batch
        self._index = index
        self._at_best = batch.outcomes[index]
        self._reports = batch.reports
        self._first = index * len(aps)  # the place of its first AP among those
        self._tried_with = 0  # the payloads that the CPU had when it last decoded
        self._passes: tuple[int, ...] = ()

    def report(self, number: int, index: int) -> Any:
        return self._reports[number][self._first + index]

    def take(self, number: int, index: int, content: Any) -> None:
        sent = self._reports[number][self._first + index]
        if content is not sent and not np.array_equal(content, sent):
            step = self._skipped + number
            self._turn_to(self._batch.with_content(self._index, step, index, content))

    def select(self, number: int) -> Sequence[Any]:
        if len(self.arrived[number]) < len(self.rounds[number].senders):
            self._turn_to(self._batch.without(self._index, number, self.arrived[number]))
        contents: Sequence[Any] = self._batch.run.instructions[number][self._index]
        return contents

    def parts(self, number: int, index: int) -> Sequence[Hashable]:
        parts = self._batch.run.parts[number]
        return () if parts is None else list(filter(None, parts[self._index, index].tolist()))

    def _turn_to(self, alone: Batch) -> None:
        self._batch = alone
        self._index = self._first = 0
        self._reports = alone.reports
        self.all_rounds = alone.rounds[0]
        self.rounds = self.all_rounds[self._skipped :]

    def take_passes(self) -> Sequence[int]:
        passes = self._passes
        self._passes = ()
        return passes

    def recover(self, number: int) -> Outcome:
        arrived = self.arrived[number]
        if self._batch.is_decoded_at_cpu and len(arrived) > self._tried_with:
            self._tried_with = len(arrived)
            self._passes += (self.verdicts.count(None),)
        if number == len(self.rounds) - 1 and arrived == self.rounds[number].senders:
            found = self._batch.outcomes[self._index]
        else:
            found = self._batch.early(self._index, self._skipped + number, frozenset(arrived))
        if found is self._at_best:
            return found
        verdicts: list[Verdict] = [
            "backhaul" if both == ("radio", "decoded") else both[0]
            for both in zip(found.verdicts, self._at_best.verdicts, strict=True)
        ]
        return found._replace(verdicts=verdicts)
