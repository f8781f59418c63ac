import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import j0

from pncsim.radio import tdl
from pncsim.radio.sectors import sector_gain_db
from pncsim.radio.streams import Streams, draw, gaussian, uniform
from pncsim.scenario.layouts import Hexagonal

KEYS = Streams(1).keys("taps", np.arange(1500))


@pytest.mark.parametrize(("name", "ns"), [("TDLA30", 30), ("TDLB100", 100), ("TDLC300", 300)])
def test_a_profile_has_the_delay_spread_of_its_name(name, ns):
    assert tdl.profile(name).spread_s == pytest.approx(ns * 1e-9, rel=0.01)
    assert tdl.profile(name[:4], 2e-7).spread_s == pytest.approx(2e-7, rel=0.01)


def test_taps_are_rayleigh_independent_and_follow_bessel_in_time():
    turns = np.array([0, 0.1, 0.25, 0.38, 0.6, 1.5])
    gains = tdl.tap_gains(KEYS, 2, 3, False, np.tile(turns, (len(KEYS), 1)))
    assert stats.kstest(np.abs(gains[:, :, 3].ravel()) ** 2, "expon").pvalue > 0.01
    in_time = (gains * gains[:, :, :1].conj()).mean(axis=(0, 1, 3))
    assert in_time == pytest.approx(j0(2 * np.pi * turns), abs=0.03)
    at_once = gains[:, :, 0].reshape(len(KEYS), -1)
    assert at_once.T @ at_once.conj() / len(KEYS) == pytest.approx(np.eye(6), abs=0.08)


def test_a_line_of_sight_keeps_its_strength_and_turns_at_seven_tenths_of_the_shift():
    steady = tdl.tap_gains(KEYS[:1], 2, 3, True, np.array([[0, 0.25]]))[0, ..., 0]
    assert np.abs(steady) == pytest.approx(1)
    assert np.angle(steady[:, 1] / steady[:, 0]) == pytest.approx(2 * np.pi * 0.175, abs=1e-5)
    assert 10 * np.log10(np.divide(*tdl.profile("TDLD", 1e-7).powers[:2])) == pytest.approx(13.3)


def test_one_share_is_what_a_batch_of_them_has():
    streams = Streams(3, 1)
    assert streams.share("a", 5, 0, -1) == uniform(streams.keys("a", 5, 0, -1))


@pytest.mark.parametrize(
    ("place", "drop", "bearing", "tilt", "dbi"),
    [
        ([np.tan(np.radians(32.5)), 1], 0, 0, 0, 5),
        ([1, 0], 0, 90, 0, 8),
        ([0, 1], np.tan(np.radians(32.5)), 0, 0, 5),
        ([0, 1], np.tan(np.radians(10)), 0, 10, 8),
        ([0, 1], 0, 180, 0, -22),
    ],
)
def test_a_sector_is_65_degrees_wide_and_30_db_down_behind(place, drop, bearing, tilt, dbi):
    assert sector_gain_db(np.array(place), np.array(drop), bearing, tilt) == pytest.approx(dbi)


def test_hexagonal_sites_lie_in_rings(random):
    xy = Hexagonal(spacing=100).place(19, np.array([500.0, 500.0]), random)
    rings = pd.Series(np.hypot(*(xy - 250).T).round()).value_counts().to_dict()
    assert rings == {0: 1, 100: 6, 173: 6, 200: 6}


def test_taps_are_the_sum_of_their_waves_and_late_times_are_as_smooth_as_early_ones():
    turns, key = np.array([0, 0.3, 0.9999, 1, 7.6, -2.2]), KEYS[:1]
    shares = uniform(draw(key, 2**40 + np.arange(16, dtype=np.uint64)))
    shifts = np.cos(np.pi * (np.arange(16) + shares) / 16)
    wanted = np.exp(2j * np.pi * np.outer(turns, shifts)) @ gaussian(key, 256).reshape(16, 16) / 4
    assert tdl.tap_gains(key, 1, 16, False, turns[None])[0, 0] == pytest.approx(wanted, abs=1e-4)
    late = tdl.tap_gains(key, 1, 16, False, 3e9 + np.arange(-500, 500)[None] / 200)[0, 0]
    assert np.abs(np.diff(late, 2, axis=0)).max() < 4 * (2 * np.pi / 200) ** 2
