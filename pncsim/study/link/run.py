"""The link alone: the same MTs in every slot, fixed mean gains and a lossless backhaul."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeGuard

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.base.threads import worked_ahead
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import MAX_WIDTH, row_spaces
from pncsim.contract.receiver import Receiver
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Shape, Strategy
from pncsim.flat.fast import FastGroupLink
from pncsim.flat.groups import GroupLink
from pncsim.mac.air_model import flat_air
from pncsim.radio.fading import Fading
from pncsim.radio.pilots import SharedPilots
from pncsim.radio.reception import Placement, Received
from pncsim.radio.schedule import Schedule
from pncsim.radio.streams import Streams
from pncsim.scenario.rays import link_fading
from pncsim.scenario.schema import LinkConfig
from pncsim.study.link.bounds import Bound
from pncsim.study.link.channel import ChannelLink, full_schedule

_BATCH_SYMBOLS = 2**18  # over all slots and antennas: a batch's arrays then stay in the cache
_BOUND_BATCH = 2**13
_FAST_GAIN = 8  # how many more slots then fit, as few need many symbols


@dataclass(frozen=True)
class LinkPoint:
    """One point of an outage curve."""

    contender: Strategy | Bound
    shape: Shape
    pilots: int | None
    ebn0_db: float
    streams: Streams
    fading: Fading = field(default_factory=Fading)
    group_link: GroupLink | None = None  # by default the bit-true one
    gains: Reals | float = 1.0  # (APs, MTs), over the point's own SNR
    channel: ChannelLink | None = None  # for a strategy that takes it as a whole channel

    @property
    def snr(self) -> float:
        """1/N0, which is m R Eb/N0."""
        return _snr(self.shape.frame, self.ebn0_db)

    def run(
        self,
        errors: int,
        slots: int,
        progress: Callable[[float], None] = lambda share: None,
        batch: int | None = None,
        failed: list[int] | None = None,
    ) -> dict[str, int]:
        """Totals up to the slot that brings the errors to `errors`, or over `slots` slots.

        The slots in outage are added to `failed`.
        """
        samples = self.shape.frame.symbols * self.shape.aps * self.fading.antennas
        samples //= _FAST_GAIN if isinstance(self.group_link, FastGroupLink) else 1
        most = max(1, _BATCH_SYMBOLS // max(samples, 0 if self.channel else 2**self.shape.width))
        most = _BOUND_BATCH if isinstance(self.contender, Bound) else most
        totals = {"slots": 0, "errors": 0}
        size = batch or most
        batches = (np.arange(first, min(first + size, slots)) for first in range(0, slots, size))
        # A plug-in of the user's own need not be safe for threads.
        is_ours = type(self.contender).__module__.startswith("pncsim.")
        is_ours &= type(self.shape.frame.code).__module__.startswith("pncsim.")
        for counts in (worked_ahead if is_ours else map)(self.simulate, batches):
            first = totals["slots"]
            if "mt_errors" in counts:
                counts["mt_errors_squared"] = counts["mt_errors"] ** 2
            used = np.searchsorted(counts["errors"].cumsum(), errors - totals["errors"]) + 1
            if failed is not None:
                failed += (first + np.flatnonzero(counts["errors"][:used])).tolist()
            for name, values in counts.items():
                totals[name] = totals.get(name, 0) + int(values[:used].sum())
            progress(max(totals["slots"] / slots, totals["errors"] / errors))
            if totals["errors"] >= errors:
                break
        return totals

    def simulate(self, slots: Ints) -> dict[str, Ints]:
        """What happened in each of these slots."""
        if self.channel:
            return self.channel.simulate(slots)
        shape = self.shape
        frame = self.shape.frame
        count = len(slots)
        snrs = np.full((count, shape.aps, shape.mts), self.snr * self.gains)
        where = Placement.alone(shape.mts, shape.aps, slots, self.fading)
        if isinstance(self.contender, Bound):
            channel = np.sqrt(snrs[:, :, None]) * where.fading(self.streams).astype(np.complex128)
            lost = self.contender.in_outage(channel, frame.block_bits / frame.symbols)
            return {"slots": np.ones(count, np.int64), "errors": lost.astype(np.int64)}
        group_link = self.group_link or GroupLink(self.contender, shape, self.pilots)
        words, received = group_link.send(self.streams, where, slots[:, None], snrs)
        turning = group_link.shape.with_turns(received.turns)
        run = GroupRun(group_link.strategy, turning, received.samples, received.estimates)
        recovery = run.finish()
        sizes = run.sizes
        wrong = (recovery.words != words)[..., : frame.data_bits].sum(axis=2, dtype=np.int32)
        missed = ((wrong > 0) | ~recovery.known).reshape(count, shape.mts, -1)
        failed: Flags = np.asarray(missed.any(axis=2))
        counts = {
            "slots": np.ones(count, np.int64),
            "errors": failed.any(axis=1).astype(np.int64),
            "mt_errors": failed.sum(axis=1),
            "payload_bits": _by_slot(sizes.payload_bits, sizes.relay_bits),
            "control_bits": _by_slot(sizes.control_bits, sizes.instruction_bits),
            "candidates": sizes.candidates.sum(axis=0),
        }
        if not isinstance(group_link, FastGroupLink):  # which knows if a word failed, but not how
            counts["bit_errors"] = wrong.sum(axis=1)
        return counts | self._mismapped(self.contender, run, received)

    def _mismapped(self, strategy: Strategy, run: GroupRun, received: Received) -> dict[str, Ints]:
        """Whether any AP's row space differs from the one that the true channel leads to."""
        rows = run.mapping()
        if rows is None:
            return {}
        if self.pilots is None:
            return {"mismapped": np.zeros(len(rows), np.int64)}
        shape = self.shape.with_turns(received.turns)
        ideal = GroupRun(strategy, shape, received.samples, received.channel).mapping()
        assert ideal is not None
        chosen, right = (row_spaces(np.array(r.reshape(-1, r.shape[2]))) for r in (rows, ideal))
        return {"mismapped": (chosen != right).reshape(len(rows), -1).any(axis=1).astype(np.int64)}


