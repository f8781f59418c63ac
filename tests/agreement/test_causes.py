"""What the accounts name as the limit, against what lifting each constraint shows."""

from collections import Counter

import pytest

import pncsim
from pncsim.report.limits import limits
from pncsim.results.causes import UNKNOWN, kind_of
from tests.agreement.bottlenecks import bottlenecked
from tests.effort import long


def both_causes(seed, workers=1):
    results = pncsim.run(pncsim.load(bottlenecked(seed)), workers=workers)
    (named,) = limits(results)
    return kind_of(named.name), kind_of(pncsim.why(results, workers=workers)["limited_by"][0])


@pytest.mark.parametrize(
    ("seed", "cause"), [(1000, "link capacity"), (1045, "failures"), (1067, "link delay")]
)
def test_they_agree(seed, cause):
    assert both_causes(seed) == (cause, cause)


@long
def test_at_most_two_of_a_hundred_are_wrong_and_most_are_named():
    found = Counter(both_causes(seed, workers=2) for seed in range(100))
    for (named, shown), count in sorted(found.items()):
        print(f"{count:3}  the accounts: {named:<15} the experiment: {shown}")
    assert sum(n for (named, shown), n in found.items() if named not in (shown, UNKNOWN)) <= 2
    assert sum(n for (named, _), n in found.items() if named != UNKNOWN) >= 50
