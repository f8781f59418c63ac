"""Spatial reuse: which groups get which channels, judged by slow gains alone."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.mac.pairing.contract import Groups
from pncsim.radio.gains import Gains, group_snr, path_snr
from pncsim.simd.kernels import kernel, leaf_kernel


class Grants(NamedTuple):
    """One row for each group on each of its channels, padded with -1."""

    mts: Ints
    aps: Ints
    channels: Ints
    share: Reals  # of each MT's power


def assign_channels(
    groups: Groups, wanted: Ints, gains: Gains, channels: int, target: float, reuse: bool
) -> Grants:
    """Admit groups in order, each to the next channel where it and all those there keep `target`.

    `target` is a mean SINR, as a ratio. A signal too weak for it bears as much interference as
    noise. Once all have had a turn, groups take more channels, up to `wanted`, while their split
    power still leaves that much room. An AP serves one group on a channel.
    """
    margins = _protected(group_snr(gains, groups.mts, groups.aps)) / target
    owners, on = _admit(groups.mts, groups.aps, margins, wanted, gains, channels, reuse)
    share = 1 / np.bincount(owners)[owners]
    return Grants(groups.mts[owners], groups.aps[owners], on, share)


@kernel
def _protected(snr: Reals) -> Reals:
    """The weakest signal that matters at each AP of each group, from (groups, APs, MTs).

    Each MT matters at its best AP. Where MTs are superimposed, so does each AP's strongest.
    """
    out = np.full(snr.shape[:2], np.inf)
    for g in range(len(snr)):
        members = 0
        for i in range(snr.shape[2]):
            best = 0
            for j in range(snr.shape[1]):
                if snr[g, j, i] > snr[g, best, i]:
                    best = j
            if snr[g, best, i] > 0:
                members += 1
                out[g, best] = min(out[g, best], snr[g, best, i])
        for j in range(snr.shape[1] if members > 1 else 0):
            strongest = 0.0
            for i in range(snr.shape[2]):
                strongest = max(strongest, snr[g, j, i])
            if strongest > 0:
                out[g, j] = min(out[g, j], strongest)
    return out


@leaf_kernel
def _heard(gains: Gains, mts: Ints, group: int, ap: int) -> float:
    total = 0.0
    for i in range(mts.shape[1]):
        if ap >= 0 and mts[group, i] >= 0:
            total += path_snr(gains, mts[group, i], ap)[0]
    return total


@kernel
def _admit(
    mts: Ints, aps: Ints, margins: Reals, wanted: Ints, gains: Gains, channels: int, reuse: bool
) -> tuple[Ints, Ints]:
    """Each grant's group and channel.

    Interference is booked at the power that its source had when both were admitted. Later splits
    only lower it, so the books err on the safe side.
    """
    listeners = aps.shape[1]
    room = 0
    most = 0
    for count in wanted:  # NumPy's own `sum` and `max` would take a second to compile
        room = room + min(count, channels)
        most = max(most, min(count, channels))
    room = min(room, channels * len(gains.ap_xy))
    owner = np.empty(room, np.int64)
    on = np.empty(room, np.int64)
    suffered = np.zeros((room + 1, listeners))
    caused = np.zeros((room, listeners))
    # Linked lists of the grants on each channel, and of each group.
    last_on = np.full(channels, -1)
    before_on = np.empty(room, np.int64)
    last_of = np.full(len(mts), -1)
    before_of = np.empty(room, np.int64)
    held = np.zeros(len(mts), np.int64)
    count = 0
    channel = channels - 1
    for parts in range(1, most + 1):
        for g in range(len(mts)):
            fits = held[g] == parts - 1 and wanted[g] >= parts
            for j in range(listeners if fits and parts > 1 else 0):
                fits &= margins[g, j] / parts >= 2
                mine = last_of[g]
                while mine >= 0:
                    fits &= suffered[mine, j] <= margins[g, j] / parts - 1
                    mine = before_of[mine]
            for _ in range(channels if fits else 0):
                channel = (channel + 1) % channels
                for j in range(listeners):
                    suffered[count, j] = 0
                other = last_on[channel]
                fits = reuse or other < 0
                while fits and other >= 0:
                    h = owner[other]
                    for j in range(listeners):
                        for k in range(listeners):
                            fits &= aps[g, j] < 0 or aps[g, j] != aps[h, k]
                        suffered[count, j] += _heard(gains, mts, h, aps[g, j]) / held[h]
                        caused[other, j] = _heard(gains, mts, g, aps[h, j]) / parts
                        fits &= suffered[count, j] <= max(margins[g, j] / parts - 1, 1.0)
                        total = suffered[other, j] + caused[other, j]
                        fits &= total <= max(margins[h, j] / held[h] - 1, 1.0)
                    other = before_on[other]
                if fits:
                    other = last_on[channel]
                    while other >= 0:
                        for j in range(listeners):
                            suffered[other, j] += caused[other, j]
                        other = before_on[other]
                    owner[count] = g
                    on[count] = channel
                    held[g] = parts
                    before_on[count] = last_on[channel]
                    last_on[channel] = count
                    before_of[count] = last_of[g]
                    last_of[g] = count
                    count += 1
                    break
    return owner[:count], on[:count]
