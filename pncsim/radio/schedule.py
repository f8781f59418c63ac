"""One channel's slot as the CPU has planned it: who sends, who listens, and who hears whom.

Senders and listeners are indices into `mts` and `aps`. All of it follows from slow gains.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.radio.gains import Gains, distant_snr, path_snr
from pncsim.radio.pilots import SharedPilots, mmse_weights
from pncsim.simd.kernels import kernel

# A path counts as noise if it is among those that add at most the first share to its AP's noise,
# and also among those that carry at most the second share of its MT's received power.
LUMPED_SHARE, _LOST_SHARE = 0.1, 0.01
_SENDERS_A_CELL, _MOST_EXACT = 16, 256


@dataclass(frozen=True)
class Schedule:
    mts: Ints  # (senders,)
    aps: Ints  # (listeners,)
    heard: Ints  # (listeners, k): the senders whose symbols each takes in, strongest first; or -1
    snr: Reals  # (listeners, k): their mean power over its noise and all that is lumped with that
    serving: Ints  # (senders, n): the listeners that hear each, best first; or -1
    sequences: Ints  # (senders,): each one's pilot sequence
    pilot_length: int | None  # None for perfect estimates
    antennas: int
    counts: Ints | None = None  # each listener's own antennas, if some have fewer

    def antennas_of(self, listener: int) -> int:
        return self.antennas if self.counts is None else int(self.counts[listener])

    @cached_property
    def heard_counts(self) -> list[int]:
        return list((self.heard >= 0).sum(axis=1).tolist())

    @cached_property
    def heard_lists(self) -> list[list[int]]:
        return [
            own[:count].tolist() for own, count in zip(self.heard, self.heard_counts, strict=True)
        ]

    @cached_property
    def coefficients(self) -> Ints:
        """The numbers that give each listener's estimates. Those on one sequence go in step."""
        used = np.sort(np.where(self.heard >= 0, self.sequences[self.heard], -1), axis=1)
        antennas = self.antennas if self.counts is None else self.counts
        return np.asarray(antennas * np.count_nonzero(np.diff(used, prepend=-1), axis=1))

    @cached_property
    def noise_rise(self) -> Reals:
        """Each listener's noise with what its estimates leave unexplained, over that without."""
        if self.pilot_length is None:
            return np.ones(len(self.aps))
        weights, _ = mmse_weights(self.snr, self.sequences[self.heard], self.pilot_length)
        return np.asarray(1 + (self.snr * (1 - weights)).sum(axis=1))

    def places(self, senders: Ints, listeners: Ints) -> Ints:
        """Where in `heard` each of these listeners has each of these senders; or -1."""
        keys, columns = self._paths
        wanted = listeners * len(self.mts) + senders
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where((keys[at] == wanted) & (senders >= 0), columns[at], -1)

    def repeated(self, times: int) -> "Schedule":
        """So many copies that do not hear each other, as for the slots of a link."""

        def copies(table: Ints, size: int) -> Ints:
            moved = np.where(table >= 0, table + size * np.arange(times)[:, None, None], -1)
            return moved.reshape(-1, table.shape[1])

        return replace(
            self,
            mts=np.tile(self.mts, times),
            aps=np.tile(self.aps, times),
            heard=copies(self.heard, len(self.mts)),
            snr=np.tile(self.snr, (times, 1)),
            serving=copies(self.serving, len(self.aps)),
            sequences=np.tile(self.sequences, times),
        )

    @cached_property
    def _paths(self) -> tuple[Ints, Ints]:
        listeners, columns = np.nonzero(self.heard >= 0)
        keys = np.append(listeners * len(self.mts) + self.heard[listeners, columns], -1)
        order = np.argsort(keys)
        return keys[order], np.append(columns, -1)[order]


