"""Many antennas, correlated ones, and streams, in one slot and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.covariance import array_covariance
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.information import sinr_db_for
from pncsim.nr.pusch.paths import PathsNow, mean_covariance
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.pusch.slot import Combining
from pncsim.nr.standard import qam
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import Mcs
from pncsim.radio import tdl
from pncsim.radio.offsets import Offsets
from pncsim.radio.scattering import Scattering
from pncsim.radio.streams import Streams
from pncsim.radio.wrapping import NO_WRAP

KINDS = pytest.mark.parametrize("kind", [BitSlot, FastSlot])
FLAT, SELECTIVE = tdl.Profile(np.zeros(1), np.ones(1)), tdl.profile("TDLB100")


def air(antennas, profile, is_estimated=False, sines=None, counts=None):
    """With `sines`, antennas are correlated, and the MTs' bearings have those."""
    scattering = None
    if sines is not None:
        places = np.column_stack([sines, np.sqrt(1 - np.square(sines))])
        scattering = Scattering(15, places, np.zeros((1, 2)), np.zeros(1), NO_WRAP)
    given = antennas, profile, np.zeros(20), is_estimated, Streams(7)
    return Propagation(Carrier(11, 30e3), *given, counts=counts, scattering=scattering)


def slot(kind, medium, snr, mts=1, drop=0, prbs=4, qm=4):
    """The first `mts` are the cell's own. Each of the others has a cell to itself."""
    form = format_of(prbs, Mcs(qm, 0.5), (2, 11), False)
    sendings = [
        Layer(TransportBlock(i, drop, form, i * (i >= mts), medium.streams), 0, 1, i % mts)
        for i in range(len(snr))
    ]
    return kind(medium, 0, sendings, np.array(snr, float).reshape(len(snr), -1), drop)


def mean_sinr(kind, medium, snr, drops=1, combining=None):
    slots = (slot(kind, medium, snr, drop=drop) for drop in range(drops))
    return np.mean([each.equalise([0], [0], None, combining)[0].sinr.mean() for each in slots])


def measured_db(medium, snr, mts=1, combining=None, drops=4):
    """Of each MT's symbols: their true SINR, and by how much the receiver overstates it."""
    found = []
    for drop in range(drops):
        made = slot(BitSlot, medium, snr, mts, drop, prbs=9)
        for i, part in enumerate(made.equalise(list(range(mts)), [0], None, combining)):
            wrong = np.abs(part.symbols - qam.modulate(made.sendings[i].block.coded(0), 4)) ** 2
            found.append([1 / wrong.mean(), (wrong * part.sinr).mean()])
    return 10 * np.log10(found).reshape(drops, mts, 2).mean(axis=0).T


def informative_db(kind, medium, snr, mts, qm, drops=4):
    """The steady SINR at which a coded bit would tell as much as these MTs' do."""
    told = []
    for drop in range(drops):
        made = slot(kind, medium, snr, mts, drop, prbs=9, qm=qm)
        for i, ((_, soft), _) in enumerate(made.detect(list(range(mts)), [0])):
            if kind is BitSlot:
                wrong = soft * (2.0 * made.sendings[i].block.coded(0) - 1)
                soft = 1 - np.logaddexp(0, wrong).mean() / np.log(2)
            told.append(soft)
    return sinr_db_for(np.mean(told), qm)


@KINDS
def test_an_array_adds_its_antennas_snrs_to_those_of_a_small_cell(kind):
    medium = air(64, tdl.NO_FADING, counts=[64, 2])
    (part,) = slot(kind, medium, [[3, 10]]).equalise([0], [0, 1])
    assert part.sinr == pytest.approx(64 * 3 + 2 * 10, rel=1e-3)


@KINDS
@pytest.mark.parametrize("rivals", [2, 9], ids=["fewer points than antennas", "more"])
def test_each_strong_rival_costs_an_array_one_antenna(kind, rivals):
    """As zero forcing leaves N - K Rayleigh branches."""
    sinr = mean_sinr(kind, air(12, FLAT), [5] + [1e4] * rivals, drops=150)
    assert sinr == pytest.approx(5 * (12 - rivals), rel=0.09)


@KINDS
def test_a_rival_that_is_far_below_the_strongest_is_rejected_too(kind):
    assert mean_sinr(kind, air(16, FLAT), [5, 1e5, 100], drops=40) == pytest.approx(70, rel=0.12)


