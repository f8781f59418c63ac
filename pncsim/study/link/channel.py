"""A link as a whole channel: every MT sends in every slot, and every AP listens."""

from dataclasses import dataclass

import numpy as np

from pncsim.base.arrays import Bits, Ints, Reals
from pncsim.coding.frame import Frame
from pncsim.coding.network_words import Frames
from pncsim.contract.receiver import Receiver
from pncsim.flat.channel import ChannelTask, draw_blocks
from pncsim.flat.exchange import ChannelExchange
from pncsim.radio.fading import Fading
from pncsim.radio.gains import measured_gains
from pncsim.radio.pilots import SharedPilots
from pncsim.radio.schedule import Schedule, plan_schedule
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import Superposed, superimpose, with_offsets


def full_schedule(
    snr: Reals, pilots: SharedPilots | int | None, antennas: int, lumps: bool = True
) -> Schedule:
    """From each MT's mean SNR at each AP's antennas."""
    mts, aps = snr.shape
    gains = measured_gains(snr, np.zeros(mts, np.int64), np.zeros((mts, 2)), np.zeros((aps, 2)))
    return plan_schedule(
        gains, np.arange(mts), np.ones(mts), np.arange(aps), pilots, antennas, lumps
    )


@dataclass(frozen=True)
class ChannelLink:
    strategy: Receiver
    frame: Frame
    schedule: Schedule
    streams: Streams
    fading: Fading

    def simulate(self, slots: Ints) -> dict[str, Ints]:
        """What happened in each of these slots."""
        if self.strategy.batches_slots:
            return self._as_one_task(slots)
        each = [self._as_one_task(slot) for slot in slots[:, None]]
        return {name: np.concatenate([counts[name] for counts in each]) for name in each[0]}

    def send(self, slots: Ints) -> tuple[ChannelTask, Bits, Superposed]:
        """One task for these slots, with the words that were sent and what the APs heard."""
        schedule = self.schedule.repeated(len(slots))
        aps = len(schedule.aps)
        serials = slots.repeat(len(self.schedule.mts))
        frames = Frames([self.frame])
        words, symbols = draw_blocks(self.streams, frames, schedule.mts, serials)
        schedule, symbols = with_offsets(self.streams, self.fading, schedule, serials, symbols)
        task = ChannelTask(frames, schedule, [self.strategy] * aps, [np.inf] * aps, False)
        when = slots.repeat(len(self.schedule.aps))
        return task, words, superimpose(self.streams, self.fading, schedule, 0, when, symbols)

    def _as_one_task(self, slots: Ints) -> dict[str, Ints]:
        mts = len(self.schedule.mts)
        aps = len(self.schedule.aps)
        count = len(slots)
        task, words, heard = self.send(slots)
        decoded, messages = ChannelExchange(self.strategy, task, heard).without_loss()
        failed = np.ones(len(words), np.bool_)
        for sender, found in decoded.items():
            failed[sender] = (found != words[sender]).any()
        sizes = np.zeros((2, count), np.int64)
        for of_a_round in messages:
            for ap, message in of_a_round.items():
                sizes[:, ap // aps] += int(message.control_bits), int(message.payload_bits)
        errors = failed.reshape(count, mts).sum(axis=1)
        return {
            "slots": np.ones(count, np.int64),
            "errors": np.minimum(errors, 1),
            "mt_errors": errors,
            "control_bits": sizes[0],
            "payload_bits": sizes[1],
        }
