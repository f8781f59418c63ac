"""Slots that earlier runs have worked out, for runs that differ only behind the APs."""

from collections.abc import Callable, Hashable

from pncsim.network.air.batch import Batch

Batches = list[tuple[list[int], Batch]]  # each with the rows of the slot's grants that it holds

_MOST_BYTES = 100e6  # of samples; all that a batch holds is about three times that
_VERSIONS = 2  # of each slot


class AirMemory:
    """The same grants in the same slot meet the same fading and noise, whatever the backhaul.

    All the runs must have the same radio, deployment, traffic, seed and replication.
    """

    def __init__(self) -> None:
        self._slots: dict[int, dict[Hashable, Batches]] = {}  # the latest used is last
        self._bytes = 0
        self.packets: list[int] | None = None  # that each run's MTs offer, if that is known

    def recall(self, slot: int, grants: Hashable, work_out: Callable[[], Batches]) -> Batches:
        versions = self._slots.setdefault(slot, {})
        if (batches := versions.pop(grants, None)) is None:
            if len(versions) == _VERSIONS:
                self._bytes -= _size(versions.pop(next(iter(versions))))
            batches = work_out()
            if self._bytes + _size(batches) > _MOST_BYTES:
                return batches
            self._bytes += _size(batches)
        versions[grants] = batches
        return batches


def _size(batches: Batches) -> int:
    """The fast fidelity has no samples, but its batches are not free."""
    return sum(max(each.received.samples.nbytes, 4000 * len(rows)) for rows, each in batches)
