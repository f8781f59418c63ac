"""Packets over five queued hops, beside ns.py."""

from collections.abc import Iterator

import numpy as np
import simpy

from benchmarks.racing import Row, own, peer, race, require
from pncsim.backhaul.capacity import Steady
from pncsim.backhaul.link import LinkBuffer
from pncsim.backhaul.plain_link import PlainLink
from pncsim.backhaul.queues import Datagram
from pncsim.base.clock import TICKS_PER_SECOND, Clock, Process, ticks

_PACKETS = 30_000
_RATES_BPS = np.array([1e7, 1e7, 8e6, 1e7, 1e7])  # a byte takes a whole number of ticks on each
_DELAY_S = 1e-4
_BUFFER_BYTES = 8000


class _Sink:
    def __init__(self) -> None:
        self.arrivals = list[int]()

    def put(self, datagram: Datagram, now: int) -> None:
        self.arrivals.append(now)


def hops() -> Iterator[Row]:
    """Poisson arrivals load the middle hop to 0.8, so that there are queues and some loss."""
    random = np.random.default_rng(1)
    sizes = random.integers(100, 1500, _PACKETS)
    gaps_s = random.exponential(1e-3, _PACKETS).round(9)
    given = {"rates_bps": _RATES_BPS, "delay_s": _DELAY_S, "buffer": _BUFFER_BYTES}
    with peer("nspy_hops", gaps_s=gaps_s, sizes=sizes, **given) as nspy:
        (ours, mine), (theirs, found) = race(own(lambda: _line(gaps_s, sizes)), nspy)
    (arrivals, carried), other = mine[0], found[0]["arrivals_s"]
    lost = f"{_PACKETS - len(arrivals)} and {_PACKETS - len(other)} packets lost"
    require(len(arrivals) == len(other), lost)
    apart_s = np.abs(np.array(arrivals) / TICKS_PER_SECOND - other).max()
    yield Row(
        "Packets over five hops",
        f"{carried / ours:,.0f} hops/s",
        f"ns.py, {carried / theirs:,.0f}",
        theirs / ours,
        4,
        require(apart_s < 1e-9, f"{lost}; arrivals within {apart_s * 1e9:.2f} ns"),
    )


def _line(gaps_s: np.ndarray, sizes: np.ndarray) -> tuple[list[int], int]:
    """When each packet arrived, and how many hops all of them made."""
    clock = Clock(simpy.Environment())
    sink, links = _Sink(), list[PlainLink]()
    for rate in _RATES_BPS.tolist()[::-1]:
        out = links[-1] if links else sink
        links.append(
            PlainLink(clock, Steady(rate), ticks(_DELAY_S), LinkBuffer(8 * _BUFFER_BYTES), out)
        )

    def source() -> Process:
        due = 0
        for gap_s, size in zip(gaps_s.tolist(), sizes.tolist(), strict=True):
            yield clock.at(due := due + ticks(gap_s))
            links[-1].put(Datagram(0, 8 * size), due)

    clock.env.process(source())
    clock.env.run()
    return sink.arrivals, sum(link.tally().carried_packets for link in links)
