"""Achievable rates in an NR network, against link budgets worked by hand and closed forms."""

import numpy as np
import pytest
from scipy.special import exp1
from scipy.stats import ncx2

import pncsim
from pncsim.radio import tdl

PRBS = 51  # in 20 MHz, at 30 kHz
NOISE_DBM = -174 + 10 * np.log10(360e3) + 5  # on one of them
CELL = {
    "duration": "2 ms",
    "radio": {"nr": {}, "gains": {"file": "gains.csv"}, "noise_figure": 5, "pilots": "perfect"},
    "aps": {"antennas": 1},
    "mts": {"power": "23 dBm", "power_control": None, "traffic": "full-buffer"},
    "strategies": ["split-6"],
    "rates": [{"use": "level-4", "fades": 20_000}],
}


@pytest.fixture
def rate(load, tmp_path):
    """Of a lone MT with this path gain."""

    def of_one_mt(gain_db, keys=None):
        (tmp_path / "gains.csv").write_text(f"ap0\n{gain_db}\n")
        return pncsim.run(load(CELL, keys)).tables["rates"]["bits_per_symbol"].item()

    return of_one_mt


def at_full_power(gain_db):
    return 10 ** ((23 + gain_db - NOISE_DBM) / 10) / PRBS


def rayleigh(snr):
    return np.exp(1 / snr) * exp1(1 / snr) / np.log(2)


def test_an_mt_spreads_its_power_over_the_carrier(rate):
    assert rate(-110) == pytest.approx(rayleigh(at_full_power(-110)), rel=0.01)


def test_power_control_holds_a_near_mt_to_its_target_and_leaves_a_far_one_at_full_power(rate):
    keys = {"mts.power_control": {"target": "-100 dBm", "alpha": 1}, "radio.fading": "none"}
    target = 2 * 10 ** ((-100 - NOISE_DBM) / 10)  # it is for a PRB of 15 kHz
    assert rate(-80, keys) == pytest.approx(np.log2(1 + target), rel=1e-4)
    assert rate(-115, keys) == pytest.approx(np.log2(1 + at_full_power(-115)), rel=1e-4)


@pytest.mark.parametrize("dmrs", [[2], [2, 7, 11]], ids=str)
def test_estimates_come_from_the_dmrs_of_a_prb(rate, dmrs):
    snr = at_full_power(-128)
    found = snr / (snr + 1 / (12 * len(dmrs)))
    wanted = rayleigh(snr * found / (1 + snr * (1 - found)))
    keys = {"radio.pilots": "dmrs", "radio.nr.dmrs": dmrs}
    assert rate(-128, keys) == pytest.approx(wanted, rel=0.02)


def test_a_profile_with_a_line_of_sight_fades_as_rice_has_it(rate):
    steady = tdl.profile("TDLD", 100e-9).powers[0]
    power = ncx2(2, 2 * steady / (1 - steady), scale=(1 - steady) / 2)
    wanted = power.expect(lambda each: np.log2(1 + at_full_power(-110) * each))
    assert rate(-110, {"radio.fading": "TDLD"}) == pytest.approx(wanted, rel=0.005)


@pytest.mark.parametrize("correlation", [None, {}], ids=["independent", "correlated"])
def test_each_sector_is_an_ap_with_its_sites_antennas(load, tmp_path, correlation):
    (tmp_path / "aps.csv").write_text("x,y,antennas\n0,0,2\n5000,0,8\n")
    (tmp_path / "mts.csv").write_text("x,y\n150,-90\n4900,-60\n")
    keys = {"radio.gains": None, "radio.fading": "none", "radio.correlation": correlation}
    keys |= {"aps": {"file": "aps.csv", "sectors": 3}, "mts.file": "mts.csv"}
    keys["rates"] = [{"use": each, "fades": 2} for each in ("level-1", "level-4")]
    tables = pncsim.run(load(CELL, keys)).tables
    best = 10 ** (tables["mts"]["best_snr_db"].to_numpy() / 10) / PRBS
    one, joint = tables["rates"]["bits_per_symbol"].to_numpy().reshape(2, 2)
    assert one == pytest.approx(np.log2(1 + [2, 8] * best), abs=0.01)
    assert (joint > one).all()


def test_a_simulated_mt_carries_much_of_its_rate_and_no_more(load, tmp_path):
    """It backs its power off, its code is short, and a tenth of its blocks fail."""
    (tmp_path / "gains.csv").write_text("ap0\n-115\n")
    keys = {"aps.antennas": 4, "radio.pilots": "dmrs", "radio.fidelity": "fast"}
    keys["radio.fading"] = "none"
    tables = pncsim.run(load(CELL | {"duration": "400 ms", "warmup": "100 ms"}, keys)).tables
    data_elements_a_second = PRBS * 12 * 12 * 2000
    carried = tables["runs"]["goodput_bps"].item() / data_elements_a_second
    assert 0.5 < carried / tables["rates"]["bits_per_symbol"].item() < 0.9


def test_they_are_stored_with_the_scenario_and_drawn(load, tmp_path):
    (tmp_path / "gains.csv").write_text("ap0,ap1\n-100,-120\n-115,-105\n")
    pncsim.run(load(CELL, {"rates.0.fades": 10}), output=tmp_path / "out")
    (point,) = pncsim.load(tmp_path / "out" / "scenario.yaml").points
    assert [each.use for each in point.config.rates] == ["level-4"]
    assert "level-4" in pncsim.charts(pncsim.Results.open(tmp_path / "out"))["rates"].to_json()


def test_what_they_leave_out_gets_a_notice(load):
    scenario = load({"radio": {"nr": {}, "timing_offset": "0.5 us"}, "rates": ["level-1"]})
    assert any("no account of 'radio.timing_offset'" in each for each in scenario.notices)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "link"}, "on NR they need a network"),
        ({"aps": {"count": 134, "sectors": 3}}, "400 cells, not .* and 402"),
        (
            {"aps": {"count": 41, "antennas": 64}, "mts": {"count": 100}, "radio.correlation": {}},
            "at most 4096 paths, not 100 MTs by 41 APs",
        ),
    ],
)
def test_they_are_refused_with_the_cause(load, keys, words):
    with pytest.raises(pncsim.InputError, match=words):
        load({"radio": {"nr": {}}, "rates": ["level-1"]}, keys)