def plan_schedule(
    gains: Gains,
    mts: Ints,
    share: Reals,
    aps: Ints,
    pilots: SharedPilots | int | None,
    antennas: int,
    lumps: bool = True,
) -> Schedule:
    """Each MT puts `share` of its power on the channel. A count of pilots is each MT's own."""
    near, snr = gains.ranked[mts], gains.ranked_snr[mts] * share[:, None]
    listener_of = np.full(len(gains.ap_xy), -1)
    listener_of[aps] = np.arange(len(aps))
    listeners = listener_of[near]
    senders, ranks = np.nonzero(listeners >= 0)
    at, power = listeners[senders, ranks], snr[senders, ranks]
    order = _strongest_first(power)
    order = order[at[order].astype(np.min_scalar_type(len(aps))).argsort(kind="stable")]
    senders, ranks, at, power = senders[order], ranks[order], at[order], power[order]
    columns = np.arange(len(at)) - np.searchsorted(at, at)
    heard = np.full((len(aps), columns.max(initial=0) + 1), -1)
    mean = np.zeros(heard.shape)
    heard[at, columns], mean[at, columns] = senders, power

    noise = 1 + _distant(gains, mts, share, aps)
    is_lumped = mean[:, ::-1].cumsum(axis=1)[:, ::-1] <= LUMPED_SHARE * noise[:, None]
    own = snr * (listeners >= 0)
    tails = own[:, ::-1].cumsum(axis=1)[:, ::-1]
    is_lumped[at, columns] &= (tails < _LOST_SHARE * tails[:, :1])[senders, ranks] & lumps
    noise += (mean * is_lumped).sum(axis=1)
    heard[is_lumped], mean[is_lumped] = -1, 0
    listeners[senders, ranks] = np.where(is_lumped[at, columns], -1, at)
    kept = np.argsort(heard < 0, axis=1, kind="stable")[:, : max((heard >= 0).sum(axis=1).max(), 1)]
    heard, mean = np.take_along_axis(heard, kept, 1), np.take_along_axis(mean, kept, 1)
    serving = np.take_along_axis(listeners, np.argsort(listeners < 0, axis=1, kind="stable"), 1)
    serving = serving[:, : max((serving >= 0).sum(axis=1).max(), 1)]

    sequences = np.arange(len(mts))
    if isinstance(pilots, SharedPilots):
        sequences, pilots = pilots.sequences_of(mts, near, snr), pilots.sequences
    return Schedule(mts, aps, heard, mean / noise[:, None], serving, sequences, pilots, antennas)


def _strongest_first(power: Reals) -> Ints:
    """As a stable sort would, but quicker: the indices take the place of the last digits."""
    last = (1 << len(power).bit_length()) - 1
    return np.sort(~power.astype(np.float64).view(np.int64) & ~last | np.arange(len(power))) & last


def _distant(gains: Gains, mts: Ints, share: Reals, aps: Ints) -> Reals:
    """The mean power at each AP from the MTs that do not have it among their nearest.

    Where there are many, those in a far cell of a grid count as one, at their centre of power.
    """
    if gains.near.shape[1] == len(gains.ap_xy):
        return np.zeros(len(aps))
    xy, power = gains.mt_xy[mts], gains.power[mts] * share
    across = 1 if len(mts) <= _MOST_EXACT else round((len(mts) / _SENDERS_A_CELL) ** 0.5)
    side = max(float(np.ptp(xy, axis=0).max()), 1.0) * (1 + 1e-9) / across
    squares = ((xy - xy.min(axis=0)) // side).astype(np.int64) @ [across, 1]
    cells = np.unique(squares + across**2 * gains.population[mts], return_inverse=True)[1]
    totals = np.bincount(cells, power).astype(np.float64)
    centres = np.stack([np.bincount(cells, power * each) for each in xy.T], 1) / totals[:, None]
    order, starts = np.argsort(cells, kind="stable"), np.append(0, np.bincount(cells).cumsum())
    reach = np.inf if across == 1 else 2.5 * side
    return _by_cells(gains, mts[order], share[order], aps, starts, centres, totals, reach)


@kernel
def _by_cells(
    gains: Gains,
    mts: Ints,
    share: Reals,
    aps: Ints,
    starts: Ints,
    centres: Reals,
    totals: Reals,
    reach: float,
) -> Reals:
    out = np.zeros(len(aps))
    for j, ap in enumerate(aps):
        for cell in range(len(totals)):
            population = gains.population[mts[starts[cell]]]
            gain, squared = distant_snr(gains, population, centres[cell, 0], centres[cell, 1], ap)
            if squared > reach**2:
                out[j] += totals[cell] * gain
                continue
            for i in range(starts[cell], starts[cell + 1]):
                snr, is_near = path_snr(gains, mts[i], ap)
                out[j] += 0.0 if is_near else snr * share[i]
    return out
