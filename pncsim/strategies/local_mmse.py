"""Small cells: no cooperation at all."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Bits
from pncsim.coding import network_words
from pncsim.detection.combining import decode_streams, mmse_filters, mmse_noise
from pncsim.radio.superposition import Heard
from pncsim.strategies.families.options import DecodesBlocks
from pncsim.strategies.families.wide import ApSide, CpuSide, Duty, NetworkWide, Part, Task


class LocalMmse(NetworkWide, DecodesBlocks):
    """Each AP combines its own antennas by MMSE, and decodes the MTs whose best AP it is."""

    @property
    def listeners(self) -> int:
        return 1

    def usual_bits(self, duty: Duty) -> int:
        return duty.own * duty.frame.words * duty.frame.code.word_bits

    def at_aps(self, task: Task, heard: Heard) -> ApSide:
        frame, schedule = task.frame, task.schedule
        senders = np.flatnonzero((best := task.clusters(1)[:, 0]) >= 0)
        homes = best[senders]
        places, (filters, gains) = schedule.places(senders, homes), mmse_filters(heard.estimates)
        streams = (filters[homes, :, places, None].conj() * heard.samples[homes]).sum(axis=1)
        gain = gains[homes, places]
        words = decode_streams(frame, streams, gain, mmse_noise(gain))
        blocks: dict[int, dict[int, Bits]] = {home: {} for home in homes.tolist()}
        for i in np.flatnonzero(network_words.verify(frame, schedule.mts[senders], words)):
            blocks[int(homes[i])][int(senders[i])] = words[i]
        tried = np.bincount(homes).tolist()  # a bit for each says whether its block follows
        yield {
            home: Part(own, tried[home], len(own) * words[0].size, tried[home])
            for home, own in blocks.items()
        }

    def at_cpu(self, task: Task) -> CpuSide:
        return _Collector()


class _Collector(CpuSide):
    def __init__(self) -> None:
        super().__init__()
        self._new: dict[int, Bits] = {}

    def take(self, number: int, listener: int, content: Any) -> None:
        self._new |= content

    def decode(self, is_final: bool) -> dict[int, Bits]:
        new, self._new = self._new, {}
        return new
