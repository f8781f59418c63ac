"""The memory of recent grants, against the sum that defines it."""

import math
from operator import itemgetter

import pytest

from pncsim.nr.mac.recent import RecentBits


@pytest.mark.parametrize("rate", [0.01, 3.0, 50.0])
def test_each_grant_fades_exponentially_however_long_the_run(random, rate):
    recent, grants, slot = RecentBits(rate), [], 0
    for gap in random.choice([0, 1, 1, 7, 300, 10**6], 300).tolist():
        recent.move_to(slot := slot + gap)
        grants.append((int(random.integers(2)), slot, int(random.integers(1, 10**5))))
        recent.add(*grants[-1][::2])
        wanted = [
            sum(bits * math.exp((then - slot) * rate) for mt, then, bits in grants if mt == own)
            for own in range(3)
        ]
        assert recent.of(itemgetter(0, 1, 2)) == pytest.approx(wanted, rel=1e-9, abs=1e-200)


def test_a_scheduler_with_no_memory_is_told_of_nothing():
    recent = RecentBits(0.0)
    recent.move_to(5)
    recent.add(1, 800)
    assert recent.of(itemgetter(0, 1)).tolist() == [0, 0]
