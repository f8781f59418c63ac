"""A passive optical network, against what its frames hold and how long its grants take."""

import numpy as np
import pytest

from pncsim import InputError
from tests.backhaul.harness import Rig

XGS = 9.95328e9
GRANTS = ["fixed", "reported", "cooperative"]


def pon(aps, seconds, capacity=XGS, delay="50 us", **medium):
    keys = {"buffer": "2 MB", "mtu": "9000 B", "medium": {"use": "pon"} | medium}
    return Rig(aps, seconds, capacity=capacity, delay=delay, **keys)


@pytest.mark.parametrize("grants", GRANTS)
def test_it_carries_what_its_frames_hold_and_no_more(grants):
    """A frame has 155,520 B. Each burst takes 36, the code 16 in 248, and each packet 8."""
    bits = 8 * 9000
    rig = pon(4, 0.02, grants=grants).offer(XGS / 3, bits).run()
    in_a_frame = (155_520 - 4 * 36) * 232 / 248 * 9000 / 9008
    assert sum(rig.rates_bps(bits)) == pytest.approx(8 * in_a_frame / 125e-6, rel=0.004)


def test_downward_it_carries_8_668_gigabits():
    rig = pon(2, 0.002, delay=0)
    for ap in (0, 1) * 50:
        rig.send(0, ap, 8 * 9000 - 64, is_down=True)
    last_us = max(rig.run().times_us(0) + rig.times_us(1))
    assert 100 * 8 * 9000 / last_us * 1e6 == pytest.approx(8.668e9, rel=1e-3)


def mean_wait_us(grants, is_announced=True):
    rig = pon(4, 0.2, grants=grants)
    for i, at in enumerate(np.random.default_rng(1).uniform(0, 1000, 60) + 3000 * np.arange(1, 61)):
        rig.send(at, i % 4, 8000)
        if is_announced:
            times = round(1000 * at), round(1000 * at) + 500_000
            rig.at(at - 500, lambda i=i, t=times: rig.backhaul.announce(i % 4, rig.cpu, *t, 8000))
    rig.run()
    waits = [came - sent for each in rig.arrivals.values() for sent, came in each]
    assert len(waits) == 60
    return np.mean(waits) / 1000 - 50


def test_waits_have_the_sizes_that_o_ran_gives():
    fixed, reported, cooperative = map(mean_wait_us, GRANTS)
    assert 25 < fixed < 125
    assert 1000 + 2 * 50 < reported < 1500
    assert cooperative < reported / 10
    assert mean_wait_us("cooperative", is_announced=False) == reported


def test_a_fixed_grant_is_not_lent_but_a_reported_one_takes_what_others_leave():
    def alone(grants):
        rig = pon(4, 0.02, capacity=1e9, grants=grants)
        rig.send(0, 0, 8 * 500_000)
        return rig.run().times_us(0)[0]

    whole_us = 8 * 500_000 / 1e9 * 248 / 232 * 1e6
    assert alone("fixed") == pytest.approx(4 * whole_us, rel=0.03)
    assert alone("reported") == pytest.approx(1250 + whole_us, rel=0.03)


def test_a_slow_one_spreads_its_bursts_over_frames_and_says_so():
    rig = pon(8, 0.1, capacity=20e6).offer(1.2e6, 1000).run()
    assert rig.backhaul.sharing.notices == [
        "pon: the overheads of 8 bursts would take 92% of each frame, so each end sends once in 4"
        " frames"
    ]
    assert rig.rates_bps(1000) == pytest.approx([1.2e6] * 8, rel=0.04)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity": 2e6}, "cannot hold one burst's overhead of 36 B"),
        ({"topology": "chain"}, "a PON's links all end at one node"),
    ],
)
def test_one_that_cannot_exist_is_refused(load, keys, message):
    with pytest.raises(InputError, match=f"backhaul.medium: pon: .*{message}"):
        load({"backhaul": {"medium": "pon"} | keys})


def test_what_was_announced_and_found_no_room_goes_next_and_waits_for_no_report():
    """Four ends are announced a frame's worth each, for the same frame."""
    rig = pon(4, 0.004, grants="cooperative")
    for ap in range(4):
        rig.backhaul.announce(ap, rig.backhaul.cpu, 1_000_000, 1_125_000, 16 * 72_000)
        for _ in range(16):
            rig.send(1000, ap, 72_000)
    rig.run()
    times_us = [each for ap in range(4) for each in rig.times_us(ap)]
    assert len(times_us) == 64
    assert max(times_us) < 1000 + 5 * 125 + 50
