"""The link alone: one group a slot, equal mean gains and a backhaul that loses nothing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Ints
from pncsim.coding.gf2 import row_spaces
from pncsim.radio.reception import Placement, Received, receive
from pncsim.radio.streams import Streams, bits
from pncsim.strategies.contract import Shape, Strategy
from pncsim.strategies.play import Play

_BATCH_SYMBOLS = 2**18  # over all slots and APs: a batch's arrays then stay in the cache


@dataclass(frozen=True)
class Link:
    """One point of an outage curve."""

    strategy: Strategy
    shape: Shape
    pilots: int | None
    ebn0_db: float
    streams: Streams

    def run(
        self,
        errors: int,
        slots: int,
        progress: Callable[[float], None] = lambda share: None,
        batch: int | None = None,
    ) -> dict[str, int]:
        """Totals up to the slot that brings the errors to `errors`, or over `slots` slots."""
        batch = batch or max(1, _BATCH_SYMBOLS // (self.shape.frame.symbols * self.shape.aps))
        totals = {"slots": 0, "errors": 0}
        while totals["slots"] < slots and totals["errors"] < errors:
            first = totals["slots"]
            counts = self.simulate(np.arange(first, min(first + batch, slots)))
            used = np.searchsorted(counts["errors"].cumsum(), errors - totals["errors"]) + 1
            for name, values in counts.items():
                totals[name] = totals.get(name, 0) + int(values[:used].sum())
            progress(max(totals["slots"] / slots, totals["errors"] / errors))
        return totals

    def simulate(self, slots: Ints) -> dict[str, Ints]:
        """What happened in each of these slots."""
        shape, frame, count = self.shape, self.shape.frame, len(slots)
        mts, aps = (np.broadcast_to(np.arange(n), (count, n)) for n in (shape.mts, shape.aps))
        data = bits(self.streams.keys("data", mts, slots[:, None]), frame.block_bits)
        words = frame.seal(data.reshape(count, shape.width, frame.data_bits))
        snr = frame.levels * frame.code.nominal_rate * 10 ** (self.ebn0_db / 10)
        received = receive(
            self.streams,
            Placement(mts, aps, np.zeros(count, np.int64), slots),
            frame.modulate(words),
            np.full((count, shape.aps, shape.mts), snr),
            self.pilots,
        )
        play = Play(self.strategy, shape, received.samples, received.estimates)
        recovery, sizes = play.finish(), play.sizes
        wrong = np.count_nonzero((recovery.words != words)[..., : frame.data_bits], axis=2)
        failed = ((wrong > 0) | ~recovery.known).reshape(count, shape.mts, -1).any(axis=2)
        return {
            "slots": np.ones(count, np.int64),
            "errors": failed.any(axis=1).astype(np.int64),
            "mt_errors": failed.sum(axis=1),
            "bit_errors": wrong.sum(axis=1),
            "payload_bits": sizes.payload_bits.sum(axis=(0, 2)),
            "control_bits": sum(
                part.sum(axis=(0, 2)) for part in (sizes.control_bits, sizes.instruction_bits)
            ),
            "candidates": sizes.candidates.sum(axis=0),
        } | self._mismapped(play, received)

    def _mismapped(self, play: Play, received: Received) -> dict[str, Ints]:
        """Whether any AP's row space differs from the one that the true channel leads to."""
        rows = play.mapping()
        if rows is None:
            return {}
        if self.pilots is None:
            return {"mismapped": np.zeros(len(rows), np.int64)}
        ideal = Play(self.strategy, self.shape, received.samples, received.channel).mapping()
        assert ideal is not None
        chosen, right = (row_spaces(np.array(r.reshape(-1, r.shape[2]))) for r in (rows, ideal))
        return {"mismapped": (chosen != right).reshape(len(rows), -1).any(axis=1).astype(np.int64)}
