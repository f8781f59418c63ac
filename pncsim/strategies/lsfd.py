"""Large-scale fading decoding: level 3 of Björnson and Sanguinetti (2020)."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Bits, Ints, Reals
from pncsim.coding import network_words
from pncsim.detection.combining import decode_streams, mmse_filters, mmse_noise
from pncsim.detection.long_term import lsfd_weights
from pncsim.detection.quantising import normal_distortion, unbiased
from pncsim.radio.superposition import Heard
from pncsim.strategies.families.quantised import UNQUANTISED_BITS, Quantised
from pncsim.strategies.families.wide import ApSide, CpuSide, Duty, Part, Task, counted

_AUTO_APS = 4
_GAIN_BITS = 32  # each stream's gain, which is also its quantiser's scale


class Lsfd(Quantised):
    """APs send their MMSE estimates of each MT's symbols; the CPU weighs them by slow gains."""

    @property
    def listeners(self) -> int | None:
        return counted(self.aps, _AUTO_APS)

    def stream_bits(self, symbols: int) -> int:
        return 2 * symbols * (self.bits or UNQUANTISED_BITS)

    def usual_bits(self, duty: Duty) -> int:
        return duty.served * (_GAIN_BITS + self.stream_bits(duty.frame.symbols))

    def at_aps(self, task: Task, heard: Heard) -> ApSide:
        clusters, parts = task.clusters(self.listeners), {}
        filters, gains = mmse_filters(heard.estimates)
        senders, ranks = np.nonzero(clusters >= 0)
        listeners = clusters[senders, ranks]
        places, order = (
            task.schedule.places(senders, listeners),
            np.argsort(listeners, kind="stable"),
        )
        for own in np.split(order, np.flatnonzero(np.diff(listeners[order])) + 1):
            listener = int(listeners[own[0]])
            gain, form = gains[listener, places[own]].astype(np.float32), task.forms[listener]
            streams = filters[listener, :, places[own]].conj() @ heard.samples[listener]
            if form.bits:  # an MMSE estimate's power is its gain
                streams = unbiased(streams, gain[:, None], form.bits)
            size = len(own) * form.stream_bits(task.frame.symbols)
            content = senders[own], ranks[own], streams, gain
            parts[listener] = Part(content, _GAIN_BITS * len(own), size)
        yield parts

    def at_cpu(self, task: Task) -> CpuSide:
        return _Weigher(task, task.clusters(self.listeners))


class _Weigher(CpuSide):
    """It adds up each sender's streams as they come, and decodes once they all have."""

    def __init__(self, task: Task, clusters: Ints) -> None:
        super().__init__()
        self._task, count = task, len(clusters)
        self._added = np.array([normal_distortion(f.bits) if f.bits else 0.0 for f in task.forms])
        self._weights = lsfd_weights(task.schedule, clusters, self._added)
        self._sums = np.zeros((count, task.frame.symbols), np.complex64)
        self._gain: Reals = np.zeros(count)
        self._noise: Reals = np.zeros(count)
        self._awaited, self._is_fresh = (clusters >= 0).sum(axis=1), np.zeros(count, np.bool_)

    def take(self, number: int, listener: int, content: Any) -> None:
        senders, ranks, streams, gain = content
        weights = self._weights[senders, ranks]
        self._sums[senders] += weights[:, None] * streams
        self._gain[senders] += weights * gain
        self._noise[senders] += weights**2 * (mmse_noise(gain) + self._added[listener] * gain)
        self._awaited[senders] -= 1
        self._is_fresh[senders] = True

    def decode(self, is_final: bool) -> dict[int, Bits]:
        at = np.flatnonzero(self._is_fresh & (is_final | (self._awaited == 0)))
        if not len(at):
            return {}
        self._is_fresh[at], frame = False, self._task.frame
        self.passes.append(len(at))
        words = decode_streams(frame, self._sums[at], self._gain[at], self._noise[at])
        passed = network_words.verify(frame, self._task.schedule.mts[at], words)
        return dict(zip(at[passed].tolist(), words[passed], strict=True))
