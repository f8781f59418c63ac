"""A site's own height, antennas and azimuth take effect."""

import numpy as np
import pytest

import pncsim
from pncsim.mac.coverage import Coverage
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy


@pytest.fixture
def network(load, tmp_path):
    """With two MTs, 60 m north of the origin."""

    def loaded(sites, **aps):
        (tmp_path / "aps.csv").write_text(sites)
        (tmp_path / "mts.csv").write_text("x,y\n0,60\n0,60\n")
        mts = {"file": "mts.csv", "traffic": "full-buffer"}
        brief = {"duration": "5 ms", "backhaul": {"capacity": "1 Gb/s"}, "strategies": ["comp-iq"]}
        return load(brief | {"aps": {"file": "aps.csv", **aps}, "mts": mts})

    return loaded


def gains_db(scenario):
    config = scenario.points[0].config
    coverage = Coverage(None, config, deploy(config, Streams(1)), Streams(1), 2)
    return 10 * np.log10(coverage.gains.near_snr[0])


def test_each_height_acts_as_it_would_for_all(network):
    own = gains_db(network("x,y,height (ft)\n0,0,80\n9,0,\n", height=4))
    high, low = (gains_db(network("x,y\n0,0\n9,0\n", height=m)) for m in (24.384, 4))
    assert own == pytest.approx([high[0], low[1]])
    assert abs(high - low).min() > 0.1


def test_an_azimuth_makes_a_sector_antenna(network):
    """TR 38.901's element has 8 dBi ahead, 3 dB less at 32.5 degrees, and 30 dB less behind."""
    sites = "x,y,azimuth\n0,0,0\n0,0,32.5\n0,0,180\n0,0,omni\n"
    level = {"height": 1.5 + 60 * np.tan(np.radians(10)).item()}  # the MTs are 10 degrees down
    plain = gains_db(network(sites, columns={"azimuth": "none"}, **level))
    assert gains_db(network(sites, **level)) - plain == pytest.approx([8, 5, -22, 0], abs=0.1)


def test_an_ap_forwards_the_samples_of_just_its_own_antennas(network):
    def sent(sites, **aps):
        links = pncsim.run(network(sites, **aps)).tables["links"]
        return links.loc[links["target"] == 2, "offered_bps"].to_numpy()

    one = sent("x,y\n0,0\n9,0\n")
    assert one.min() > 0
    ratios = sent("x,y,antennas\n0,0,4\n9,0,\n", antennas=2) / one
    assert ratios == pytest.approx([4, 2], rel=0.02)  # headers do not quite grow in step
