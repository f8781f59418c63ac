"""Large-scale fading decoding: level 3 of Björnson and Sanguinetti (2020)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pncsim.base.arrays import Bits, Reals
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApsSide, CpuSide, Duty, Task
from pncsim.contract.strategy import Message
from pncsim.detection.combining import mmse_filters, mmse_noise
from pncsim.detection.long_term import lsfd_weights
from pncsim.detection.quantising import normal_distortion, unbiased
from pncsim.flat.channel import ChannelTask, Listeners
from pncsim.strategies.families.options import counted
from pncsim.strategies.families.quantised import UNQUANTISED_BITS, Quantised

_AUTO_APS = 4
_GAIN_BITS = 32  # each stream's gain, which is also its quantiser's scale


class Lsfd(Quantised):
    """APs send their MMSE estimates of each MT's symbols; the CPU weighs them by slow gains."""

    def needs(self, air: Air) -> Needs | None:
        return Needs(aps=counted(self.aps, _AUTO_APS), fast=True) if air == "channels" else None

    def stream_bits(self, symbols: int) -> int:
        return 2 * symbols * (self.bits or UNQUANTISED_BITS)

    def usual_bits(self, duty: Duty) -> int:
        return duty.served * (_GAIN_BITS + self.stream_bits(duty.symbols))

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        assert isinstance(task, ChannelTask)
        assert isinstance(heard, Listeners)
        filters, gains = mmse_filters(heard.arrays.estimates)
        senders, ranks = np.nonzero(task.clusters >= 0)
        aps = task.clusters[senders, ranks]
        places = task.schedule.places(senders, aps)
        order = np.argsort(aps, kind="stable")
        messages = {}
        for paths in np.split(order, np.flatnonzero(np.diff(aps[order])) + 1):
            ap = int(aps[paths[0]])
            form = task.form_at(ap).require(Lsfd)
            gain = gains[ap, places[paths]].astype(np.float32)
            streams = filters[ap, :, places[paths]].conj() @ heard.arrays.samples[ap]
            if form.bits:  # an MMSE estimate's power is its gain
                streams = unbiased(streams, gain[:, None], form.bits)
            size = len(paths) * form.stream_bits(task.frame.symbols)
            content = senders[paths], ranks[paths], streams, gain
            messages[ap] = Message(content, _GAIN_BITS * len(paths), size)
        yield messages

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        assert isinstance(task, ChannelTask)
        return _Weigher(task, decoder)


class _Weigher(CpuSide):
    """It adds up each sender's streams as they come, and decodes once they all have."""

    def __init__(self, task: ChannelTask, decoder: Decoder) -> None:
        self._task = task
        self._decoder = decoder
        every_bits = [form.require(Lsfd).bits for form in task.forms]
        self._added = np.array([normal_distortion(bits) if bits else 0.0 for bits in every_bits])
        self._weights = lsfd_weights(task.schedule, task.clusters, self._added)
        self._sums = np.zeros((len(task.mts), task.frame.symbols), np.complex64)
        self._gain: Reals = np.zeros(len(task.mts))
        self._noise: Reals = np.zeros(len(task.mts))
        self._awaited = (task.clusters >= 0).sum(axis=1)
        self._is_fresh = np.zeros(len(task.mts), np.bool_)

    def take(self, ap: int, content: Any) -> None:
        senders, ranks, streams, gain = content
        weights = self._weights[senders, ranks]
        self._sums[senders] += weights[:, None] * streams
        self._gain[senders] += weights * gain
        self._noise[senders] += weights**2 * (mmse_noise(gain) + self._added[ap] * gain)
        self._awaited[senders] -= 1
        self._is_fresh[senders] = True

    def decode(self, is_final: bool) -> dict[int, Bits]:
        at = np.flatnonzero(self._is_fresh & (is_final | (self._awaited == 0)))
        if not len(at):
            return {}
        self._is_fresh[at] = False
        self._decoder.count(len(at))
        self._decoder.end_pass()
        heard = self._sums[at], self._gain[at], self._noise[at]
        words, passed = self._task.senders.decode(at, *heard)
        return dict(zip(at[passed].tolist(), words[passed], strict=True))