@pytest.mark.parametrize(
    ("snr", "mts", "most_db"),
    [([1], 1, 0.6), ([1, 10, 3, 1], 1, 2.2), ([3] * 8, 8, 1.6)],
    ids=["alone", "beside stronger ones", "eight MTs"],
)
def test_an_arrays_estimates_cost_little_and_their_sinr_is_true(snr, mts, most_db):
    (known, _), (estimated, overstated) = (
        measured_db(air(64, SELECTIVE, is_estimated), snr, mts) for is_estimated in (False, True)
    )
    assert ((known - estimated > 0) & (known - estimated < most_db)).all()
    assert overstated == pytest.approx(0, abs=0.8)


def test_a_covariance_from_fewer_samples_than_antennas_finds_the_noise_and_the_rival(random):
    def normal(*shape):
        return random.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]

    rival = normal(64) / np.linalg.norm(normal(64))
    samples = 3 * normal(20, 64, 24) + 100 * rival[:, None] * normal(20, 1, 24)
    powers = np.linalg.eigvalsh(array_covariance(samples.astype(np.complex64)))
    assert np.median(powers) == pytest.approx(9, rel=0.15)
    assert powers[:, -1].mean() == pytest.approx(1e4 * np.vdot(rival, rival).real, rel=0.15)


@pytest.mark.parametrize(
    ("snr", "mts", "combining"),
    [
        ([0.05], 1, None),
        ([1, 10, 3], 1, None),
        ([1] * 14, 8, None),
        ([2] * 4, 2, Combining(4, False)),
    ],
)
def test_the_fast_fidelity_follows_an_arrays_estimates(snr, mts, combining):
    medium = air(32, SELECTIVE, True, np.linspace(-0.8, 0.8, 20)[::-1])
    gaps = []
    for drop in range(4):
        exact, fast = (slot(each, medium, snr, mts, drop, prbs=9) for each in (BitSlot, FastSlot))
        wanted = list(range(mts)), [0], None, combining
        for i, (part, told) in enumerate(
            zip(*(s.equalise(*wanted) for s in (exact, fast)), strict=True)
        ):
            wrong = np.abs(part.symbols - qam.modulate(exact.sendings[i].block.coded(0), 4)) ** 2
            gaps.append(10 * np.log10(wrong.mean() / (1 / told.sinr).mean()))
    assert np.mean(gaps) == pytest.approx(0, abs=0.7)


def test_long_echoes_leak_between_eight_mts_at_both_fidelities():
    medium, snr = air(16, tdl.profile("TDLC300"), True), [1000] * 8
    exact, fast = (informative_db(kind, medium, snr, 8, qm=8) for kind in (BitSlot, FastSlot))
    assert exact < 10 * np.log10(1000 * (16 - 7)) - 10  # which zero forcing would leave
    assert fast == pytest.approx(exact, abs=1.5)


def channel_errors(medium, snr, mts=1, drops=20):
    """Of the first MT's estimates in one symbol, over its mean power."""
    errors = []
    for drop in range(drops):
        made = slot(BitSlot, medium, snr, mts, drop, prbs=8)
        seen = made.observed(list(range(mts)), [0])
        found = np.einsum("t,cats->acs", seen.weights[5], seen.terms[0])
        true = made.channel(0, 0, 12, 108)[:, seen.data_symbols[5]]
        errors.append(np.mean(np.abs(found.reshape(true.shape) - true) ** 2) / snr[0])
    return np.mean(errors)


def least_error(covariance, profile, snr):
    """Of a Wiener filter that is told all the statistics, from a chunk's 48 boosted pilots."""
    across = np.maximum(np.linalg.eigvalsh(covariance), 0)
    along = np.linalg.svd(profile.responses(np.arange(0, 48, 2) * 30e3), compute_uv=False) ** 2
    powers = np.outer(across, along / along.sum())
    return (powers / (1 + 96 * snr * powers)).sum() / len(covariance)


@pytest.mark.parametrize(
    ("antennas", "snr", "timing_s"), [(4, 0.1, 0), (32, 0.03, 0), (32, 0.03, 1e-6), (64, 1.0, 0)]
)
def test_estimates_at_correlated_antennas_come_near_the_least_error(antennas, snr, timing_s):
    medium = air(antennas, SELECTIVE, True, sines=[0.85])
    if timing_s:
        medium = replace(medium, timing_offsets_s=Offsets("timing offset", (timing_s,)))
    least = least_error(mean_covariance(medium, 0, 0), SELECTIVE, snr)
    antenna_by_antenna = least_error(np.eye(antennas), SELECTIVE, snr)
    assert 0.9 * least < channel_errors(medium, [snr]) < min(1.5 * least, 0.9 * antenna_by_antenna)


