"""Small cells: no cooperation at all."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from pncsim.base.arrays import Bits
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApsSide, CpuSide, Receiver, Task
from pncsim.contract.strategy import Message
from pncsim.detection.combining import mmse_filters, mmse_noise
from pncsim.flat.channel import ChannelTask, Listeners
from pncsim.strategies.families.collecting import FirstCopies
from pncsim.strategies.families.options import DecodesBlocks


class LocalMmse(Receiver, DecodesBlocks):
    """Each AP combines its own antennas by MMSE, and decodes the MTs whose best AP it is."""

    batches_slots: ClassVar[bool] = True

    def needs(self, air: Air) -> Needs | None:
        return Needs(aps=1, fast=True) if air == "channels" else None

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        assert isinstance(task, ChannelTask)
        assert isinstance(heard, Listeners)
        best = task.clusters[:, 0]
        senders = np.flatnonzero(best >= 0)
        homes = best[senders]
        places = task.schedule.places(senders, homes)
        filters, gains = mmse_filters(heard.arrays.estimates)
        streams = (filters[homes, :, places, None].conj() * heard.arrays.samples[homes]).sum(axis=1)
        gain = gains[homes, places]
        words, has_passed = task.senders.decode(senders, streams, gain, mmse_noise(gain))
        blocks: dict[int, dict[int, Bits]] = {home: {} for home in homes.tolist()}
        for i in np.flatnonzero(has_passed):
            blocks[int(homes[i])][int(senders[i])] = words[i]
        tried = np.bincount(homes).tolist()
        yield {
            home: Message(
                passed,
                control_bits=tried[home],  # a bit for each says whether its block follows
                payload_bits=sum(map(task.block_bits, passed)),
                decodings=tried[home] * task.words,
            )
            for home, passed in blocks.items()
        }

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        return FirstCopies()
