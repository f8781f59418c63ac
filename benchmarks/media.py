"""What a shared medium costs: beside the same run on wires, and with ten times its links."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pncsim
from benchmarks.network import DENSE, run_figures
from benchmarks.racing import Row, own, race, require

_USUAL = {"duration": "40 ms", "aps.count": 40, "mts.count": 200, "area": [316, 316]}
_LARGER = {"duration": "40 ms"}  # which has ten times the sites, at the same density
_STAR = {"backhaul.topology": "star", "backhaul.capacity": "10 Gb/s"}
_TREE = {"backhaul.topology": {"use": "tree", "fanout": 20, "trunk": "10 Gb/s"}}
_TREE |= {"backhaul.capacity": "100 Mb/s"}
# So wide that all the traffic is carried, and both sides do the same work.
_MEDIA: dict[str, tuple[dict[str, Any], Any]] = {
    "`wireless`, on a tree": (_TREE, "wireless"),
    "`wireless`, `fixed`": (_TREE, {"use": "wireless", "access": "fixed"}),
    "`pon`": (_STAR, "pon"),
    "`pon`, `cooperative`": (_STAR, {"use": "pon", "grants": "cooperative"}),
}


def shared_media() -> Iterator[Row]:
    for name, (links, medium) in _MEDIA.items():
        on_it = links | {"backhaul.medium": medium}
        scenarios = [
            pncsim.load(DENSE, keys) for keys in (_USUAL | links, _USUAL | on_it, _LARGER | on_it)
        ]
        (wired_s, wired), (shared_s, shared), (larger_s, larger) = race(
            *(own(partial(run_figures, each)) for each in scenarios), rounds=2
        )
        on_wires, usual, more = (each[0]["packets_delivered"] for each in (wired, shared, larger))
        evidence = require(abs(usual / on_wires - 1) < 0.02, f"{usual:,} and {on_wires:,} packets")
        against = f"wires, {wired_s:.2f}"
        yield Row(name, f"{shared_s:.2f} s", against, shared_s / wired_s, 2, evidence, at_most=True)
        yield Row(
            f"{name}: ten times the links",
            f"{larger_s:.1f} s",
            f"{shared_s:.2f}",
            larger_s / shared_s,
            12,
            require(9 < more / usual < 11.5, f"{more / usual:.1f} times the packets"),
            at_most=True,
        )
