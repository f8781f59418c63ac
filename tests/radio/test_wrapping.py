import numpy as np
import pytest

from pncsim.radio.gains import NEAR_APS, Transmitters, distant_snr, draw_gains
from pncsim.radio.pathloss import CellFree
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy


def wrapped(load, count):
    aps = {"count": count, "layout": {"use": "hexagonal", "spacing": 100}}
    return load({"radio": {"wrap_around": True}, "aps": aps, "mts": {"count": 300}})


@pytest.mark.parametrize("count", [7, 19, 37, 91])
def test_every_wrapped_hexagonal_site_has_the_same_surroundings(load, count):
    sites = deploy(wrapped(load, count).points[0].config, Streams(1))
    xy, mts = sites.aps.xy, sites.populations[0].xy
    apart = np.sort(np.linalg.norm(sites.wrap.shortest(xy[:, None] - xy), axis=2), axis=1)
    assert apart == pytest.approx(apart[[0] * count], abs=1e-6)
    assert apart[0, :7] == pytest.approx([0] + [100] * 6, abs=1e-6)
    assert np.linalg.norm(mts[:, None] - xy, axis=2).min(axis=1).max() <= 100 / 3**0.5


def test_near_and_distant_paths_take_the_shortest_of_all_the_copies(load):
    sites = deploy(wrapped(load, 91).points[0].config, Streams(1))
    mts, steps = sites.populations[0].xy, np.arange(-3, 4)
    step = 100 * 91**0.5 * sites.wrap.rows
    copies = (step * (steps[:, None] + steps * np.exp(1j * np.pi / 3))).ravel()
    offsets = (mts[:, None] - sites.aps.xy) @ [1, 1j]
    least = np.abs(offsets[..., None] + copies).min(axis=2)
    senders = [Transmitters(mts, 1.5)]
    gains = draw_gains(CellFree(), 2e9, sites.aps.xy, 10, senders, Streams(1), sites.wrap)
    assert (gains.near == np.sort(least.argsort(axis=1)[:, :NEAR_APS])).all()
    squared = [distant_snr(gains, 0, *mts[5], ap)[1] for ap in range(91)]
    assert np.sqrt(squared) == pytest.approx(least[5])


def test_a_count_that_does_not_tile_is_said(load):
    scenario = load(
        {"radio": {"wrap_around": True}, "aps": {"count": 10, "layout": "hexagonal"}},
    )
    assert ["10 hexagons do not tile" in each for each in scenario.notices] == [True]
    assert wrapped(load, 3).notices == []
