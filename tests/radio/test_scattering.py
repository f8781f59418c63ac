"""Correlated antennas: the fading, its estimates, and every air that meets them."""

from dataclasses import replace

import numpy as np
import pytest
import simpy
from scipy.integrate import quad

import pncsim
from pncsim.coding.qam import gray
from pncsim.detection.combining import mmse_filters
from pncsim.detection.long_term import _mean_gains
from pncsim.detection.probes import probe, sketch
from pncsim.network.world import World
from pncsim.radio.fading import Fading
from pncsim.radio.pilots import ArrayEstimator, SharedPilots
from pncsim.radio.reception import Placement, estimate, noise_deviation, receive
from pncsim.radio.scattering import Scattering, row_responses
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import estimate_channels, superimpose
from pncsim.radio.wrapping import NO_WRAP
from pncsim.study.link.channel import full_schedule

SLOTS = np.arange(20_000)


def by_integration(antennas, bearing, spread):
    def between(apart):
        def wave(x):
            phase = np.pi * apart * np.sin(np.radians(bearing + spread * x))
            return np.exp(1j * phase - x**2 / 2) / np.sqrt(2 * np.pi)

        return quad(wave, -8, 8, complex_func=True, limit=500)[0]

    return np.array([[between(a - b) for b in range(antennas)] for a in range(antennas)])


def scattered(bearings, spread=15, facing=0.0, **given):
    """One AP of four antennas, with MTs at these compass bearings."""
    turns = np.radians(bearings)
    mt_xy = 50 * np.column_stack([np.sin(turns), np.cos(turns)])
    row = spread, mt_xy, np.zeros((1, 2)), np.array([facing]), NO_WRAP
    return Fading(4, scattering=Scattering(*row), **given)


def sample_covariance(values):
    return values.T @ values.conj() / len(values)


@pytest.mark.parametrize(("antennas", "bearing", "spread"), [(8, 30, 15), (4, 200, 2), (3, 90, 60)])
def test_the_covariance_is_the_mean_over_the_scatterers(antennas, bearing, spread):
    found = row_responses(antennas, spread).covariances[2 * bearing]
    assert found == pytest.approx(by_integration(antennas, bearing, spread), abs=1e-6)


@pytest.mark.parametrize(
    "given",
    [{}, {"k_factor": 3.0}, {"doppler": np.array([0.3])}, {"counts": np.array([3])}],
    ids=str,
)
def test_fading_has_the_covariance_that_the_receivers_are_told(given):
    fading = scattered([70], facing=40.0, **given)
    mt = ap = np.zeros(len(SLOTS), int)
    drawn = fading.draw(Streams(1), mt, ap, SLOTS, SLOTS)
    wave = np.exp(1j * np.pi * np.arange(4) / 2)  # from 30 degrees off broadside
    k = fading.k_factor
    wanted = (by_integration(4, 30, 15) + k * np.outer(wave, wave.conj())) / (1 + k)
    if "counts" in given:
        wanted[3] = wanted[:, 3] = 0
    assert sample_covariance(drawn) == pytest.approx(wanted, abs=0.03)
    assert fading.covariances(mt[0], ap[0]) == pytest.approx(wanted, abs=1e-6)


@pytest.fixture
def one_sequence():
    """Two MTs that share a pilot, and that the array can tell apart."""
    fading = scattered([-30, 40], spread=5)
    schedule = full_schedule(np.array([[80.0], [50.0]]), SharedPilots(sequences=1), 4)
    return fading, schedule.under(fading)


def test_estimates_are_mmse_and_part_mts_that_share_a_pilot(one_sequence):
    fading, schedule = one_sequence
    many = schedule.repeated(len(SLOTS))
    true, found = estimate_channels(Streams(1), fading, many, 0, SLOTS)
    errors = (true - found)[..., 0]
    assert np.abs(errors.T @ found[..., 0].conj() / len(SLOTS)).max() < 0.3  # of a power of 80
    _, unaware = estimate_channels(Streams(1), fading, replace(many, covariances=None), 0, SLOTS)
    assert np.mean(np.abs(errors) ** 2) < np.mean(np.abs(true - unaware)[..., 0] ** 2) / 10


