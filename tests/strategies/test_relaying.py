"""The choice of what to relay, against the same rule for one AP at a time."""

import numpy as np
import pytest

from pncsim.radio.schedule import Schedule
from pncsim.strategies.families.relaying import helpful


def plainly(heard, powers, solved, width, antennas):
    paths = sorted(zip(powers, heard, strict=True), key=lambda path: -path[0])
    paths = [(power, [2 * sender, 2 * sender + 1]) for power, sender in paths if power]
    known = [path for path in paths if set(path[1]) <= solved]
    wanted = [path for path in paths if path not in known]
    floor = 1 + sum(power for power, _ in wanted[width + antennas - 1 :])
    if not wanted or antennas * wanted[0][0] < 0.25 * floor:
        return [], []
    window = [unknown for _, own in wanted[:width] for unknown in own]
    in_the_way = [
        unknown
        for i, (_, own) in enumerate(known)
        for unknown in own
        if sum(power for power, _ in known[i:]) > 0.02 * floor
    ]
    return in_the_way + [each for each in window if each in solved], window


@pytest.mark.parametrize(("width", "antennas"), [(1, 1), (3, 1), (2, 4)])
def test_an_ap_is_sent_what_is_in_its_way_unless_it_is_hopeless(random, width, antennas):
    heard = np.array([random.permutation(30)[:12] for _ in range(200)])
    heard[np.arange(12) >= random.integers(0, 13, (200, 1))] = -1
    powers = 10 ** random.uniform(-2.5, 0.7, heard.shape) * (heard >= 0)
    schedule = Schedule(np.arange(30), np.arange(200), heard, *[None] * 4, antennas)
    at, solved = random.permutation(200)[:150], random.permutation(60)[:40].tolist()
    lines, singles, windows = helpful(
        schedule, powers, at, np.isin(np.arange(60), solved).reshape(30, 2), width
    )
    found = [(singles[lines == i].tolist(), w[w >= 0].tolist()) for i, w in enumerate(windows)]
    assert found == [plainly(heard[i], powers[i], set(solved), width, antennas) for i in at]
    assert 20 < found.count(([], [])) < 130