def link_at(config: LinkConfig, index: int, ebn0_db: float) -> LinkPoint:
    """The link of the scenario's strategy, or bound, with this index."""
    given = config.contenders[index]
    contender = given.require(Strategy) if index < len(config.strategies) else given.require(Bound)
    radio = config.radio.for_strategy(contender)
    needs_crc = isinstance(contender, Strategy) and contender.needs_crc
    frame = replace(radio.frame, has_crc=needs_crc or takes_the_channel(contender, config))
    shape = Shape(frame, config.mts, config.aps.count, antennas=config.aps.antennas)
    fading = link_fading(config, streams := Streams(config.seed))
    link = LinkPoint(contender, shape, config.radio.pilot_count, ebn0_db, streams, fading)
    if takes_the_channel(contender, config):
        return replace(
            link,
            channel=ChannelLink(contender, frame, schedule_at(config, ebn0_db), streams, fading),
        )
    group_link = (
        config.radio.group_link(contender, shape) if isinstance(contender, Strategy) else None
    )
    return replace(
        link, group_link=group_link, gains=config.survey.gains.T if config.survey else 1.0
    )


def takes_the_channel(contender: object, config: LinkConfig) -> TypeGuard[Receiver]:
    """Whether it takes the link as a whole channel, rather than as one group."""
    is_many = config.radio.gains is not None or isinstance(config.radio.pilots, SharedPilots)
    is_many |= config.mts * config.radio.frame.levels > MAX_WIDTH
    return isinstance(contender, Receiver) and flat_air(contender, is_many) == "channels"


def schedule_at(config: LinkConfig, ebn0_db: float, lumps: bool = True) -> Schedule:
    radio = config.radio
    gains = config.survey.gains if config.survey else np.ones((config.mts, config.aps.count))
    return full_schedule(
        gains * _snr(radio.frame, ebn0_db), radio.pilot_plan, config.aps.antennas, lumps
    )


def _snr(frame: Frame, ebn0_db: float) -> float:
    return float(frame.levels * frame.code.nominal_rate * 10 ** (ebn0_db / 10))


def _by_slot(up: Ints, down: Ints) -> Ints:
    return np.asarray(up.sum(axis=(0, 2)) + down.sum(axis=(0, 2)))
