"""Whole slots of the link, beside Sionna."""

from collections.abc import Iterator

import numpy as np

import pncsim
from benchmarks.racing import Row, own, peer, race, require
from pncsim.coding.qam import BITS_PER_SYMBOL

_ROUNDS = 4


def link_scenario(slots: int, keys: dict[str, object]) -> pncsim.Scenario:
    """The reference link, for exactly this many slots."""
    return pncsim.load("link", {"bounds": [], "stop": {"errors": slots, "slots": slots}} | keys)


def outage(scenario: pncsim.Scenario) -> float:
    return float(pncsim.run(scenario, workers=1).summary["outage"].iloc[0])


def comp() -> Iterator[Row]:
    """Two MTs and two APs, with 250 bits an MT, through `pncsim.run`.

    Sionna has the same code and interleaver and its exact detector, in eager mode at its best batch
    size.
    """
    yield _comp("4qam", 5.0, 100_000, 2048, 150)
    yield _comp("16qam", 8.0, 50_000, 1024, 75)


def _comp(modulation: str, ebn0_db: float, slots: int, peer_slots: int, goal: float) -> Row:
    levels = BITS_PER_SYMBOL[modulation]
    radio = {"modulation": modulation, "layout": "interleaved", "symbols": 512 // levels}
    keys = {"strategies": ["comp-ideal"], "ebn0_db": ebn0_db, "radio": radio}
    scenario = link_scenario(slots, keys)
    order = scenario.points[0].config.radio.frame.bit_order.reshape(levels, -1).T.ravel()
    given = {"levels": levels, "ebn0_db": ebn0_db, "slots": peer_slots, "order": order}
    with peer("sionna_link", **given) as sionna:
        (ours, outages), (theirs, found) = race(
            own(lambda: outage(scenario)), sionna, rounds=_ROUNDS
        )
    tried = _ROUNDS * peer_slots
    mine, other = outages[0], sum(each["errors"] for each in found) / tried
    deviation = np.sqrt(mine * (1 - mine) * (1 / slots + 1 / tried))
    return Row(
        f"Ideal CoMP link, {modulation.upper()}",
        f"{slots / ours:,.0f} slots/s",
        f"Sionna, {peer_slots / theirs:,.0f}",
        slots / ours / (peer_slots / theirs),
        goal,
        require(
            abs(mine - other) < 3 * deviation,
            f"outage {mine:.3f} and {other:.3f} ± {deviation:.3f}",
        ),
    )
