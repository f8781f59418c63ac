"""`radio.fidelity: fast` beside `bits`. reports/fast-fidelity has its accuracy."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pncsim
from benchmarks.link import link_scenario, outage
from benchmarks.network import DENSE, ON_CHANNELS, run_figures
from benchmarks.racing import Row, own, race, require

_SLOTS = 20_000
# Modulation, code, strategy, and the Eb/N0 at which its outage is about 0.01.
_LINKS = [
    ("16qam", "convolutional", "comp-ideal", 18),
    ("16qam", "convolutional", "comp-llr", 25),
    ("16qam", "convolutional", "bmas", 36),
    ("16qam", "convolutional", "r-bmas", 36),
    ("16qam", "convolutional", "pnc", 22),
    ("16qam", "convolutional", "pnc-successive", 19.5),
    ("16qam", "nr-ldpc", "comp-ideal", 17),
    ("16qam", "nr-ldpc", "pnc", 21),
    ("4qam", "convolutional", "pnc", 14),
]
_ONE_RUN = {"sweep": None, "replications": 1, "duration": "30 ms", "warmup": "5 ms"}
_CROWDED = _ONE_RUN | {"strategies": [ON_CHANNELS[0]], "backhaul.capacity": "12 Mb/s"}
_CROWDED |= {"pairing.load": 1.2}
_ON_NR = _ONE_RUN | {"strategies": ["pnc-successive"], "backhaul.capacity": "10 Gb/s"}
_ON_NR |= {"duration": "100 ms"}
_PAIRS = {"radio.nr.layers": 2, "radio.nr.fill_layers": True, "aps.antennas": 1}
_NETWORKS: dict[str, tuple[Path | str, dict[str, Any], float]] = {
    "dense.yaml": (DENSE, {}, 0.03),
    "full reuse, 4QAM": ("network-mimo", _CROWDED, 0.03),
    "full reuse, `nr-ldpc`": ("network-mimo", _CROWDED | {"radio.code": "nr-ldpc"}, 0.03),
    "full reuse, 16QAM": (
        "network-mimo",
        _CROWDED | {"radio.modulation": "16qam", "pairing.load": 0.5},
        0.03,
    ),
    "PNC on NR": ("nr-town", _ON_NR, 0.1),
    "PNC on NR, in pairs": ("nr-town", _ON_NR | _PAIRS, 0.1),
}


def speed_up() -> Iterator[Row]:
    for modulation, code, strategy, ebn0_db in _LINKS:
        keys = {"strategies": [strategy], "ebn0_db": ebn0_db}
        radios = ({"modulation": modulation, "code": code, "fidelity": f} for f in ("fast", "bits"))
        links = (link_scenario(_SLOTS, keys | {"radio": radio}) for radio in radios)
        (ours, fast), (theirs, bits) = race(*(own(partial(outage, s)) for s in links), rounds=2)
        yield Row(
            f"Fast link, {modulation.upper()}, `{code}`, `{strategy}`",
            f"{_SLOTS / ours:,.0f} slots/s",
            f"bits, {_SLOTS / theirs:,.0f}",
            theirs / ours,
            10 if modulation == "16qam" else None,
            require(0.8 < fast[0] / bits[0] < 1.25, f"outage {fast[0]:.4f} and {bits[0]:.4f}"),
        )


def in_networks() -> Iterator[Row]:
    """An NR run is so short that its link adaptation can settle elsewhere, by up to a tenth."""
    for work, (source, keys, agreement) in _NETWORKS.items():
        given = (keys | {"radio.fidelity": each} for each in ("fast", "bits"))
        runners = (own(partial(run_figures, pncsim.load(source, each))) for each in given)
        (ours, fast), (theirs, bits) = race(*runners, rounds=2)
        change = fast[0]["goodput_bps"] / bits[0]["goodput_bps"] - 1
        yield Row(
            f"Fast network, {work}",
            f"{ours:.1f} s",
            f"bits, {theirs:.1f}",
            theirs / ours,
            None,
            require(abs(change) < agreement, f"goodput {change:+.2%}"),
        )