def test_what_the_estimates_leave_of_the_samples_is_white(one_sequence, random):
    fading, schedule = one_sequence
    symbols = np.exp(2j * np.pi * random.random((2 * len(SLOTS), 8)))
    heard = superimpose(Streams(1), fading, schedule.repeated(len(SLOTS)), 0, SLOTS, symbols)
    left = heard.samples - heard.estimates @ symbols.reshape(-1, 2, 8)
    assert sample_covariance(left[..., 0]) == pytest.approx(np.eye(4), abs=0.03)


@pytest.mark.parametrize("pilots", [None, SharedPilots(sequences=2, assign="in-order")], ids=str)
def test_long_term_weights_know_which_mts_hide_each_other(pilots):
    fading = scattered([20, 22, -50], spread=2)
    schedule = full_schedule(np.array([[9.0], [8.0], [7.0]]), pilots, 4).under(fading)
    many = schedule.repeated(2000)
    _, found = estimate_channels(Streams(1), fading, many, 0, SLOTS[:2000])
    gains = mmse_filters(many.whitened(found))[1].mean(axis=0)
    assert gains[2] > gains[1] + 0.2
    assert _mean_gains(schedule)[0] == pytest.approx(gains, abs=0.07)


@pytest.fixture
def in_a_line(load, tmp_path):
    """Two MTs due north of two APs, so that a narrow spread leaves an array nothing to null."""
    (tmp_path / "aps.csv").write_text("x,y\n0,0\n0,-5\n")
    (tmp_path / "mts.csv").write_text("x,y\n0,100\n0,104\n")

    def scenario(strategy, spread, **keys):
        content = {
            "duration": "200 ms",
            "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1},
            "aps": {"file": "aps.csv", "antennas": 4},
            "mts": {"file": "mts.csv", "power": "3 dBm", "traffic": "full-buffer"},
            "backhaul": {"capacity": "1 Gb/s"},
            "strategies": [strategy],
        }
        keys = {key.replace("__", "."): value for key, value in keys.items()}
        return load(
            content, keys | ({} if spread is None else {"radio.correlation.spread": spread})
        )

    return scenario


def error_rate(scenario):
    return pncsim.run(scenario).tables["runs"]["block_error_rate"][0]


@pytest.mark.parametrize("strategy", ["pnc", "comp-llr", "local-mmse", "central-mmse", "lsfd"])
def test_a_narrow_spread_costs_every_receiver_its_diversity(in_a_line, strategy):
    narrow, wide, independent = (error_rate(in_a_line(strategy, each)) for each in (1, 60, None))
    assert narrow > 3 * independent + 0.03
    assert wide == pytest.approx(independent, abs=0.03)


def test_the_fast_fidelity_meets_the_same_correlation(in_a_line):
    """With one pilot, so that the estimates' errors are a large and coloured part of the noise."""
    keys = {"duration": "500 ms", "radio__pilots": 1}
    bits, fast = (
        error_rate(in_a_line("pnc", 1, radio__fidelity=each, **keys)) for each in ("bits", "fast")
    )
    assert fast == pytest.approx(bits, rel=0.06)


def test_a_bearing_follows_an_mt_as_it_moves(in_a_line):
    config = in_a_line("pnc", 5, mts__mobility={"speed": 300}, area=[200, 200]).points[0].config
    world = World(simpy.Environment(), config, config.strategies[0])
    before = world.coverage.fading.scattering.bearings(np.arange(2), np.zeros(2, int))
    world.clock.env.run(0.07)
    east, north = world.coverage.gains.mt_xy.T
    after = world.coverage.fading.scattering.bearings(np.arange(2), np.zeros(2, int))
    assert before.tolist() == [0, 0] != after.tolist()
    assert after / 2 == pytest.approx(np.degrees(np.arctan2(east, north)) % 360, abs=0.25)


