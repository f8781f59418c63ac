"""A node's channel decoders, for which blocks queue."""

from collections.abc import Sequence

import simpy

from pncsim.base.clock import Clock, Process, ticks


class Decoders:
    def __init__(self, clock: Clock, count: int, block_s: float) -> None:
        self._clock = clock
        self._count = count
        self._block_s = block_s
        self._pool = simpy.Resource(clock.env, count)

    @classmethod
    def unless_free(cls, clock: Clock, count: int, block_s: float) -> "Decoders | None":
        return cls(clock, count, block_s) if block_s else None

    def restart(self) -> None:
        """New work does not wait for any that is queued."""
        self._pool = simpy.Resource(self._clock.env, self._count)

    def in_turn(self, blocks: float) -> Process:
        """On one decoder, as when each word waits for the one before."""
        if blocks:
            with self._pool.request() as turn:
                yield turn
                yield self._clock.after(ticks(blocks * self._block_s))

    def in_passes(self, passes: Sequence[int]) -> Process:
        """One pass after another, each with its blocks side by side."""
        env = self._clock.env
        for blocks in passes:
            yield env.all_of([env.process(self.in_turn(1)) for _ in range(blocks)])
