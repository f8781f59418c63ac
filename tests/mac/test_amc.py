"""NR's link adaptation, against its definition and an exhaustive search."""

from types import SimpleNamespace

import numpy as np
import pytest

from pncsim.nr.mac.amc import Amc
from pncsim.nr.standard.headers import REPORT_BITS

RADIO = {"nr": {"bandwidth": "20 MHz", "spacing": "15 kHz", "layers": 2}}


@pytest.fixture
def amc(load):
    """Two MTs with power to spare, at 20 and 10 dB on one antenna."""
    cells = SimpleNamespace(
        serving=[0, 0],
        antennas=[1],
        snr=np.array([[100.0], [10.0]]),
        interference=[0.0],
        headroom=[1e4, 1e4],
    )
    return Amc(load({"radio": RADIO, "strategies": ["split-6"]}).points[0].config, cells)


def test_steps_balance_at_the_target_and_none_goes_up_from_the_top(amc):
    for _ in range(100):
        amc.learn(0, 1, has_passed=True, is_top=True)
    assert amc.sinr_db(0) == pytest.approx(20)
    amc.learn(0, 1, has_passed=False, is_top=True)
    assert amc.sinr_db(0) == pytest.approx(19.6)
    for _ in range(9):
        amc.learn(0, 1, has_passed=True, is_top=False)
    assert (amc.sinr_db(0), amc.sinr_db(1)) == pytest.approx((20, 10))


@pytest.mark.parametrize("bits", [1, 500, 3000, 20_000])
def test_a_grant_has_about_the_fewest_prbs_that_hold_the_bits(amc, bits):
    (found,) = amc.fit([1], [bits], 106, 8, False)
    every = [amc.fit([1], [1e9], prbs, 8, False)[0] for prbs in range(1, 107)]
    fewest = next(each.prbs for each in every if each.block_bits >= bits + REPORT_BITS)
    assert found.block_bits >= bits + REPORT_BITS
    assert fewest <= found.prbs <= fewest + 1


def test_a_shared_mcs_is_the_weaker_mts(amc):
    apart, shared = (amc.fit([0, 1], [1e9, 1e9], 20, 8, each) for each in (False, True))
    assert apart[0].block_bits > apart[1].block_bits
    assert [each.mcs for each in shared] == [apart[1].mcs] * 2


def test_one_mt_gets_the_format_that_each_of_two_like_it_would(amc, random):
    for _ in range(500):
        amc._cells.headroom[1] = 10 ** random.uniform(0, 2.5)
        sinr = 10 ** random.uniform(-1.5, 3.5)
        for size in (1, 2):
            amc.measure(1, size, 1, sinr)
        bits, most = 10 ** random.uniform(0, 5), int(random.integers(1, 107))
        rest = most, int(random.choice([2, 4, 6, 8])), False
        pair = amc.fit([1, 1], [bits, bits], *rest)
        assert amc.fit([1], [bits], *rest) == (pair and pair[:1])


def test_the_schedulers_sinrs_follow_gains_measurements_and_outcomes(amc):
    amc._cells.snr[0] = 50
    amc.follow_gains()
    assert amc.sinrs == pytest.approx([50, 10])
    amc.measure(0, 1, 10, 4.0)
    amc.measure(1, 2, 10, 4.0)  # in a pair, which is kept apart
    assert amc.sinrs == pytest.approx([4, 10])
    amc.learn(1, 1, has_passed=False, is_top=False)
    assert amc.sinrs == pytest.approx([4, 10**0.7])
