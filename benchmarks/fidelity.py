"""`radio.fidelity: fast` beside `bits`. reports/fast-fidelity has its accuracy."""

from collections.abc import Iterator
from functools import partial

import pncsim
from benchmarks.link import link_scenario, outage
from benchmarks.network import DENSE, run_figures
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
    networks = (pncsim.load(DENSE, {"radio.fidelity": each}) for each in ("fast", "bits"))
    (ours, fast), (theirs, bits) = race(*(own(partial(run_figures, s)) for s in networks), rounds=2)
    change = fast[0]["goodput_bps"] / bits[0]["goodput_bps"] - 1
    yield Row(
        "Fast network, dense.yaml",
        f"{ours:.1f} s",
        f"bits, {theirs:.1f}",
        theirs / ours,
        None,
        require(abs(change) < 0.03, f"goodput {change:+.2%}"),
    )
