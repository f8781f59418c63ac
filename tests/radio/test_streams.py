import numpy as np
import pytest
from scipy import stats

from pncsim.radio.reception import Placement, receive
from pncsim.radio.streams import Streams, bits, gaussian, uniform


def test_noise_is_circular_normal_into_its_tail():
    draws = gaussian(Streams(1).keys("noise", np.arange(4000)), 500).ravel()
    for part in (draws.real, draws.imag):
        assert stats.kstest(part * np.sqrt(2), "norm").pvalue > 0.01
    assert abs((draws**2).mean()) < 4e-3
    assert (np.abs(draws) ** 2 > 8).mean() == pytest.approx(np.exp(-8), rel=0.15)
    assert (np.abs(draws) ** 2 < 1e-3).mean() == pytest.approx(1e-3, rel=0.1)  # deep fades


def test_neighbouring_counters_and_other_streams_are_uncorrelated():
    slots = np.arange(100_000)
    draws = [
        uniform(streams.keys(purpose, mt, ap, slots + shift))
        for streams, purpose, mt, ap, shift in [
            (Streams(1), "a", 0, 1, 0),
            (Streams(1), "a", 1, 0, 0),
            (Streams(1), "a", 0, 1, 1),
            (Streams(1), "b", 0, 1, 0),
            (Streams(2), "a", 0, 1, 0),
            (Streams(1, replication=1), "a", 0, 1, 0),
        ]
    ]
    assert np.abs(np.corrcoef(draws) - np.eye(6)).max() < 0.015


def test_bits_are_fair():
    assert np.abs(bits(Streams(1).keys("data", np.arange(20_000)), 130).mean(0) - 0.5).max() < 0.015


def test_pilots_leave_the_error_that_the_demapper_assumes():
    groups, pilots = 20_000, 4
    both = np.broadcast_to(np.arange(2), (groups, 2))
    where = Placement(both, both, np.zeros(groups, int), np.arange(groups))
    symbols = np.ones((groups, 2, 2), np.complex64)
    heard = receive(Streams(3), where, symbols, np.full((groups, 2, 2), 50.0), pilots)
    assumed = 1 + 2 / pilots
    assert np.var(heard.channel) * assumed == pytest.approx(50, rel=0.02)
    assert np.var(heard.estimates - heard.channel) * assumed == pytest.approx(1 / pilots, rel=0.02)
    residual = heard.samples - heard.estimates.sum(axis=-1, keepdims=True)
    assert np.var(residual) == pytest.approx(1, rel=0.02)