def test_it_is_refused_where_it_would_do_nothing(measured):
    with pytest.raises(pncsim.InputError, match="needs bearings"):
        measured([[10]], radio__correlation={"spread": 5})


def group_of(fading, mts, slots):
    return Placement.alone(mts, 1, SLOTS[:slots], fading)


@pytest.mark.parametrize("counts", [None, np.array([3])], ids=str)
def test_a_groups_estimates_have_the_least_error_that_their_covariance_allows(counts):
    fading, snr, pilots = scattered([30], spread=5, counts=counts), 0.5, 2
    where = group_of(fading, 1, len(SLOTS))
    found = estimate(Streams(1), where, np.full((len(SLOTS), 1, 1), snr), pilots)
    errors = found.channel - np.linalg.inv(found.whitening) @ found.estimates
    has = 4 if counts is None else 3
    powers = snr * np.linalg.eigvalsh(by_integration(has, 30, 5))
    least = (powers / (1 + pilots * powers)).sum()
    assert least < 0.4 * has / pilots  # which least squares leaves
    measured = np.mean(np.abs(errors * noise_deviation(1, pilots)) ** 2) * 4
    assert measured == pytest.approx(least, rel=0.03)
    assert not found.estimates[:, :, has:].any()


@pytest.mark.parametrize("fidelity", ["bits", "fast"])
def test_what_a_groups_estimates_leave_of_its_samples_is_white(fidelity, random):
    where = group_of(scattered([-30, -25], spread=5), 2, len(SLOTS))
    snr = np.full((len(SLOTS), 1, 2), 30.0)
    qam = gray("4qam")
    if fidelity == "bits":
        symbols = random.choice(qam.points, (len(SLOTS), 2, 8)).astype(np.complex64)
        heard = receive(Streams(1), where, symbols, snr, 1)
        samples = heard.samples
    else:
        heard = sketch(Streams(1), where, snr, 1)
        samples, words = probe(heard.samples, qam, noise_deviation(2, 1), range(8))
        symbols = qam.points[np.stack([words >> 2, words & 3], axis=1)]
    left = samples[:, 0] - heard.estimates[:, 0] @ symbols
    assert sample_covariance(left[..., 0]) == pytest.approx(np.eye(4), abs=0.03)


@pytest.mark.parametrize("snr_db", [40, 80, 110])
@pytest.mark.parametrize("sharers", [1, 2])
def test_errors_stay_right_where_the_signal_dwarfs_them(snr_db, sharers):
    """MTs of one covariance on one pilot have errors that its eigenvalues give."""
    covariance = row_responses(16, 2).covariances[60]
    paths = np.tile(10 ** (snr_db / 10) * covariance, (1, sharers, 1, 1))
    whitening = ArrayEstimator.of(paths, np.zeros((1, sharers), int), 10).whitening[0]
    powers = np.maximum(np.linalg.eigvalsh(paths[0, 0]), 0)
    errors = sharers * powers * ((sharers - 1) * powers + 0.1) / (sharers * powers + 0.1)
    found = np.linalg.svd(whitening, compute_uv=False) ** -2
    assert found == pytest.approx(1 + errors, rel=0.002)


@pytest.mark.parametrize("strategy", ["pnc", "local-mmse"])
def test_mts_right_under_an_array_are_decoded(load, strategy):
    content = {"duration": "2 ms", "warmup": 0, "area": [20, 20], "strategies": [strategy]}
    content |= {"radio": {"pathloss": "indoor", "correlation": {"spread": 2}}}
    content |= {"aps": {"count": 2, "antennas": 16}, "mts": {"count": 2, "traffic": "full-buffer"}}
    assert error_rate(load(content, {"backhaul.capacity": "1 Gb/s"})) == 0