def test_a_rivals_pilots_spoil_the_estimates_only_from_the_same_bearing():
    alone, beside, apart = (
        channel_errors(air(16, SELECTIVE, True, sines=[0.6, sine]), [1, power])
        for sine, power in ((0.6, 1e-6), (0.6, 30), (-0.6, 30))
    )
    assert apart < 1.5 * alone < beside / 3


@KINDS
def test_knowing_the_correlation_wins_back_part_of_what_weak_pilots_cost(kind):
    def cost_db(sines):
        known, estimated = (
            informative_db(kind, air(32, SELECTIVE, is_estimated, sines), [0.03], 1, 2, drops=20)
            for is_estimated in (False, True)
        )
        return known - estimated

    assert 0.3 < cost_db([0.85]) < cost_db(None) - 0.5


def test_correlated_taps_follow_the_spread_about_each_bearing(random):
    medium = air(4, SELECTIVE, sines=[0.0, 0.5])
    drawn = np.array(
        [PathsNow(medium, 0, drop).on_prbs([1], 0, 0, 1)[0, :, 0] for drop in range(3000)]
    )
    angles = np.radians(random.normal(30, 15, 100_000))
    expected = np.exp(1j * np.pi * np.outer(np.sin(angles), np.arange(4))).mean(axis=0)
    assert (drawn * drawn[:, :1].conj()).mean(axis=0) == pytest.approx(expected, abs=0.06)


@KINDS
@pytest.mark.parametrize("antennas", [4, 16])
def test_lines_of_sight_are_parted_only_by_their_bearings(kind, antennas):
    together, apart = (
        mean_sinr(kind, air(antennas, tdl.NO_FADING, sines=[0, sine]), [10, 10])
        for sine in (0, 0.5)
    )
    assert together == pytest.approx(1 / (1 + 1 / (10 * antennas)), rel=1e-3)
    assert apart == pytest.approx(10 * antennas, rel=1e-3)


@pytest.mark.parametrize("antennas", [4, 32])
def test_both_fidelities_meet_the_same_correlated_fading(antennas):
    medium = air(antennas, tdl.profile("TDLC300"), sines=[0.3])
    bits, fast = (slot(k, medium, [10]).equalise([0], [0])[0].sinr for k in (BitSlot, FastSlot))
    assert np.ptp(fast) > 1
    assert bits[6:48:12] == pytest.approx(fast, rel=1e-3)


@KINDS
def test_beams_of_independent_antennas_are_only_as_good_as_so_many_antennas(kind):
    sinr = mean_sinr(kind, air(32, FLAT), [10], 150, Combining(4, False))
    assert sinr == pytest.approx(4 * 10, rel=0.1)


@KINDS
@pytest.mark.parametrize("is_for_all_prbs", [False, True])
def test_each_mt_in_sight_gets_the_beam_that_has_all_its_power(kind, is_for_all_prbs):
    made = slot(kind, air(16, tdl.NO_FADING, sines=[0.5, -0.5]), [10, 1], mts=2)
    first, second = made.equalise([0, 1], [0], None, Combining(2, is_for_all_prbs))
    assert (first.sinr.mean(), second.sinr.mean()) == pytest.approx((160, 16), rel=1e-3)


@KINDS
def test_one_stream_that_follows_a_fresh_sounding_is_as_good_as_all_the_antennas(kind):
    medium = air(32, FLAT)
    made = slot(kind, medium, [10], prbs=9)
    made.sounded = [{0: PathsNow(medium, 0).on_prbs([0], 0, 0, 11)[0].T}]
    whole, one, blind = (
        made.equalise([0], [0], None, combining)[0].sinr.mean()
        for combining in (None, Combining(1, False), Combining(1, True))
    )
    assert one == pytest.approx(whole, rel=1e-3)
    assert blind < whole / 5


@KINDS
def test_a_stream_is_rounded_after_its_antennas_are_added(kind):
    """So the array's gain does not lift it above what its own bits allow."""
    made = slot(kind, air(16, tdl.NO_FADING, sines=[0.5]), [1e4])
    stream, antennas = (
        made.equalise([0], [0], 6, combining)[0].sinr.mean()
        for combining in (Combining(1, False), None)
    )
    assert 10 * np.log10(antennas / stream) == pytest.approx(12, abs=3.1)
