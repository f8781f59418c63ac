"""Residues on a whole channel, where they fill what the rows have left of the links."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from pncsim.base.arrays import Bits, Flags, Ints
from pncsim.contract.heard import Decoder
from pncsim.contract.strategy import Message
from pncsim.detection.estimates import as_told
from pncsim.detection.joint import JointDecoder
from pncsim.detection.quantising import compressed_to
from pncsim.detection.windowed import WindowDecoder
from pncsim.flat.channel import ChannelTask

_MOST_BITS = 8  # for each of I and Q
_LEAST_SHARED_BITS = 2.0  # below which a link that APs share is better spent on fewer of them


def residue_of(
    task: ChannelTask, decoder: WindowDecoder, coefficient_bits: int, ap: int, bits: int
) -> Message:
    """What is left of an AP's samples, in so many bits, with its estimates."""
    left = decoder.channels[ap, :, : task.schedule.heard.shape[1]]
    samples, estimates = as_told(decoder.samples[ap], left, coefficient_bits)
    # The antennas that it lacks are padding, which takes no bits.
    nominal_bits = bits * len(estimates) // task.schedule.antennas_of(ap)
    control_bits = coefficient_bits * _coefficients(task, ap, int(left.any(axis=0).sum()))
    return Message(compressed_to(samples, estimates, nominal_bits), control_bits, bits)


def _coefficients(task: ChannelTask, ap: int, senders: int) -> int:
    """That give the estimates of so many of those that it hears."""
    return min(int(task.schedule.coefficients[ap]), senders * task.schedule.antennas_of(ap))


class ChannelResidues:
    """Each MT is received by at most so many `aps`. The task must have its `link_shares`."""

    def __init__(
        self, task: ChannelTask, decoder: Decoder, aps: int | None, coefficient_bits: int
    ) -> None:
        clusters = task.schedule.serving[:, :aps]
        self._joint = JointDecoder(task.senders, task.schedule, clusters, cancels=True)
        self._task = task
        self._decoder = decoder
        self._coefficient_bits = coefficient_bits
        self._link_shares = task.link_shares

    def ask(
        self, aps: list[int], is_open: Flags, cancelled: Ints, spent_bits: Ints
    ) -> dict[int, int]:
        schedule = self._task.schedule
        clusters = self._joint.clusters
        left = np.array(schedule.heard_counts) - cancelled
        serving = set(clusters[is_open].ravel().tolist())
        open_power = (schedule.snr * np.append(is_open, False)[schedule.heard]).sum(axis=1)
        askable = [ap for ap in aps if ap in serving and left[ap]]
        askable.sort(key=lambda ap: open_power[ap])
        sizes = self._sizes(askable, left, spent_bits)
        self._joint.clusters = np.where(np.isin(clusters, list(sizes)), clusters, -1)
        return sizes

    def _sizes(self, aps: list[int], left: Ints, spent_bits: Ints) -> dict[int, int]:
        """Each link's room is shared equally. If it is too little, the first APs go without."""
        task = self._task
        rooms = self._rooms(spent_bits)
        users = Counter(link for ap in aps for link in self._link_shares[ap])

        def bits_a_value(ap: int) -> tuple[float, bool]:
            """And whether it has to share the link that sets them."""
            link = min(self._link_shares[ap], key=lambda each: rooms[each] / users[each])
            estimate_bits = self._coefficient_bits * _coefficients(task, ap, int(left[ap]))
            return (rooms[link] / users[link] - estimate_bits) / values[ap], users[link] > 1

        values = {ap: 2 * task.schedule.antennas_of(ap) * task.frame.symbols for ap in aps}
        kept = []
        for ap in aps:
            bits, is_shared = bits_a_value(ap)
            if bits >= (_LEAST_SHARED_BITS if is_shared else 1):
                kept.append(ap)
            else:
                users.subtract(self._link_shares[ap].keys())
        return {ap: int(min(bits_a_value(ap)[0], _MOST_BITS) * values[ap]) for ap in sorted(kept)}

    def may_fit(self) -> bool:
        rooms = self._rooms(np.zeros(len(self._link_shares), np.int64))
        widest = max(min(map(rooms.__getitem__, shares)) for shares in self._link_shares)
        return widest >= 2 * self._task.frame.symbols

    def _rooms(self, spent_bits: Ints) -> dict[int, float]:
        """What this task has left of each link."""
        rooms = defaultdict[int, float](float)
        for shares, spent in zip(self._link_shares, spent_bits.tolist(), strict=True):
            for link, share in shares.items():
                rooms[link] += share - spent
        return rooms

    def add(self, ap: int, residue: Any) -> None:
        self._joint.add(ap, *residue)

    def know(self, blocks: dict[int, Bits]) -> None:
        self._joint.know(np.array(list(blocks)), np.array(list(blocks.values())))

    def attempt(self, is_final: bool) -> dict[int, Bits] | None:
        if not (attempt := self._joint.attempt(is_final)):
            return None
        senders, blocks, tried = attempt
        self._decoder.count(tried)
        self._decoder.end_pass()
        return dict(zip(senders.tolist(), blocks, strict=True))
