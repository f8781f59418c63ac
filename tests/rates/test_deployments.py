"""Achievable rates in a network scenario."""

import numpy as np
import pytest
from scipy.special import exp1

import pncsim
from pncsim.rates.levels import Level4
from pncsim.report.table import comparisons
from pncsim.study.rates import deployed_channel

BRIEF = {"duration": "2 ms", "aps": {"count": 3}, "mts": {"count": 4}, "strategies": ["pnc"]}


@pytest.mark.parametrize(
    ("correlation", "fifth", "median"), [(None, 4.6, 7.3), ({"spread": 15}, 5.7, 7.9)]
)
def test_level_4_is_that_of_a_separate_implementation(correlation, fifth, median):
    config = pncsim.load("four-levels", {"radio.correlation": correlation}).points[0].config
    rates = [Level4(fades=15).compute(deployed_channel(config, each)) for each in range(40)]
    assert np.percentile(rates, [5, 50]) == pytest.approx([fifth, median], rel=0.04)


def test_a_lone_mt_has_the_ergodic_rate_of_each_replications_own_gain(load):
    keys = {"aps": {"count": 1}, "mts": {"count": 1, "mobility": {"speed": 0.1}}, "replications": 3}
    keys |= {"radio": {"pilots": "perfect"}, "rates": [{"use": "level-1", "fades": 20_000}]}
    tables = pncsim.run(load(BRIEF | keys)).tables
    snr = 10 ** (tables["mts"]["best_snr_db"].to_numpy() / 10)
    assert np.ptp(np.log2(snr)) > 1
    wanted = np.exp(1 / snr) * exp1(1 / snr) / np.log(2)
    assert tables["rates"]["bits_per_symbol"].to_numpy() == pytest.approx(wanted, abs=0.04)


def test_rates_are_stored_tabled_and_drawn_through_a_sweep_and_further_replications(load, tmp_path):
    keys = {"rates": [{"use": "level-4", "fades": 20}, {"use": "cut-set", "fades": 20}]}
    keys |= {"sweep": {"aps.antennas": [1, 2]}, "precision": {"within": "1%", "most": 4}}
    keys |= {"objective": "latency_p90_s", "mts": {"count": 4, "traffic": "full-buffer"}}
    ran = pncsim.run(load(BRIEF | keys), output=tmp_path / "out")
    results = pncsim.Results.open(tmp_path / "out")
    rates = results.tables["rates"]
    assert rates["bits_per_symbol"].tolist() == pytest.approx(
        ran.tables["rates"]["bits_per_symbol"]
    )
    assert len(rates) == 2 * 4 * (4 + 1)
    own = rates[(rates["scheme"] == "level-4") & (rates["aps.antennas"] == 2)]["bits_per_symbol"]
    rows = {tuple(row[:2]): row[2:] for row in comparisons(results)[-1].rows}
    wanted = [own.quantile(0.05), own.median(), own.sum() / 4]
    assert list(map(float, rows["2", "level-4"])) == pytest.approx(wanted, rel=0.01)
    assert rows["2", "cut-set"][:2] == ["-", "-"]
    assert "level-4" in pncsim.charts(results)["rates"].to_json()


def test_a_network_too_large_for_rates_is_refused(load):
    with pytest.raises(pncsim.InputError, match="at most 256 MTs and 400 APs, not 300 and 3"):
        load(BRIEF | {"mts": {"count": 300}, "rates": ["level-1"]})


def test_a_scheme_that_would_not_fit_in_memory_is_refused(load):
    keys = {"aps": {"count": 400}, "mts": {"count": 256}}
    with pytest.raises(pncsim.InputError, match=r"cut-set needs about \d+.* GB.*fewer 'fades'"):
        load(BRIEF | keys | {"rates": [{"use": "cut-set", "fades": 10**5}]})
