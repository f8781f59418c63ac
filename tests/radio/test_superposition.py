"""Many MTs on one channel: whom an AP hears, what it receives, and what pilots tell it."""

import numpy as np
import pytest

from pncsim.radio.fading import Fading
from pncsim.radio.gains import Transmitters, draw_gains, group_snr
from pncsim.radio.pathloss import CellFree
from pncsim.radio.pilots import SharedPilots
from pncsim.radio.schedule import plan_schedule
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import add_paths, estimate_channels, superimpose
from pncsim.study.link.channel import full_schedule
from tests import twins


@pytest.mark.parametrize("copies", [1, 150], ids=["dense", "sparse"])
def test_samples_are_the_sum_of_the_real_symbols_and_unit_noise(random, copies):
    schedule = full_schedule(10 ** random.uniform(0, 2, (5, 3)), None, 2).repeated(copies)
    symbols = np.exp(2j * np.pi * random.random((5 * copies, 2000))).astype(np.complex64)
    slots = np.arange(copies).repeat(3)
    heard = superimpose(Streams(1), Fading(2), schedule, 0, slots, symbols)
    noise = heard.samples - heard.estimates @ symbols[schedule.heard]
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, rel=0.03)


def test_mts_that_share_a_sequence_spoil_each_others_estimates():
    """MTs 0 and 2 share one of two sequences. An error's variance is b - b^2 / (sum b + 1/2)."""
    pilots = SharedPilots(sequences=2, assign="in-order")
    schedule = full_schedule(np.array([[8.0], [4.0], [2.0]]), pilots, 1).repeated(30_000)
    true, found = estimate_channels(Streams(1), Fading(), schedule, 0, np.arange(30_000))
    errors = [8 - 64 / 10.5, 4 - 16 / 4.5, 2 - 4 / 10.5]
    assert np.mean(np.abs(true - found) ** 2, axis=(0, 1)) == pytest.approx(errors, rel=0.02)
    assert found[..., 0] == pytest.approx(4 * found[..., 2])
    assert schedule.noise_rise[0] == pytest.approx(1 + sum(errors))
    assert schedule.coefficients[0] == 2


def test_neighbours_get_different_sequences_unless_they_go_in_order():
    snr = np.array([[100, 1], [1, 100], [90, 1], [1, 90.0]])
    chosen = full_schedule(snr, SharedPilots(sequences=2), 1).sequences
    assert (chosen[0] != chosen[2], chosen[1] != chosen[3]) == (True, True)
    in_order = full_schedule(snr, SharedPilots(sequences=2, assign="in-order"), 1).sequences
    assert in_order.tolist() == [0, 1, 0, 1]


def test_the_weakest_paths_count_as_noise_but_not_if_their_mt_needs_them():
    schedule = full_schedule(np.array([[50, 0.06], [0.07, 50], [0.05, 50], [1e-3, 1e-4]]), None, 1)
    assert [[mt for mt in row if mt >= 0] for row in schedule.heard.tolist()] == [
        [0, 1, 3],
        [1, 2, 3],
    ]
    assert schedule.snr[:, 0] == pytest.approx([50 / 1.05, 50 / 1.06])
    assert schedule.serving.tolist() == [[0, -1], [1, 0], [1, -1], [0, 1]]


@pytest.mark.parametrize(("mts", "tolerance"), [(200, 1e-9), (1200, 0.04)])
def test_no_power_goes_missing_in_a_large_network(random, mts, tolerance):
    """An AP's strongest path over its noise, against the sum of all that it does not track."""
    ap_xy, senders = (
        random.random((600, 2)) * 1200,
        Transmitters(random.random((mts, 2)) * 1200, 1.5),
    )
    gains = draw_gains(CellFree(), 2e9, ap_xy, 10, [senders], Streams(1)).scaled(np.full(mts, 1e13))
    share = random.choice([0.5, 1], mts)
    schedule = plan_schedule(gains, np.arange(mts), share, np.arange(600), None, 1)
    every = group_snr(gains, np.arange(mts)[None], np.arange(600)[None])[0] * share
    tracked = np.take_along_axis(every, schedule.heard, 1) * (schedule.heard >= 0)
    noise = tracked[:, 0] / schedule.snr[:, 0]
    assert np.abs(noise / (1 + every.sum(axis=1) - tracked.sum(axis=1)) - 1).mean() < tolerance
    assert np.median(noise) > 10


@pytest.mark.parametrize("length", [1, 8, 15, 16, 17, 41])
def test_paths_are_added_to_their_listeners_in_any_order(random, length):
    def drawn(*shape):
        return (random.normal(size=shape) + 1j * random.normal(size=shape)).astype(np.complex64)

    samples, gains, symbols = drawn(4, 2, length), drawn(6, 2), drawn(3, length)
    at, which, wanted = np.array([3, 3, 0, 2, 2, 3]), np.array([0, 2, 1, 1, 0, 1]), samples.copy()
    np.add.at(wanted, at, gains[..., None] * symbols[which, None])
    add_paths(samples, at, gains, symbols, which)
    np.testing.assert_allclose(samples, wanted, atol=1e-5)


def test_each_ap_hears_the_strongest_first_and_equals_in_their_order(random):
    snr = 10.0 ** random.integers(0, 4, (40, 300)) * random.choice([1, 1.000001], (40, 300))
    wanted = np.argsort(-snr, axis=1, kind="stable")
    assert full_schedule(snr.T, None, 1, False).heard.tolist() == wanted.tolist()


def test_many_senders_that_are_each_heard_often_add_up_as_a_matrix_product(random):
    symbols = twins.complex_normal(random, 150, 499).astype(np.complex64)
    gains, samples = twins.complex_normal(random, 25, 2, 150), np.ones((25, 2, 499), np.complex64)
    at, which = np.indices((25, 150)).reshape(2, -1)
    add_paths(samples, at, gains[at, :, which], symbols, which)
    assert np.abs(samples - 1 - gains @ symbols).max() < 1e-3
