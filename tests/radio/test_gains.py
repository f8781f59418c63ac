import numpy as np
import pytest

from pncsim.radio.fading import Fading
from pncsim.radio.gains import NEAR_APS, Transmitters, draw_gains, path_snr
from pncsim.radio.interference import interference
from pncsim.radio.pathloss import CellFree, Indoor, Paths, UrbanMacro, UrbanMicro
from pncsim.radio.shadowing import path_normals
from pncsim.radio.streams import Streams
from pncsim.radio.wrapping import Wrap


def umi(*ground_m):
    return UrbanMicro().states(Paths(np.array(ground_m), 10, 1.5, 3.5e9))


def test_umi_figures():
    seen, hidden = umi(100.0)
    assert (seen.loss_db[0], hidden.loss_db[0]) == pytest.approx((85.31, 104.64), abs=0.005)
    assert seen.probability[0] == pytest.approx(0.2310, abs=5e-5)


def test_umi_is_flat_up_close_continuous_at_its_breakpoint_and_then_steep():
    seen, _ = umi(0.0, 10.0, 210.1, 210.2, 1000.0, 10_000.0)
    assert seen.loss_db[0] == seen.loss_db[1]
    assert seen.probability[0] == 1
    assert seen.loss_db[3] == pytest.approx(seen.loss_db[2], abs=0.02)
    assert seen.loss_db[5] - seen.loss_db[4] == pytest.approx(40, abs=0.01)


def test_cell_free_figures():
    (only,) = CellFree().states(Paths(np.array([0, 9900**0.5]), 25, 1.5, 2e9))
    assert only.loss_db == pytest.approx([67.2, 103.9])


def test_drawn_losses_are_the_mixture_and_far_paths_its_mean():
    mts = Transmitters(np.tile([100.0, 0], (200_000, 1)), 1.5)
    gains = draw_gains(UrbanMicro(), 3.5e9, np.zeros((1, 2)), 10, [mts], Streams(1))
    loss_db = -10 * np.log10(gains.near_snr)
    assert loss_db.mean() == pytest.approx(0.231 * 85.31 + 0.769 * 104.64, abs=0.08)
    variance = 0.231 * 4**2 + 0.769 * 7.82**2 + 0.231 * 0.769 * (104.64 - 85.31) ** 2
    assert loss_db.var() == pytest.approx(variance, rel=0.015)
    as_far = gains._replace(near=gains.near + 1)
    assert path_snr(as_far, 0, 0) == (pytest.approx(gains.near_snr.mean(), rel=0.03), False)


def test_interference_is_the_sum_over_the_other_groups_on_the_channel(random):
    ap_xy, mt_xy = random.random((2, 3 * NEAR_APS, 2)) * 500
    streams, sources = Streams(4), [Transmitters(mt_xy, 1.5)]
    gains = draw_gains(CellFree(), 2e9, ap_xy, 10, sources, streams).scaled(
        np.full(len(mt_xy), 1e12)
    )
    mts, aps = (random.permutation(len(ap_xy))[:60].reshape(30, 2) for _ in range(2))
    mts[::3, 1] = aps[::4, 1] = -1
    channels, share = random.integers(0, 3, 30), random.choice([1, 0.5], 30)
    expected = np.zeros(aps.shape)
    for (g, j), ap in np.ndenumerate(aps):
        for (other, _), mt in np.ndenumerate(mts):
            if other != g and channels[other] == channels[g] and min(mt, ap) >= 0:
                snr, near = path_snr(gains, mt, ap)
                fade = abs(Fading().draw(streams, mt, ap, channels[g], 7)[0]) ** 2 if near else 1
                expected[g, j] += snr * share[other] * fade
    found = interference(gains, streams, 7, Fading(), mts, aps, channels, share)
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "paths", "figures"),
    [
        (UrbanMacro(), (100.0, 25, 1.5), (83.14, 103.04, 0.3477)),
        (Indoor(), (20.0, 3, 1), (65.83, 80.76, 0.8091)),
    ],
)
def test_other_3gpp_figures(model, paths, figures):
    seen, hidden = model.states(Paths(np.array(paths[:1]), *paths[1:], 3.5e9))
    assert (seen.loss_db[0], hidden.loss_db[0]) == pytest.approx(figures[:2], abs=0.005)
    assert seen.probability[0] == pytest.approx(figures[2], abs=5e-5)


def test_correlated_shadowing_decays_as_gudmundsons_does():
    aps, apart = np.tile(np.arange(20_000), (4, 1)), np.array([0, 5, 20, 60.0])
    offsets = np.broadcast_to(np.stack([apart * 0.6, apart * 0.8], 1)[:, None] + 7, (4, 20_000, 2))
    normals = path_normals(Streams(1), "shadowing", np.arange(4)[:, None], aps, offsets, 20.0)
    assert np.cov(normals)[0] == pytest.approx(np.exp(-apart / 20), abs=0.03)


def test_with_wrap_around_no_place_is_at_an_edge(random):
    ap_xy, mt_xy = random.random((2, 100, 2)) * [500, 300]
    size, model = np.array([500.0, 300.0]), CellFree(shadowing=False)

    def all_snrs(shift):
        mts = [Transmitters((mt_xy + shift) % size, 1.5)]
        gains = draw_gains(model, 2e9, (ap_xy + shift) % size, 10, mts, Streams(1), Wrap(size))
        return np.log([path_snr(gains, mt, ap)[0] for mt in range(100) for ap in range(100)])

    assert all_snrs(0) == pytest.approx(all_snrs(np.array([250, 110])))
