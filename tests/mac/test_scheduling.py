import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pncsim.base.plugins import create, installed
from pncsim.mac.reuse import assign_channels
from pncsim.radio.gains import Transmitters, draw_gains, path_snr
from pncsim.radio.pathloss import CellFree
from pncsim.radio.streams import Streams


def gains_of(ap_xy, mt_xy, power=1e12):
    mts = [Transmitters(np.array(mt_xy, float), 1.5)]
    gains = draw_gains(CellFree(shadowing=False), 2e9, np.array(ap_xy, float), 10, mts, Streams(1))
    return gains.scaled(np.full(len(mt_xy), power))


def pair(given, gains, waiting=None):
    waiting = np.arange(len(gains.mt_xy)) if waiting is None else waiting
    return create("pairing", given).pair(waiting, gains, np.random.default_rng(1))


def test_mts_of_similar_strength_pair_and_the_others_go_alone():
    gains = gains_of([(0, 0), (60, 0), (900, 0)], [(25, 0), (1, 0), (900, 5), (36, 0)])
    groups = pair("similar-strength", gains)
    assert groups.mts.tolist() == [[0, 3], [1, -1], [2, -1]]
    assert groups.aps.tolist() == [[0, 1], [0, -1], [2, -1]]


@pytest.mark.parametrize("name", installed("pairing"))
@given(st.integers(0, 10**6), st.integers(1, 20), st.integers(1, 60))
def test_each_waiting_mt_is_in_one_group_with_enough_aps(name, seed, aps, mts):
    random = np.random.default_rng(seed)
    gains = gains_of(random.random((aps, 2)) * 150, random.random((2 * mts, 2)) * 150)
    waiting = random.permutation(2 * mts)[:mts]
    groups = pair(name, gains, waiting)
    assert sorted(groups.mts[groups.mts >= 0]) == sorted(waiting)
    assert waiting[0] in groups.mts[0]
    for members, seats in zip(*groups, strict=True):
        assert len(set(seats[seats >= 0])) == (seats >= 0).sum() >= (members >= 0).sum()


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 4))
def test_admitted_mts_keep_their_target_and_aps_are_not_shared(seed, channels, wanted):
    random, target = np.random.default_rng(seed), 30.0
    gains = gains_of(random.random((80, 2)) * 500, random.random((40, 2)) * 500, power=3e11)
    groups = pair("similar-strength", gains)
    grants = assign_channels(
        groups, np.full(len(groups.mts), wanted), gains, channels, target, True
    )
    assert len(grants.mts) > channels
    for mt in set(grants.mts[grants.mts >= 0]):
        own = (grants.mts == mt).any(axis=1)
        assert grants.share[own].sum() == pytest.approx(1)
        assert own.sum() <= wanted
    for g, (mts, aps, channel, share) in enumerate(zip(*grants, strict=True)):
        others = [h for h in np.flatnonzero(grants.channels == channel) if h != g]
        assert not set(aps[aps >= 0]) & set(grants.aps[others].ravel())
        for mt in mts[mts >= 0]:
            signal, ap = max((path_snr(gains, mt, ap)[0] * share, ap) for ap in aps[aps >= 0])
            noise = 1 + sum(
                path_snr(gains, other, ap)[0] * grants.share[h]
                for h in others
                for other in grants.mts[h]
                if other >= 0
            )
            assert signal / noise >= min(target, signal / 2) * (1 - 1e-9)


@pytest.mark.parametrize(
    ("apart_m", "reuse", "sent"), [(30, True, 1), (300, True, 2), (300, False, 1)]
)
def test_groups_share_a_channel_when_far_enough_apart(apart_m, reuse, sent):
    gains = gains_of([(0, 0), (apart_m, 0)], [(0, 15), (apart_m, 15)])
    groups = pair({"use": "similar-strength", "window": 0}, gains)
    assert len(assign_channels(groups, np.ones(2, int), gains, 1, 30.0, reuse).mts) == sent


def test_matching_pairs_all_where_taking_the_best_partner_first_strands_two():
    gains = gains_of([(0, 0), (100, 0)], [(30, 0), (71, 0), (23, 0), (60, 0)])
    assert pair("similar-strength", gains).mts.tolist() == [[0, 1], [2, -1], [3, -1]]
    assert pair("matching", gains).mts.tolist() == [[0, 3], [1, 2]]


def test_a_cluster_spreads_over_its_aps():
    aps = [(0, 0), (40, 0), (20, 35), (900, 0)]
    groups = pair("cluster", gains_of(aps, [(5, 3), (4, 4), (900, 9), (20, 29), (35, 3)]))
    assert groups.mts.tolist() == [[0, 4, 3], [1, -1, -1], [2, -1, -1]]
    assert groups.aps[0].tolist() == [0, 1, 2]
