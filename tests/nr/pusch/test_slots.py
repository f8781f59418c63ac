"""What a receiver makes of one slot, at both fidelities, against closed forms."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from pncsim.nr.pusch import information
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.joint import soft_parities
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.pusch.slot import interferers
from pncsim.nr.standard import qam
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import TABLES
from pncsim.radio import tdl
from pncsim.radio.streams import Streams

KINDS = pytest.mark.parametrize("kind", [BitSlot, FastSlot])
FLAT = tdl.Profile(np.zeros(1), np.ones(1))


def slot(kind, snr, antennas=1, profile=tdl.NO_FADING, is_estimated=False, drop=0, **more):
    """Each MT sends on 8 PRBs, from the cell and at the first PRB that are given for it."""
    streams, count = Streams(7), len(snr)
    medium = Propagation(
        Carrier(25, 15e3), antennas, profile, np.zeros(count), is_estimated, streams
    )
    medium = replace(medium, counts=more.get("counts"))
    form, cells = format_of(8, TABLES[1][12], (2, 11), False), more.get("cells", range(count))
    sendings = [
        Layer(TransportBlock(mt, drop, form, cell, streams), 0, first, cells[:mt].count(cell))
        for mt, (cell, first) in enumerate(zip(cells, more.get("firsts", [0] * count), strict=True))
    ]
    return kind(medium, 0, sendings, np.array(snr, float), drop)


def decibels(ratio):
    return 10 * np.log10(ratio)


@KINDS
def test_antennas_and_cells_add_their_snrs(kind):
    (part,) = slot(kind, [[10, 4]], antennas=2).equalise([0], [0, 1])
    assert part.sinr == pytest.approx(2 * (10 + 4), rel=1e-3)


@KINDS
def test_each_cell_may_have_its_own_antennas(kind):
    (part,) = slot(kind, [[10, 4]], antennas=3, counts=[1, 3]).equalise([0], [0, 1])
    assert part.sinr == pytest.approx(10 + 3 * 4, rel=1e-3)


@KINDS
def test_another_cell_interferes_on_just_the_prbs_that_it_shares(kind):
    (part,) = slot(kind, [[100], [9]], firsts=[0, 4]).equalise([0], [0])
    by_prb = part.sinr.reshape(-1, 8, 12 if kind is BitSlot else 1).mean(axis=(0, 2))
    assert by_prb == pytest.approx([100] * 4 + [100 / (1 + 9)] * 4, rel=1e-3)


@KINDS
@pytest.mark.parametrize("cells", [[0, 1], [0, 0]], ids=["interferer", "second layer"])
def test_a_second_antenna_rejects_a_strong_rival(kind, cells):
    """Zero forcing leaves one of two Rayleigh branches, so the mean SINR is the SNR."""
    own = [0, 1] if cells[1] == 0 else [0]
    sinrs = [
        slot(kind, [[20], [1e4]], 2, FLAT, drop=drop, cells=cells).equalise(own, [0])[0].sinr.mean()
        for drop in range(300)
    ]
    assert np.mean(sinrs) == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize(("name", "most_db"), [("TDLA30", 0.3), ("TDLC300", 0.8)])
def test_estimates_cost_little_and_the_sinr_that_they_claim_is_true(name, most_db):
    errors = {}
    for is_estimated, drop in itertools.product((False, True), range(25)):
        air = slot(BitSlot, [[10]], 2, tdl.profile(name), is_estimated, drop)
        (part,) = air.equalise([0], [0])
        wrong = np.abs(part.symbols - qam.modulate(air.sendings[0].block.coded(0), 4)) ** 2
        errors.setdefault(is_estimated, []).append((wrong.mean(), (wrong * part.sinr).mean()))
    known, estimated = (np.array(errors[each]) for each in (False, True))
    assert 0 < decibels(estimated[:, 0] / known[:, 0]).mean() < most_db
    assert known[:, 1].mean() == pytest.approx(1, abs=0.03)
    assert estimated[:, 1].mean() == pytest.approx(1, abs=0.12)


def test_both_fidelities_meet_the_same_fading():
    bits, fast = (
        slot(kind, [[10]], 2, tdl.profile("TDLC300")).equalise([0], [0])[0].sinr
        for kind in (BitSlot, FastSlot)
    )
    assert np.ptp(fast) > 3
    assert bits[6:96:12] == pytest.approx(fast, rel=1e-3)


@KINDS
def test_each_bit_of_block_floating_point_is_worth_six_decibels(kind):
    few, more = (
        np.mean(
            [slot(kind, [[1e6]], 1, FLAT, drop=i).equalise([0], [0], n)[0].sinr for i in range(20)]
        )
        for n in (5, 6)
    )
    assert decibels(more / few) == pytest.approx(6.02, abs=0.3)


def test_information_is_that_of_the_binary_normal_channel():
    """A rate of one half needs an Eb/N0 of 0.187 dB."""
    assert information.information(np.array([10**0.0187]), 2) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("is_first_known", [False, True])
def test_soft_parities_equal_sums_over_every_pair_of_points(random, is_first_known):
    count, points, masks = 21, qam.points(2), np.arange(1, 16)
    channel, heard = (random.normal(size=(*n, count, 2)) @ [1, 1j] for n in ((2, 2), (2,)))
    outputs = np.einsum("amn,an->mn", channel.conj(), heard)
    gram = np.einsum("amn,akn->mkn", channel.conj(), channel)
    rows = [outputs[0].real, outputs[0].imag, outputs[1].real, outputs[1].imag]
    rows += [gram[0, 0].real, gram[1, 1].real, gram[0, 1].real, gram[0, 1].imag]
    labels = np.arange(16)
    of_label = (labels >> 3) * is_first_known
    known = random.integers(2, size=count) * is_first_known
    pairs = np.array([points[labels >> 2], points[labels & 3]])
    gaps = heard - np.einsum("amn,ml->lan", channel, pairs)
    likely = np.exp(-(np.abs(gaps) ** 2).sum(axis=1)) * (of_label[:, None] == known)
    expected = (-1.0) ** np.bitwise_count(masks[:, None] & labels) @ likely / likely.sum(axis=0)
    given = np.array(rows, np.float32), points, points, *map(np.int32, (known, of_label))
    assert soft_parities(*given, masks) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("is_estimated", [False, True])
def test_a_whole_slot_at_once_gives_what_each_group_does_alone(random, is_estimated):
    cells, firsts, groups = [0, 0, 1, 2, 2], [0, 0, 5, 3, 11], [[0, 1], [2], [3], [4]]
    given = 10 ** random.uniform(0, 2, (5, 3)), 4, tdl.profile("TDLC300"), is_estimated
    together, alone = (
        slot(FastSlot, *given, cells=cells, firsts=firsts, counts=[4, 2, 1]) for _ in range(2)
    )
    alone._groups = {}
    for own in groups:
        at = own, [cells[own[0]]]
        for one, other, (soft, steady) in zip(
            together.equalise(*at), alone.equalise(*at), together.detect(*at), strict=True
        ):
            assert one.sinr == pytest.approx(other.sinr, rel=1e-6)
            assert steady == pytest.approx(np.exp(np.log1p(other.sinr).mean()) - 1)
            assert soft == pytest.approx(alone.combined(alone.sendings[0], [other]))
    assert ["_at_own_cells" in vars(each) for each in (together, alone)] == [True, False]


def test_what_a_cell_hears_does_not_depend_on_which_cells_were_asked_before(random):
    given = 10 ** random.uniform(0, 2, (3, 3)), 4, tdl.profile("TDLC300"), True
    made = partial(slot, FastSlot, *given, cells=[0, 1, 2], firsts=[0, 2, 3], counts=[4, 2, 1])
    used = made()
    for own, cells in (([0], [1]), ([1], [2, 0]), ([2], [0]), ([0], [1, 2]), ([2], [1])):
        assert (used.equalise(own, cells)[0].sinr == made().equalise(own, cells)[0].sinr).all()


def test_an_interferer_is_drawn_if_it_is_a_hundredth_of_all_on_some_prb_and_else_is_noise(random):
    firsts, snr = random.integers(0, 40, 60), 10 ** random.uniform(-4, 4, (60, 3))
    spans = np.column_stack([firsts, firsts + random.integers(1, 20, 60)])
    cells, prbs = np.array([2, 0]), np.arange(60)
    is_on = (spans[:, :1] <= prbs) & (prbs < spans[:, 1:])
    for own in range(60):
        powers = snr[:, cells, None] * is_on[:, None, is_on[own]]
        powers[own] = 0
        wanted = (powers >= 0.01 * (1 + powers.sum(axis=0))).any(axis=(1, 2))
        is_drawn, white = interferers(spans, snr, np.array([own]), cells, np.inf)
        assert (is_drawn == wanted).all()
        assert white == pytest.approx(1 + powers[~wanted].sum(axis=0), rel=1e-9)
