from itertools import islice

import numpy as np
import pytest
from scipy import special, stats

from pncsim.radio.fading import Fading
from pncsim.radio.mobility import RandomWaypoint, StraightLine
from pncsim.radio.streams import Streams

MTS = np.arange(20_000)


@pytest.mark.parametrize("k", [0, 1, 10])
@pytest.mark.parametrize("doppler", [None, np.full(len(MTS), 0.03)])
def test_the_envelope_is_rician_with_unit_power(k, doppler):
    gains = Fading(1, k, doppler).draw(Streams(2), MTS, 3, 1, 40)[:, 0]
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (1 + k)))
    assert stats.kstest(np.abs(gains), rice.cdf).pvalue > 0.01


def test_correlation_in_time_is_bessels_and_only_for_moving_mts():
    doppler = np.where(MTS % 2, 0.02, np.nan)
    lags = np.array([0, 5, 19, 30, 56])
    gains = Fading(doppler=doppler).draw(Streams(2), MTS[:, None], 0, 0, 100 + lags)[..., 0]
    products = (gains * gains[:, :1].conj()).real
    assert products[1::2].mean(axis=0) == pytest.approx(
        special.j0(2 * np.pi * 0.02 * lags), abs=0.03
    )
    assert products[::2].mean(axis=0) == pytest.approx([1, 0, 0, 0, 0], abs=0.03)


def test_a_straight_line_bounces(random):
    walk = StraightLine(speed="36 km/h", heading=90).walk(
        np.array([[75.0, 5]]), np.array([100, 10]), 1, random
    )
    assert np.concatenate(list(islice(walk, 4))) == pytest.approx(
        np.array([[85, 5], [95, 5], [95, 5], [85, 5]])
    )


def test_waypoints_keep_their_speed_and_pause_for_their_share_of_the_time(random):
    walk = RandomWaypoint(speed=10, pause=5).walk(
        random.random((400, 2)) * 100, np.full(2, 100), 0.1, random
    )
    places = np.array(list(islice(walk, 300, 1500)))
    strides = np.linalg.norm(np.diff(places, axis=0), axis=2)
    assert strides.max() == pytest.approx(1)
    leg_s = 52.14 / 10  # the mean distance between two points of a square
    assert strides.mean() == pytest.approx(leg_s / (leg_s + 5), rel=0.03)
    assert 0 < places.min() < places.max() < 100
